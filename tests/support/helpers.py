import io
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import epigym

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the outside data is not in ../shared/data")
PAPER_SCENARIOS = ["single-school", "single-school-mobility", "multischool-families", "multischool-friends"]
# Covasim's id is slow and refuses `model`, so test_covasim.py checks it apart.
SUITE = sorted(name for name in gym.registry if name.startswith("EpiTest") and "Covasim" not in name)

# Infected on day 0, a person is infected on day 1, detectable on 2-3, pre-symptomatic on 4-5,
# (a)symptomatic on 6-9 and recovered from 10.
CLOCKWORK = {
    "t1": {"mean": 1, "sd": 0},
    "t2": {"mean": 2, "sd": 0},
    "t4": {"shift": 2, "rate": 1000},
    "t3": {"mean": 4, "sd": 0},
    "t5": {"mean": 4, "sd": 0},
    "p_symp": 0,
}


def make(scenario="single-school", **arguments):
    return gym.make("EpiTest-v0", scenario=scenario, **arguments).unwrapped


def clockwork(risk_ext=(1,), groups=(), model=None, days=14, budget=1, spread=1, **arguments):
    """A few people with certain infections and fixed durations, for cases worked by hand."""
    community = epigym.Community.from_groups(groups, list(risk_ext), 1, 1, spread)
    return make(community, model=CLOCKWORK | (model or {}), days=days, budget=budget, **arguments)


def scripted(env, tests=None, seed=0):
    """Test the people that `tests` lists by day. Returns the observations, rewards and infos."""
    observations, rewards, infos = [env.reset(seed=seed)[0]], [], []
    for day in range(env.task.days):
        action = np.zeros(env.action_space.shape, np.float32)
        people = (tests or {}).get(day, [])
        action[people] = np.linspace(1, 0.5, len(people))
        obs, reward, _, _, info = env.step(action)
        observations.append(obs)
        rewards.append(reward)
        infos.append(info)
    return observations, rewards, infos


def days_with(observations, key, person=0, value=1):
    return [day for day, obs in enumerate(observations) if obs[key][person] == value]


def episode(env, name, seed=0):
    """Each (observation, action, info) of a policy's episode."""
    policy = epigym.make_policy(name, env)
    obs, _ = env.reset(seed=seed)
    policy.reset(seed=seed)
    steps = []
    for _ in range(env.unwrapped.task.days):
        action = policy.act(obs)
        after, _, _, _, info = env.step(action)
        steps.append((obs, action, info))
        obs = after
    return steps


def metrics_of(env, name, seeds):
    each = [episode(env, name, seed)[-1][2]["metrics"] for seed in seeds]
    return {key: np.array([metrics[key] for metrics in each]) for key in each[0]}


def assert_same(first, second):
    assert first.keys() == second.keys()
    for key in first:
        np.testing.assert_array_equal(first[key], second[key], err_msg=key)


def assert_frequency(hits, trials, expected):
    """Within 4.5 standard errors, which is exact for probabilities 0 and 1."""
    expected = np.asarray(expected, float)
    margin = 4.5 * np.sqrt((expected * (1 - expected)).clip(0) / trials) + 1e-9
    assert (np.abs(np.asarray(hits) / trials - expected) <= margin).all(), (
        np.asarray(hits) / trials,
        expected,
    )


def described(community):
    """A community as plain data, by id."""
    people, groups = community.person_ids, community.group_ids
    return {
        "people": list(zip(people, community.risk_ext.tolist(), community.risk_int.tolist(), strict=True)),
        "groups": [
            (name, float(community.group_risk[k]), [people[p] for p in community.members_of(k)])
            for k, name in enumerate(groups)
        ],
    }


def members(community):
    return {name: people for name, _, people in described(community)["groups"]}


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def write_files(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder
