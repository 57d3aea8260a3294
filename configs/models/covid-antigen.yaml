# The paper's disease, with a rapid antigen test whose chance of a positive follows the days since infection.
# The curve is the medians of Hellewell et al. 2021 (BMC Medicine 19:106). The false positives are an assumption.
format: 1
base: paper
positive_by_day: {1: 0.02, 2: 0.11, 3: 0.42, 4: 0.63, 5: 0.61, 6: 0.51, 8: 0.29, 10: 0.14, 14: 0.02}
false_positive: 0.003
