import re
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest

from epigym.advice.history import history_of
from epigym.advice.logbook import first_date, write_logs
from epigym.advice.today.recommend import recommend
from epigym.advice.today.replay import Schedule, replayed, task_for_log
from epigym.policies.registry import find_policy
from epigym.readers.logs.log import read_log
from epigym.scenarios.loading import load_task
from epigym.sim.simulator import Simulator
from epigym.studies.episode import rollout, set_up
from helpers import assert_same, write_files

TASKS = {
    "plain": {},
    "errors": {"test_errors": True, "retest": (1, 1)},
    "delay": {
        "test_errors": True,
        "frictions": {"result_delay": 3, "other_illness": 0.01, "vaccinated": 0.3},
    },
    "fixed release": {
        "test_errors": True,
        "frictions": {"release_after": 3, "immunity_days": 5, "first_weekday": 4},
    },
    "brief symptoms": {"model": "influenza", "frictions": {"other_illness": 0.02, "other_illness_days": 1}},
    "pools": {"test_errors": True, "frictions": {"pool_size": 4, "budget_pattern": [1, 1, 0]}},
    "slow pools": {"test_errors": True, "frictions": {"pool_size": 3, "result_delay": 2, "release_after": 5}},
}


@pytest.mark.parametrize("policy", ["belief", "ppo", "rfg"])
@pytest.mark.parametrize("name", TASKS)
def test_replaying_a_runs_log_gives_its_observations_and_picks(tmp_path, name, policy):
    task = load_task("single-school", days=40, budget=4, **TASKS[name])
    write_logs(task, find_policy(policy), 0, tmp_path)
    log, start = read_log(tmp_path / "log.csv", task.community.person_ids), first_date(task)
    env, player = set_up(task, find_policy(policy))
    history = history_of(task, log.entries, start + timedelta(39))
    fitted = task_for_log(task, history, start.toordinal())
    simulator = Simulator(fitted)
    simulator.reset({0: 0})
    again = list(replayed(simulator, Schedule(fitted, history, start.toordinal())))
    assert len(again) == 40
    tested = []
    for day, obs in enumerate(rollout(env, player, 0)):
        if day < 40:  # the log ends before the last morning
            assert_same(obs, again[day])
        row = env.simulator.visible().tested
        tested.append({task.community.person_ids[person] for person in row[1 : 1 + row[0]]})
    for day, as_of in ((0, None), (1, None), (7, None), (18, None), (39, "morning")):
        advice = recommend(task, log, start + timedelta(day), policy, as_of=as_of)
        assert {each.person for each in advice.testees} == tested[day + 1]


ROSTER = "person,group\n" + "".join(f"{k:03},{'AB'[k > 6]}\n" for k in range(1, 13))
LOG = "date,person,event\n2026-03-09,001,negative\n2026-03-10,008,symptoms\n"
LOG += "2026-03-10,008,positive\n2026-03-13,009,negative\n"


@pytest.fixture
def advise(cli, tmp_path):
    def run(log, *flags, budget=4, code=0):
        write_files(tmp_path, {"roster.csv": ROSTER, "log.csv": log})
        printed = cli(
            "recommend",
            "roster.csv",
            "--log=log.csv",
            "--date=2026-03-14",
            f"--budget={budget}",
            "--out=today.csv",
            "--overwrite",
            *flags,
            code=code,
        )
        assert Path("log.csv").read_text(encoding="utf-8") == log
        return printed.err if code else pd.read_csv("today.csv", dtype=str)

    return run


def test_the_list_follows_the_case_and_says_why(advise):
    today = advise(LOG)
    assert set(today["person"]) == {"007", "010", "011", "012"}
    assert today["reason"].str.contains("1 recent case in B").all()
    assert (
        Path("today-retests.csv").read_text() == 'person,reason\n008,"day 5 of quarantine, 1 day overdue"\n'
    )


def test_a_case_on_the_logs_first_day_is_traced_too(advise):
    assert set(advise("date,person,event\n2026-03-13,003,symptoms\n")["person"]) < {
        f"00{k}" for k in range(1, 7)
    }


def test_a_messy_log_gives_the_clean_ones_list(advise):
    messy = "Tests\n\nDate; Person ;Result\n13/03/2026;9.0;Not detected\n10/03/2026;8;Pos\n"
    messy += "10 Mar 2026;008;SYMPTOMS\n09/03/2026;1;-\n10/03/2026;8;+\n"
    assert advise(messy).equals(advise(LOG))


def test_events_may_be_spread_over_columns(advise):
    rows = ["03-09,001,tested,neg,no", "03-10,008,,pos,yes", "03-13,009,negative,,"]
    spread = "date,person,event,LFD result,symptoms\n" + "".join(f"2026-{row}\n" for row in rows)
    assert advise(spread).equals(advise(LOG))


def test_pending_results_pools_and_vaccination_change_the_list(advise):
    assert "010" not in set(advise(LOG + "2026-03-13,010,pending\n", budget=3)["person"])
    assert "010" not in set(advise(LOG + "2026-01-01,010,vaccinated\n", budget=3)["person"])
    pooled = LOG.replace("event", "event,pool") + "2026-03-13,002,positive,P\n2026-03-13,003,positive,P\n"
    today = advise(pooled, "--pool-size=2")
    assert today["person"][:2].tolist() == ["002", "003"]
    assert today["test"].tolist() == [*"123344"]


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (LOG + "2026-03-11,099,positive\n", "row 6, column 'person': unknown person '099'"),
        (LOG + "2026-03-11,002,purple\n", "row 6, column 'event': unknown event 'purple'"),
        (LOG + ",002,negative\n", "row 6, column 'event': the row has no date"),
        (
            LOG + "03/04/2026,002,negative\n",
            "row 6, column 'date': in '03/04/2026' the day or the month could be first",
        ),
        (
            LOG + "13/02/2026,002,neg\n02/14/2026,002,neg\n",
            "row 7, column 'date': day and month are the other way round in row 6",
        ),
        (LOG + "2026-02-30,002,negative\n", "row 6, column 'date': '2026-02-30' is not a date"),
        (LOG + "1926-03-01,002,negative\n", "too many days"),
    ],
    ids=range(7),
)
def test_bad_logs_name_the_row(advise, log, message):
    assert message in advise(log, code=2)


def test_refusals_and_the_caution(advise, cli):
    assert "hidden state" in advise(LOG, "--policy=clairvoyant", code=2)
    assert (
        "never changed"
        in cli("recommend", "roster.csv", "--log=log.csv", "--out=log.csv", "--overwrite", code=2).err
    )
    assert cli("recommend", "roster.csv", f"--date={date(2026, 1, 1)}").out.count("not medical advice") == 1


def test_after_colds_that_tested_negative_one_more_is_no_case(cli):
    Path("site.csv").write_text("id,team\n" + "".join(f"p{each},t{each % 5}\n" for each in range(40)))
    rows = ["date,person,event"]
    for person, day in enumerate(range(1, 27, 5)):
        events = [(0, "symptoms"), (0, "negative"), (1, "negative"), (2, "recovered")]
        rows += [f"2026-04-{day + later:02},p{person},{event}" for later, event in events]
    Path("log.csv").write_text("\n".join(rows))

    def reasons(*flags):
        cli("recommend", "site.csv", "--log=log.csv", "--date=2026-04-29", "--budget=3", "--test=pcr", *flags)
        return " ".join(pd.read_csv(flags[0].removeprefix("--out="))["reason"])

    def highest(text):
        return max(map(float, re.findall(r"([\d.]+)% likely", text)))

    learned, told_of_none = reasons("--out=a.csv"), reasons("--out=b.csv", "--other-illness=0")
    assert highest(learned) < 5 < 15 < highest(told_of_none)
    assert "recent case" not in learned


def test_it_names_the_disease_and_says_what_it_cannot_use(cli):
    Path("site.csv").write_text("id,team\n" + "".join(f"p{each},t{each % 2}\n" for each in range(40)))
    Path("log.csv").write_text("date,person,event\n2026-04-01,p0,symptoms\n")
    said = cli(
        "recommend", "site.csv", "--log=log.csv", "--date=2026-04-02", "--model=measles", "--vaccinated=0.9"
    ).err
    assert "Warning: The disease is measles" in said and "15 is typical" in said
    assert "--vaccinated is not used" in said and "Going by the log" not in said
