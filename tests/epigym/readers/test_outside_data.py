"""Files that nobody here wrote, and the authors' own results."""

import json

import jsonschema
import numpy as np
import pandas as pd
import pytest

import epigym
from helpers import DATA, make, metrics_of, needs_data

INPUTS = "two_clusters/simulation_inputs_two_clusters.txt"


@needs_data
@pytest.mark.parametrize(
    ("path", "people", "words"),
    [
        (INPUTS, 100, "published-code"),
        ("two_clusters/as_run", 100, ""),
        ("contacts/primaryschool.csv.gz", 242, "11 classes"),
        ("contacts/hospital_lyon_contacts.dat.gz", 75, "4 classes"),
        ("contacts/workplace_InVS_tij.dat.zip", 92, "5 classes"),
        ("hif/invs13.hif", 92, "9,644 edges"),
        ("rosters/sds", 98, "12 people in 28 classes"),
        ("rosters/oneroster", 20, "30 enrolments of 20 people in 5 classes"),
    ],
)
def test_every_community_runs_through_compare(cli, path, people, words):
    printed = cli("compare", DATA / path, "--episodes=2", "--days=15", "--out=out")
    assert f"of {people} people" in printed.out
    assert words in printed.err
    assert pd.read_csv("out/episodes.csv")["policy"].nunique() >= 7


@needs_data
def test_the_workbooks_risks():
    community = epigym.load_community(DATA / INPUTS)
    assert (community.risk_int.mean().round(3), community.risk_ext.mean().round(3)) == (0.363, 0.084)
    as_run = epigym.load_community(DATA / "two_clusters/as_run")
    assert community.risk_ext == pytest.approx(as_run.risk_ext)
    assert sorted(community.group_risk) == pytest.approx(sorted(as_run.group_risk))


@needs_data
def test_hif_conformance(tmp_path):
    valid, invalid = (
        sorted((DATA / "hif" / name).iterdir()) for name in ("HIF-compliant", "HIF-non-compliant")
    )
    assert (len(valid), len(invalid)) == (15, 16)
    for path in valid:
        if '"node"' in path.read_text():
            assert epigym.load_community(path).n_people in (1, 2)
        else:
            with pytest.raises(epigym.InputError, match="no people"):
                epigym.load_community(path)
    for path in invalid:
        with pytest.raises(epigym.InputError, match="not valid HIF"):
            epigym.load_community(path)
    epigym.save_community(epigym.load_community(DATA / INPUTS), tmp_path / "a.hif")
    jsonschema.validate(
        json.loads((tmp_path / "a.hif").read_text()), json.loads((DATA / "hif/hif_schema.json").read_text())
    )


@needs_data
@pytest.mark.parametrize("errors", [False, True])
@pytest.mark.parametrize("policy", ["none", "symptom", "rand"])
def test_agreement_with_the_authors_simulator(policy, errors):
    settings = {"budget": 10, "days": 100, "model": "published-code", "test_errors": errors}
    ours = metrics_of(
        make(DATA / "two_clusters/as_run", **settings, quarantine_symptomatic=policy != "none"),
        policy,
        range(400),
    )
    theirs = pd.read_csv(DATA / "two_clusters/reference_results.csv").query(
        "policy == @policy and test_errors == @errors"
    )
    assert len(theirs) == 4
    for row in theirs.itertuples():
        stderr = np.hypot(row.stderr, ours[row.metric].std() / 20)
        room = 0.03 if row.metric.endswith("qe") else max(3 * stderr, 0.05 * row.mean)
        assert ours[row.metric].mean() == pytest.approx(row.mean, abs=room), row.metric


@pytest.mark.parametrize(
    ("policy", "episodes", "figures", "room"),
    [
        ("none", 50, {"infections": 645, "infected_external": 119}, 0.1),
        ("symptom", 50, {"infections": 457}, 0.1),
        ("rand", 100, {"infections": 348}, 0.1),
        ("rfg-published", 20, {"infections": 375}, 0.2),
    ],
)
def test_the_fitted_scenario_meets_the_papers_figures(policy, episodes, figures, room):
    """Optimization is too slow for a test; benchmarks/fit_scenarios.py checks it."""
    env = make(
        "multischool-families", budget=40, model="published-code", quarantine_symptomatic=policy != "none"
    )
    ours = metrics_of(env, policy, range(episodes))
    assert {name: ours[name].mean() for name in figures} == pytest.approx(figures, rel=room)
