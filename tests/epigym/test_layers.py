"""Each part of the package uses only those before it, and no modules import each other in a circle."""

import ast
import os
import re
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

from helpers import ROOT

FOLDERS = [
    "support",
    "data",
    "scenarios",
    "sim",
    "env",
    "policies",
    "studies",
    "readers",
    "advice",
]
# The top-level files that hold the public calls join the folders, and only the commands stand above them.
ENDS = {"__init__", "__main__", "compat", "errors"}
CALLS = sorted(path.stem for path in ROOT.glob("epigym/*.py") if path.stem not in ENDS)
LAYERS = ["compat", "errors", *FOLDERS, *CALLS, "cli", "__main__"]
LOADING = "epigym.scenarios.loading"  # it reaches the readers, but only when it is given a path


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts if parts[0] == "epigym" else ("epigym", *parts))


MODULES = {
    module_name(path).removesuffix(".__init__"): path
    for folder in ("epigym", "baselines", "agents")
    for path in (ROOT / folder).rglob("*.py")
}


def imports_of(module):
    """List our modules that it imports, also inside a function or only for types."""
    path = MODULES[module]
    package = module_name(path).split(".")[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            parts = package[: len(package) - node.level + 1] if node.level else []
            source = ".".join([*parts, node.module] if node.module else parts)
            for name in (f"{source}.{alias.name}" for alias in node.names):
                if name in MODULES or source in MODULES:
                    yield name if name in MODULES else source


def layer_of(module):
    return module.partition(".")[2].partition(".")[0]


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("epigym/*/__init__.py")} == {*FOLDERS, "cli"}


@pytest.mark.parametrize("layer", [*LAYERS, "baselines", "agents"])
def test_a_layer_uses_only_those_before_it(layer):
    order = [*LAYERS[:-2], "baselines", "agents"] if layer not in LAYERS else [*LAYERS, "baselines", "agents"]
    allowed = {"", *order[: order.index(layer) + 1], *(CALLS if layer in CALLS else [])}
    for module in MODULES:
        if layer_of(module) == layer:
            also = {"readers"} if module == LOADING else set()
            assert set(map(layer_of, imports_of(module))) <= allowed | also, module


def test_no_modules_import_each_other_in_a_circle():
    """The package itself loads its public names on first use, so importing it leads nowhere."""
    graph = {module: set(imports_of(module)) - {module} for module in MODULES if module != "epigym"}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_nothing_outside_sim_reaches_into_its_arrays():
    for module, path in MODULES.items():
        if layer_of(module) != "sim":
            reaches = re.findall(
                r"simulator\.(?:batch|stepped|hidden|visible|graph|_\w+)\b", path.read_text("utf-8")
            )
            assert not reaches, module


def test_the_two_wings_do_not_know_of_each_others_pages():
    for module in MODULES:
        if layer_of(module) in ("readers", "advice"):
            assert not [name for name in imports_of(module) if ".studies.reports" in name], module


def test_making_a_named_scenario_loads_only_the_core():
    code = """import sys, gymnasium, epigym
for scenario in ("care-home", "random:40", ["single-school", "single-school"]):
    env = gymnasium.make("EpiTest-v0", scenario=scenario)
    env.reset(seed=0)
    env.step(env.action_space.sample())
print(*sys.modules)"""
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    ours = {layer_of(module) for module in loaded if module.startswith("epigym.")}
    assert ours == {"compat", "errors", "configs", "support", "data", "scenarios", "sim", "env"}
    assert not {"torch", "pandas", "matplotlib", "covasim"} & set(loaded)


def test_a_step_runs_code_in_at_most_twelve_files():
    code = """import os, sys, gymnasium, epigym
env = gymnasium.make("EpiTest-v0", days=40, test_errors=True, reward="burden")
env.reset(seed=0)
files = set()
sys.setprofile(lambda frame, *_: files.add(frame.f_code.co_filename))
for _ in range(40):
    env.step(env.action_space.sample())
sys.setprofile(None)
print(*(file for file in files if file.startswith(os.path.dirname(epigym.__file__))), sep=os.linesep)"""
    as_python = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    files = subprocess.check_output(
        [sys.executable, "-c", code], cwd=ROOT, env=as_python, text=True
    ).splitlines()
    assert str(ROOT / "epigym/sim/backends/native/disease.py") in files  # so the kernels did run as Python
    assert len(files) <= 12, files
