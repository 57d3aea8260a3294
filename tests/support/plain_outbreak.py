"""Influenza by the textbook, pair by pair, sharing no code with epigym: a second opinion on `epigym.fit`.

A case sheds from the day after infection. Two in three go home when symptoms begin; the rest never know.
"""

import numpy as np

P_SYMPTOMS = 0.67


def _days_before_symptoms(rng, count):
    return np.maximum(np.rint(0.9 + rng.exponential(1 / 1.39, count)), 1) - 1


def _days_of_mixing(rng, count):
    """And whether they end with symptoms."""
    has_symptoms = rng.random(count) < P_SYMPTOMS
    silent_days = np.where(has_symptoms, 0, np.maximum(np.rint(rng.normal(4.2, 1, count)), 1))
    return _days_before_symptoms(rng, count) + silent_days, has_symptoms


def plain_onsets(groupings, pair_rates, outside, days, seed, is_open=lambda kind, day: True):
    """The day of each case's onset, by person. `groupings` has each person's group, by kind."""
    rng = np.random.default_rng(seed)
    people = len(next(iter(groupings.values())))
    mixing, has_symptoms = _days_of_mixing(rng, people)
    mean_mixing = _days_of_mixing(np.random.default_rng(0), 200_000)[0].mean()
    spread = np.where(rng.random(people) < 0.05, 0.5, rng.uniform(0, 0.25, people)) / 0.14375
    daily = {
        kind: np.equal.outer(group, group) * pair_rates[kind] / mean_mixing
        for kind, group in groupings.items()
    }
    infected = np.full(people, np.inf)
    for day in range(days):
        sources = np.flatnonzero((infected < day) & (day <= infected + mixing))
        hazard = np.full(people, outside)
        for kind, pairs in daily.items():
            if is_open(kind, day):
                hazard += spread[sources] @ pairs[sources]
        infected[np.isinf(infected) & (rng.random(people) < 1 - np.exp(-hazard))] = day
    onset = infected + mixing + 1
    return {person: int(onset[person]) for person in np.flatnonzero(has_symptoms & (onset < days)).tolist()}


def plain_school(
    rng, people, pair_risk, days, vaccinated, efficacy, mode, index_cases, participation, screen_every
):
    """One outbreak in a school where all meet all, with a sure test. Returns the infections and the tests used.

    An illness shows from its first day, is contagious from its fourth to its ninth, and never has symptoms. Those who
    accept are screened in rounds, and a positive stays away for good.
    """
    has_vaccine = rng.random(people) < vaccinated
    if mode == "leaky":
        susceptibility = np.where(has_vaccine, 1 - efficacy, 1)
    else:
        susceptibility = np.where(has_vaccine & (rng.random(people) < efficacy), 0, 1)
    accepts, away, tests = rng.random(people) < participation, np.zeros(people, bool), 0
    infected = np.full(people, np.inf)
    infected[rng.permutation(np.flatnonzero(susceptibility == 1))[:index_cases]] = 0
    for day in range(days):
        age = day - infected
        if day % screen_every == 0:
            tests += np.count_nonzero(accepts & ~away)
            away |= accepts & (age >= 1) & (age <= 9)
        for _source in np.flatnonzero((age >= 4) & (age <= 9) & ~away):
            infected[np.isinf(infected) & (rng.random(people) < pair_risk * susceptibility)] = day
    return np.isfinite(infected).sum(), tests
