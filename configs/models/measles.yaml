# Measles. The first, mild signs come after a median of 12.5 days (dispersion 1.23; epiparameterDB). Then follow
# 4 contagious days before the rash and 3 with it (the school model of github.com/UofUEpiBio/measles).
# A case is known by the rash, so that is what counts as symptoms here.
# Assumed: that everyone gets the rash; that the 4 and 3 days do not vary; the test; and the paper's differences in
# spread between people. Nobody is immune unless you say who is vaccinated, and how contagious it is comes from r0.
format: 1
base: paper
latent_days: {mean: 12.77, sd: 2.67}  # the lognormal of that median and dispersion
incubation_days: 16.77
contagious_days: 7
p_symp: 1
test: pcr
