test: pcr
result_delay: 1
screen: {weekdays: [Mon, Thu]}
on_case: {stay_home: 3}
