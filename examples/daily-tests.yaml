# A case's class keeps coming, and is tested every day for a week.
format: 1
on_case: {groups: class, test_on: [1, 2, 3, 4, 5, 6, 7]}
