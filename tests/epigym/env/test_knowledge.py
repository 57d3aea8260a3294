"""`knowledge="roster"` changes what a policy is told, and nothing else."""

from dataclasses import fields

import gymnasium as gym
import numpy as np
import pytest

import epigym
from helpers import PAPER_SCENARIOS, SUITE, assert_same, make

RISKS = ("risk_ext", "risk_int", "group_risk")
GROUPS = [[0, 1, 2], [2, 3], [*range(12)]]


def plain(briefing):
    told = {each.name: getattr(briefing, each.name) for each in fields(briefing)}
    community = told.pop("community")
    return told, community.digest(), community.features, briefing.p_symp.tolist()


def test_worlds_that_differ_only_in_untold_things_look_the_same():
    calm = epigym.Community.from_groups(GROUPS, 0.001, 0.1, 0.2)
    wild = epigym.Community.from_groups(GROUPS, np.linspace(0, 0.5, 12), 0.9, [1, 0.5, 0], 0.4, p_symp=0.9)
    untold = {
        "noncompliance": 0.5,
        "unreported_symptoms": 0.5,
        "other_illness": 1e-9,
        "other_illness_days": 9,
    }
    untold |= {"wave": [5, 2, 3], "outside_pattern": [1, 2]}
    first = make(calm, knowledge="roster", frictions={"result_delay": 1})
    second = make(
        wild.updated(status=[1] + [0] * 11), knowledge="roster", frictions={"result_delay": 1, **untold}, r0=2
    )
    assert first.observation_space == second.observation_space
    assert_same(first.reset(seed=0)[0], second.reset(seed=0)[0])
    assert plain(first.briefing) == plain(second.briefing)
    assert first.briefing.frictions.result_delay == 1


@pytest.mark.parametrize("name", [*PAPER_SCENARIOS, "care-home"])
def test_the_told_risks_are_those_of_the_bare_roster_as_a_file(tmp_path, name):
    env = make(name, knowledge="roster")
    community = env.task.community
    pairs = zip(community.members, community.member_groups, strict=True)
    (tmp_path / "roster.csv").write_text("person,group\n" + "".join(f"p{p},g{g}\n" for p, g in pairs))
    bare, (obs, _) = epigym.load_community(tmp_path / "roster.csv"), env.reset(seed=0)
    for risk in RISKS:
        assert getattr(env.briefing.community, risk) == pytest.approx(getattr(bare, risk))
        assert obs[risk] == pytest.approx(getattr(bare, risk))
    assert (env.briefing.community.meets == community.meets).all()


@pytest.mark.parametrize("name", SUITE)
def test_the_same_seed_and_actions_give_the_same_epidemic(name):
    full, roster = (gym.make(name, days=50, knowledge=knowledge) for knowledge in ("full", "Roster"))
    full.reset(seed=2), roster.reset(seed=2)
    rng = np.random.default_rng(0)
    for _ in range(50):
        action = rng.random(full.action_space.shape, np.float32)
        (told, *rest), (untold, *same) = full.step(action), roster.step(action)
        assert rest == same
        assert_same(
            {key: told[key] for key in untold if key not in RISKS},
            {key: untold[key] for key in untold if key not in RISKS},
        )
    assert rest[-1]["metrics"]["infections"] > 0
    assert (told["group_risk"] != untold["group_risk"]).any()


def test_a_batch_is_told_the_same():
    batch, single = (
        gym.make_vec("EpiTestCareHome-v0", 2, knowledge="roster"),
        make("care-home", knowledge="roster"),
    )
    assert_same({key: values[0] for key, values in batch.reset(seed=0)[0].items()}, single.reset(seed=0)[0])
    assert plain(batch.briefings[1]) == plain(single.briefing)


def test_an_unknown_kind_of_knowledge_is_refused():
    with pytest.raises(epigym.InputError, match=r"knowledge.*'full' or 'roster'"):
        make(knowledge="some")
