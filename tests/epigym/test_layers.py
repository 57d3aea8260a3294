"""Each folder of the package uses only those before it."""

import ast

import pytest

from helpers import ROOT

LAYERS = [
    "support",
    "data",
    "scenarios",
    "sim",
    "readers",
    "env",
    "policies",
    "studies",
    "advice",
    "reports",
    "cli",
]
OLD_HOMES = ["epigym/env/policy.py", "epigym/env/registry.py"]  # only pickles import these


def imported_folders(path):
    package = path.relative_to(ROOT).parent.parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            modules = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = list(package[: len(package) - node.level + 1]) if node.level else []
            start += node.module.split(".") if node.module else []
            modules = [[*start, alias.name] for alias in node.names]
        else:
            continue
        yield from (module[1] for module in modules if module[0] == "epigym" and len(module) > 1)


def test_every_folder_is_a_layer():
    assert sorted(path.parent.name for path in ROOT.glob("epigym/*/__init__.py")) == sorted(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_uses_only_those_before_it(layer):
    forbidden = {*LAYERS[LAYERS.index(layer) + 1 :], "baselines", "agents"}
    for path in (ROOT / "epigym" / layer).rglob("*.py"):
        if path.relative_to(ROOT).as_posix() not in OLD_HOMES:
            assert not forbidden & set(imported_folders(path)), path
