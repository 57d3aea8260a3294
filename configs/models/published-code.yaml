# The model as the authors' simulator, which drew the paper's figures, runs it.
format: 1
base: paper
t4: {rate: 1}
rounding: up
t3_includes_t4: true
infects_on_first_quarantine_day: true
positive_with_errors: {presymptomatic: 0.893}
