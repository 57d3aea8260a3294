"""This module reads and writes the Hypergraph Interchange Format: nodes are people and edges are groups."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from epigym.data.calendar import EVERY_DAY, format_weekdays
from epigym.data.community import Community
from epigym.data.default_risks import with_risks
from epigym.data.model import State
from epigym.data.scenario import Settings
from epigym.errors import InputError, brief, listed, unknown
from epigym.readers.communities.memberships import GROUP_COLUMNS, PERSON_COLUMNS, Parser
from epigym.readers.register import Read
from epigym.support import limits

FORMAT = 1  # of our own attributes and metadata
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


def _settings(metadata: dict[str, Any], place: str) -> Settings:
    version = metadata.get("epigym_format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        raise InputError(
            f"{place}: its epigym_format is {brief(version)}, and we read {FORMAT}; upgrade epigym"
        )
    settings = metadata.get("epigym_settings", {})
    if not isinstance(settings, dict):
        raise InputError(f"{place}: epigym_settings must be an object, got {brief(settings)}")
    return Settings.parse(settings, f"{place}: epigym_settings")


def _unused(document: dict[str, Any], nodes: Attributes, edges: Attributes) -> list[str]:
    of_people = {*PERSON_COLUMNS, "epigym_status"} - {"status"}
    unused = {name for attrs in nodes.values() for name in attrs} - of_people
    unused |= {name for attrs in edges.values() for name in attrs} - {
        "risk",
        "meets",
        "weight",
        "epigym_kind",
    }
    unused |= {
        f"incidences' {name}"
        for record in document["incidences"]
        for name in record.keys() - {"edge", "node"}
    }
    return [f"Not used: {listed(map(brief, sorted(unused)))}."] if unused else []


def read_hif(text: str, place: str) -> Read:
    document = _parse(text, place)
    _check_record(document, ("incidences",), ("network-type", "metadata", "nodes", "edges"), place)
    settings = _settings(document.get("metadata", {}), place)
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
    community, notes = _community(nodes, edges, members, place)
    kinds = tuple(str(edges[group].get("epigym_kind", "")) for group in community.group_ids)
    notes += _unused(document, nodes, edges)
    return Read(community, notes, settings=settings, group_kinds=kinds if kinds and all(kinds) else None)


def _weight(record: dict[str, Any]) -> dict[str, Any]:
    return {"weight": record["weight"]} if "weight" in record else {}


def _community(
    nodes: Attributes, edges: Attributes, members: dict[str, set[str]], place: str
) -> tuple[Community, list[str]]:
    """Build the community. Edges with the same nodes and days, and no risk, add their weights as one group."""
    first: dict[object, str] = {}
    intensity: dict[str, float] = defaultdict(float)
    days = _column(edges, "meets", "meets", GROUP_COLUMNS["meets"], place).get(
        "meets", [EVERY_DAY] * len(edges)
    )
    meets, odd_weights = dict(zip(edges, days, strict=True)), 0
    for edge, attrs in edges.items():
        weight = attrs.get("weight", 1)
        if not (isinstance(weight, int | float) and 0 <= weight < 1e100):
            weight, odd_weights = 1, odd_weights + 1
        same = first.setdefault(edge if "risk" in attrs else (frozenset(members[edge]), meets[edge]), edge)
        intensity[same] += weight
    groups = {edge: edges[edge] for edge in intensity}
    index = {node: number for number, node in enumerate(nodes)}
    lists = [[index[node] for node in members[edge]] for edge in groups]
    community = Community.from_groups(lists, person_ids=list(nodes), group_ids=list(groups))
    columns: dict[str, Any] = {}
    for name, parse in PERSON_COLUMNS.items():
        columns |= _column(nodes, "epigym_status" if name == "status" else name, name, parse, place)
    for name, parse in GROUP_COLUMNS.items():
        columns |= _column(groups, name.removeprefix("group_"), name, parse, place)
    varies = len(set(intensity.values())) > 1 or 0 in intensity.values()
    community, assumed = with_risks(
        community, columns, np.array(list(intensity.values())) if varies else None
    )
    read = f"{len(nodes):,} nodes and {len(edges):,} edges"
    read += f", merged into {len(groups):,} groups where they repeat." if len(groups) < len(edges) else "."
    if odd_weights:
        read += f" Weights that are not a number, 0 or more, and count as 1: {odd_weights:,}."
    return community, [read, *assumed]


def hif_text(community: Community, settings: dict[str, Any], kinds: Sequence[str] | None) -> str:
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
    edges: list[dict[str, Any]] = [
        {"edge": group, "attrs": {"risk": risk, "meets": format_weekdays(meets)}}
        for group, risk, meets in zip(
            groups, community.group_risk.tolist(), community.meets.tolist(), strict=True
        )
    ]
    for edge, kind in zip(edges, kinds or (), strict=False):
        edge["attrs"]["epigym_kind"] = kind
    pairs = zip(community.member_groups.tolist(), community.members.tolist(), strict=True)
    incidences = [{"edge": groups[group], "node": people[person]} for group, person in pairs]
    metadata = {"epigym_format": FORMAT, **({"epigym_settings": settings} if settings else {})}
    document = {"network-type": "undirected", "metadata": metadata}
    return json.dumps(document | {"nodes": nodes, "edges": edges, "incidences": incidences}) + "\n"
