# What a policy is told in Covasim: its default disease, as nearly as our states can put it, and its test, which
# finds only the contagious. Covasim itself uses none of the durations below.
format: 1
base: paper
skips_latent: true
t1: {mean: 1, sd: 0}
t2: {mean: 2.5, sd: 1.5}      # after these and t1's morning comes day 4.5, its first infectious one
incubation_days: {mean: 5.6, sd: 1.75}  # its 1.1 days from infectious to symptoms
t3: {mean: 6.9, sd: 2}        # with those, its 8 infectious days without symptoms
t5: {mean: 8, sd: 2}
p_symp: 0.67                  # the mean over its default ages
positive_without_errors: {infected: 0, detectable: 0}
positive_with_errors: {infected: 0.032, detectable: 0.032, recovered: 0.032}
