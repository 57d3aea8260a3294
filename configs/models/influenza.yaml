# Influenza with a rapid test. Median incubation 1.4 days (Lessler et al. 2009); shedding for 4.8 days and
# symptoms in 67% (Carrat et al. 2008); sensitivity 62.3% and specificity 98.2% (Chartrand et al. 2012).
# That shedding begins on the day after infection, and the spread of the durations, are assumptions.
format: 1
base: paper
skips_latent: true
t1: {mean: 0, sd: 0}
t2: {mean: 0, sd: 0}
incubation_days: {mean: 1.58, sd: 0.8}  # in whole days: most have their onset on the morning after infection
t3: {mean: 4.2, sd: 1}                  # with the 0.6 days before the onset, 4.8
t5: {mean: 4.2, sd: 1}
p_symp: 0.67
# The test finds people while they shed, and errs whatever test_errors says.
positive_without_errors: &rapid
  susceptible: 0.018
  infected: 0.018
  detectable: 0.018
  presymptomatic: 0.623
  asymptomatic: 0.623
  symptomatic: 0.623
  recovered: 0.018
positive_with_errors: *rapid
typical_r0: 1.3
typical_r0_source: a commonly quoted value for seasonal influenza
