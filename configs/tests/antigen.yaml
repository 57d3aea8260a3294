# A rapid antigen test. For COVID-19, the curve is the medians of Hellewell et al. 2021 (BMC Medicine 19:106).
# The sensitivity is that of rapid tests for influenza (Chartrand et al. 2012). That it holds for other diseases,
# and the false positives, are assumptions.
format: 1
positive_by_day: {1: 0.02, 2: 0.11, 3: 0.42, 4: 0.63, 5: 0.61, 6: 0.51, 8: 0.29, 10: 0.14, 14: 0.02}
sensitivity: 0.623
false_positive: 0.003
