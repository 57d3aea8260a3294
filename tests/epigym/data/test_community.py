import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array

import epigym
from epigym.data.r0 import reproduction_number, weekly_introductions
from epigym.studies.structure import describe
from helpers import CLOCKWORK, PAPER_SCENARIOS, described, make, members


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"risk_ext": [0, 1.5, 0]}, r"risk_ext of person '1' is 1.5, outside \[0, 1\]"),
        ({"risk_int": float("nan")}, "risk_int of person '0' is nan"),
        ({"spread": [0, 0, float("nan")]}, "spread of person '2' is nan"),
        ({"group_risk": -0.1}, "group_risk of group '0'"),
        ({"group_risk": [0.1, 0.2]}, r"one per group \(1\)"),
        ({"risk_ext": [0, 0]}, "group 0: unknown person 2"),
        ({"person_ids": ["a", "b", "a"]}, "duplicate person id 'a'"),
        ({"groups": [[0.5]]}, "list of person indices"),
        ({"groups": [0, 1]}, "list of person indices"),
        ({"groups": []}, "no people"),
        ({"groups": [[10**12]]}, "too many people"),
    ],
)
def test_bad_communities_are_refused(arguments, message):
    with pytest.raises(epigym.InputError, match=message):
        epigym.Community.from_groups(**{"groups": [[0, 1, 2]], **arguments})


def test_conversions():
    matrix = csr_array([[1, 0], [1, 1], [0, 1], [0, 0]])
    assert described(epigym.Community.from_incidence(matrix)) == described(
        epigym.Community.from_groups([[0, 1], [2, 1, 1]], n_people=4)
    )
    graph = nx.Graph([("a", "b", {"risk": 0.2}), ("b", "c"), ("c", "c")])
    graph.nodes["b"]["risk_ext"] = 0.3
    community = epigym.Community.from_networkx(graph)
    assert described(community)["groups"] == [("0", 0.2, ["a", "b"]), ("1", 0.5, ["b", "c"])]
    assert community.risk_ext.tolist() == [0.001, 0.3, 0.001]


def test_the_scenarios_have_the_papers_structure_and_weights():
    school, mobile, families, friends = communities = [
        epigym.load_community(name) for name in PAPER_SCENARIOS
    ]
    assert [(each.n_people, each.n_groups) for each in communities] == [
        (150, 5),
        (150, 20),
        (1000, 380),
        (1000, 93),
    ]
    assert school.group_sizes.tolist() == [43, 43, 43, 42, 4]
    assert mobile.group_sizes[5:].tolist() == [2] * 15
    assert friends.group_sizes[-13:].tolist() == [50] * 10 + [5, 7, 12]
    groups = members(families)
    school_of = {
        person: int(name[6]) for name in groups if name.startswith("class") for person in groups[name]
    }
    homes = [[school_of[child] for child in groups[name]] for name in groups if name.startswith("family")]
    assert np.mean([len(home) for home in homes]) == 2.3
    assert {max(home) - min(home) for home in homes} == {0, 1}
    assert school.risk_ext == pytest.approx(school.features["risk_ext"].values @ [0.1, 0.1, 0.1, 0.7])
    assert school.risk_int == pytest.approx(school.features["risk_int"].values.mean(axis=1))
    assert school.group_risk == pytest.approx(
        school.features["group_risk"].values @ [0.06, 0.06, 0.06, 0.412, 0.412]
    )


def test_generated_sizes():
    assert epigym.load_community("town:12345").n_people == 12345
    assert epigym.load_community("town:1").n_people == 1
    assert sum(name.startswith("resident") for name in epigym.load_community("care-home").person_ids) == 200


def test_r0_of_one_group_is_days_times_spread_times_reach():
    community = epigym.Community.from_groups([range(11)], 0.01, 0.2, 0.5, 0.3)
    assert reproduction_number(community, epigym.load_model(CLOCKWORK)) == pytest.approx(
        6 * 0.3 * 10 * 0.2 * 0.5
    )


@pytest.mark.parametrize("r0", [0, 0.5, 20, 55])
def test_r0_and_introductions_can_be_chosen(r0):
    task = make(r0=r0, introductions=2).task
    assert reproduction_number(task.community, task.model) == pytest.approx(r0, rel=1e-4)
    assert weekly_introductions(task.community) == pytest.approx(2)


def test_structure_agrees_with_networkx():
    task = make("single-school-mobility").task
    graph = nx.compose_all(nx.complete_graph(group) for group in members(task.community).values())
    facts = describe(task)
    assert facts["mean_contacts"] == pytest.approx(2 * graph.number_of_edges() / 150)
    assert facts["mean_distance"] == pytest.approx(nx.average_shortest_path_length(graph))
    assert facts["sampled"] is None
    assert describe(make(epigym.Community.from_groups([range(20)])).task)["expansion"] == {
        "5": 4,
        "10": 2,
        "20": 1,
    }


def test_inspect_says_when_it_samples(cli):
    assert "sampled" in cli("inspect", "town:8000").out
    assert "sampled" not in cli("inspect").out
