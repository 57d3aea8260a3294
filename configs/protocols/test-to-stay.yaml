# A case's contacts keep coming, and are tested on days 1, 3, 5 and 7, as in Illinois in 2021.
format: 1
on_case: {max_size: 50, or_smallest: true, test_on: [1, 3, 5, 7]}
exempt_days: 90
