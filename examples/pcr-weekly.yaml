# Everyone takes a PCR test once a week, and the lab answers two days later.
format: 1
test: pcr
result_delay: 2
screen: {weekdays: [Mon]}
