# The features of the paper's four scenarios. The weights are the paper's beta, alpha and gamma.
# The shares and levels were never published: benchmarks/fit_scenarios.py fits them.
format: 1
risk_ext:
  weights: {multiple_jobs: 0.1, public_transport: 0.1, appearance_frequency: 0.1, risky_outside_activity: 0.7}
  share: 0.122
  low: 0.091
  high: 0.268
risk_int:
  weights: {interaction: 0.333333333, presence: 0.333333333, risky_inside_activity: 0.333333333}
  share: 0.979
  low: 0.0274
  high: 0.0765
  skew: 1.091
group_risk:
  weights: {no_distancing: 0.06, poor_ventilation: 0.06, crowding: 0.06, duration: 0.412, risky_activity: 0.412}
  low: 0.196
  high: 0.7
