# A case's close contacts stay at home for 10 days, as in England. They are those who share a small group.
format: 1
on_case: {max_size: 10, stay_home: 10}
