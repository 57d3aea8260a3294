"""examples/paper_in_one_file.py and the engine are two writings of one model, so each checks the other."""

import runpy
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

import epigym
from helpers import PAPER_SCENARIOS, ROOT, assert_frequency, make

FILE = ROOT / "examples/paper_in_one_file.py"
paper = SimpleNamespace(**runpy.run_path(FILE))


@st.composite
def communities(draw):
    """Small and hot, with overlapping, empty and one-person groups, and risks of exactly 0 and 1."""
    size, rng = draw(st.integers(1, 30)), np.random.default_rng(draw(st.integers(0, 999)))
    groups = [rng.permutation(size)[: rng.integers(size + 1)] for _ in range(draw(st.integers(0, 6)))]

    def chances(count, highest):
        return rng.choice([0, 1, *rng.uniform(0, highest, 12)], count)

    community = epigym.Community.from_groups(
        groups, chances(size, 0.05), chances(size, 1), chances(len(groups), 1), n_people=size
    )
    optional = {
        "spread": np.where(rng.random(size) < 0.3, np.nan, chances(size, 1)),
        "p_symp": np.where(rng.random(size) < 0.3, np.nan, chances(size, 1)),
        "meets": rng.integers(128, size=len(groups)),
    }
    return community.updated(gaps=True, **{name: optional[name] for name in optional if draw(st.booleans())})


def play_both(community, budget, days, test_errors, seed, policies=False):
    """Play the same tied scores in both, and check every day. Returns the metrics."""
    plain = paper.PaperEnv(community, budget, days, test_errors)
    engine = make(community, budget=budget, days=days, test_errors=test_errors)
    rfg, lp = (epigym.make_policy(name, engine) for name in ("rfg", "optimization"))
    plain_obs, obs, rng = plain.reset(seed=seed)[0], engine.reset(seed=seed)[0], np.random.default_rng(seed)
    for _ in range(days):
        if policies:
            weights = rfg.weights(obs)
            assert paper.weights(plain, plain_obs) == pytest.approx(weights, rel=1e-12)
            lp.program.solve(weights, obs["quarantined"] == 0, budget)
            assert paper.fair_coverage(plain, plain_obs)[1] == pytest.approx(lp.program.optimum, abs=1e-6)
        scores = rng.integers(-1, 3, community.n_people) / 2
        plain_obs, *plain_outcome, plain_info = plain.step(scores)
        obs, *outcome, info = engine.step(scores)
        assert (plain_info["tested"], plain_outcome) == (info["tested"], outcome)
        np.testing.assert_array_equal(plain_obs["quarantined"], obs["quarantined"])
        np.testing.assert_array_equal(plain.state, engine.state()["stage"])
    metrics = plain_info["metrics"]
    assert len(metrics) == 8
    assert metrics == pytest.approx({name: info["metrics"][name] for name in metrics}, rel=1e-12)
    return info["metrics"]


EPISODES = communities(), st.integers(0, 8), st.integers(1, 45), st.booleans(), st.integers(0, 2**63)


@settings(max_examples=150)
@given(*EPISODES)
def test_it_gives_the_engines_episodes(community, budget, days, test_errors, seed):
    play_both(community, budget, days, test_errors, seed)


@settings(max_examples=40)
@given(*EPISODES)
def test_it_gives_our_weights_and_our_optimum(community, budget, days, test_errors, seed):
    play_both(community, budget, days, test_errors, seed, policies=True)


@pytest.mark.parametrize("scenario", PAPER_SCENARIOS)
def test_it_agrees_on_the_papers_scenarios(scenario):
    metrics = play_both(
        epigym.load_community(scenario), 10, 30, True, seed=1, policies=scenario == "single-school"
    )
    assert metrics["infected_internal"] > 0 and metrics["retests"] > 0


def test_its_sampler_infects_as_often_as_equations_9_to_11_say():
    community = epigym.Community.from_groups(
        [[0, 1, 2, 3], [0, 2, 4], [1, 2]],
        [0, 0, 0.1, 0, 0.2],
        [1, 1, 0.9, 0.3, 0.6],
        [0.5, 0.8, 1],
        [0.7, 0.4, 1, 1, 1],
    )
    env, hits, trials = paper.PaperEnv(community, 0), np.zeros(5), 4000
    for seed in range(trials):
        env.reset(seed=seed)
        env.state[:2], env.infected_on = [paper.State.ASYMPTOMATIC] * 2, {0: -5, 1: -6}
        hits[list(env.infected_externally() | env.infected_internally())] += 1
    expected = [env.p_infected(x) for x in range(5)]
    assert expected[3] == pytest.approx(1 - (1 - 0.7 * 0.3 * 0.5) * (1 - 0.4 * 0.3 * 0.5))
    assert_frequency(hits, trials, expected)


@pytest.mark.filterwarnings("ignore:.*(infinity|alternative render modes)")
def test_it_is_a_gymnasium_env_and_refuses_what_the_paper_lacks():
    community = epigym.load_community("single-school")
    check_env(paper.PaperEnv(community, 3, 20, True))
    with pytest.raises(ValueError, match="vaccinated"):
        paper.PaperEnv(community.updated(vaccinated=True), 3)


def test_as_a_script_it_compares_the_policies_without_numba():
    code = "import runpy, sys; sys.argv[1:] = ['single-school:70', '2']"
    code += f"; runpy.run_path({str(FILE)!r}, run_name='__main__')"
    printed = subprocess.check_output(
        [sys.executable, "-c", f"{code}; print('numba' in sys.modules)"], text=True
    )
    *_, rand, rfg, optimization, has_numba = (line.split() for line in printed.splitlines())
    assert [rand[0], rfg[0], optimization[0], has_numba] == ["rand", "rfg", "optimization", ["False"]]
    assert float(rfg[1]) < float(rand[1])
