# What a policy is told in Covasim: its default disease, as nearly as our states can put it, and its test, which
# finds only the contagious. Covasim itself uses none of the durations below.
format: 1
base: paper
t1: {mean: 1, sd: 0}
t2: {mean: 3.5, sd: 1.5}      # with t1, its 4.5 days from exposed to infectious
t4: {shift: 0.2, rate: 1.1}   # its 1.1 days from infectious to symptoms
t3: {mean: 6.7, sd: 2}        # with t4, its 8 infectious days without symptoms
t5: {mean: 8, sd: 2}
p_symp: 0.67                  # the mean over its default ages
positive_without_errors: {infected: 0, detectable: 0}
positive_with_errors: {infected: 0.032, detectable: 0.032, recovered: 0.032}
