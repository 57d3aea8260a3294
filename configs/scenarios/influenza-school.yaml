# Fitted with `epigym fit` to the onsets of 2,535 pupils in 26 primary schools of Matsumoto, Japan, in 2014-15:
# a survey by Uchida et al., published by Endo et al. 2021 (PNAS 118(46)) under the MIT licence.
# The risks are those of pair rates of 0.0277 (class), 0.00127 (grade) and 0.00050 (school). See docs/fitting.md.
# It is a task of the transfer track: train and tune nothing on it.
format: 1
description: A winter of influenza in a primary school, with rates and a season fitted to real onsets.
generator:
  kind: primary-school
  risk_ext: 0.000548
  risk_int: 0.2
  class_risk: 0.362
  grade_risk: 0.0167
  school_risk: 0.00661
model: influenza
days: 97  # Monday 24 November to 28 February
budget: 27
frictions:
  closed: {"*": 33-44}  # 27 December to 7 January
  outside_pattern: [  # a line is a week
    0.09, 0.09, 0.09, 0.09, 0.09, 0.09, 0.09,
    0.20, 0.20, 0.20, 0.20, 0.20, 0.20, 0.20,
    0.18, 0.18, 0.18, 0.18, 0.18, 0.18, 0.18,
    0.66, 0.66, 0.66, 0.66, 0.66, 0.66, 0.66,
    0.46, 0.46, 0.46, 0.46, 0.46, 0.46, 0.46,
    3.20, 3.20, 3.20, 3.20, 3.20, 3.20, 3.20,
    2.98, 2.98, 2.98, 2.98, 2.98, 2.98, 2.98,
    1.65, 1.65, 1.65, 1.65, 1.65, 1.65, 1.65,
    2.20, 2.20, 2.20, 2.20, 2.20, 2.20, 2.20,
    0.53, 0.53, 0.53, 0.53, 0.53, 0.53, 0.53,
    0.68, 0.68, 0.68, 0.68, 0.68, 0.68, 0.68,
    0.63, 0.63, 0.63, 0.63, 0.63, 0.63, 0.63,
    0.24, 0.24, 0.24, 0.24, 0.24, 0.24, 0.24,
    0.19, 0.19, 0.19, 0.19, 0.19, 0.19,
  ]
