from itertools import pairwise

import numpy as np
import pytest

import epigym
from epigym.baselines.belief import BeliefFilter, belief_scores
from epigym.baselines.belief.records import DETECTED, GAIN_NOW, REACH
from helpers import CLOCKWORK, assert_frequency, clockwork, episode, make, metrics_of, scripted


@pytest.mark.parametrize(
    ("scenario", "arguments"),
    [
        ("single-school", {}),
        ("single-school", {"test_errors": True}),
        ("single-school", {"test_errors": True, "model": "published-code"}),
        ("single-school", {"test_errors": True, "frictions": {"result_delay": 2, "noncompliance": 0.3}}),
        (
            "single-school",
            {"frictions": {"unreported_symptoms": 0.5, "other_illness": 0.02, "release_after": 5}},
        ),
        ("single-school", {"test_errors": True, "frictions": {"pool_size": 4, "meets": {"*": "Mon-Fri"}}}),
        ("single-school", {"frictions": {"immunity_days": 25, "immunity_fade": 6, "vaccinated": 0.5}}),
        ("single-school", {"frictions": {"wave": [30, 5, 4], "outside_pattern": [0.1, 0, 0.2]}}),
    ],
)
def test_of_the_people_it_puts_at_p_about_p_are_ill(scenario, arguments):
    env = make(scenario, days=70, **arguments)
    belief, tester = BeliefFilter(env.briefing), epigym.make_policy("rand", env)
    chances, truths = [], []
    for seed in range(50):
        obs, _ = env.reset(seed=seed)
        tester.reset(seed=seed)
        for _ in range(70):
            belief.update(obs)
            chances.append(belief.ill.copy())
            truths.append(np.isin(env.simulator.hidden().state, range(1, 6)))
            obs = env.step(tester.act(obs))[0]
    chances, truths = np.concatenate(chances), np.concatenate(truths)
    bins = np.digitize(chances, [0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95])
    filled = [number for number in np.unique(bins) if (bins == number).sum() > 1000]
    assert len(filled) >= 6
    for number in filled:
        expected = float(chances[bins == number].mean())
        assert truths[bins == number].mean() == pytest.approx(
            expected, abs=0.015 + 0.3 * expected * (1 - expected)
        )


def beliefs(env, tests=None):
    belief, history = BeliefFilter(env.briefing), []
    for obs in scripted(env, tests)[0]:
        belief.update(obs)
        history.append((belief.ill.copy(), belief.estimates.copy()))
    return [np.array(each) for each in zip(*history, strict=True)]


def test_one_person_by_bayes_rule():
    env = clockwork([0.01] * 300, test_errors=True, budget=300)
    ill, _ = beliefs(env, {3: [*range(300)]})
    prior = 1 - 0.99**3
    after = [prior * a / (prior * a + (1 - prior) * b) for a, b in [(0.228, 0.968), (0.772, 0.032)]]
    assert ill[3, 0] == pytest.approx(prior, abs=0.001)
    # The negative stay free, and may be infected that day.
    assert (ill[4].min(), ill[4].max()) == pytest.approx(
        (after[0] + (1 - after[0]) * 0.01, after[1]), abs=0.003
    )


def test_a_new_case_back_dates_the_colleagues_exposure():
    community = epigym.Community.from_groups([[0, 1]], [0.001, 0], 1, 0.5).updated(spread=0, status=0)
    env = make(community, model=CLOCKWORK | {"p_symp": 1}, days=8)
    observations = scripted(env)[0]
    observations[7] |= {
        "symptomatic": np.float32([1, 0]),
        "quarantined": np.float32([1, 0]),
        "quarantine_time": np.float32([1 / 8, 0]),
    }
    belief = BeliefFilter(env.briefing)
    for obs in observations[:8]:
        belief.update(obs)
    assert belief.ill[1] == pytest.approx(1 - (1 - 0.14375 * 0.5) ** 2, abs=0.01)  # two pre-symptomatic days


def test_a_pending_test_a_delay_and_vaccination_lower_a_tests_worth():
    def gains(**frictions):
        return beliefs(clockwork([0.05, 0.05], [[0, 1]], spread=0, frictions=frictions), {6: [0]})[1][7]

    delayed = gains(result_delay=3)[GAIN_NOW]
    assert delayed[0] < delayed[1] / 2
    assert delayed[1] < gains()[GAIN_NOW, 1]
    assert gains(vaccinated=1, vaccine_efficacy=0.9)[REACH, 0] < gains()[REACH, 0] / 5


def test_p_symp_per_person_changes_what_silence_means():
    community = epigym.Community.from_groups([], [0.003, 0.003], p_symp=[0, 1])
    ill, _ = beliefs(make(community, model=CLOCKWORK, days=12))
    assert ill[12] == pytest.approx([9 * 0.003, 5 * 0.003], rel=0.05)


def test_belief_lies_between_the_papers_policies_and_the_clairvoyant():
    env = make(budget=2, days=70)
    lp, rfg, belief, clairvoyant = (
        metrics_of(env, name, range(30))["infected_internal"].mean()
        for name in ("optimization", "rfg", "belief", "clairvoyant")
    )
    assert clairvoyant < belief < 0.7 * min(lp, rfg)


@pytest.mark.parametrize("name", ["belief", "ppo"])
def test_another_communitys_observation_is_refused(name):
    with pytest.raises(epigym.InputError, match="has 400 people"):
        epigym.make_policy(name, make("care-home")).act(make().reset(seed=0)[0])


def test_the_clairvoyant_tests_only_the_ill():
    steps = episode(make(days=30), "clairvoyant")
    results = [after["test_result"][info["tested"]] for (_, _, info), (after, _, _) in pairwise(steps)]
    assert set(np.concatenate(results)) == {1}


def test_belief_weighs_a_result_by_the_tests_curve():
    curve = {"positive_by_day": {1: 0.1, 2: 0.5, 3: 0.9, 9: 0.9}, "false_positive": 0.02}
    ill, estimates = beliefs(clockwork([0.01] * 300, model=curve, budget=300), {2: [*range(300)]})
    priors, well = np.array([0.99 * 0.01, 0.01]), 0.99**2  # infected 1 and 2 days before the test
    positive = priors @ [0.1, 0.5]
    negative = priors.sum() - positive
    assert estimates[2, DETECTED, 0] == pytest.approx(positive, abs=2e-4)  # it allows for earlier ones
    assert ill[3].max() == pytest.approx(positive / (positive + well * 0.02), abs=0.01)
    after = negative / (negative + well * 0.98)
    assert ill[3].min() == pytest.approx(after + (1 - after) * 0.01, abs=0.001)


def test_belief_expects_no_gain_before_the_test_can_show_an_infection():
    def gains(curve):
        env = clockwork([0.01], model={"positive_by_day": curve})
        return beliefs(env)[1][:, GAIN_NOW, 0]

    late, early = gains({4: 0, 5: 1, 9: 1}), gains({1: 1, 9: 1})
    assert late[4] < 0.01 * early[4]
    assert late[5] == pytest.approx(0.01 * 5, rel=0.25)  # infected on day 0, and contagious until day 9


def test_the_clairvoyant_tests_those_whom_the_curve_lets_it_find():
    env = make(days=40, budget=1, introductions=50, model={"positive_by_day": {5: 0, 6: 1, 7: 1, 8: 0}})
    policy, (obs, _), results = epigym.make_policy("clairvoyant", env), env.reset(seed=0), []
    for day in range(40):
        hidden = env.simulator.hidden()
        findable = np.isin(day - hidden.infected_on, [6, 7]) & np.isin(hidden.state, [3, 4])
        can_find_one = (findable & (obs["quarantined"] == 0)).any()
        action = policy.act(obs)
        obs = env.step(action)[0]
        if can_find_one:
            results.append(obs["test_result"][action.argmax()] > 0)
    assert len(results) > 10 and np.mean(results) > 0.9


@pytest.mark.parametrize("prevalence", [0.01, 0.2])
def test_an_assumed_outbreak_is_day_0s_belief_until_the_next_reset(prevalence):
    env = make()
    policy, (obs, _) = epigym.make_policy("belief", env), env.reset(seed=0)
    policy.assume_outbreak(prevalence)
    policy.act(obs)
    assert policy.filter.ill.mean() == pytest.approx(prevalence, rel=0.15)
    with pytest.raises(epigym.InputError, match="before the episode's first observation"):
        policy.assume_outbreak(prevalence)
    policy.reset()
    policy.act(obs)
    assert policy.filter.ill.max() < 0.001


def test_a_morning_shown_twice_counts_once_and_a_skipped_one_is_caught_up_with():
    env = clockwork([0.02] * 50, budget=50, test_errors=True)
    observations = scripted(env, {3: [*range(50)]})[0]
    expected, belief = beliefs(env, {3: [*range(50)]})[0], BeliefFilter(env.briefing)
    for day in (0, 1, 2, 3, 4, 4, 5):
        belief.update(observations[day])
    np.testing.assert_array_equal(belief.ill, expected[5])
    belief.update(observations[0])
    with pytest.warns(UserWarning, match="not shown every day"):
        belief.update(observations[6])
    np.testing.assert_allclose(belief.ill, expected[6], atol=0.002)


@pytest.mark.parametrize("budget", [0, 1, 7, 150])
def test_belief_spends_its_budget_on_the_highest_scores_among_the_free(budget):
    env = make(days=25, budget=budget, introductions=60)
    policy, (obs, _) = epigym.make_policy("belief", env), env.reset(seed=0)
    for _ in range(25):
        action, free = policy.act(obs), obs["quarantined"] == 0
        scores, picked = belief_scores(policy.filter), np.argsort(-action)[: np.count_nonzero(action)]
        assert free[picked].all()
        np.testing.assert_array_equal(scores[picked], np.sort(scores[free])[::-1][:budget])
        obs = env.step(action)[0]


def test_belief_breaks_ties_evenly():
    env = clockwork([0.01] * 4)
    policy, (obs, _), picks = epigym.make_policy("belief", env), env.reset(seed=0), 0
    for seed in range(400):
        policy.reset(seed=seed)
        picks += policy.act(obs) > 0
    assert_frequency(picks, 400, 0.25)


def test_of_two_who_are_as_likely_ill_belief_tests_the_one_who_would_infect_more():
    env = clockwork([0.02, 0.021, 0, 0, 0, 0], [[0, 2, 3, 4], [1, 5]], spread=0)
    policy = epigym.make_policy("belief", env)
    picks = [policy.act(obs).argmax() for obs in scripted(env)[0][:6]]
    assert policy.filter.ill[1] > policy.filter.ill[0]
    assert picks[5] == 0


def test_a_positive_pool_is_laid_at_the_door_of_its_likeliest_member():
    env = clockwork([0.1, 0.001], frictions={"pool_size": 2}, model={"positive_by_day": {1: 1, 9: 1}})
    observations = scripted(env, {3: [0, 1]})[0]
    belief = BeliefFilter(env.briefing)
    for obs in observations[:4]:
        belief.update(obs)
    belief.update(observations[4] | {"pool_result": np.float32([1, 1])})
    likely, unlikely = 1 - 0.9**3, 1 - 0.999**3
    either = 1 - (1 - likely) * (1 - unlikely)
    assert belief.ill == pytest.approx([likely / either, unlikely / either], abs=0.004)


def test_symptoms_on_the_first_morning_are_an_infection_of_the_day_before():
    community = epigym.Community.from_groups([], [0.05] * 200)
    env = make(community, model="influenza", days=3)
    belief, first = BeliefFilter(env.briefing), scripted(env, seed=1)[0][:2]
    for obs in first:
        belief.update(obs)
    cases = first[1]["symptomatic"] > 0
    assert cases.any() and (belief.infection_ages().symptomatic[0, cases] > 0.99).all()


def test_it_says_when_a_disease_is_too_slow_for_it():
    with pytest.warns(UserWarning, match="will be too low"):
        BeliefFilter(make(model={"t2": {"mean": 21, "sd": 2}}).briefing)


def test_the_ages_of_infection_are_a_distribution_that_gives_the_estimates():
    env = make(days=40, test_errors=True, frictions={"immunity_days": 10})
    belief = BeliefFilter(env.briefing)
    for obs, _, _ in episode(env, "rand"):
        belief.update(obs)
        ages = belief.infection_ages()
        ill = (ages.silent + ages.symptomatic).sum(axis=0)
        np.testing.assert_allclose(ill, belief.ill, atol=1e-4)
        np.testing.assert_allclose(
            ill + ages.susceptible + ages.recovered.sum(axis=0) + ages.immune, 1, atol=1e-4
        )
