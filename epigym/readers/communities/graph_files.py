"""GraphML and GEXF, through networkx, once the XML is known to be within the limits."""

import io
import re
import warnings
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
_MOST_ATTRIBUTES = 200


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(graphml|gexf)\b)", text, re.IGNORECASE))


def declared_encoding(content: bytes) -> str | None:
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]{1,20})", content[:200])
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _checked_root(content: bytes, place: str) -> str:
    """The root element's name. This pass builds nothing, so that a refusal costs no memory."""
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


def _graph(content: bytes, root: str, place: str) -> Any:
    import networkx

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
    try:
        with warnings.catch_warnings(action="ignore"):
            return readers[root](io.BytesIO(content))
    except (networkx.NetworkXError, SyntaxError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{place}: not valid {root}: {error}") from None


def _table(place: str, headers: list[str], records: list[tuple[Any, ...]]) -> Table:
    """A row for each record, which is its ids and then its attributes."""
    names = list(dict.fromkeys(name for record in records for name in record[-1]))
    limits.check(len(names), _MOST_ATTRIBUTES, "attributes", place)
    limits.check(len(names) * len(records), limits.SHEET_CELLS, "attribute values", place)
    columns = [[str(record[k]).strip() for record in records] for k in range(len(headers))]
    columns += [[str(record[-1].get(name, "")) for record in records] for name in names]
    return Table(place, [*headers, *map(str, names)], columns, list(range(1, len(records) + 1)), [])


def read_graph_file(text: str, place: str) -> Read:
    declaration = _DECLARATION.match(text)
    content = text[declaration.end() if declaration else 0 :].encode(errors="replace")
    graph = _graph(content, _checked_root(content, place), place)
    nodes = _table(f"{place}, nodes", ["node"], list(graph.nodes(data=True)))
    edges = _table(f"{place}, edges", ["source", "target"], list(graph.edges(data=True)))
    read = read_edges(edges, (0, 1), Meanings(edges).best("weight"), nodes=nodes)
    if (label := nodes.find("name", "label")) is None:
        return read
    named = zip(map(identifier, nodes.columns[0]), nodes.columns[label], strict=True)
    names = {person: name for person, name in named if name and name != person}
    return read._replace(register=Register(names, [(name, person) for person, name in names.items()]))
