# COVID-19, with tests that follow each person's own contagious days. The timing and the antigen test are fitted to the
# viral-load model of Middleton and Larremore for the original strain; docs/other-teams.md has the comparison.
# That antigen finds most contagious days is their assumption, and the hopeful end. The false positives, the vaccine
# and the paper's differences in spread between people are ours.
format: 1
base: paper
skips_latent: true
t1: {mean: 2.7, sd: 1.2}  # with the next day and the morning after it, contagious from day 4.7
t2: {mean: 1, sd: 0}      # the day on which PCR already finds it
incubation_days: 7.5
contagious_days: {mean: 5, sd: 2.5}
p_symp: 0.65
severity: covid-19
typical_r0: 2.5
typical_r0_source: a commonly quoted value for the original strain
test: antigen
tests:  # what test= means for this disease
  antigen: {susceptible: 0.003, infected: 0.003, detectable: 0.003, presymptomatic: 0.9, asymptomatic: 0.9, symptomatic: 0.9, recovered: 0.003}
  pcr: {susceptible: 0.001, infected: 0.001, detectable: 0.95, presymptomatic: 0.95, asymptomatic: 0.95, symptomatic: 0.95, recovered: 0.001}
