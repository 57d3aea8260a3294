# Respiratory syncytial virus. Median incubation 4.4 days (dispersion 1.24; epiparameterDB); 42% have no symptoms
# (doi 10.1093/infdis/jiv263); antigen-positive for 4.5 days (doi 10.1186/1471-2334-10-15).
# Assumed: that people are contagious while antigen-positive, from a day before symptoms, and as long without
# symptoms; the sd of those days; the test; and the paper's differences in spread between people.
format: 1
base: paper
latent_days: 3.5
incubation_days: {mean: 4.5, sd: 0.98}  # the lognormal of that median and dispersion
contagious_days: {mean: 4.5, sd: 1.5}
p_symp: 0.58
test: antigen
typical_r0: 3
typical_r0_source: a commonly quoted value
