import copy
import hashlib
import pickle
import random
import subprocess
import sys
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import epigym
from epigym.data.model import State
from epigym.scenarios.loading import load_task
from epigym.sim.backends.covasim import contacts as covasim_contacts
from epigym.sim.backends.covasim.contacts import RosterContacts
from helpers import ROOT, assert_frequency, assert_same, episode, metrics_of

ID = "EpiTestCovasim-v0"
GOLDEN_VERSIONS = ("4.0.1", "3.7.4")  # Covasim and Starsim
GOLDEN = {
    "digest": "dfcbae500417c137",
    "total_morbidity": 286,
    "peak_morbidity": 129,
    "healthy_free": 97211,
    "contagious_quarantined": 1646,
    "healthy_quarantined": 93,
    "contagious_free": 1050,
    "infections": 300,
    "infected_external": 119,
    "infected_internal": 181,
    "peak_ill": 164,
    "tests": 1957,
    "retests": 216,
}
SMALL = {"scenario": "single-school", "days": 25}


@pytest.fixture
def covasim():
    return pytest.importorskip("covasim", reason="the extra covasim is not installed")


def small(**arguments):
    return gym.make(ID, **SMALL | arguments).unwrapped


def crowd(n_people=60, seeds=6, **arguments):
    """One close group, in which a few people are infected on day 0."""
    risk_ext = np.arange(n_people) < seeds
    return small(scenario=epigym.Community.from_groups([range(n_people)], risk_ext, 0.5, 0.3), **arguments)


def test_our_counts_are_covasims_log_and_nobody_in_quarantine_infects_or_is_infected(covasim):
    env = crowd(days=40, budget=6, frictions={"other_illness": 0.03})
    policy, (obs, _) = epigym.make_policy("rand", env), env.reset(seed=0)
    policy.reset(seed=0)
    visible, rewards, apart = env.simulator.visible(), [], []
    for day in range(40):
        obs, reward, _, _, info = env.step(policy.act(obs))
        rewards.append(reward)
        apart.append((visible.quarantined > 0) & (visible.quarantine_start <= day))
    log, apart = env.simulator.stepped.backends[0].outbreak.infection_log(), np.array(apart)
    inside = log[log["network"] == "roster"]
    assert info["metrics"]["infected_internal"] == len(inside) > 20
    assert info["metrics"]["infected_external"] == (log["network"] == "importation").sum() > 0
    assert rewards == (-np.bincount(log["day"].astype(int), minlength=40)).tolist()
    assert info["metrics"]["contagious_quarantined"] > 100
    assert not apart[inside["day"].astype(int), inside["source"].astype(int)].any()
    assert not apart[log["day"].astype(int), log["target"].astype(int)].any()


def test_states_symptoms_and_results_are_covasims_even_after_deaths(covasim):
    env = crowd(days=45, budget=60, quarantine_symptomatic=False, seeds=40)
    obs, _ = env.reset(seed=1)
    outbreak = env.simulator.stepped.backends[0].outbreak
    covid, people = outbreak.covid, outbreak.sim.people
    for column in (covid.symp_prob, covid.severe_prob, covid.crit_prob, covid.death_prob):
        column.raw[:10] = 1
    for _ in range(45):
        infectious, state = covid.infectious.uids.tolist(), env.simulator.hidden().state
        assert (
            np.flatnonzero((state >= State.PRESYMPTOMATIC) & (state < State.RECOVERED)).tolist() == infectious
        )
        assert (
            np.flatnonzero(obs["symptomatic"]).tolist() == (covid.symptomatic & covid.infected).uids.tolist()
        )
        obs, _, _, _, info = env.step(np.ones(60))
        positives = [person for person in info["tested"] if obs["test_result"][person] > 0]
        assert set(positives) == set(info["tested"]) & set(infectious)
    assert len(people.auids) < 55


def test_the_dead_are_never_infected_whatever_memory_held_before(covasim, monkeypatch):
    import starsim

    usual_copy = starsim.Arr.asnew

    def copy_with_ones_for_the_dead(self, *arguments, **options):
        """Starsim leaves their places uninitialised."""
        new = usual_copy(self, *arguments, **options)
        if new.raw.dtype.kind == "f":
            new.raw[np.setdiff1d(np.arange(len(new.raw)), new.auids)] = 1
        return new

    def infections_by_person():
        env = crowd(days=80, budget=0, quarantine_symptomatic=False, seeds=30)
        env.reset(seed=1)
        outbreak = env.simulator.stepped.backends[0].outbreak
        covid = outbreak.covid
        for column in (covid.symp_prob, covid.severe_prob, covid.crit_prob, covid.death_prob):
            column.raw[:20] = 1
        for _ in range(80):
            env.step(np.ones(60))
        assert covid.dead.raw[:20].sum() > 10
        return env.simulator.hidden().infections.copy(), covid.dead.raw[:60].copy()

    usual, _ = infections_by_person()
    monkeypatch.setattr(starsim.Arr, "asnew", copy_with_ones_for_the_dead)
    infections, dead = infections_by_person()
    assert infections[dead].max() == 1
    assert infections.tolist() == usual.tolist()


def test_our_steps_give_what_covasims_own_loop_gives(covasim):
    """With the same draws and contacts, `Outbreak` leaves out nothing of a day that matters."""
    from epigym.sim.backends.covasim.outbreak import Outbreak

    ours, theirs = Outbreak(80, 60, 5), Outbreak(80, 60, 5)
    everyone = np.arange(80)
    contacts = covasim_contacts.Contacts(np.repeat(everyone, 80), np.tile(everyone, 80), np.full(6400, 2.0))
    theirs.sim.loop.init()
    for day in range(60):
        ours.morning()
        ours.infect_from_outside(everyone[: 5 * (day == 0)])
        ours.transmit(contacts, np.zeros(80, bool))
        for step in (entry for entry in theirs.sim.loop.plan if entry.ti == day):
            if step.label == "covid.step":
                theirs._end_day = lambda: None
                theirs.infect_from_outside(everyone[: 5 * (day == 0)])
                theirs.transmit(contacts, np.zeros(80, bool))
            else:
                step.func()
    assert ours.infection_log().equals(theirs.infection_log())
    assert ours.infection_log()["target"].duplicated().any()  # waning let some be infected again
    np.testing.assert_array_equal(ours.susceptibility(), theirs.susceptibility())


def test_the_disease_has_covasims_own_parameters(covasim):
    env = crowd(n_people=2000, seeds=2000, days=1, budget=0)
    env.reset(seed=0)
    env.step(np.zeros(2000))
    covid = env.simulator.stepped.backends[0].outbreak.covid
    assert covid.pars.beta["roster"][0] == pytest.approx(covasim.make_pars()["beta"])
    assert covid.ti_infectious.mean() == pytest.approx(4.5, abs=0.15)
    assert covid.rel_trans_base.mean() == pytest.approx(1, abs=0.15)
    assert_frequency(covid.ti_symptomatic.notnan.sum(), 2000, env.briefing.model.p_symp)


def test_a_persons_illness_has_the_same_course_whenever_it_begins(covasim):
    courses = []
    for pattern in ([1, 0, 0], [0, 0, 1]):
        env = crowd(seeds=60, days=3, frictions={"outside_pattern": pattern})
        episode(env, "symptom")
        covid = env.simulator.stepped.backends[0].outbreak.covid
        dates = [covid.ti_infectious, covid.ti_symptomatic, covid.ti_recovered]
        courses.append([date.values - covid.ti_infected.values for date in dates])
    np.testing.assert_array_equal(*courses)
    assert len(set(courses[0][0])) > 3


def test_envs_disturb_neither_each_other_nor_the_global_generators(covasim):
    import starsim

    alone = episode(small(), "symptom", seed=3)
    env, other = small(), small(days=26)
    before = pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002
    with starsim.options.context(crn=False):
        obs, _ = env.reset(seed=3)
        other.reset(seed=4)
        for expected, action, _ in alone:
            assert_same(obs, expected)
            other.step(action)
            obs = env.step(action)[0]
    assert pickle.dumps((np.random.get_state(), random.getstate())) == before  # noqa: NPY002
    assert env.simulator.metrics() == alone[-1][2]["metrics"] != other.simulator.metrics()


def test_copies_pickles_and_batches_continue_as_the_env_does(covasim):
    env, batch = small(days=14), gym.make_vec(ID, 2, **SMALL | {"days": 14})
    actions = np.random.default_rng(0).uniform(-1, 1, (14, 150)).astype(np.float32)
    env.reset(seed=8)
    batch.reset(seed=7)
    copies = []
    for day, action in enumerate(actions):
        if day == 5:
            copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
        obs, reward, *_ = env.step(action)
        observations, rewards, *_ = batch.step(np.stack([action, action]))
        assert_same(obs, {key: rows[1] for key, rows in observations.items()})
        assert reward == rewards[1]
        for each in copies:
            assert_same(obs, each.step(action)[0])
    assert all(each.simulator.metrics() == env.simulator.metrics() for each in copies)
    assert not batch.step(np.stack([action, action]))[0]["quarantined"].any()  # the next episodes begin


def test_reseeding_keeps_the_present_and_changes_the_future(covasim):
    env = crowd(budget=0)
    env.reset(seed=0)
    for _ in range(7):
        env.step(np.zeros(60))
    futures = []
    for seed in (1, 1, 2):
        branch = copy.deepcopy(env)
        branch.reseed(seed)
        np.testing.assert_array_equal(branch.simulator.hidden().state, env.simulator.hidden().state)
        futures.append([branch.step(np.zeros(60))[1] for _ in range(12)])
        assert branch.simulator.metrics()["infections"] == len(
            branch.simulator.stepped.backends[0].outbreak.infection_log()
        )
    assert futures[0] == futures[1] != futures[2]


def test_clairvoyant_is_a_ceiling(covasim):
    env = crowd(budget=3, days=25)
    rand, best = (metrics_of(env, name, range(3))["infected_internal"] for name in ("rand", "clairvoyant"))
    assert best.sum() < 0.2 * rand.sum()


def test_onward_infections_are_those_that_follow(covasim):
    """Many cases, each with a few contacts of their own, who are too lightly exposed to run out."""
    groups = np.arange(6000).reshape(-1, 10)
    community = epigym.Community.from_groups(groups, np.arange(6000) % 10 == 0, 0.2, 0.3)
    env = small(scenario=community, days=22, budget=0)
    env.reset(seed=0)
    env.step(np.zeros(6000))
    expected = env.simulator.onward_infections(0).sum()
    for _ in range(21):
        env.step(np.zeros(6000))
    sources = env.simulator.stepped.backends[0].outbreak.infection_log()["source"].dropna()
    assert (sources % 10 == 0).sum() == pytest.approx(expected, rel=0.25)
    assert expected > 100


@pytest.mark.parametrize("frictions", [{}, {"result_delay": 2}, {"pool_size": 4}])
def test_the_averted_reward_credits_each_positive_once(covasim, frictions):
    env = crowd(seeds=3, budget=60, days=8, reward="averted", frictions=frictions)
    env.reset(seed=2)
    found, total = np.zeros(60, bool), 0
    for _ in range(8):
        newly_found = (env.simulator.positive_chances() > 0) & (env.simulator.visible().quarantined == 0)
        most = env.simulator.onward_infections(0)[newly_found & ~found].sum()
        found |= newly_found
        reward = env.step(np.ones(60))[1]
        total += reward
        assert reward == pytest.approx(most, rel=0.1) if not frictions else reward <= most
    assert total > 0


@pytest.mark.parametrize(
    ("frictions", "metric"),
    [
        ({"closed": {"*": "0-25"}}, "infected_internal"),
        ({"meets": {"*": "never"}}, "infected_internal"),
        ({"vaccinated": 1, "vaccine_efficacy": 1}, "infections"),
        ({"outside_pattern": [0]}, "infections"),
        ({"noncompliance": 1}, "contagious_quarantined"),
        ({"unreported_symptoms": 1}, "contagious_quarantined"),
    ],
)
def test_frictions_apply(covasim, frictions, metric):
    assert metrics_of(crowd(days=12, frictions=frictions), "symptom", [0])[metric] == 0
    assert metrics_of(crowd(days=12), "symptom", [0])[metric] > 0


def test_contacts_by_hand():
    community = epigym.Community.from_groups(
        [[0, 1, 2], [0, 1], [2, 3]], 0, [0.1, 0.2, 0.3, 0.4], [0.5, 1, 1]
    )
    contacts = RosterContacts(load_task(community)).of(np.array([0]), 0, np.full(4, 0.5), np.zeros(4, bool))
    assert contacts.targets.tolist() == [0, 1, 2]
    assert contacts.weights[1:] / covasim_contacts.CONTACT_SCALE == pytest.approx([1.5 * 0.2, 0.5 * 0.3])


def test_a_huge_group_is_sampled_and_keeps_its_weight():
    roster = RosterContacts(load_task(epigym.Community.from_groups([range(1050)], 0, 0.1, 0.5)))
    days = [
        roster.of(np.array([3]), 0, np.full(1050, luck), np.zeros(1050, bool))
        for luck in np.linspace(0, 0.999, 20)
    ]
    assert {len(contacts.targets) for contacts in days} == {covasim_contacts.MOST_CONTACTS}
    assert days[0].weights.sum() == pytest.approx(1050 * 0.05 * covasim_contacts.CONTACT_SCALE)
    assert len(np.unique([contacts.targets for contacts in days])) == 1050


@pytest.mark.parametrize(
    "arguments",
    [
        {"model": "influenza"},
        {"r0": 2},
        {"knowledge": "full"},
        {"frictions": {"immunity_days": 30}},
        {"scenario": "unknown"},
        {"scenario": epigym.Community.from_groups([[0, 1]], spread=0.1)},
    ],
)
def test_what_cannot_apply_is_refused_in_one_line(arguments):
    with pytest.raises(epigym.InputError, match=r"\A[^\n]+ cannot apply in Covasim, which [^\n]+\Z"):
        gym.make(ID, **arguments)


def test_without_the_extra_the_error_says_what_to_install():
    code = f"""import sys, gymnasium, epigym
sys.modules["covasim"] = None
try:
    gymnasium.make("{ID}")
except epigym.InputError as error:
    print(error)"""
    assert "needs the covasim extra" in subprocess.check_output(
        [sys.executable, "-c", code], cwd=ROOT, text=True
    )


def test_both_checkers_pass_without_a_warning(covasim):
    from gymnasium.utils.env_checker import check_env
    from stable_baselines3.common.env_checker import check_env as sb3_check_env

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")  # human mode, with no screen
        check_env(gym.make(ID).unwrapped)
        sb3_check_env(gym.make(ID))


def test_compare_plays_every_kind_of_policy_and_reports(covasim, cli):
    policies = "none,rand,optimization,belief,ppo,clairvoyant"
    cli(
        "compare",
        "random",
        "--world=covasim",
        "--days=10",
        "--episodes=2",
        f"--policies={policies}",
        "--out=out",
    )
    assert "clairvoyant" in Path("out/report.html").read_text(encoding="utf-8")


def test_the_golden_episode(covasim):
    import starsim

    if (covasim.__version__, starsim.__version__) != GOLDEN_VERSIONS:
        pytest.skip(f"it was recorded with Covasim and Starsim {GOLDEN_VERSIONS}")
    env, digest = gym.make(ID), hashlib.sha256()
    assert (env.unwrapped.briefing.knowledge, env.unwrapped.briefing.budget) == ("roster", 20)
    env.reset(seed=0)
    for day in range(100):
        obs, _, _, _, info = env.step((np.arange(1000) // 20 == day % 50).astype(np.float32))
        digest.update(np.flatnonzero(obs["quarantined"]).astype(np.int32).tobytes())
    counts = {name: value for name, value in info["metrics"].items() if name in GOLDEN}
    assert {"digest": digest.hexdigest()[:16], **counts} == GOLDEN
