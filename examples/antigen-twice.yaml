# Everyone takes a rapid antigen test twice a week.
format: 1
test: antigen
screen: {weekdays: [Mon, Thu]}
