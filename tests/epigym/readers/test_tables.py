"""Tables and YAML as people save them."""

import gzip
from datetime import date

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epigym
from epigym.readers.tables.dates import parse_date
from epigym.scenarios.loading import load_scenario
from helpers import described, members, zipped

CLEAN = "person,group,risk_ext\nZoë,Year 1,0.05\n007,Year 1,0.1\n7,Café,0.02\nZoë,Café,0.05\n"
HEADER, *ROWS = CLEAN.splitlines()
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ë", "e\u0308"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "separator line": "sep=;\n" + SEMICOLONS,
    "percentages": CLEAN.replace("0.05", "5%").replace("0.1", "10 %").replace("0.02", "2%"),
    "percent header": CLEAN.replace("risk_ext", "Risk ext (%)")
    .replace("0.05", "5")
    .replace("0.1", "10")
    .replace("0.02", "2"),
    "header case": CLEAN.replace(HEADER, " Person , GROUP,Risk Ext "),
    "title and blank rows": "Class list, autumn term\n,,\n\n" + CLEAN.replace("\n7", "\n\n,,\n7"),
    "padded title": "Group;;\n" + SEMICOLONS,
    "Excel's 7.0": CLEAN.replace("\n7,", "\n7.0,").replace("007", '"=""007"""'),
    "shuffled and repeated": "\n".join([HEADER, *ROWS[::-1], HEADER, ROWS[0]]),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "total row": CLEAN + "Total,4,\n",
    "subtotals and a remark": CLEAN.replace("\n7,", "\nSubtotal,2\n7,")
    + "Total pupils,3\n\nLast updated in March\n",
    "closing rule": CLEAN + "-----\n",
    "full-width digits": CLEAN.replace("0.1", "０．１"),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize("how", ["clean", *SAVED])
def test_a_table_reads_like_the_clean_one(saved, how):
    community = epigym.load_community(saved(SAVED.get(how, CLEAN)))
    assert members(community) == {"Café": ["7", "Zoë"], "Year 1": ["007", "Zoë"]}
    assert dict(zip(community.person_ids, community.risk_ext, strict=True)) == {
        "007": 0.1,
        "7": 0.02,
        "Zoë": 0.05,
    }


@pytest.mark.parametrize("extension", ["xlsx", "ods"])
def test_workbooks_are_recognised_by_content(saved, tmp_path, extension):
    rows = [
        ["Roster"],
        [],
        HEADER.split(","),
        ["Zoë", "Year 1", 0.05],
        ["007", "Year 1", 0.1],
        [7, "Café", 0.02],
        ["Zoë", "Café"],
    ]
    pd.DataFrame([*row, None, None, None][:3] for row in rows).to_excel(
        tmp_path / f"a.{extension}", header=False, index=False
    )
    unnamed = saved((tmp_path / f"a.{extension}").read_bytes(), "export")
    assert described(epigym.load_community(unnamed)) == described(epigym.load_community(saved(CLEAN)))


def test_merged_cells_and_several_sheets(tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Spring")):
        for row in [["class", "pupil"], ["A", "x"], [None, "y"]]:
            sheet.append(row)
        sheet.merge_cells("A2:A3")
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(epigym.InputError, match=r"Sheet, Spring.*--sheet"):
        epigym.load_community(tmp_path / "a.xlsx")
    assert members(epigym.load_community(tmp_path / "a.xlsx", sheet="spring")) == {"A": ["x", "y"]}


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Анна Иванова", "Борис Петров", "Светлана Кузнецова", "Дмитрий Смирнов"]),
        ("cp932", ["山田たろう", "佐藤はなこ", "鈴木いちろう", "高橋ゆうこ"]),
        ("cp1251", ["Нина Гамова"]),
        ("utf-16", ["דנה", "محمد", "王伟"]),
    ],
)
def test_other_scripts(saved, encoding, names):
    path = saved(
        "".join(f"{line},a\n" for line in ["person", *names]).replace(",a", ",group", 1).encode(encoding)
    )
    assert set(epigym.load_community(path).person_ids) == set(names)


def test_a_guessed_code_page_is_said_and_can_be_chosen(saved):
    path = saved("person,group\nMichał,a\n".encode("cp1250"))
    assert any("--encoding" in note for note in load_scenario(path).notes)
    assert epigym.load_community(path, encoding="cp1250").person_ids == ("Michał",)


@pytest.mark.parametrize(
    ("text", "groups"),
    [
        ("id,Choir,Bus 4\na,1,0\nb,x,1.0E+00\nc,,\n", {"Bus 4": ["b"], "Choir": ["a", "b"]}),
        (
            "ID,Name,Age,Class,Household\na,A,7,2,2\nb,B,8,2,n/a\n",
            {"class 2": ["a", "b"], "household 2": ["a"]},
        ),
        ("id,class,household\na,1a,h\nb,1A,\n", {"class 1A": ["a", "b"], "household h": ["a"]}),
        ("id,Club 1,Club 2\na,chess,art\nb,art,\n", {"club art": ["a", "b"], "club chess": ["a"]}),
        ("name,groups\na,x; y\nb,y\n", {"x": ["a"], "y": ["a", "b"]}),
        (
            "id,ward,DNR\na,Oak,1\nb,Elm,0\nc,Oak/Elm,1\nd,All,0\ne,OFF,0\n",
            {"Elm": [*"bcd"], "Oak": [*"acd"]},
        ),
        ("person,group\na,all\nb,R&D\n", {"R&D": ["b"], "all": ["a"]}),
        ("person,group\n1,0\n2,1\n3,1\n", {"0": ["1"], "1": ["2", "3"]}),
        (
            "id,class,household\n1,2,3\n4,2,5\n",
            {"class 2": ["1", "4"], "household 3": ["1"], "household 5": ["4"]},
        ),
    ],
)
def test_the_forms_of_a_table(saved, text, groups):
    assert members(epigym.load_community(saved(text))) == groups


def test_ambiguous_columns_are_listed_with_the_flags_that_choose(saved, cli):
    path = saved("wer,wo,farbe\na,x,rot\nb,x,blau\n")
    message = cli("inspect", path, code=2).err
    assert "wer  wo  farbe" in message
    assert "--person-column wer --group-columns wo\n" in message
    printed = cli("inspect", path, "--person-column=wer", "--group-columns=wo")
    assert "Not used: 'farbe'" in printed.err
    assert "Assumed by default" in printed.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "x,a,1.5\n", r"row 6, column 'risk_ext': 1.5 is outside \[0, 1\]"),
        (CLEAN + "x,a,nan\n", "row 6.*not a finite number"),
        (CLEAN + "\n7,a,0.5\n", "row 7.*contradicts row 4"),
        (CLEAN + ",a,0.5\n", "row 6, column 'person': the id is empty"),
        (CLEAN + "x,a,0,5\n", "row 6: 4 cells under 3 headers"),
        (CLEAN + '"x,a\ny,b\n', "row 6.*quotation mark"),
        ("id,choir\na,0\nb,0\nc,1\nd,2\n", "row 5.*expected 1 or 0"),
        (CLEAN.encode() + b"Ren\xe9,a,0.1\n", "mostly UTF-8"),
        ("n/a 1 2\n40 1 3\n", "row 1: expected a time"),
        ("person,group\n", "no people"),
        ("", "empty"),
        ("\0\1\2\0\0\7\0\0", "binary"),
    ],
)
def test_bad_tables_name_the_place_and_cause(saved, text, message):
    with pytest.raises(epigym.InputError, match=message):
        epigym.load_community(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2026-03-25",
            "2026/3/25",
            "20260325",
            "25/03/2026",
            "3/25/26",
            "25.03.2026",
            "25 March 2026",
            "25-Mar-26",
        ),
        *("Mar 25, 2026", "Wed, 25th March 2026", "2026-03-25T09:30:00Z", "3/25/2026 9:30 AM", "46106"),
    ],
)
def test_dates(text):
    assert parse_date(text) == date(2026, 3, 25)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_yaml_as_people_save_it(saved, encoding):
    model = epigym.load_model(
        saved("# Modèle\r\nP Symp: 25%\r\nrecent-days: 010\t\r\nT1: {Mean: 2}\r\n".encode(encoding), "m.yaml")
    )
    assert (model.p_symp, model.recent_days, model.t1.mean, model.t1.sd) == (0.25, 10, 2, 0.2)


BOMB = "a0: &a0 [1,1,1,1,1,1,1,1]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k},' * 5}]\n" for k in range(9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BOMB, "aliases"),
        ("a: &a [*a]", "aliases"),
        ("a: " + "[" * 5000, "nesting"),
        ("#" * 2**21, "too many bytes"),
        ("p_symp: 0.1\np_symp: 0.2", "line 2.*given twice"),
        ("p_symp: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("p_symp: 2026-13-45", "not valid YAML"),
        ("format: 2", "upgrade"),
    ],
    ids=range(8),
)
def test_bad_yaml(saved, text, message):
    with pytest.raises(epigym.InputError, match=message):
        epigym.load_model(saved(text, "m.yaml"))


def test_limits(saved, tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "person"
    book.save(tmp_path / "far.xlsx")
    cell = '<table:table-cell table:number-columns-repeated="9999" office:value="1"/>'
    repeated = zipped(
        {"content.xml": f'<table:table><table:table-row table:number-rows-repeated="99999">{cell}'}
    )
    monkeypatch.setattr("epigym.support.limits.FILE_BYTES", 100_000)
    monkeypatch.setattr("epigym.support.limits.PEOPLE", 2)
    for path, message in [
        (tmp_path / "far.xlsx", "too many cells"),
        (saved(repeated, "far.ods"), "too many cells"),
        (saved(zipped({"a.csv": "0" * 200_000}), "a.zip"), "unpacked bytes"),
        (saved(zipped({"a.zip": zipped({"a.csv": CLEAN})}), "b.zip"), "zip inside a zip"),
        (saved('{"metadata":' + "[" * 10_000, "a.json"), "nesting"),
        (saved(CLEAN), "too many people"),
    ]:
        with pytest.raises(epigym.InputError, match=message):
            epigym.load_community(path)


PIECES = [
    *(
        "person",
        "group",
        "id",
        "class",
        "risk",
        "risk_ext",
        "status",
        "meets",
        "groups",
        "order",
        "total",
        "t",
    ),
    *(",", ",", ";", "\t", " ", "\n", "\n", '"', "'", "0", "1", "20", "0.5", "%", "-", "é", "²", "a", "sep="),
    *("{", "}", "[", "]", ":", '"incidences"', '"node"', '"edge"', "generator:", "a.xlsx", "a.yaml"),
]
SAMPLES = [
    CLEAN.encode(),
    b"20 1 2 a b\n40 1 3 a b\n90000 2 3 b b\n",
    b'{"nodes":[{"node":1,"attrs":{"spread":0.1}}],"edges":[{"edge":2,"weight":3}],"incidences":[{"edge":2,"node":1}]}',
    b"generator: {kind: schools, people: 60, families: 3}\nfrictions: {wave: [1, 2, 3]}\nmodel: {p_symp: 0.1}\n",
    zipped({"memberships.csv": CLEAN, "groups.csv": "id,risk,meets\nYear 1,0.1,Mon\nCafé,1,\n"}),
    gzip.compress(CLEAN.encode(), mtime=0),
]


@st.composite
def damaged(draw):
    content = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 3))):
        at, cut = draw(st.integers(0, len(content))), draw(st.integers(0, 6))
        content = (
            content[:at]
            + draw(st.sampled_from(PIECES).map(str.encode) | st.binary(max_size=2))
            + content[at + cut :]
        )
    return content


@pytest.mark.parametrize(
    "contents",
    [
        st.binary(),
        st.lists(st.sampled_from(PIECES), max_size=40).map(lambda parts: "".join(parts).encode()),
        damaged(),
    ],
)
def test_any_file_gives_a_community_or_our_own_error(saved, tmp_path, contents):
    (tmp_path / "folder").mkdir()
    saved(CLEAN, "folder/memberships.csv")

    @given(contents)
    def check(content):
        for path in (saved(content), saved(content, "folder/people.csv").parent):
            try:
                assert epigym.load_community(path).n_people > 0
            except epigym.InputError as error:
                assert str(error)

    check()
