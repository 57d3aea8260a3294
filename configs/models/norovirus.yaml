# Norovirus. Median incubation 1.2 days (doi 10.1186/1471-2334-13-446); symptoms for 44 hours (Devasia et al. 2014);
# 32% have none (doi 10.2188/jea.je20170040).
# Assumed: both sds; that people are contagious from the day after infection until symptoms end, and as long without
# symptoms; the test; and the paper's differences in spread between people. Food, water and surfaces are not modelled.
format: 1
base: paper
latent_days: 1
incubation_days: {mean: 1.3, sd: 0.6}  # a lognormal of median 1.2
contagious_days: {mean: 2.13, sd: 1}   # 0.3 days before symptoms, and 44 hours with them
p_symp: 0.68
test: pcr
typical_r0: 2.75
typical_r0_source: a commonly quoted value for outbreaks in closed settings
