# The model as the paper's text gives it (sections II and III).
format: 1
t1: {mean: 1, sd: 0.2}      # infected
t2: {mean: 2, sd: 0.3}      # detectable
t3: {mean: 8, sd: 1}        # asymptomatic
t4: {shift: 2, rate: 0.5}   # pre-symptomatic
t5: {mean: 8, sd: 1}        # symptomatic
rounding: nearest
t3_includes_t4: false
infects_on_first_quarantine_day: false
p_symp: 0.4
spread: {share: 0.05, high: 0.5, usual_max: 0.25}
positive_without_errors:
  susceptible: 0
  infected: 1
  detectable: 1
  presymptomatic: 1
  asymptomatic: 1
  symptomatic: 1
  recovered: 0
positive_with_errors:
  susceptible: 0.032
  infected: 0.772
  detectable: 0.772
  presymptomatic: 0.772
  asymptomatic: 0.893
  symptomatic: 0.893
  recovered: 0.1216
f_neg: [0.1, 0.3, 0.6]      # Eq. 15, from the day after a negative test; then 1
recent_days: 5              # T in POS(d, T)
