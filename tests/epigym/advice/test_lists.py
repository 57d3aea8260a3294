"""What a care home is told, from the logs that it has."""

import csv
from datetime import date, timedelta
from pathlib import Path

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from epigym.advice.history import usual_symptom_days
from epigym.advice.inputs import read_inputs
from epigym.advice.logbook import write_logs
from epigym.advice.today.recommend import recommend
from epigym.policies.registry import build_policy, find_policy
from epigym.readers.logs.log import read_log
from epigym.readers.options import LogOptions, ReadOptions
from epigym.scenarios.loading import TaskSpec, load_task
from helpers import CLOCKWORK, write_files

# Three wings of eight; H01 and H02 share a room, as do H03 and H04, and so on.
HOME = "id,wing,room\n" + "".join(f"H{k + 1:02},{'UVW'[k // 8]},{k // 2 + 2}\n" for k in range(24))


def may(day):
    return date(2026, 5, 1) + timedelta(day - 1)


@pytest.fixture
def advise(tmp_path):
    def run(rows, day, roster=HOME, as_of=None, start=None, policy="belief", **chosen):
        """`rows` is like `3 H01 positive; 4 H02 left`, with days of May."""
        cells = [row.split(maxsplit=2) for row in rows.split(";")]
        log = "date,person,event\n" + "".join(f"{may(int(on))},{who},{what}\n" for on, who, what in cells)
        write_files(tmp_path, {"home.csv": roster, "log.csv": log})
        spec = TaskSpec.parse({"scenario": str(tmp_path / "home.csv"), "budget": 3, **chosen})
        task, read = read_inputs(spec, ReadOptions(today=may(day)), [tmp_path / "log.csv"], LogOptions())
        return recommend(task, read, may(day), policy, start, as_of=as_of)

    return run


def listed(advice):
    return [each.person for each in advice.testees]


def test_the_days_own_positives_point_to_their_room_mates(advise):
    rows = "9 H01 positive; 9 H03 positive; 9 H05 positive; 9 H06 positive"
    advice = advise(rows, 9, budget=4)
    chances = {each.person: float(each.reason.split("%")[0]) for each in advice.testees}
    assert chances["H02"] == chances["H04"] > chances["H07"] == chances["H08"] > 10
    assert "outbreak under way" in " ".join(advice.assumptions)


@pytest.mark.parametrize("more", ["", "; 8 H09 tested; 9 H09 negative; 2 H10 vaccinated; 9 H11 left"])
def test_gnn_gives_its_list_with_its_own_chances(advise, monkeypatch, more):
    built = []

    def build(*arguments):
        built.append(build_policy(*arguments))
        return built[0]

    monkeypatch.setattr("epigym.advice.today.recommend.build_policy", build)
    advice = advise(f"9 H01 positive; 9 H03 symptoms; 9 H20 negative{more}", 9, policy="gnn", budget=5)
    assert len(set(listed(advice)) - {"H01", "H03", "H20"}) == 5
    chances = built[0].filter.ill
    for person, _, reason in advice.testees:
        printed = float(reason.removeprefix("under ").split("% likely to be ill")[0])
        assert printed == pytest.approx(100 * chances[int(person[1:]) - 1], abs=0.1)
    assert chances[1] > chances[23]  # a case's room-mate, and someone in a wing without one


def test_nobody_who_is_positive_or_was_tested_today_is_listed_and_the_budget_is_still_spent(advise):
    rows = "1 H20 negative; 10 H01 positive; 10 H02 negative; 10 H03 pending; 10 H04 void"
    assert set(listed(advise(rows, 10, budget=24))) == {f"H{k:02}" for k in range(4, 25)}
    assert len(listed(advise(rows, 10))) == 3


def test_a_past_day_is_as_of_its_morning_unless_asked_otherwise(advise):
    ends, goes_on = "1 H20 negative; 10 H01 positive", "1 H20 negative; 10 H01 positive; 11 H09 negative"
    now, morning = advise(ends, 10).testees, advise("1 H20 negative", 10).testees
    assert now[0].person == "H02"
    assert advise(goes_on, 10, as_of="now").testees == now
    for advice in (advise(goes_on, 10), advise(ends, 10, as_of="morning")):
        assert listed(advice) == [each.person for each in morning]


def test_a_late_negative_does_not_hide_yesterdays_positive(advise):
    rows = "1 H20 negative; 9 H01 positive"
    assert advise(f"{rows}; 8 H01 tested; 9 H01 tested; 10 H01 negative", 10).testees[0].person == "H02"


def test_an_onset_lasts_for_the_illness(advise):
    daily = ";".join(f"{day} H01 symptoms" for day in range(9, 13))
    once = advise("1 H20 negative; 9 H01 symptoms", 12)
    assert once.testees == advise(f"1 H20 negative; {daily}", 12).testees
    assert [each.person for each in once.situation.untested] == ["H01"]


@pytest.mark.parametrize(
    ("more", "is_free"),
    [
        ("10 H01 negative", False),
        ("10 H01 recovered; 11 H01 negative", True),
        ("12 H01 negative", True),  # a retest, on day 4
        ("12 H01 symptoms; 12 H01 negative", False),
        ("11 H01 released", True),
    ],
)
def test_what_ends_a_quarantine_for_symptoms(advise, more, is_free):
    assert (not advise(f"9 H01 symptoms; {more}", 13).situation.quarantines) == is_free


@pytest.mark.parametrize(
    ("more", "is_listed"),
    [
        ("9 H02 left", False),
        ("9 H02 in hospital", False),
        ("2 H02 absent; 4 H02 back", True),
        ("2 H02 absent; 4 H02 negative", True),
        ("9 H02 died; 10 H02 released", False),
        ("12 H02 admitted", False),
        ("12 H02 discharged", True),
    ],
)
def test_people_come_and_go(advise, more, is_listed):
    advice = advise(f"1 H20 negative; 9 H01 positive; {more}", 10, budget=24)
    assert ("H02" in listed(advice)) == is_listed
    assert [each.person for each in advice.situation.quarantines] == ["H01"]


def test_someone_who_was_away_was_not_exposed(advise):
    rows = "1 H20 negative; 12 H01 symptoms"
    assert listed(advise(rows, 13))[0] == "H02"
    assert "H02" not in listed(advise(f"{rows}; 2 H02 away; 13 H02 back", 13))


@pytest.mark.parametrize(("column", "value"), [("status", "Deceased"), ("date left", "2026-05-10")])
def test_a_leaver_on_the_roster_is_traced_and_never_listed(advise, column, value):
    roster = HOME.replace("room\n", f"room,{column}\n").replace("H01,U,2", f"H01,U,2,{value}")
    advice = advise("1 H20 negative; 9 H01 positive", 13, roster, budget=24)
    assert (listed(advice)[0], len(listed(advice)), advice.retests) == ("H02", 23, [])
    assert (advice.situation.present, advice.situation.cases) == (23, 1)


def test_a_sample_after_leaving_is_pointed_out(advise):
    (away,) = advise("2 H02 discharged; 20 H02 negative", 21).situation.away
    assert away == ("H02", may(2), "left, but sampled since; if back, add a 'joined' row")


def test_a_leaver_taken_off_the_roster_still_counts(advise):
    advice = advise("1 H20 positive; 9 H01 positive", 10, HOME.replace("H20,W,11\n", ""))
    assert (listed(advice)[0], advice.situation.cases) == ("H02", 2)


def test_what_is_due(advise):
    rows = "1 H01 positive; 20 H09 positive; 23 H09 positive; 24 H17 symptoms; 24 H17 tested"
    due = {each.person: each.due for each in advise(rows, 24).situation.quarantines}
    assert due == {
        "H01": "day 24 of quarantine, 20 days overdue; if it has ended, add a 'released' row",
        "H09": "retest on 2026-05-25",
        "H17": "result pending; else retest on 2026-05-27",
    }
    fixed = advise(rows, 24, frictions={"release_after": 7}).situation.quarantines
    assert [each.due for each in fixed[:2]] == ["due for release after 7 days", "release on 2026-05-27"]


def test_samples_with_no_result_are_named_until_one_comes(advise):
    rows = "1 H01 tested; 1 H02 tested; 18 H02 negative; 19 H03 void; 19 H04 void; 20 H04 negative; 20 H05 tested"
    assert [(each.person, each.remark) for each in advise(rows, 21).situation.no_result] == [
        ("H01", "no result for 20 days; ask the lab, or test again"),
        ("H03", "taken 2 days ago; void, so test again"),
        ("H05", "taken 1 day ago; no result yet"),
    ]


def test_a_result_that_comes_later_is_still_awaited_on_a_past_day(advise):
    situation = advise("8 H01 tested; 11 H01 positive", 10).situation
    assert ([each.person for each in situation.no_result], situation.cases) == (["H01"], 0)


@pytest.mark.parametrize(
    ("sample", "is_untested"),
    [("7 H01 negative", True), ("9 H01 void", True), ("9 H01 tested", False), ("7 H01 positive", False)],
)
def test_which_samples_answer_for_symptoms(advise, sample, is_untested):
    assert bool(advise(f"{sample}; 9 H01 symptoms", 10).situation.untested) == is_untested


def test_a_given_start_is_taken_as_it_is(advise):
    assert "counted from 2026-05-08, 2 days ago (" in " ".join(
        advise("9 H01 positive", 10, start=may(8)).assumptions
    )


@pytest.mark.parametrize(("model", "case"), [("covid-pcr", "H01"), ("influenza", "H09")])
def test_the_model_chooses_among_a_logs_diseases(advise, model, case):
    advice = advise("9 H01 COVID positive; 9 H09 flu positive", 10, model=model)
    assert [each.person for each in advice.situation.quarantines] == [case]


def test_a_quarantine_that_may_stand_for_leaving_says_what_to_log(advise):
    assert "add a 'left' row" in advise("1 H02 quarantined", 8).retests[0].reason


def test_a_lost_sample_takes_no_later_samples_result(advise):
    waiting = advise("1 H01 tested; 8 H01 tested; 9 H01 negative", 10).situation.no_result
    assert [each.since for each in waiting] == [may(1)]


def test_cases_by_day_and_by_group(advise):
    situation = advise("2 H01 symptoms; 4 H01 positive; 20 H02 positive; 20 H09 symptoms", 21).situation
    assert [each for each in situation.by_day if any(each[1:])] == [(may(2), 1, 0), (may(20), 1, 1)]
    assert situation.by_group[:2] == [("wing U", 8, 1, 2), ("room 2", 2, 1, 2)]


def test_what_is_assumed_of_tests_is_said(advise):
    assert "error-free" in " ".join(advise("9 H01 positive", 10).assumptions)
    advice = advise("9 H01 positive", 10, model="covid-antigen")
    assert "at best 63% of infections, on day 4, and 0.3% of healthy" in " ".join(advice.assumptions)
    assert listed(advice)[0] == "H02"


@pytest.mark.parametrize("opening", ["H09 negative", "H09 positive"])
@pytest.mark.parametrize("first_day", [5, 6])
def test_a_weekly_budget_goes_by_the_weekday(advise, opening, first_day):
    weekdays = {"budget_pattern": [1, 1, 1, 1, 1, 0, 0]}
    sizes = [len(listed(advise(f"{first_day} {opening}", day, frictions=weekdays))) for day in (8, 9, 10, 11)]
    assert (may(9).strftime("%a"), sizes) == ("Sat", [3, 0, 0, 3])


def table(header, rows):
    return "\n".join(",".join(map(str, row)) for row in [header, *rows]) + "\n"


def layouts(tests, onsets, daily_symptoms, delay):
    """One outbreak as several files each. A test is (sampled, person, result)."""

    def us(day):
        return f"{day.month}/{day.day}/{day.year} 2:30 PM"

    later = timedelta(delay)
    codes = {"positive": 260373001, "negative": 260415000}
    events = [(day + later, who, result) for day, who, result in tests]
    events += [(day, who, "tested") for day, who, _ in tests if delay]
    onset_events = [(day, who, "symptoms") for day, who in onsets]
    onset_list = table(["Case ID", "Date of onset"], [(who, day.strftime("%d %b %Y")) for day, who in onsets])
    days = sorted({day for day, _, _ in events + onset_events})
    cells = {}
    for day, who, event in events + onset_events:
        cells.setdefault(who, {}).setdefault(day, []).append(event)
    onset_of = {who: day for day, who in onsets}
    untested = [(who, day, "", "", "") for day, who in onsets if who not in {who for _, who, _ in tests}]
    return {
        "onset rows": [table(["date", "person", "event"], events + onset_events)],
        "daily rows": [
            table(["date", "person", "event"], events + [(*row, "sick") for row in daily_symptoms])
        ],
        "lab export and line list": [
            table(
                ["patient_id", "specimen_collection_date", "test_result_date", "test_result"],
                [(who, us(day), us(day + later), codes[result]) for day, who, result in tests],
            ),
            onset_list,
        ],
        "one line list": [
            table(
                ["Resident", "Onset", "Date swabbed", "Date reported", "Result"],
                [(who, onset_of.get(who, ""), day, day + later, result[:3]) for day, who, result in tests]
                + untested,
            )
        ],
        "a column per day": [
            table(
                ["id", *days],
                [[who, *(";".join(own.get(day, [])) for day in days)] for who, own in cells.items()],
            )
        ],
    }


def test_one_outbreak_gives_one_list_in_every_layout(tmp_path):
    home = write_files(tmp_path, {"home.csv": HOME}) / "home.csv"
    model = CLOCKWORK | {
        "p_symp": 0.6
    }  # symptoms of a fixed length, so that an onset says as much as daily rows
    shift = may(1) - date(2024, 1, 1)
    cases_seen = []

    @settings(max_examples=6, phases=[Phase.generate])
    @given(st.integers(0, 1000), st.integers(0, 2), st.integers(14, 26))
    def check(seed, delay, today):
        chosen = {"days": 30, "budget": 3, "model": model, "introductions": 3, "r0": 3}
        write_logs(
            load_task(home, frictions={"result_delay": delay}, **chosen), find_policy("rand"), seed, tmp_path
        )
        with Path(tmp_path / "log.csv").open() as file:
            rows = [
                (date.fromisoformat(day) + shift, who, event)
                for day, who, event in list(csv.reader(file))[1:]
            ]
        tests = [
            (day - timedelta(delay), who, what) for day, who, what in rows if what in ("positive", "negative")
        ]
        daily = [(day, who) for day, who, what in rows if what == "symptoms"]
        onsets = [(day, who) for day, who in daily if (day - timedelta(1), who) not in daily]
        task = load_task(home, **chosen)
        assert usual_symptom_days(task) == 4
        lists = {}
        for name, texts in layouts(tests, onsets, daily, delay).items():
            paths = [write_files(tmp_path, {f"{k}.csv": text}) / f"{k}.csv" for k, text in enumerate(texts)]
            advice = recommend(task, read_log(paths, task.community.person_ids), may(today), "belief")
            quarantined = sorted(each[:2] for each in advice.situation.quarantines)
            lists[name] = (advice.testees, quarantined, advice.situation.by_day, advice.situation.no_result)
        assert lists == dict.fromkeys(lists, lists["onset rows"])
        assert len(advice.testees) == 3
        cases_seen.append(advice.situation.cases)

    check()
    assert max(cases_seen) > 4


def test_a_price_of_absence_names_who_might_stay_at_home(advise):
    rows = "8 H01 positive; 9 H03 symptoms; 9 H05 absent"
    assert advise(rows, 9).at_home is None
    highest = float(advise(rows, 9, budget=0, absence_price=0.001).at_home[0].reason.split()[4])
    prices = 0.001, 0.5 * highest, 100
    by_price = {price: advise(rows, 9, budget=0, absence_price=price).at_home for price in prices}
    cheap, dear, none = ([each.person for each in entries] for entries in by_price.values())
    assert dear[:2] == ["H02", "H04"]  # the room-mates of the sure case, and of the one who may have a cold
    assert set(dear) < set(cheap)
    assert not none
    assert not {"H01", "H03", "H05"} & set(cheap)  # in quarantine or away already
    gains = [float(each.reason.split()[4]) for each in by_price[prices[1]]]
    assert gains == sorted(gains, reverse=True)
    assert gains[-1] >= prices[1] > 0.005


def test_a_protocol_names_whom_its_rule_keeps_at_home_and_another_policy_says_that_it_cannot(advise):
    closed = advise("8 H01 symptoms", 9, policy="group-closure").at_home
    assert [each.person for each in closed] == [f"H0{k}" for k in range(2, 9)]
    advice = advise("8 H01 symptoms", 9, policy="trace", absence_price=0.02)
    assert advice.at_home == []
    assert "price of a day absent is not used" in " ".join(advice.assumptions)
