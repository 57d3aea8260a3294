# Measles. The first, mild signs come after a median of 12.5 days (dispersion 1.23; epiparameterDB). Then follow
# 4 contagious days before the rash and 3 with it (the school model of github.com/UofUEpiBio/measles).
# A case is known by the rash, so that is what counts as symptoms here.
# Assumed: that everyone gets the rash; that the 4 and 3 days do not vary; the test; and the paper's differences in
# spread between people. Nobody is immune unless you say who is vaccinated.
# R0 counts all 7 contagious days, of which isolation at the rash removes 3.
format: 1
base: paper
latent_days: {mean: 12.77, sd: 2.67}  # the lognormal of that median and dispersion
incubation_days: 16.77
contagious_days: 7
p_symp: 1
test: pcr
vaccine_efficacy: 0.97  # of two doses; one gives 0.93 (the US CDC's and the University of Utah's models)
vaccine_mode: all-or-nothing
typical_r0: 15
typical_r0_source: the middle of the usual range of 12 to 18
typical_index_cases: 1
