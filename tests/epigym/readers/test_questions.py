"""Files that could be misread: what is asked about them, and what the answers then give."""

import json
import shlex
from datetime import date

import openpyxl
import pytest

import epigym
from epigym.advice.inputs import with_log_flags
from epigym.readers.logs.log import read_log
from epigym.readers.options import LogOptions, ReadOptions
from epigym.readers.register import register_of
from epigym.scenarios.loading import load_scenario
from helpers import members, write_files

HOMES = "hhID,member,age\n7,0,41\n7,1,12\n8,0,66\n8,1,63\n8,2,30\n9,0,25\n9,1,2\n"
TEAMS = "id,team\n1,X\n2,X\n3,Y\n4,Y\n"
DIARY = "id,contactId,Period\n31,32,1\n31,99,2\n32,33,1\n33,99,2\n34,35,1\n34,99,3\n"
SICK_DAYS = "id,class,onset_day\n0,A,0\n1,A,3\n2,A,0\n3,B,0\n4,B,5\n5,B,0\n"


@pytest.fixture
def saved(tmp_path):
    return lambda text, name="table.csv": write_files(tmp_path, {name: text}) / name


@pytest.fixture
def events(saved):
    def read(roster, log, **flags):
        scenario = load_scenario(saved(roster))
        ids, options = scenario.community.person_ids, with_log_flags(LogOptions(), flags)
        entries = read_log(saved(log, "log.csv"), ids, options, register_of(scenario)).entries
        return [f"{entry.when.day} {ids[entry.person]} {entry.event}" for entry in entries]

    return read


@pytest.mark.parametrize(
    ("text", "groups"),
    [
        (HOMES, {"7": ["7 0", "7 1"], "8": ["8 0", "8 1", "8 2"], "9": ["9 0", "9 1"]}),
        (
            "family,person,visit\nF,1,1\nF,1,2\nF,2,1\nG,1,1\nG,2,1\n",
            {"F": ["F 1", "F 2"], "G": ["G 1", "G 2"]},
        ),
        ("class,id,sex\nA,1,F\nA,2,M\nB,1,M\nB,2,M\n", {"A": ["A 1", "A 2"], "B": ["B 1", "B 2"]}),
        ("id,household\nUna,H1\nUna,H2\nVic,H1\n", {"H1": ["Una", "Vic"], "H2": ["Una"]}),
        ("class,onset\nA,2026-03-02\nA,\nB,\nB,\n", {"A": ["1", "2"], "B": ["3", "4"]}),
        ("id,class\nNa,A\nNA,A\nnan,B\n?,B\nk,B\n", {"A": ["Na"], "B": ["k"]}),
        (TEAMS, {"X": ["1", "2"], "Y": ["3", "4"]}),
        ("id,from_ward,to_ward\na,Elm,Discharge\nb,Oak,Discharge\n", {"Elm": ["a"], "Oak": ["b"]}),
        (
            "patient_code,role,Place_0,ward_0,In_0\na,patient,x,Elm,13/01/2026\nb,patient,y,Elm,14/01/2026\n",
            {"Elm": ["a", "b"]},
        ),
        ("id,Choir\na,1E+00\nb,0E+00\n", {"Choir": ["a"]}),
        ("k1,Oak\n", {"Oak": ["k1"]}),
        ("id,room\n1E+00,1.01E+02\n2,101\n", {"101": ["1", "2"]}),
        ('"id" "class"\n"1" "a" "Oak"\n"2" "b" "Oak"\n"3" "c" "Elm"\n', {"Elm": ["c"], "Oak": ["a", "b"]}),
        ("a,b,weight\nUna,Vic,1\nUna,Wyn,0\nVic,Wyn,0\n", {"(Una + Vic)": ["Una", "Vic"]}),
        ("source,target,weight\n1,2,0\n2,3,0\n", {}),
    ],
)
def test_what_is_clear_is_read_without_a_question(saved, text, groups):
    assert members(epigym.load_community(saved(text))) == groups


def numbers(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


# The table, a part of the doubt, one of the lines of flags, and the people and groups that it gives.
QUESTIONS = [
    (DIARY, "names the same people", "--pair-columns id,contactId --missing 99", (5, 3)),
    (
        "id,grade,unique\n1,7,0\n2,7,1\nNA,8,1\n3,8,1\n4,8,0\n",
        "while 'grade' is not used",
        "--person-column id --group-columns grade",
        (4, 2),
    ),
    (
        "id,name,class\n1,Una,A\n2,Vic,A\n2,Wyn,B\n",
        "'Vic' and 'Wyn'",
        "--person-column name --group-columns class",
        (3, 2),
    ),
    (
        "class,id\nA,1\nA,2\nA,3\nB,1\nB,2\n",
        "begins again in each 'class'",
        "--person-column class+id --group-columns class",
        (5, 2),
    ),
    (
        "village,hh,member\n" + "".join(f"{v},{h},{m}\n" for v in "NS" for h in (1, 2) for m in (1, 2)),
        "begins again in each 'hh'",
        "--person-column village+hh+member --group-columns village,village+hh",
        (8, 6),
    ),
    (
        "child,ward\n" + "1,Oak\n0,Oak\n1,Elm\n" * 3,
        "takes only 2 values in 9 rows",
        "--person-column row-number --group-columns ward",
        (9, 2),
    ),
    (
        "id,ward,ward_in\na,Oak,2026-03-01\nb,Oak,2026-03-02\n",
        "'ward_in' are dates",
        "--person-column id --group-columns ward",
        (2, 1),
    ),
    ("id,ward\na,Oak\nb,Discharged\nc,Oak\n", "'Discharged', in 1 row", "--missing Discharged", (3, 1)),
    ("id,class\n-9,1\n1,-9\n2,-9\n3,1\n4,2\n", "'-9', in 2 rows of 'class'", "--missing class=-9", (5, 2)),
    ("id,class\n1,A\n999,A\n999,B\n2,B\n", "'999', in 2 rows of 'id'", "--missing 999", (2, 2)),
    (
        numbers((group, *days) for group in (1, 2) for days in [(0, 0), (4, 3), (0, 0), (0, 0), (7, 6)]),
        "would meet themselves",
        "--layout roster --person-column row-number --group-columns 1",
        (10, 2),
    ),
    (
        numbers((person, 1 + person % 3, 5 + person % 7) for person in range(1, 41)),
        "ids or groups rather than times",
        "--layout roster --person-column 1 --group-columns 2",
        (40, 3),
    ),
    (
        "hh1,member1,hh2,member2\n" + "".join(f"{home},{k},{home},3\n" for home in "ABC" for k in (1, 2)),
        "begin again in each 'hh1'",
        "--pair-columns hh1+member1,hh2+member2",
        (9, 6),
    ),
]


@pytest.mark.parametrize(("text", "doubt", "flags", "sizes"), QUESTIONS, ids=range(len(QUESTIONS)))
def test_a_doubt_is_asked_about_with_flags_that_settle_it(saved, cli, text, doubt, flags, sizes):
    message = cli("inspect", saved(text), code=2).err
    with pytest.raises(epigym.InputError) as caught:
        epigym.load_community(saved(text))
    assert message == f"error: {caught.value}\n"
    assert doubt in message
    answer = next(line.split(":  ")[1] for line in message.splitlines() if line.endswith(flags))
    facts = json.loads(cli("inspect", saved(text), "--json", *shlex.split(answer)).out)
    assert (facts["people"], facts["groups"]) == sizes


def test_a_question_shows_the_first_rows_as_plain_text(saved):
    with pytest.raises(epigym.InputError) as caught:
        epigym.load_community(saved("wer,wo; rm\n\x1b[2Ja,x\nb,x\n" + "".join(f"k{k},y\n" for k in range(9))))
    lines = str(caught.value).splitlines()
    assert [line.split()[0] for line in lines[1:8]] == ["wer", "\\x1b[2Ja", "b", "k0", "k1", "k2", "In"]
    assert lines[-1].endswith("--person-column wer --group-columns 'wo; rm'")


def test_flags_are_believed(saved):
    assert epigym.load_community(saved(HOMES), person_column="member").n_people == 3
    assert "99" in epigym.load_community(saved(DIARY), pair_columns="id,contactId", missing="none").person_ids
    with pytest.raises(epigym.InputError, match="'99', in 3 rows"):
        epigym.load_community(saved(DIARY), pair_columns=["id", "contactId"])
    with pytest.raises(epigym.InputError, match="--missing does not apply"):
        epigym.load_community("single-school", missing=99)


def test_a_code_leaves_the_pupil_with_that_number_alone(saved):
    community = epigym.load_community(saved("id,class\n98,1\n99,1\n100,99\n101,2\n"), missing=[99])
    assert (community.n_people, members(community)) == (4, {"1": ["98", "99"], "2": ["101"]})


@pytest.mark.parametrize("header", ["hhID,member", "fam,nr"])
def test_a_log_names_people_by_a_joined_id(events, header):
    log = f"{header},date,result\n8,0,2026-03-09,pos\n09,1,2026-03-09,neg\n"
    assert events(HOMES, log) == ["9 8 0 positive", "9 9 1 negative"]
    own_ids = "id,hhID,member\n1,7,1\n2,7,2\n3,8,1\n4,8,2\n"
    assert events(own_ids, "hhID,member,onset\n8,1,2026-03-02\n") == ["2 3 symptoms"]


def test_the_parts_of_a_joined_id_do_not_run_together(events):
    roster = "hhID,member\n11,0\n11,1\n12,0\n12,1\n"
    assert events(roster, "id,onset\n11-1,2026-03-02\n") == ["2 11 1 symptoms"]
    assert events(roster, "id,onset\n1 11,2026-03-02\n", allow_unknown_people=True) == []


def test_a_code_among_days_is_asked_about(events):
    with pytest.raises(epigym.InputError, match="--missing onset_day=0"):
        events(SICK_DAYS, SICK_DAYS, day_zero="2026-03-01")
    assert events(SICK_DAYS, SICK_DAYS, day_zero="2026-03-01", missing=0) == ["4 1 symptoms", "6 4 symptoms"]
    assert len(events(SICK_DAYS, SICK_DAYS, day_zero="2026-03-01", missing="none")) == 6


@pytest.mark.parametrize("code", ["1900-01-01", "31/12/9999", "2026-04-30"])
def test_a_date_that_stands_for_none_is_asked_about(events, code):
    roster = "id,class\n" + "".join(f"{person},A\n" for person in "abcdef")
    log = "id,onset\na,2026-03-01\nb,2026-03-02\nc,2026-03-04\n" + "".join(f"{who},{code}\n" for who in "def")
    with pytest.raises(epigym.InputError, match=f"--missing {code}"):
        events(roster, log)
    assert len(events(roster, log, missing=code)) == 3


@pytest.mark.parametrize(
    ("header", "cells", "flag"),
    [
        ("N1", (22.5, 40), "--ct-cutoff 35"),
        ("ORF1ab", (22.5, ""), "--ct-cutoff 35"),
        ("qPCR", (1, 0), "--result-column qPCR"),
        ("infected", (1, 0), "--result-column infected"),
        ("viral load", (5.5, 0), "--result-column none"),
    ],
)
def test_a_column_that_decides_the_result_is_never_just_unused(events, header, cells, flag):
    log = f"id,date,cough,{header}\n1,2026-03-08,no,{cells[0]}\n2,2026-03-08,no,{cells[1]}\n"
    with pytest.raises(epigym.InputError, match=flag):
        events(TEAMS, log)


def test_ct_values_need_a_cutoff_unless_each_has_a_result(events):
    log = "id,date,Ct,RNase P Ct,Ill\n1,2026-03-08,22.4,20,\n2,2026-03-08,40,20,\n3,2026-03-08,Undetermined,20,\n"
    with pytest.raises(epigym.InputError, match="--ct-cutoff 35"):
        events(TEAMS, log)
    assert events(TEAMS, log, ct_cutoff=40) == ["8 1 positive", "8 2 negative", "8 3 negative"]
    assert events(TEAMS, log, result_column="none") == []
    both = "id,date,result,Ct\n1,2026-03-08,pos,37\n2,2026-03-08,neg,\n"
    assert events(TEAMS, both) == ["8 1 positive", "8 2 negative"]
    assert events(TEAMS, both, ct_cutoff="35") == ["8 1 negative", "8 2 negative"]
    assert events(TEAMS, "id,date,result\n1,2026-03-08,10\n", words="10=positive") == ["8 1 positive"]
    with pytest.raises(epigym.InputError, match="--ct-cutoff: expected"):
        events(TEAMS, log, ct_cutoff=350)


def test_one_unknown_word_among_codes_is_all_that_is_asked(events):
    log = "id,date,FluA,FluB\n1,2026-03-08,N,N\n2,2026-03-08,P,WP\n"
    with pytest.raises(epigym.InputError, match=r"^[^\n]*unknown event 'WP'[^\n]*$"):
        events(TEAMS, log)
    assert events(TEAMS, log, words="WP=positive") == ["8 1 negative", "8 2 positive"]


def test_a_log_without_a_header_keeps_its_first_row(events):
    assert events(TEAMS, "2026-03-08,1,positive\n2026-03-09,2,negative\n") == ["8 1 positive", "9 2 negative"]


def test_an_empty_log_and_rows_of_nobody_are_warnings(saved):
    assert "is empty" in read_log(saved("date,person,event\n"), ["a"]).notes[0]
    log = read_log(saved("id,onset\nNA,2026-03-01\na,2026-03-02\n"), ["a"])
    assert (len(log.entries), log.other_ids) == (1, [])
    assert "rows with the id NA are not used" in log.notes[0]


def test_fit_takes_the_flags_as_keywords_and_a_roster_as_its_own_log(saved):
    path = saved("1 0\n1 3\n1 0\n2 0\n2 5\n2 0\n")
    flags = {"layout": "roster", "person_column": "row-number", "group_columns": "1", "onset_column": "2"}
    fit = epigym.fit(path, path, day_zero="2026-03-01", missing=0, sweeps=100, runs=10, **flags)
    assert "Cases: 2 among 6 people" in repr(fit)


def test_a_leaver_who_is_kept_is_not_said_to_be_left_out(saved):
    path = saved("id,ward,date_of_death\na,Oak,\nb,Oak,2026-02-20\n")
    notes = " ".join(load_scenario(path, ReadOptions(today=date(2026, 3, 1), keep=frozenset("b"))).notes)
    assert "Left out" not in notes and "Counted until they left" in notes


def test_someone_with_several_stays_leaves_after_the_last(saved):
    header = "id,Ward 1,Start date 1,End date 1,Ward 2,Start date 2,End date 2\n"
    rows = [f"{who},Oak,2026-03-01,2026-03-03,Elm,2026-03-03,{end}\n" for who, end in ENDS.items()]
    scenario = load_scenario(saved(header + "".join(rows)), ReadOptions(today=date(2026, 3, 10)))
    assert scenario.community.person_ids == ("a", "b")


ENDS = {"a": "", "b": "2026-03-20", "c": "2026-03-05"}


def test_declared_people_are_kept_and_namesakes_kept_apart(saved):
    pajek = epigym.load_community(saved('*Vertices 5\n1 "Ann"\n2 "Bob"\n3 "Ann"\n*Edges\n1 2\n3 4\n'))
    assert pajek.person_ids == ("4", "5", "Ann (1)", "Ann (3)", "Bob")
    market = "%%MatrixMarket matrix coordinate pattern symmetric\n% a remark\n{} 4 1\n2 1\n"
    assert epigym.load_community(saved(market.format(4))).n_people == 4
    with pytest.raises(epigym.InputError, match="only a square"):
        epigym.load_community(saved(market.format(9)))
    assert "declares 9 people" in load_scenario(saved("# Nodes: 9 Edges: 2\n1 2\n2 3\n")).notes[-1]


def test_hif_edges_whose_weights_are_all_0_carry_no_risk(saved):
    incidences = [{"edge": "e", "node": node} for node in "ab"]
    text = json.dumps({"edges": [{"edge": "e", "weight": 0}], "incidences": incidences})
    assert epigym.load_community(saved(text)).group_risk.tolist() == [0]


def test_a_hidden_sheet_is_left_out_unless_it_is_chosen(tmp_path):
    book = openpyxl.Workbook()
    for sheet, person in ((book.active, "now"), (book.create_sheet("Old"), "then")):
        sheet.append(["id", "class"])
        sheet.append([person, "A"])
    book["Old"].sheet_state = "hidden"
    book.save(path := tmp_path / "roster.xlsx")
    scenario = load_scenario(path)
    assert (scenario.community.person_ids, scenario.notes[0]) == (("now",), "Sheets not read: Old (hidden).")
    assert epigym.load_community(path, sheet="old").person_ids == ("then",)


def test_ages_in_years_are_read_and_survive_a_folder(saved, tmp_path):
    community = epigym.load_community(saved("id,class,Age (years)\na,A,7\nb,A,5-9\nc,A,999\n"))
    epigym.save_community(community, tmp_path / "folder")
    assert str(epigym.load_community(tmp_path / "folder").age.tolist()) == "[7.0, nan, nan]"
    assert epigym.load_community(saved("id,class,Age (months)\na,A,7\n")).age is None
