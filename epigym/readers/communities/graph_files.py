"""This module reads GraphML, GEXF, GML and Pajek through networkx, once a file is within the limits."""

import io
import re
import shlex
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.parsers import expat

from epigym.errors import InputError, brief
from epigym.readers.communities.edges import read_edges
from epigym.readers.register import Read, Register
from epigym.readers.tables.meanings import Meanings
from epigym.readers.tables.table import Table
from epigym.readers.tables.values import identifier
from epigym.support import limits

_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
_XML = re.compile(r"\A\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(graphml|gexf)\b)", re.IGNORECASE)
_GML = re.compile(r"^graph\s*\[", re.MULTILINE)
_PAJEK = re.compile(r"^\*vertices[ \t]+(\d{1,18})", re.IGNORECASE | re.MULTILINE)
_MOST_ATTRIBUTES = 200
_MOST_CHARACTERS = 8_000_000  # networkx reads GML and Pajek slowly


def is_graph_file(text: str) -> bool:
    return any(pattern.search(text[:2000]) for pattern in (_XML, _GML, _PAJEK))


def declared_encoding(content: bytes) -> str | None:
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]{1,20})", content[:200])
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _checked_root(content: bytes, place: str) -> str:
    """Return the root element's name. This pass builds nothing, so that a refusal costs no memory."""
    limits.check(len(content), limits.XML_BYTES, "bytes of XML", place)
    opened: list[str] = []
    roots: list[str] = []
    elements = 0

    def open_element(name: str, _: object) -> None:
        nonlocal elements
        elements += 1
        if not opened:
            roots.append(name)
        opened.append(name)
        limits.check(len(opened), limits.NESTING, "levels of nesting", place)
        limits.check(elements, limits.XML_ELEMENTS, "XML elements", place)

    def refuse_declaration(*_: object) -> None:
        raise InputError(f"{place}: XML that declares entities or attributes of its own is not read")

    parser = expat.ParserCreate()
    parser.StartElementHandler = open_element
    parser.EndElementHandler = lambda _: opened.pop()
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_declaration
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        raise InputError(f"{place}: not valid XML: {error}") from None
    return roots[0].rpartition(":")[2].lower()


@contextmanager
def _damage_reported(kind: str, place: str) -> Iterator[None]:
    import networkx

    ours = (SyntaxError, ValueError, LookupError, TypeError, AttributeError, StopIteration, UnboundLocalError)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (networkx.NetworkXError, *ours) as error:
        raise InputError(f"{place}: not valid {kind}: {str(error) or 'it ends too soon'}") from None


def _gml_graph(text: str, place: str) -> Any:
    import networkx

    depth = 0
    for token in re.finditer(r'"[^"]*"|[][]', text):
        depth += {"[": 1, "]": -1}.get(token[0], 0)
        limits.check(depth, limits.NESTING, "levels of nesting", place)
    with _damage_reported("GML", place):
        # Many files repeat an edge without declaring that they may.
        return networkx.parse_gml(_GML.sub("graph [ multigraph 1 ", text, count=1), label=None)


def _pajek_graph(text: str, place: str) -> Any:
    """Read every vertex that the file declares, named by its label if that is its own, and else by its number."""
    import networkx

    lines = [line.strip() for line in text.split("\n") if line.strip() and not line.startswith("%")]
    sections = {line.split()[0].lower() for line in lines if line.startswith("*")}
    if others := sections - {"*network", "*vertices", "*edges", "*arcs"}:
        raise InputError(f"{place}: of Pajek's sections, {brief(min(others))} is not read")
    with _damage_reported("Pajek", place):
        start = next(number for number, line in enumerate(lines) if _PAJEK.match(line))
        end = next((k for k in range(start + 1, len(lines)) if lines[k].startswith("*")), len(lines))
        declared, *first_mode = map(int, lines[start].split()[1:3])
        if first_mode and 0 < first_mode[0] < declared:
            raise ValueError("it has two modes; save it as rows of a person and a group")
        limits.check(declared, _MOST_CHARACTERS // 8, "vertices", "its header")
        vertices: dict[str, list[str]] = {str(number): [] for number in range(1, declared + 1)}
        vertices |= {number: rest for number, *rest in map(shlex.split, lines[start + 1 : end])}
        labels = Counter(rest[0] if rest else number for number, rest in vertices.items())
        listed = []
        for number, rest in vertices.items():
            label = rest[0] if rest else number
            listed.append(
                shlex.join([number, f"{label} ({number})" if labels[label] > 1 else label, *rest[1:]])
            )
        # networkx reads edges from one section only, and directions do not matter here.
        pairs = [line for line in lines[end:] if not line.startswith("*")]
        return networkx.parse_pajek([f"*vertices {len(listed)}", *listed, "*edges", *pairs])


def _xml_graph(text: str, place: str) -> Any:
    import networkx

    declaration = _DECLARATION.match(text)
    content = text[declaration.end() if declaration else 0 :].encode(errors="replace")
    root = _checked_root(content, place)
    readers = {"graphml": networkx.read_graphml, "gexf": networkx.read_gexf}
    if root not in readers:
        raise InputError(f"{place}: of XML, only GraphML and GEXF are read, and this is {brief(root)}")
    if root == "gexf":
        # networkx knows few of GEXF's namespaces, though nodes and edges are the same in all.
        known = b'<gexf xmlns="http://www.gexf.net/1.2draft"'
        opening = re.search(rb"<gexf\b([^<>]*)>", content)
        if opening:
            others = re.sub(rb"\sxmlns\s*=\s*(\"[^\"]*\"|'[^']*')", b"", opening[1])
            content = content[: opening.start()] + known + others + b">" + content[opening.end() :]
    with _damage_reported(root, place):
        return readers[root](io.BytesIO(content))


def _table(place: str, headers: list[str], records: list[tuple[Any, ...]]) -> Table:
    """Return a table with a row for each record, which is its ids and then its attributes."""
    names = list(dict.fromkeys(name for record in records for name in record[-1]))
    limits.check(len(names), _MOST_ATTRIBUTES, "attributes", place)
    limits.check(len(names) * len(records), limits.SHEET_CELLS, "attribute values", place)
    columns = [[str(record[k]).strip() for record in records] for k in range(len(headers))]
    columns += [[str(record[-1].get(name, "")) for record in records] for name in names]
    return Table(place, [*headers, *map(str, names)], columns, list(range(1, len(records) + 1)), [])


def read_graph_file(text: str, place: str) -> Read:
    if _XML.match(text):
        graph = _xml_graph(text, place)
    else:
        limits.check(len(text), _MOST_CHARACTERS, "characters of GML or Pajek", place)
        graph = _gml_graph(text, place) if _GML.search(text[:2000]) else _pajek_graph(text, place)
    nodes = _table(f"{place}, nodes", ["node"], list(graph.nodes(data=True)))
    edges = _table(f"{place}, edges", ["source", "target"], list(graph.edges(data=True)))
    weight = Meanings(edges).best("weight")
    read = read_edges(edges, (0, 1), edges.find("value") if weight is None else weight, nodes=nodes)
    if (label := nodes.find("name", "label")) is None:
        return read
    named = zip(map(identifier, nodes.columns[0]), nodes.columns[label], strict=True)
    names = {person: name for person, name in named if name and name != person}
    return read._replace(register=Register(names, [(name, person) for person, name in names.items()]))
