format: 1
description: A new community, disease, test and behaviour in every episode. A policy is told only the roster.
# Each pair is a range. Sizes, ratios, rates and R0 are drawn evenly in the logarithm, and the rest evenly.
generator:
  kind: unknown
  people: 300
  groups:
    main_size: [6, 60]                                       # classes, wards or departments
    staff: {chance: 0.6, share: [0.03, 0.5], size: [4, 60]}  # they visit up to 6 of those, and share shifts
    households: {chance: 0.5, share: [0.2, 1], size: [2, 5]}
    clubs: {chance: 0.5, share: [0.1, 0.7], size: [5, 60]}
    friends_chance: 0.4                                      # pairs in close contact
    friends: 2                                               # at most, per person
    everyone_chance: 0.3
  weekdays_only_chance: 0.25
  r0: [1.5, 6]
  kind_ratio: [1, 30]       # how many times the highest risk may be the lowest: between kinds of group,
  group_ratio: [1, 10]      # between groups of one kind,
  person_ratio: [1, 10]     # and between people
  # Outside infections a day per person of the community, and the share of people who carry them all.
  steady: {rate: [0.0003, 0.002], share: [0.1, 1]}
  burst: {rate: [0.002, 0.025], share: [0.04, 0.16]}
  burst_chance: 0.35
  disease:
    latent_days: [0, 6]     # T1 + T2, so the first contagious day is 1 to 7 days after infection
    presymptomatic_days: [1, 5]
    later_days: [2, 10]     # contagious, with symptoms or without
    p_symp: [0.2, 0.8]
    sensitivity: [0.55, 1]  # at its peak, within 2 days of the last latent one
    late_sensitivity: [0.2, 1]
    false_positive: [0, 0.03]
  noncompliance: [0, 0.25]
  unreported_symptoms: [0, 0.25]
redraw: true
knowledge: roster
model: covid-pcr            # what a policy is told
days: 100
budget: 8
