# School features with a small outside risk for everyone, so that introductions never stop.
format: 1
risk_ext:
  weights: {multiple_jobs: 0.1, public_transport: 0.1, appearance_frequency: 0.1, risky_outside_activity: 0.7}
  low: 0.0002
  high: 0.0018
risk_int:
  weights: {interaction: 0.333333333, presence: 0.333333333, risky_inside_activity: 0.333333333}
  low: 0.03
  high: 0.1
group_risk:
  weights: {no_distancing: 0.06, poor_ventilation: 0.06, crowding: 0.06, duration: 0.412, risky_activity: 0.412}
  low: 0.3
  high: 0.7
