import copy

import gymnasium as gym
import numpy as np
import pytest

import epigym
from epigym.data.model import State
from helpers import SUITE, assert_frequency, assert_same, make

OWN_WORLDS = [name for name in SUITE if "Covasim" not in name]


def play(env, days):
    action = np.ones(env.action_space.shape, np.float32)
    return [env.step(action) for _ in range(days)]


def story(steps):
    return [(reward, info["tested"], obs["quarantined"].tobytes()) for obs, reward, _, _, info in steps]


def reseeded(env, seed):
    twin = copy.deepcopy(env)
    twin.reseed(seed)
    return twin


def loners(size, status=State.INFECTED, **columns):
    return epigym.Community.from_groups([], 0, n_people=size).updated(status=status, **columns)


@pytest.mark.parametrize("name", OWN_WORLDS)
def test_the_past_stays_and_each_seed_has_its_own_future(name):
    env = gym.make(name).unwrapped
    env.reset(seed=3)
    play(env, 20)
    twin = reseeded(env, 3)  # the episode's own seed is no way back to its future
    assert_same(twin.simulator.visible()._asdict(), env.simulator.visible()._asdict())
    assert twin.simulator.metrics() == env.simulator.metrics()
    assert twin.simulator.hidden().state.tolist() == env.simulator.hidden().state.tolist()
    first, again, other, real = (
        story(play(each, 25)) for each in (twin, reseeded(env, 3), reseeded(env, 4), env)
    )
    assert first == again
    assert first != other != real != first


@pytest.mark.parametrize("model", ["paper", "published-code", "influenza"])
def test_reseeding_every_day_leaves_the_course_of_an_illness_as_likely_as_it_was(model):
    """That holds only if the time left is drawn given the time that has passed."""
    size, shares = 6000, []
    for reseeds in (False, True):
        env = make(loners(size), model=model, days=25, budget=0)
        env.reset(seed=0)
        days = []
        for _ in range(25):
            if reseeds:
                env.reseed(1)
            play(env, 1)
            days.append(np.bincount(env.simulator.hidden().state, minlength=7) / size)
        shares.append(np.array(days))
    pooled = (shares[0] + shares[1]) / 2
    assert (np.abs(shares[0] - shares[1]) <= 4.5 * np.sqrt(2 * pooled * (1 - pooled) / size)).all()


def test_nothing_drawn_ahead_survives():
    """Two worlds with the same present and other plans have one future after the same reseed."""
    frictions = {"result_delay": 3, "pool_size": 2, "noncompliance": 0.5, "unreported_symptoms": 0.5}
    env = make(frictions=frictions | {"other_illness": 0.01}, test_errors=True, budget=20, introductions=10)
    env.reset(seed=0)
    play(env, 15)
    other_plans, same_plans = reseeded(env, 1), copy.deepcopy(env)
    for field in ("due", "spread", "defies", "lab", "drawn_days"):
        assert (
            getattr(other_plans.simulator.hidden(), field) != getattr(env.simulator.hidden(), field)
        ).any()
    futures = []
    for twin in (other_plans, same_plans):
        twin.reseed(2)
        steps = play(twin, 60)
        twin.reset()
        futures.append(story(steps + play(twin, 30)))
    assert futures[0] == futures[1]


def test_the_next_unseeded_episode_is_not_foreseen():
    env = make()
    env.reset(seed=0)
    twins = [env, reseeded(env, 0), reseeded(env, None)]
    for twin in twins:
        twin.reset()
    assert len({int(twin.simulator.hidden().seed[0]) for twin in twins}) == 3


@pytest.mark.parametrize("pool_size", [1, 4])
def test_results_on_their_way_are_drawn_again_with_their_own_chance(pool_size):
    model = {"positive_with_errors": {"infected": 0.3}, "t1": {"mean": 9, "sd": 0}}
    frictions = {"result_delay": 2, "pool_size": pool_size, "pool_loss": 0}
    env = make(loners(4000), model=model, test_errors=True, budget=4000, frictions=frictions)
    env.reset(seed=0)
    play(env, 1)
    key = "pool_result" if pool_size > 1 else "test_result"
    planned, real = (play(each, 1)[0][0] for each in (reseeded(env, 1), env))
    tests = 4000 // pool_size
    assert_frequency((planned[key] > 0).sum() / pool_size, tests, 0.3)
    assert_frequency(((planned[key] > 0) & (real[key] > 0)).sum() / pool_size, tests, 0.09)
    if pool_size > 1:
        assert len(set(zip(planned["pool"], planned[key], strict=True))) == tests


def test_what_the_community_gives_or_the_past_has_used_is_kept():
    spread = np.where(np.arange(100) < 50, 0.125, np.nan)
    status = np.where(np.arange(100) < 75, State.SUSCEPTIBLE, State.SYMPTOMATIC)
    env = make(loners(100, status, spread=spread, gaps=True), frictions={"noncompliance": 0.5})
    env.reset(seed=0)
    play(env, 1)
    before, after = env.simulator.hidden(), reseeded(env, 1).simulator.hidden()
    assert (before.spread == after.spread)[np.r_[:50, 75:100]].all()
    assert (before.defies == after.defies)[75:].all()


def test_a_batch_reseeds_like_single_envs():
    envs, single = gym.make_vec("EpiTest-v0", 2, days=30), make(days=30)
    envs.reset(seed=0)
    single.reset(seed=1)
    rewards, expected = [], []
    for day in range(61):
        if day == 10:
            envs.reseed(5)
            single.reseed(6)
        rewards.append(envs.step(np.ones((2, 150)))[1][1])
        if day == 30:
            single.reset()
        expected.append(0 if day == 30 else play(single, 1)[0][1])
    assert rewards == expected


def test_reseed_needs_an_episode_and_a_seed():
    env = make()
    with pytest.raises(gym.error.ResetNeeded):
        env.reseed(0)
    env.reset()
    with pytest.raises(epigym.InputError, match="seed"):
        env.reseed(-1)
