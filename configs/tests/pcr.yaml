# A PCR test. For COVID-19, days 1 to 14 are the medians of Hellewell et al. 2021 (BMC Medicine 19:106).
# Their slope carried on to day 20, the sensitivity for other diseases and the false positives are assumptions.
format: 1
positive_by_day: {1: 0.04, 2: 0.25, 3: 0.71, 4: 0.79, 5: 0.77, 6: 0.73, 8: 0.63, 10: 0.51, 14: 0.30, 20: 0}
sensitivity: 0.95
false_positive: 0.001
