"""A community in a list is played, and told to policies, exactly as it is alone."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import epigym
from epigym.scenarios.loading import load_scenario
from epigym.support.digest import digest_of
from helpers import ROOT, episode, make


def homes(seed, **columns):
    order = np.random.default_rng(seed).permutation(60)
    groups = {f"class-{k}": range(20 * k, 20 * k + 20) for k in range(3)}
    groups |= {f"household-{k}": order[3 * k : 3 * k + 3] for k in range(20)}
    return epigym.Community.from_groups(groups.values(), 0.02, 0.5, 0.3, group_ids=list(groups)).updated(
        **columns
    )


KINDS = {
    "roles": ("care-home", {"redraw_risks": True, "introductions": 9}),
    "closures": ("influenza-school", {"days": 50}),
    "a roster with ages": (ROOT / "examples/care-home.csv", {"introductions": 5}),
    "a folder": (ROOT / "tests/stored/format-1/community", {}),
    "features": ("single-school", {"r0": 5, "knowledge": "roster"}),
    "households": (
        homes(0),
        {"stay_home": True, "frictions": {"closed": {"class-1": "3-9"}, "meets": {"cl*": "Mon"}}},
    ),
    "kinds": (
        replace(homes(0), group_labels=None, group_kinds=("room",) * 3 + ("family",) * 20),
        {"stay_home": True},
    ),
    "columns": (
        homes(
            0,
            p_symp=np.linspace(0, 1, 60),
            vaccinated=np.arange(60) < 20,
            spread=0.4,
            status=np.arange(60) % 7,
        ),
        {},
    ),
}


@pytest.mark.filterwarnings("ignore:.*is meant for")
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_community_gets_in_a_list_what_it_gets_alone(kind):
    source, arguments = KINDS[kind]
    arguments, scenario = {"days": 25} | arguments, load_scenario(source)
    size = scenario.community.n_people
    plain = epigym.Community.from_groups([range(size), [0]], 0.01, 1, 1, group_ids=["all", "one"])
    levels = [replace(scenario, community=plain, group_kinds=None, roles=None), scenario]
    alone, listed = make(source, **arguments), make(levels, **arguments)
    for name in ("rfg", "belief", "test-to-stay", "gnn"):
        own, in_list = episode(alone, name, seed=1), episode(listed, name, seed=1)
        assert in_list[-1][2]["metrics"] == own[-1][2]["metrics"], name
    assert own[-1][2]["metrics"]["infections"] > 0

    envs = gym.make_vec("EpiTest-v0", 2, scenario=levels, **arguments)
    policy, batch_policy = epigym.make_policy("rfg", listed), epigym.make_policy("rfg", envs)
    policy.act(listed.reset(seed=1)[0]), batch_policy.act(envs.reset(seed=0)[0])
    for told in (policy.briefing, batch_policy.policies[1].briefing):
        assert digest_of(told.community) == digest_of(alone.briefing.community)


def test_a_world_model_needs_the_new_briefing_where_an_observation_cannot_name_the_households():
    env = make([homes(0), homes(1)], stay_home=True, days=30)
    model = epigym.WorldModel(env.briefing)
    obs, _ = env.reset(seed=1)
    with pytest.raises(epigym.InputError, match="update_briefing"):
        model.update(obs)
    model.update_briefing(env.briefing)
    model.update(obs)
    worlds, _ = model.sample(20, seed=0, reward="internal")
    everyone_at_home = np.tile(np.repeat([0, 1], 60), (20, 1))
    assert sum(worlds.step(everyone_at_home)[1].sum() for _ in range(30)) < 0


def test_a_policy_that_is_evaluated_is_told_the_real_communities():
    arguments = {"stay_home": True, "days": 25, "episodes": 2, "against": "belief"}
    policy = epigym.make_policy("belief", make([homes(0), homes(1)], stay_home=True, days=25))
    result = epigym.evaluate(policy, [homes(0), homes(1)], **arguments)
    assert result.summary["difference_high"].iloc[1] == 0


def test_a_list_with_a_column_that_covasim_cannot_take_is_refused_at_any_level():
    with pytest.raises(epigym.InputError, match="column spread cannot apply"):
        make([homes(0), homes(1, spread=0.5)], world="covasim")
