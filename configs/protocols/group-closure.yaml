# A case sends their class, ward or team home for 7 days, as in France in February 2021.
# Those groups are told by their size, so that this serves any roster. To name them, write `groups: "class*"`.
format: 1
on_case: {max_size: 50, or_smallest: true, home_groups: false, stay_home: 7}
