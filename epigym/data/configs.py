"""Safe YAML, and the YAML files that ship with epigym."""

import re
from collections.abc import Hashable
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from epigym.data import limits
from epigym.data.model import Model
from epigym.data.text import decode, read_bytes
from epigym.errors import InputError, brief, unknown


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


def shipped(kind: str) -> dict[str, Path]:
    """The files of configs/`kind`/, by name."""
    folder = Path(import_module("epigym.configs").__path__[0]) / kind
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find_config(kind: str, noun: str, name: str | PathLike[str], beside: Path = Path()) -> Path:
    """A shipped file by name, or else a user's file."""
    known = shipped(kind)
    if isinstance(name, str) and name.lower() in known:
        return known[name.lower()]
    if exists(beside / name):
        return beside / name
    raise InputError(f"{unknown(noun, str(name), known)} (and no file has that name)")


def exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):  # too long, or not a possible name
        return False


def load_model(source: object, beside: Path = Path()) -> Model:
    """A `Model`, a preset's name, a YAML path, or a mapping of changes to the preset in its `base`."""
    if isinstance(source, Model):
        return source
    place: object = "model"
    if isinstance(source, str | PathLike):
        place = path = find_config("models", "model", source, beside)
        if not (source := read_yaml(path)):
            raise InputError(f"{path}: it is empty")
        if path == shipped("models")["paper"]:
            return Model.parse(source, place)
    if not isinstance(source, dict):
        raise InputError(f"model: expected a preset, a YAML path, a mapping or a Model, got {brief(source)}")
    changes = dict(source)
    base = str(changes.pop("base", "paper")).lower()
    if base not in shipped("models"):
        raise InputError(f"{place}: base: {unknown('preset', base, shipped('models'))}")
    return load_model(base).merged(changes, place)
