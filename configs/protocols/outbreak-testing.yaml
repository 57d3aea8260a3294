# After a case, everyone is tested every 3 to 7 days until 14 days pass without one (CMS memo QSO-20-38).
format: 1
screen: {every: 5, until_quiet: 14}
exempt_days: 90
