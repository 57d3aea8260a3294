import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import linprog

import epigym
from epigym.baselines.optimization import rounding_priorities
from epigym.policies.policy import ranked_action
from epigym.policies.registry import POLICIES, SHIPPED_AGENTS
from helpers import CLOCKWORK, SUITE, assert_frequency, episode, make, scripted


@pytest.fixture
def worked():
    """Person 0 is found on day 2. Person 1 was negative on day 1, person 2 on day 2."""
    community = epigym.Community.from_groups(
        [[0, 1, 2, 3], [2, 3]], [1, 0, 0, 0, 1e-9], [0.1, 0.2, 0.3, 0.4, 0.5], [0.8, 0.5]
    )
    env = make(community, model=CLOCKWORK, budget=2, days=9, retest=(20, 1))
    return env, scripted(env, {0: [3], 1: [1], 2: [0, 2]})[0]


def test_eq_13_by_hand(worked):
    env, observations = worked
    weights = epigym.make_policy("rfg", env).weights
    first, second = 2 / 4 * 0.8, 1 / 2 * 0.5  # (POS + 1) / |d| x risk
    assert weights(observations[3]) == pytest.approx(
        [0, 0.3 * 0.2 * first, 0.1 * 0.3 * (first + second), 0.6 * 0.4 * (first + second), 1e-9]
    )
    assert weights(observations[7])[1] == pytest.approx(0.2 * first)
    assert weights(observations[8])[1] == pytest.approx(0.2 * first / 2)


def test_the_published_weights_by_hand(worked):
    env, observations = worked
    rfg, lp = (
        epigym.make_policy(name, env).weights(observations[7])
        for name in ("rfg-published", "optimization-published")
    )
    assert rfg[:4] == pytest.approx([0, 0.1 * 0.2 * 1.6, 0.1 * 0.3 * 2.1 / 2, 0.4 * 2.1 / 2])
    assert lp[:4] == pytest.approx([0, 0.1 * 0.2 * 0.8, 0.1 * 0.3 * 1.3 / 2, 0.4 * 1.3 / 2])


def as_printed(community, weights, free, budget):
    """Section III-E word for word, with the variables s, c and z. Returns its optimum and objective."""
    people = np.flatnonzero(free).tolist()
    groups = [[x for x in community.members_of(d) if free[x]] for d in range(community.n_groups)]
    heavy = [d for d in groups if weights[d].sum() >= weights[people].sum() / (2 * len(people))]
    n, m = len(people), len(heavy)
    shares = np.array([[weights[x] / weights[d].sum() if x in d else 0 for x in people] for d in heavy])
    solution = linprog(
        -np.r_[np.zeros(n), np.full(m, 1 / (100 * m)), 1] * 1e4,
        A_ub=np.vstack([np.c_[np.zeros((m, n)), -np.eye(m), np.ones(m)], np.r_[np.ones(n), np.zeros(m + 1)]]),
        b_ub=np.r_[np.zeros(m), budget],
        A_eq=np.c_[shares, -np.eye(m), np.zeros(m)],
        b_eq=np.zeros(m),
        bounds=[(0, 1)] * n + [(None, None)] * (m + 1),
    )
    return -solution.fun / 1e4, lambda s: (shares @ s[people]).min() + (shares @ s[people]).mean() / 100


@pytest.mark.parametrize(
    ("scenario", "budget"), [("single-school-mobility", 3), ("town:200", 12), ("care-home", 40)]
)
def test_the_warm_lp_has_the_optimum_of_the_printed_one(scenario, budget):
    env = make(scenario, budget=budget, days=25, test_errors=True, introductions=10)
    policy = epigym.make_policy("optimization", env)
    for obs, _, _ in episode(env, "optimization"):
        weights, free = policy.weights(obs), obs["quarantined"] == 0
        sample = policy.program.solve(weights, free, budget)
        optimum, objective = as_printed(env.task.community, weights, free, budget)
        assert (policy.program.optimum, objective(sample)) == pytest.approx((optimum, optimum), rel=1e-6)
        assert sample.sum() <= budget + 1e-6
        assert not sample[~free].any()


@pytest.mark.parametrize(
    ("scenario", "budget", "stays_sparse"),
    [("multischool-families", 40, True), ("single-school", 3, False), ("town:200", 150, False)],
)
def test_the_sparse_form_picks_as_the_full_lp_does(scenario, budget, stays_sparse):
    """single-school has equal optima, and with 150 tests for 200 people some s reaches 1."""
    env = make(scenario, budget=budget, days=12, introductions=10)
    full = epigym.make_policy("optimization", env)
    full.reset(seed=0)
    full.program.is_sparse = False
    policy = epigym.make_policy("optimization", env)
    policy.reset(seed=0)
    for obs, _, _ in episode(env, "optimization"):
        np.testing.assert_array_equal(policy.act(obs), full.act(obs))
    assert policy.program.is_sparse == stays_sparse


def test_a_solver_failure_is_raised():
    env = make()
    policy = epigym.make_policy("optimization", env)
    policy.program._solver.setOptionValue("simplex_iteration_limit", 0)
    with pytest.raises(epigym.SolverError, match="teration"):
        policy.act(env.reset(seed=0)[0])


def test_rounding_by_hand():
    # With B = 1, the highest s among the drawn is kept; if none is drawn, the highest s is added.
    rng, sample = np.random.default_rng(0), np.array([0.5, 0.3, 0.2])
    picks = sum(
        ranked_action(rounding_priorities(sample, rng), np.ones(3, bool), 1, rng) for _ in range(5000)
    )
    assert_frequency(picks, 5000, [0.5 + 0.5 * 0.7 * 0.8, 0.5 * 0.3, 0.5 * 0.7 * 0.2])


@pytest.mark.parametrize("name", ["rand", "rfg", "optimization", "belief"])
def test_ties_are_not_broken_by_index(name):
    env = make(epigym.Community.from_groups([], np.zeros(8)), budget=2)
    policy, (obs, _) = epigym.make_policy(name, env), env.reset(seed=0)
    assert_frequency(sum(policy.act(obs) > 0 for _ in range(800)), 800, 0.25)


def replays_alike(build, env_id):
    """Whether a policy repeats an episode's actions from its observations, beside an env in another epidemic."""
    env, other = (gym.make(env_id, days=15, introductions=20).unwrapped for _ in range(2))
    steps = episode(env, build(env), seed=4)
    assert any(obs["quarantined"].any() for obs, _, _ in steps)  # there is something to know, and to hide
    assert all(info["tested"] for obs, _, info in steps if obs["budget"] > 0)
    policy = epigym.make_policy(build(other), other)
    for other_seed in (5, 6):  # the second time, anything kept from the first would show
        other.reset(seed=other_seed)
        policy.reset(seed=4)
        for obs, action, _ in steps:
            if not np.array_equal(policy.act(obs), action):
                return False
            other.step(np.zeros_like(action))
    return True


@pytest.mark.parametrize("env_id", SUITE)
@pytest.mark.parametrize("name", sorted({*POLICIES, *SHIPPED_AGENTS} - {"none", "symptom", "clairvoyant"}))
def test_a_policy_acts_the_same_from_recorded_observations_alone(name, env_id):
    assert replays_alike(lambda env: name, env_id)


@pytest.mark.parametrize("env_id", SUITE)
def test_that_check_catches_a_policy_that_peeks(env_id):
    def peeking(env):
        class Peeking(epigym.Policy):
            def act(self, obs):
                return self.pick(env.simulator.hidden().state > 0, obs)

        return Peeking

    assert not replays_alike(peeking, env_id)


def test_a_briefing_holds_no_hidden_column():
    community = epigym.Community.from_groups([[0, 1]], spread=0.3).updated(status=[3, 0])
    told = epigym.make_policy("rand", make(community)).briefing
    assert type(told) is epigym.Briefing  # a Task is one too, and knows everything
    assert (told.community.spread, told.community.status) == (None, None)


def test_none_warns_unless_the_env_turns_quarantine_off():
    with pytest.warns(UserWarning, match="quarantine_symptomatic=False"):
        epigym.make_policy("none", make())
