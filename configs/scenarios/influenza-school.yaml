# Fitted with `epigym fit` to the onsets of 2,535 pupils in 26 primary schools of Matsumoto, Japan, in 2014-15:
# a survey by Uchida et al., published by Endo et al. 2021 (PNAS 118(46)) under the MIT licence.
# The risks are those of pair rates of 0.0288 (class), 0.00123 (grade) and 0.000513 (school). See docs/fitting.md.
# It is a task of the transfer track: train and tune nothing on it.
format: 1
description: A winter of influenza in a primary school, with rates and a season fitted to real onsets.
fitted_with: 0.3.0
generator:
  kind: primary-school
  risk_ext: 0.000547
  risk_int: 0.2
  class_risk: 0.504
  grade_risk: 0.0218
  school_risk: 0.00907
model: influenza
days: 97  # Monday 24 November to 28 February
budget: 27
frictions:
  closed: {"*": 33-44}  # 27 December to 7 January
  outside_pattern: [  # a line is a week
    0.08, 0.08, 0.08, 0.08, 0.08, 0.08, 0.08,
    0.19, 0.19, 0.19, 0.19, 0.19, 0.19, 0.19,
    0.20, 0.20, 0.20, 0.20, 0.20, 0.20, 0.20,
    0.49, 0.49, 0.49, 0.49, 0.49, 0.49, 0.49,
    0.59, 0.59, 0.59, 0.59, 0.59, 0.59, 0.59,
    2.96, 2.96, 2.96, 2.96, 2.96, 2.96, 2.96,
    2.89, 2.89, 2.89, 2.89, 2.89, 2.89, 2.89,
    1.49, 1.49, 1.49, 1.49, 1.49, 1.49, 1.49,
    2.44, 2.44, 2.44, 2.44, 2.44, 2.44, 2.44,
    0.68, 0.68, 0.68, 0.68, 0.68, 0.68, 0.68,
    0.81, 0.81, 0.81, 0.81, 0.81, 0.81, 0.81,
    0.73, 0.73, 0.73, 0.73, 0.73, 0.73, 0.73,
    0.22, 0.22, 0.22, 0.22, 0.22, 0.22, 0.22,
    0.25, 0.25, 0.25, 0.25, 0.25, 0.25,
  ]
