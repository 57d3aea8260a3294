"""The community folder and other programs' formats, on small files of our own."""

import json

import numpy as np
import openpyxl
import pytest
import xgi
import yaml
from hypothesis import given
from hypothesis import strategies as st

import epigym
from epigym.scenarios.loading import load_scenario, load_task
from helpers import described, make, members, write_files, zipped

FOLDER = {
    "memberships.csv": "person,group\na,x\nb,x\nb,y\n",
    "people.csv": "id,bus,parties,risk_int,spread,status\na,1,0.5,0.2,,Recovered\nb,0,1,,0.4,\nc,0,0,0.3,,\n",
    "groups.csv": "id,risk,meets\nx,0.5,Mon-Fri\ny,0.25,\n",
    "scenario.yaml": "days: 30\nmodel: published-code\nweights: {risk_ext: {bus: 0.1, parties: 0.02}}\n",
}


def test_a_folder_with_named_features(tmp_path):
    task = load_task(write_files(tmp_path, FOLDER))
    assert described(task.community) == {
        "people": [("a", 0.11, 0.2), ("b", 0.02, 0.2), ("c", 0, 0.3)],
        "groups": [("x", 0.5, ["a", "b"]), ("y", 0.25, ["b"])],
    }
    assert (task.days, task.model.rounding, task.community.meets.tolist()) == (30, "up", [31, 127])
    assert task.community.status.tolist() == [6, 0, 0]
    assert "risk_int 0.2 for the 1 without one" in task.scenario.notes[-1]
    assert task.briefing().community.spread is task.briefing().community.status is None


@pytest.mark.parametrize(
    ("name", "more", "message"),
    [
        ("memberships.csv", "z,x\n", "memberships.csv, row 5, column 'person': unknown person 'z'"),
        ("memberships.csv", "a,w\n", "row 5, column 'group': unknown group 'w'"),
        ("people.csv", "a,0,0,0.9,,\n", "people.csv, row 5, column 'id': duplicate person id 'a'"),
        ("people.csv", "d,50,0,0.9,,\n", "row 5.*risk_ext 5, outside"),
        ("groups.csv", "z,0.1,Fri-Funday\n", "row 4.*not a weekday"),
        ("scenario.yaml", "budgt: 3\n", "scenario.yaml.*did you mean 'budget'"),
    ],
)
def test_bad_folders(tmp_path, name, more, message):
    with pytest.raises(epigym.InputError, match=message):
        epigym.load_community(write_files(tmp_path, FOLDER | {name: FOLDER[name] + more}))


@pytest.mark.parametrize("target", ["folder", "file.hif"])
@pytest.mark.parametrize("source", ["multischool-families", "care-home", "own"])
def test_what_is_saved_loads_the_same(tmp_path, source, target):
    community = epigym.load_community(write_files(tmp_path / source, FOLDER) if source == "own" else source)
    epigym.save_community(community, tmp_path / target)
    again = epigym.load_community(tmp_path / target)
    assert (again.digest(), described(again)) == (community.digest(), described(community))
    with pytest.raises(epigym.InputError, match="already exists"):
        epigym.save_community(community, tmp_path / target)


@given(
    st.lists(
        st.text("=+-@'\",;<é王 ab", min_size=1, max_size=5)
        .map(str.strip)
        .filter(lambda s: s and '="' not in s),
        min_size=1,
        max_size=8,
        unique=True,
    )
)
def test_odd_ids_survive_a_folder(tmp_path_factory, ids):
    community = epigym.Community.from_groups([[k] for k in range(len(ids))], person_ids=ids, group_ids=ids)
    epigym.save_community(community, folder := tmp_path_factory.mktemp("ids"))
    assert described(epigym.load_community(folder)) == described(community)


def test_init_keeps_the_scenarios_settings(cli):
    cli("init", "pooled-school", "--out", "mine", "--model", "published-code")
    assert make("mine").task.record() == make("pooled-school", model="published-code").task.record()


def test_hif_is_read_by_xgi_and_repeated_edges_merge(tmp_path):
    epigym.save_community(epigym.load_community("single-school"), tmp_path / "school.json")
    graph = xgi.read_hif(tmp_path / "school.json")
    assert (graph.num_nodes, graph.num_edges) == (150, 5)
    xgi.write_hif(
        xgi.Hypergraph([[*range(30)], [*range(30)], [*range(30)], [*range(20, 50)]]), tmp_path / "own.json"
    )
    community = epigym.load_community(tmp_path / "own.json")
    assert community.group_sizes.tolist() == [30, 30]
    assert community.group_risk[0] == pytest.approx(3 * community.group_risk[1], rel=1e-5)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({}, "'incidences' is missing"),
        ({"incidences": []}, "no people"),
        ({"incidences": [], "metadata": {"epigym_format": 2}}, "upgrade epigym"),
        ({"incidences": [], "metadata": {"epigym_settings": {"budgt": 2}}}, "did you mean 'budget'"),
        ({"incidences": [{"edge": 1, "node": True}]}, r"incidences\[0\].*string or an integer"),
        ({"incidences": [], "nodes": [{"node": 1, "attrs": {"risk_ext": 3}}]}, "risk_ext of '1'"),
    ],
)
def test_bad_hif(tmp_path, document, message):
    with pytest.raises(epigym.InputError, match=message):
        epigym.load_community(write_files(tmp_path, {"a": json.dumps(document)}) / "a")


def test_school_exports_give_ids_and_nothing_else(cli, tmp_path):
    sds = {
        "StudentEnrollment.csv": "Section SIS ID,SIS ID\n1,10\n1,11\n2,11\n",
        "TeacherRoster.csv": "Section SIS ID,SIS ID\n2,90\n",
    }
    sds["Student.csv"] = "SIS ID,First Name,Password,Birthdate\n10,Secret,Secret,Secret\n"
    (tmp_path / "sds.zip").write_bytes(zipped({f"export/{name}": text for name, text in sds.items()}))
    for source in (write_files(tmp_path / "sds", sds), tmp_path / "sds.zip"):
        assert members(epigym.load_community(source)) == {"1": ["10", "11"], "2": ["11", "90"]}
    cli("init", "sds.zip", "--out", "out")
    assert not any("Secret" in path.read_text() for path in (tmp_path / "out").iterdir())
    rows = "sourcedId,status,classSourcedId,userSourcedId\ne1,,c,u1\ne2,active,c,u2\ne3,tobedeleted,c,u3\n"
    scenario = load_scenario(write_files(tmp_path / "one", {"enrollments.csv": rows}))
    assert members(scenario.community) == {"c": ["u1", "u2"]}
    assert "leaving out 1" in scenario.notes[0]


@pytest.mark.parametrize("origin", [0, 1_386_000_000])
def test_contact_risk_is_in_proportion_to_time_per_recorded_day(tmp_path, origin):
    # Over two days, 1 and 2 meet for 10 minutes, 1 and 3 for 1 (both in class A, of 3), 3 and 4 for 2.
    contacts = [(1, 2)] * 30 + [(3, 1)] * 3 + [(3, 4)] * 6
    rows = [
        f"{origin + 36_000 + 20 * k + 3 * 86_400 * (k % 2)}\t{a}\t{b}\r\n"
        for k, (a, b) in enumerate(contacts)
    ]
    files = {"ward_tij.csv": "".join(rows + rows[:2]), "ward_metadata.txt": "1 A\n2 A\n3 A\n4 B\n5 B\n"}
    scenario = load_scenario(write_files(tmp_path, files) / "ward_tij.csv")
    risks = {name: risk for name, risk, _ in described(scenario.community)["groups"]}
    assert members(scenario.community) == {
        "A": ["1", "2", "3"],
        "B": ["4", "5"],
        "(everyone)": [*"12345"],
        "(1 + 2)": ["1", "2"],
    }
    assert risks["A"] / risks["(everyone)"] == pytest.approx((1 / 3) / (2 / 10), rel=1e-5)
    assert (risks["B"], risks["(1 + 2)"]) == (0, 1)
    assert "2 recorded days" in scenario.notes[0]
    assert "counted once: 2" in scenario.notes[1]


def test_the_authors_format(tmp_path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    sheets = {
        "Organization": [
            [" Number", "ID", "Name", "Role", "Age", "Ward ", "Desk"],
            [1, 71, "a", "r", 9, 1, 0],
            [2, 72, "b", "r", 9, 1, 1],
        ],
        "Ext_Risk": [
            ["Number", "ID", "Name", "Test", "Recovery", "p", "q", "r"],
            [2, 72, "b", None, "None", 0, 0, 5],
            [1, 71, "a", None, "None", 5, 1],
        ],
        "Int_risk": [["Number", "ID", "Name", "p", "q"], [1, 71, "a", 5, 2, None, " "], [2, 72, "b", 0, 3]],
        "Int_group_risk": [["Number", "Group", "p", "q"], [1, "Ward", 1, 2], [2, "Desk", 5, 5]],
        "Init_simulation": [
            ["Number", "ID", "Name", "Spread", "Status"],
            [1, 71, "a", 0.2, "SUSCEPTIBLE"],
            [2, 72, "b", 0.3, "INFECTED"],
        ],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "w.xlsx")
    config = {
        "coeff_ext_risk_kind": "custom",
        "coeff_ext_risk_vector": [2, 1],
        "coeff_int_risk_kind": "linear",
    }
    config |= {
        "coeff_grp_risk_kind": "uniform",
        "discount_f_neg_kind": "sigmoid",
        "discount_f_neg_vector": [1, 2],
    }
    config |= {"discount_f_pos_kind": "custom_threshold", "discount_f_pos_vector": [90]}
    config |= {f"{letter}{k}": [k] for letter in "ts" for k in range(1, 6)}
    states = ["idle", "infected", "detectable", "contagious", "symptomatic", "non_contagious"]
    config |= {f"p_test_error_{state}": [0.01 * k] for k, state in enumerate(states, start=1)}
    task = load_task(
        write_files(tmp_path, {"c.yaml": yaml.safe_dump(config), "in.txt": "w.xlsx\nc.yaml\n2020-11-16"})
        / "in.txt"
    )
    assert task.community.risk_ext == pytest.approx([(10 + 1) / 20, 5 / 20])
    assert task.community.risk_int == pytest.approx([(5 + 4) / 15, 6 / 15])
    assert described(task.community)["groups"] == [("Ward", 0.3, ["71", "72"]), ("Desk", 1, ["72"])]
    assert (task.community.spread.tolist(), task.community.status.tolist()) == ([0.2, 0.3], [0, 1])
    assert task.positive_rates == pytest.approx([0.01, 0.98, 0.97, 0.96, 0.96, 0.95, 0.06])
    assert (task.model.t4.shift, task.model.t4.rate, task.frictions.immunity_days) == (4, 4, 90)
    assert task.model.f_neg[:3] == pytest.approx(1 / (1 + np.exp([2, 1, 0])))


@pytest.mark.parametrize("target", ["mine", "mine.hif"])
def test_init_keeps_every_setting_and_the_groups_kinds(cli, tmp_path, target):
    write_files(tmp_path, {"roster.csv": "id,class,bus\na,Oak,N\nb,Oak,S\n"})
    flags = ["--knowledge=roster", "--world=epigym", "--days=20", "--model=covid-pcr", "--closed=class*=3-5"]
    cli("init", "roster.csv", "--out", target, *flags, "--retest=2,1", "--result-delay=2")
    settings = {"knowledge": "roster", "days": 20, "model": "covid-pcr", "retest": (2, 1)}
    frictions = {"closed": {"class*": "3-5"}, "result_delay": 2}
    task = load_task(target)
    assert task.record() == load_task("roster.csv", frictions=frictions, **settings).record()
    assert (task.settings.world, task.scenario.group_kinds) == ("epigym", ("bus", "bus", "class"))


def test_hif_edges_merge_only_if_they_meet_on_the_same_days(tmp_path):
    days = {"a": "Mon", "b": "Tue-Fri", "c": "monday"}
    document = {
        "edges": [{"edge": edge, "attrs": {"meets": text, "colour": 1}} for edge, text in days.items()],
        "incidences": [{"edge": edge, "node": node} for edge in days for node in (1, 2)],
    }
    scenario = load_scenario(write_files(tmp_path, {"a.hif": json.dumps(document)}) / "a.hif")
    assert (scenario.community.group_ids, scenario.community.meets.tolist()) == (("a", "b"), [1, 30])
    assert scenario.notes[-1] == "Not used: 'colour'."


@pytest.mark.parametrize(
    ("source", "option"),
    [
        ("care-home", {"person_column": "id"}),
        ("town:100", {"sheet": "a"}),
        ("own", {"group_columns": ["a"]}),
        ("own/memberships.csv", {"sheet": "a"}),
        ("a.hif", {"person_column": "id"}),
    ],
)
def test_a_reading_option_that_does_not_apply_is_refused(cli, tmp_path, source, option):
    epigym.save_community(epigym.load_community(write_files(tmp_path / "own", FOLDER)), "a.hif")
    with pytest.raises(epigym.InputError, match="does not apply to"):
        epigym.load_community(source, **option)
