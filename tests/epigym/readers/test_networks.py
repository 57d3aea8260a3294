"""Edge lists, contact logs and graph files."""

import subprocess
import sys

import networkx as nx
import pytest

import epigym
from epigym.scenarios.loading import load_scenario
from helpers import ROOT, members, write_files, zipped

EDGES = [(21, 22), (21, 23), (22, 23), (23, 24), (24, 25)]
PAIRS = [[str(a), str(b)] for a, b in EDGES]


@pytest.fixture
def saved(tmp_path):
    return lambda content, name="net.txt": write_files(tmp_path, {name: content}) / name


def rows(form, header=""):
    return header + "".join(form.format(a=a, b=b, k=k, t=20 * k) + "\n" for k, (a, b) in enumerate(EDGES))


@pytest.mark.parametrize(
    "content",
    [
        rows("{a} {b}"),
        rows("{a},{b}"),
        rows("{a}\t{b}", "# A network\n# FromNodeId\tToNodeId\n"),
        rows("{a} {b} {k}"),
        rows("{a},{b},{k}.5"),
        rows("{a} {b} 1 160000000{k}", "% sym unweighted\n% 5 5 5\n"),
        rows("{a} {b} 160000000{k}"),
        rows("{a} {b} {{'weight': {k}, 'colour': 'red'}}"),
        rows("{a} {b} {{}}"),
        rows("{a},{b}", "user_a,user_b\n") + "22,21\n25,25\n",
        rows("{a};{b};{k}", "From;To;Duration (min)\n"),
        rows("{a},{b},Undirected,{k},1.0", "Source,Target,Type,Id,Weight\n"),
        rows("{k},{a},{b}", ",node1,node2\n"),
        rows("{a} {b} 3", "i j weight\n"),
        rows("{a},{b}", "Person 1,Person 2\n"),
        rows("{a},{b}", "id,contact_id\n"),
        rows("2026-05-1{k},{a},{b}", "date,ego,alter\n"),
        rows("{a},{b}", "Case ID,Contact ID\n"),
        rows("{k},{a},{b},9", "time_step,user1_id,user2_id,distance_m\n"),
        rows("{a} {b}", "%%MatrixMarket matrix coordinate pattern symmetric\n30 30 5\n"),
        rows("{a} {b} 1", "% a network\n*Vertices 25\n*Arcs\n*Edges\n"),
        ",21,22,23,24,25\n21,0,1,1,0,0\n22,1,0,1,0,0\n23,1,1,0,1,0\n24,0,0,1,0,1\n25,0,0,0,1,0\n",
    ],
    ids=range(22),
)
def test_edge_lists(saved, content):
    assert list(members(epigym.load_community(saved(content))).values()) == PAIRS


@pytest.mark.parametrize(
    "content",
    [
        "Una,Vic\nVic,Wyn\n",
        "Una Vic 2\nVic Wyn 1\n",
        "name,friend\nUna,Vic\nVic,Wyn\n",
        "id,WYN,UNA,VIC,age\nUna,,,x,1\nVic,x,,,1\nWyn,,,,1\n",
        '*Vertices 3\n1 "Una"\n2 "Vic"\n3 "Wyn"\n*Edges\n1 2\n2 3\n',
    ],
)
def test_names_as_ids(saved, content):
    assert list(members(epigym.load_community(saved(content))).values()) == [["Una", "Vic"], ["Vic", "Wyn"]]


def test_a_pairs_risk_is_in_proportion_to_its_summed_weights(saved):
    star = "".join(f"hub,k{k},1\n" for k in range(60)) + "".join(f"k{k},k{k + 1},1\n" for k in range(59))
    community = epigym.load_community(saved(f"source,target,weight\n{star}k0,hub,0.25\nk1,k9,0\n"))
    risks = dict(zip(community.group_ids, community.group_risk, strict=True))
    assert risks["(hub + k0)"] == pytest.approx(1.25 * risks["(hub + k1)"])
    assert risks["(k1 + k9)"] == 0


def test_a_sorted_list_that_begins_with_a_hub_and_a_bare_matrix(saved):
    hub = "".join(f"0 {k}\n" for k in range(1, 5100)) + "1 2\n"
    assert epigym.load_community(saved(hub)).n_people == 5100
    ring = epigym.load_community(saved("0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0\n"))
    assert ring.group_ids == ("(1 + 2)", "(1 + 4)", "(2 + 3)", "(3 + 4)")


def test_flags_join_columns_and_drop_weights(saved):
    path = saved("h1,m1,h2,m2,duration\nA,1,B,1,-1\n")
    with pytest.raises(epigym.InputError, match="--pair-columns"):
        epigym.load_community(path)
    with pytest.raises(epigym.InputError, match="--weight-column none"):
        epigym.load_community(path, pair_columns=["h1+m1", "h2+m2"])
    community = epigym.load_community(path, pair_columns=["h1+m1", "h2+m2"], weight_column="none")
    assert community.person_ids == ("A 1", "B 1")


def test_a_scan_every_five_minutes_counts_for_five_minutes(saved):
    scans = "".join(f"{300 * k},1,2\n" for k in range(110)) + "300,1,3\n"
    assert "(1 + 3)" in epigym.load_community(saved(f"timestamp,user_a,user_b\n{scans}")).group_ids
    assert "(1 + 3)" not in epigym.load_community(saved(scans)).group_ids


def test_flags_choose_the_pair_and_the_layout(saved):
    path = saved(rows("{a},x,{b}", "wer,was,wen\n"))
    assert list(members(epigym.load_community(path, pair_columns=["wer", "wen"])).values()) == PAIRS
    path = saved(rows("{a},{b}", "user_a,user_b\n"))
    assert epigym.load_community(path, person_column="user_a", group_columns=["user_b"]).n_people == 5
    path = saved("1 2\n2 1\n3 1\n")
    assert members(epigym.load_community(path, layout="roster")) == {"1": ["2", "3"], "2": ["1"]}
    assert members(epigym.load_community(path, layout="edges")) == {
        "(1 + 2)": ["1", "2"],
        "(1 + 3)": ["1", "3"],
    }


@pytest.mark.parametrize(
    "content",
    [
        rows("{t},{a},{b}", "t,i,j\n"),
        rows("{t}\t{a}\t{b}", "time\twho\twhom\n"),
        rows("{k},{t},5,{a},{b}", ",contact_time,day,id1,id2\n"),
        rows("{a},{b},2026-05-04 09:0{k}:00", "id_a,id_b,timestamp\n"),
        rows("{t},{a},{b},-70", "# timestamp,user_a,user_b,rssi\n") + "100,21,-1,0\n",
        rows("{t} {a} {b}") + "100 22 22\n",
    ],
    ids=range(6),
)
def test_contact_logs_with_and_without_a_header(saved, content):
    plain = epigym.load_community(saved(rows("{t} {a} {b}"), "plain.txt"))
    assert "(everyone)" in plain.group_ids
    assert epigym.load_community(saved(content)).digest() == plain.digest()


@pytest.mark.parametrize("header", ["", "t i j Ci Cj\n"])
def test_contact_logs_with_names_and_classes(saved, header):
    community = epigym.load_community(saved(f"{header}20 Una Vic X X\n40 Vic Wyn X Y\n"))
    assert members(community) == {"X": ["Una", "Vic"], "Y": ["Wyn"], "(everyone)": ["Una", "Vic", "Wyn"]}


@pytest.mark.parametrize("times", [range(0, 1200, 20), range(60)])
def test_contacts_between_two_sets_of_people_are_still_contacts(saved, times):
    log = "".join(f"{t} {k % 7} {7 + k % 5}\n" for k, t in enumerate(times))
    assert epigym.load_community(saved(log)).n_people == 12


def test_a_clash_of_classes_and_a_self_contact_are_notes(saved):
    saved("1 X\n2 Y\n", "ward_metadata.txt")
    scenario = load_scenario(saved("20 1 2 X X\n40 2 2 X X\n", "ward.txt"))
    assert members(scenario.community)["Y"] == ["2"]
    notes = " ".join(scenario.notes)
    assert "'2' is kept in 'Y', as in ward_metadata.txt, though ward.txt says 'X'" in notes
    assert "self-contact: row 2" in notes


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf])
def test_graph_files(tmp_path, write):
    graph = nx.Graph(EDGES)
    graph.add_node(26, risk_ext=0.25, colour="red")
    nx.set_edge_attributes(graph, 0.125, "risk")
    write(graph, tmp_path / "graph")
    scenario = load_scenario(tmp_path / "graph")
    assert list(members(scenario.community).values()) == PAIRS
    assert (scenario.community.risk_ext[5], set(scenario.community.group_risk)) == (0.25, {0.125})
    assert "'colour'" in " ".join(scenario.notes)


def test_gml_with_labels_and_a_repeated_edge(saved):
    nodes = 'node [ id 1 label "Una" ] node [ id 2 ]'
    scenario = load_scenario(saved(f'Creator "x"\ngraph\n[ {nodes} {"edge [ source 1 target 2 ] " * 2}]\n'))
    assert (members(scenario.community), scenario.register.names) == ({"(1 + 2)": ["1", "2"]}, {"1": "Una"})


@pytest.mark.parametrize(
    "namespace", ["", ' xmlns="http://gexf.net/1.3"', ' xmlns="http://www.gexf.net/1.1draft"']
)
def test_gexf_of_any_version_in_its_declared_encoding(tmp_path, namespace):
    graph = '<graph><nodes><node id="Łoś"/><node id="b"/></nodes><edges><edge source="Łoś" target="b"/></edges></graph>'
    content = f'<?xml version="1.0" encoding="ISO-8859-2"?><gexf{namespace}>{graph}</gexf>'
    (tmp_path / "a.gexf").write_bytes(content.encode("iso-8859-2"))
    assert list(members(epigym.load_community(tmp_path / "a.gexf")).values()) == [["b", "Łoś"]]


LAUGHS = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(10))


def hostile_files():
    return {
        "entities": (
            f'<!DOCTYPE g [<!ENTITY e0 "ha">{LAUGHS}]><graphml>&e10;</graphml>',
            "declares entities",
        ),
        "outside": ('<!DOCTYPE g [<!ENTITY e SYSTEM "other.txt">]><gexf>&e;</gexf>', "declares entities"),
        "deep": ("<graphml>" + "<graph><node>" * 200_000, "levels of nesting"),
        "many": ("<graphml>" + "<a/>" * 1_100_000, "XML elements"),
        "large": (zipped({"a.graphml": "<graphml>" + " " * 70 * 2**20}), "bytes of XML"),
        "wide": ("1 " * 2_000_000 + "\n1 2\n", "columns"),
        "long": (zipped({"a.csv": "id,wing\n" + "ab,cd\n" * 10_100_000}), "too many cells: 20,200,002"),
        "deep gml": ("graph [" + " a [" * 100_000, "levels of nesting"),
        "short pajek": ('*Vertices 99999999999\n1 "a"\n*Edges\n', "not valid Pajek"),
        "broken": ("<graphml><graph>", "not valid XML"),
        "other": ("<?xml version='1.0'?><html/>", "only GraphML and GEXF"),
    }


CAPPED = """import resource, sys, epigym, epigym.readers.communities.detect
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 600 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        print(epigym.load_community(path))
    except epigym.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is read from /proc")
def test_hostile_files_are_refused_under_a_memory_cap(tmp_path):
    files = hostile_files()
    for name, (content, _) in files.items():
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    command = [sys.executable, "-c", CAPPED, *(tmp_path / name for name in files)]
    lines = subprocess.check_output(command, text=True, cwd=ROOT).splitlines()
    for line, (_, cause) in zip(lines, files.values(), strict=True):
        assert cause in line
