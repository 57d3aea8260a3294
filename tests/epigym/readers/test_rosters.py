"""Rosters and rotas as people keep them, and what is warned about."""

from datetime import date

import openpyxl
import pytest
from odf import opendocument, table, text

import epigym
from epigym.readers.options import ReadOptions
from epigym.readers.register import register_of
from epigym.scenarios.loading import load_scenario
from helpers import members, write_files


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path = write_files(tmp_path, {"roster.csv": content}) / "roster.csv"
        return load_scenario(path, ReadOptions(today=date(2026, 5, 20), **options))

    return run


@pytest.mark.parametrize(
    ("content", "groups"),
    [
        ("Surname,Forename,Class\nHolt,Una,A\nHolt,Vic,A\n", {"A": ["Una Holt", "Vic Holt"]}),
        ("Name,Surname,Class\nUna,Holt,A\nUna,Moss,B\n", {"A": ["Una Holt"], "B": ["Una Moss"]}),
        ("case_ID,hospital,fever\n1,North,yes\n2,North,no\n", {"North": ["1", "2"]}),
        ("study_id,ward_id\n1,7\n2,7\n", {"7": ["1", "2"]}),
        ("k1;Oak\nk2;Elm\nk3;Elm\n", {"Elm": ["k2", "k3"], "Oak": ["k1"]}),
        ("Una Holt,Oak\nVic Moss,Oak\nWyn Ott,Elm\n", {"Elm": ["Wyn Ott"], "Oak": ["Una Holt", "Vic Moss"]}),
        ("1,Una,Oak\n2,Vic,Oak\n3,Wyn,Elm\n", {"Elm": ["3"], "Oak": ["1", "2"]}),
        ("Student 1,Room 1\nStudent 2,Room 1\n", {"Room 1": ["Student 1", "Student 2"]}),
        ("Oak,k1\nOak,k2\nElm,k3\n", {"Elm": ["k3"], "Oak": ["k1", "k2"]}),
        ("id,room\na,7\nb,nan\nc,nan\n", {"7": ["a"]}),
        ("k1 Oak\nk2 Oak\n", {"Oak": ["k1", "k2"]}),
        ("person group\nk1 Oak\nk2 Oak\n", {"Oak": ["k1", "k2"]}),
        ("id,floor\na,0\nb,0\nc,1\n", {"0": ["a", "b"], "1": ["c"]}),
        ("id,floor\na,0\nb,0\nc,1\nd,2\n", {"0": ["a", "b"], "1": ["c"], "2": ["d"]}),
        ("id,Ward,Office\na,1,0\nb,1,1\nc,0,1\n", {"Office": ["b", "c"], "Ward": ["a", "b"]}),
        ("id,class,Asthma,Free school meals\na,Oak,Y,Y\nb,Oak,Y,N\n", {"Oak": ["a", "b"]}),
        ("id,class,Chess club\na,Oak,Y\nb,Oak,N\n", {"Chess club": ["a"], "class Oak": ["a", "b"]}),
        ("id,class,date\na,Oak,2026-05-04\nb,Oak,2026-05-05\n", {"Oak": ["a", "b"]}),
        ("id,wing,Treatment end\na,Oak,2026-05-04\nb,Oak,\n", {"Oak": ["a", "b"]}),
        ("id,wing,from,to\na,Oak,2026-05-04,2027-01-01\nb,Oak,2026-05-05,2027-01-01\n", {"Oak": ["a", "b"]}),
        ("id,class,school\na,Oak,1\nb,Oak,1\n", {"class Oak": ["a", "b"], "school": ["a", "b"]}),
        ("Name;Vorname;Klasse\nHolt;Una;A\nHolt;Vic;A\n", {"A": ["Una Holt", "Vic Holt"]}),
        ("UPN,Year,Reg\na,5,5A\nb,5,5A\n", {"5A": ["a", "b"]}),
        ('"","class"\n"1",Oak\n"2",Oak\n', {"Oak": ["1", "2"]}),
        ("14\t5B\tM\n15\t5B\tF\n16\t5A\tM\n", {"5A": ["16"], "5B": ["14", "15"]}),
        ("Room,Bed,Resident\n7,A,a\n7,B,Vacant\n8,A,\n", {"7": ["a"]}),
        ("Wing,Name\nOak,a\n,b\nElm,c\n,d\n", {"Elm": ["c", "d"], "Oak": ["a", "b"]}),
        ("Wing,Name\nOak,a\nElm,b\n,c\n,d\n", {"Elm": ["b"], "Oak": ["a"]}),
        ("id,A,B\nA,1,0\nB,1,1\n", {"A": ["A", "B"], "B": ["B"]}),
        ("Name,Wing\na,Oak\nb,\nc,Elm\nd,\n", {"Elm": ["c"], "Oak": ["a"]}),
        ("Name,Age\nOak wing,\na,80\nb,81\nElm wing,\nc,82\n", {"Elm wing": ["c"], "Oak wing": ["a", "b"]}),
        (
            "Employee,Start date,End date,Unit\na,2026-05-04,2026-05-04,Oak\na,2026-05-21,2026-05-21,Elm\n",
            {"2026-05-04 Oak": ["a"], "2026-05-21 Elm": ["a"]},
        ),
        ("id,wing,,\na,Oak,p,q\nb,Oak,,\n", {"Oak": ["a", "b"]}),
    ],
)
def test_forms(read, content, groups):
    assert members(read(content).community) == groups


def test_a_yes_no_column_is_a_group_on_request(read):
    content = "id,class,Choir\na,Oak,Y\nb,Oak,N\n"
    assert "unless --group-columns names them: 'Choir'" in " ".join(read(content).notes)
    assert members(read(content, group_columns=("class", "Choir")).community)["Choir"] == ["a"]


@pytest.mark.parametrize("slip", ["Green.", "Gre en", "Grene"])
def test_a_near_duplicate_group_is_a_warning(read, slip):
    warnings = [note for note in read(f"id,class\na,Green\nb,Green\nc,{slip}\n").notes if "Warning" in note]
    assert f"'{slip}' and 'Green'" in warnings[0]


def test_a_slip_in_a_rota_or_a_network_is_pointed_out(read):
    rota = "date,shift,staff\n2026-05-04,Early,a\n2026-05-04,Early,b\n2026-05-04,Early.,c\n"
    assert "'Early.' and 'Early'" in " ".join(read(rota).notes)
    notes = " ".join(read("source,target,weight\nUna,Vic,2\nVIC,Wyn,\n").notes)
    assert "look alike: VIC, Vic" in notes and "taken as 1: 1" in notes


def test_groups_that_differ_on_purpose_are_no_warning(read):
    notes = read("id,class,room\na,1A,1.1\nb,1A,11\nc,1B,10\nd,North,101\ne,South,110\nf,South,1\n").notes
    assert not [note for note in notes if "Warning" in note]


def test_rooms_that_span_wings_are_a_warning_that_says_how_to_part_them(read):
    content = "id,wing,room\na,Oak,2\nb,Oak,2\nc,Elm,2\nd,Elm,\n"
    assert "--group-columns 'wing,wing+room'" in " ".join(read(content).notes)
    assert members(read(content, group_columns=("wing", "wing+room")).community) == {
        "wing Elm": ["c", "d"],
        "wing Oak": ["a", "b"],
        "wing room Elm 2": ["c"],
        "wing room Oak 2": ["a", "b"],
    }


def test_a_rota_has_a_group_for_each_shift_of_each_day_in_either_layout(read):
    rows = "date,shift,staff\n2026-05-04,Early,a\n2026-05-04,Early,b\n2026-05-05,Early,c\n2026-05-05,A/L,a\n"
    weeks = (
        "Name,Mon 04/05,Tue 05/05\na,E,D/O\nb,E,Off\nc,,E\n\nName,Mon 11/05,Tue 12/05\na,L,\nb,rest,\nc,L,\n"
    )
    by_rows, by_columns = read(rows).community, read(weeks).community
    assert members(by_rows) == {"2026-05-04 Early": ["a", "b"], "2026-05-05 Early": ["c"]}
    assert members(by_columns) == {"Mon 04/05 E": ["a", "b"], "Mon 11/05 L": ["a", "c"], "Tue 05/05 E": ["c"]}
    assert (by_rows.meets.tolist(), by_columns.meets.tolist()) == ([1, 2], [1, 1, 2])
    assert by_columns.group_risk.tolist() == [0.5, 0.5, 1]  # each Monday is one of two


@pytest.mark.parametrize(
    ("column", "stays", "gone"),
    [
        ("Status", "Active", "Deceased"),
        ("Active?", "yes", "no"),
        ("Discharge date", "", "19/05/2026"),
        ("end_date", "2026-08-01", "2025-08-01"),
    ],
)
def test_leavers_are_left_out_and_named(read, column, stays, gone):
    content = f"id,wing,{column}\na,Oak,{stays}\nb,Oak,{gone}\n"
    scenario = read(content)
    assert (scenario.community.person_ids, register_of(scenario).leavers) == (("a",), ("b",))
    assert "having left, by their status or end date: 'b'" in " ".join(scenario.notes)
    assert read(content, keep=frozenset("b")).community.person_ids == ("a", "b")


def test_an_old_roster_is_kept_whole_with_a_warning(read):
    scenario = read("id,wing,end date\na,Oak,2020-01-01\nb,Oak,2020-02-01\n")
    assert scenario.community.n_people == 2
    assert "has ended. All are kept" in " ".join(scenario.notes)


def test_school_exports_in_the_uk_layout_and_with_ended_enrolments(read, tmp_path):
    uk = {"StudentEnrollment.csv": "Section ID,ID\nA,1\nA,2\n", "TeacherRoster.csv": "Section ID,ID\nA,9\n"}
    assert members(epigym.load_community(write_files(tmp_path / "uk", uk))) == {"A": ["1", "2", "9"]}
    rows = "classSourcedId,userSourcedId,endDate\nold,u,2025-07-01\nold,v,2025-07-01\nnew,u,2026-07-01\n"
    assert members(read(rows).community) == {"new": ["u"]}


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_per_wing(tmp_path):
    wings = {"Oak": [["Name"], ["a"], ["b"]], "Elm": [["Elm wing"], [], ["Resident", "Room"], ["c", 2]]}
    assert members(epigym.load_community(workbook(tmp_path / "wings.xlsx", wings))) == {
        "room 2": ["c"],
        "sheet Elm": ["c"],
        "sheet Oak": ["a", "b"],
    }
    roles = {"Residents": [["id", "wing"], ["a", "Oak"]], "Staff": [["Staff ID", "Wing"], ["s", "Oak"]]}
    assert members(epigym.load_community(workbook(tmp_path / "roles.xlsx", roles))) == {"Oak": ["a", "s"]}


@pytest.mark.parametrize("person", ["id", "wer"])
def test_a_header_with_a_merged_cell_is_still_the_header(tmp_path, person):
    rows = [[person, "site", "flags"], *([f"k{k}", "Oak", "p", "q"] for k in range(3))]
    path = workbook(tmp_path / "a.xlsx", {"Sheet": rows})
    assert members(epigym.load_community(path, person_column=person)) == {"Oak": ["k0", "k1", "k2"]}


def test_merged_cells_in_ods(tmp_path):
    def cell(value, **attributes):
        made = table.TableCell(valuetype="string", **attributes)
        made.addElement(text.P(text=value))
        return made

    sheet = table.Table(name="S")
    sheet.addElement(table.TableRow(numberrowsrepeated=2))
    for cells in (
        [cell("id"), cell("class")],
        [cell("a"), cell("Oak", numberrowsspanned=2)],
        [cell("b"), table.CoveredTableCell()],
        [cell("c"), table.TableCell()],
    ):
        sheet.addElement(row := table.TableRow())
        for each in [table.TableCell(numbercolumnsrepeated=2), *cells]:
            row.addElement(each)
    document = opendocument.OpenDocumentSpreadsheet()
    document.spreadsheet.addElement(sheet)
    document.save(tmp_path / "a.ods")
    assert members(epigym.load_community(tmp_path / "a.ods")) == {"Oak": ["a", "b"]}


def test_each_group_knows_its_kind(read):
    assert read("id,Class,Club 1,Club 2\na,Oak,art,go\n").group_kinds == ("Class", "Club", "Club")
    assert read("person,group,kind\na,Oak,class\na,Y,home\n").group_kinds == ("class", "home")
    assert read("person,group\na,Oak\n").group_kinds is None
    content = "id,school,grade\na,S,1\nb,S,2\n"
    assert read(content).group_kinds == ("school",)
    assert read(content, with_year_groups=True).group_kinds == ("grade", "grade", "school")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["一班", "二班"]),
        ("gbk", ["王伟", "李娜", "张敏"]),
        ("cp949", ["김민준", "이서연"]),
        ("cp932", ["山田太郎", "佐藤花子"]),
        ("cp1251", ["Иванов Иван", "Петрова Мария"]),
        ("cp1251", ["ИВАНОВ", "ПЕТРОВА"]),
        ("cp1251", ["Олена Шевченко", "Ігор Коваль"]),
        ("cp1253", ["Γιώργος Παπαδόπουλος", "Μαρία Νικολάου"]),
        ("cp1255", ["דנה כהן", "יוסי לוי"]),
        ("cp1256", ["محمد علي", "فاطمة حسن"]),
    ],
)
def test_short_rosters_in_a_code_page_need_no_help_from_charset_normalizer(
    tmp_path, monkeypatch, encoding, names
):
    monkeypatch.delattr("charset_normalizer.from_bytes")  # so no version of it can change the answer
    (tmp_path / "a.csv").write_bytes(
        ("person,group\n" + "".join(f"{name},a\n" for name in names)).encode(encoding)
    )
    assert set(epigym.load_community(tmp_path / "a.csv").person_ids) == set(names)
