"""YAML that is safe to read: no tags that build objects, no repeated keys, and limits on its size."""

import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from epigym.errors import InputError, brief
from epigym.support import limits
from epigym.support.text import decode, read_bytes


class _Loader(yaml.SafeLoader):
    """Refuses repeated keys, and reads `010` as ten where YAML 1.1 says eight."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                raise yaml.MarkedYAMLError(
                    None, None, f"key {brief(key.value)} is given twice", key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)

    def construct_yaml_int(self, node: yaml.ScalarNode) -> int:
        return int(node.value) if node.value.isdigit() else int(super().construct_yaml_int(node))


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_yaml_int)


def read_yaml(path: Path) -> dict[str, Any]:
    text, _ = decode(read_bytes(path, limits.YAML_BYTES), str(path))
    text = re.sub(r"(?m)[ \t]+$", "", text.replace("\xa0", " "))
    try:
        _check_size(text, str(path))
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, IndexError, TypeError) as error:
        # PyYAML lets built-in errors through for a bad date or a tag that does not fit its value.
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None
    if content is not None and not isinstance(content, dict):
        raise InputError(f"{path}: expected lines of 'key: value'")
    return {str(key).strip().lower(): value for key, value in (content or {}).items()}


def _check_size(text: str, place: str) -> None:
    """Refuse deep nesting and alias bombs from the event stream, before anything is built."""
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    values = aliases = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            aliases += 1
            values += sizes.get(event.anchor, limits.YAML_VALUES)  # not closed yet: it contains itself
        elif isinstance(event, yaml.ScalarEvent):
            values += 1
            sizes[event.anchor] = 1
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = values - before
        limits.check(len(opened), limits.NESTING, "levels of nesting", place)
        limits.check(aliases, limits.YAML_ALIASES, "YAML aliases", place)
        limits.check(values, limits.YAML_VALUES, "values, with YAML aliases expanded", place)
