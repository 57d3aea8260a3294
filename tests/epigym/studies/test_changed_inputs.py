"""Saved episodes are reused while nothing that they depend on has changed, and never after it has."""

import shutil
from dataclasses import fields, replace

import numpy as np
import pytest

import epigym
from epigym.data.community import Features
from epigym.policies.registry import agent_folder
from epigym.scenarios.loading import load_scenario, load_task
from epigym.studies.policy_specs import named
from epigym.studies.runner import default_folder, run_study
from epigym.studies.study import Block, Study
from helpers import ROOT


def community():
    built = epigym.Community.from_groups(
        [[0, 1], [2, 3, 4]], 0.2, 0.5, 0.5, 0.5, p_symp=0.5, vaccinated=False
    )
    return replace(
        built.updated(status=0, age=80),
        person_labels=tuple("abcde"),
        group_labels=("x", "y"),
        group_kinds=("class", "class"),
    )


CHANGES = {
    "group_start": np.array([0, 3, 5], np.int32),
    "members": np.array([0, 2, 1, 3, 4], np.int32),
    "risk_ext": np.full(5, 0.3),
    "risk_int": np.full(5, 0.3),
    "group_risk": np.full(2, 0.3),
    "meets": np.full(2, 31, np.uint8),
    "spread": None,
    "status": np.full(5, 6, np.int8),
    "p_symp": np.full(5, 0.3),
    "vaccinated": np.ones(5, bool),
    "person_labels": tuple("bacde"),
    "group_labels": ("y", "x"),
    "features": {"risk_int": Features(("care",), np.full((5, 1), 0.5), np.ones(1))},
    "group_kinds": ("class", "household"),
    "age": np.full(5, 8.0),
}


def study(source, **settings):
    return Study(
        "a study", 0, (Block("site", load_task(source, days=5, **settings), ("rota",), (1,), 1),), {}
    )


@pytest.mark.parametrize("in_a_list", [False, True])
@pytest.mark.parametrize("field", [field.name for field in fields(epigym.Community)])
def test_a_change_to_any_field_of_a_community_is_refused_or_gets_a_new_folder(field, in_a_list, cli, capsys):
    def study_of(last):
        return study([community(), last] if in_a_list else last)

    folder = default_folder(study_of(community()))
    folder.mkdir(parents=True)
    for _ in range(2):
        run_study(study_of(community()), default_folder(study_of(community())))
    assert "Reusing 1 saved" in capsys.readouterr().err
    changed = study_of(replace(community(), **{field: CHANGES[field]}))
    with pytest.raises(epigym.InputError, match="the community differs"):
        run_study(changed, folder)
    assert default_folder(changed) != folder


def test_other_roles_are_refused(tmp_path):
    home = load_scenario("care-home")
    run_study(study(home, redraw_risks=True), tmp_path)
    with pytest.raises(epigym.InputError, match="the community differs"):
        run_study(study(replace(home, roles=None), redraw_risks=True), tmp_path)


@pytest.mark.parametrize(("age", "remark"), [(",79,", "Reusing 4 saved"), (",9,", "will be played again")])
def test_a_folder_that_did_not_record_ages_is_checked_by_playing(cli, tmp_path, age, remark):
    stored = ROOT / "tests/stored/release-0.3.0"
    shutil.copytree(stored / "results", tmp_path / "out")
    roster = (stored / "roster.csv").read_text()
    (tmp_path / "roster.csv").write_text(
        roster if age == ",79," else roster.replace(",8", ",1").replace(",9", ",1")
    )
    flags = ["--policies=symptom,rota", "--days=20", "--episodes=2", "--introductions=3", "--out=out"]
    assert remark in cli("compare", "roster.csv", *flags).err


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: "\ufeff" + text,
        lambda text: text.replace("\n ", "\n\t"),
    ],
)
def test_how_an_agents_card_is_saved_does_not_change_the_agent(tmp_path, resave):
    card = shutil.copytree(agent_folder("ppo"), tmp_path / "agent") / "agent.json"
    text = card.read_text()
    card.write_bytes(resave(text).encode())
    assert named(card.parent).fingerprint == named("ppo").fingerprint
    card.write_text(text.replace('"training": {', '"training": {"remark": 1,'))
    assert named(card.parent).fingerprint != named("ppo").fingerprint
