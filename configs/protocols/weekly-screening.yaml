# Everyone is tested once a week, as the staff of US nursing homes were. English schools did it twice a week:
# for that, write `screen: {weekdays: [Mon, Thu]}`.
format: 1
screen: {every: 7}
exempt_days: 90
