"""The Hypergraph Interchange Format: nodes are people and edges are groups."""

import json
import re
from collections import defaultdict
from typing import Any

import numpy as np

from epigym.data.calendar import EVERY_DAY, format_weekdays
from epigym.data.community import Community
from epigym.data.default_risks import with_risks
from epigym.data.model import State
from epigym.errors import InputError, brief, unknown
from epigym.readers.communities.memberships import GROUP_COLUMNS, PERSON_COLUMNS, Parser
from epigym.support import limits

_REQUIRED = {"nodes": ("node",), "edges": ("edge",), "incidences": ("edge", "node")}
_CHOICES = {"network-type": ("undirected", "directed", "asc"), "direction": ("head", "tail")}
_BLANKS = {"vaccinated": 0, "status": 0, "meets": EVERY_DAY}
Attributes = dict[str, dict[str, Any]]  # by id


def _parse(text: str, place: str) -> Any:
    brackets = re.sub(r'"(?:[^"\\]|\\.)*+"?|[^"\[\]{}]++', "", text).encode()
    depth = np.cumsum(
        np.where(np.isin(np.frombuffer(brackets, np.uint8), list(b"[{")), 1, -1), dtype=np.int32
    )
    limits.check(int(depth.max(initial=0)), limits.NESTING, "levels of nesting", place)
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError(f"{place}: not valid JSON: {error}") from None


def _check_value(key: str, value: Any) -> None:
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
    if key in _CHOICES:
        fits, wanted = value in _CHOICES[key], " or ".join(_CHOICES[key])
    elif key in ("node", "edge"):
        fits, wanted = isinstance(value, str) or (is_number and value == int(value)), "a string or an integer"
    elif key == "weight":
        fits, wanted = is_number, "a number"
    elif key in _REQUIRED:
        fits, wanted = isinstance(value, list), "an array"
    else:
        fits, wanted = isinstance(value, dict), "an object"
    if not fits:
        raise ValueError(f"{key!r} must be {wanted}, got {brief(value)}")


def _check_record(record: Any, required: tuple[str, ...], optional: tuple[str, ...], place: str) -> None:
    try:
        if not isinstance(record, dict):
            raise ValueError(f"expected an object, got {brief(record)}")
        for key, value in record.items():
            if key not in required + optional:
                raise ValueError(unknown("field", key, required + optional))
            _check_value(key, value)
        for key in (key for key in required if key not in record):
            raise ValueError(f"{key!r} is missing")
    except ValueError as error:
        raise InputError(f"{place}: not valid HIF: {error}") from None


def _id(value: str | float) -> str:
    return value.encode(errors="replace").decode() if isinstance(value, str) else str(int(value))


def _column(owners: Attributes, attribute: str, name: str, parse: Parser, place: str) -> dict[str, Any]:
    if not any(attribute in attrs for attrs in owners.values()):
        return {}
    column = []
    for owner, attrs in owners.items():
        try:
            column.append(parse(str(attrs[attribute])) if attribute in attrs else _BLANKS.get(name, np.nan))
        except ValueError as error:
            raise InputError(f"{place}: {attribute} of {brief(owner)}: {error}") from None
    return {name: np.array(column, float)}


def read_hif(text: str, place: str) -> tuple[Community, list[str]]:
    document = _parse(text, place)
    _check_record(document, ("incidences",), ("network-type", "metadata", "nodes", "edges"), place)
    nodes: Attributes = defaultdict(dict)
    edges: Attributes = defaultdict(dict)
    members: dict[str, set[str]] = defaultdict(set)
    for part, required in _REQUIRED.items():
        optional = ("weight", "attrs", "direction") if part == "incidences" else ("weight", "attrs")
        for number, record in enumerate(document.get(part, ())):
            _check_record(record, required, optional, f"{place}, {part}[{number}]")
            ids = {key: _id(record[key]) for key in required}
            for key, owners in (("node", nodes), ("edge", edges)):
                if key in ids:
                    owners[ids[key]] |= (
                        {} if part == "incidences" else record.get("attrs", {}) | _weight(record)
                    )
            if part == "incidences":
                members[ids["edge"]].add(ids["node"])
    if not nodes:
        raise InputError(f"{place}: it has no people: the hypergraph has no nodes")
    return _community(nodes, edges, members, place)


def _weight(record: dict[str, Any]) -> dict[str, Any]:
    return {"weight": record["weight"]} if "weight" in record else {}


def _community(
    nodes: Attributes, edges: Attributes, members: dict[str, set[str]], place: str
) -> tuple[Community, list[str]]:
    """Edges with the same nodes and no risk of their own become one group, as intense as their weights' sum."""
    first: dict[object, str] = {}
    intensity: dict[str, float] = defaultdict(float)
    for edge, attrs in edges.items():
        weight = attrs.get("weight", 1)
        same = first.setdefault(edge if "risk" in attrs else frozenset(members[edge]), edge)
        intensity[same] += weight if isinstance(weight, int | float) and 0 <= weight < 1e100 else 1
    groups = {edge: edges[edge] for edge in intensity}
    index = {node: number for number, node in enumerate(nodes)}
    lists = [[index[node] for node in members[edge]] for edge in groups]
    community = Community.from_groups(lists, person_ids=list(nodes), group_ids=list(groups))
    columns: dict[str, Any] = {}
    for name, parse in PERSON_COLUMNS.items():
        columns |= _column(nodes, "epigym_status" if name == "status" else name, name, parse, place)
    for name, parse in GROUP_COLUMNS.items():
        columns |= _column(groups, name.removeprefix("group_"), name, parse, place)
    varies = len(set(intensity.values())) > 1
    community, assumed = with_risks(
        community, columns, np.array(list(intensity.values())) if varies else None
    )
    read = f"{len(nodes):,} nodes and {len(edges):,} edges"
    read += f", merged into {len(groups):,} groups where they repeat." if len(groups) < len(edges) else "."
    return community, [read, *assumed]


def hif_text(community: Community) -> str:
    people, groups = community.person_ids, community.group_ids
    columns = {name: getattr(community, name) for name in PERSON_COLUMNS if name != "status"}
    columns = {name: column.tolist() for name, column in columns.items() if column is not None}
    if community.status is not None:  # under a name of our own, as other files use "status" for other things
        columns["epigym_status"] = [State(state).name.lower() for state in community.status]
    nodes = [
        {
            "node": person,
            "attrs": {name: column[k] for name, column in columns.items() if column[k] == column[k]},
        }
        for k, person in enumerate(people)
    ]
    edges = [
        {"edge": group, "attrs": {"risk": risk, "meets": format_weekdays(meets)}}
        for group, risk, meets in zip(
            groups, community.group_risk.tolist(), community.meets.tolist(), strict=True
        )
    ]
    pairs = zip(community.member_groups.tolist(), community.members.tolist(), strict=True)
    incidences = [{"edge": groups[group], "node": people[person]} for group, person in pairs]
    document = {"network-type": "undirected", "metadata": {"epigym_format": 1}}
    return json.dumps(document | {"nodes": nodes, "edges": edges, "incidences": incidences}) + "\n"
