"""The built-in policies' episodes on the benchmark's tasks, which ship as POLICY.csv beside the tasks.

Each row has a stamp of its task and its policy's fingerprint. Rows with another stamp than today's are not used.
"""

import csv
import hashlib
import json
from collections.abc import Iterable
from importlib import metadata

from epigym.studies.benchmark_tasks import LATEST, BenchmarkTask, folder_of
from epigym.studies.jobs import Row
from epigym.studies.policy_specs import BUILT_IN, PolicySpec
from epigym.support.files import write_csv

_LEADING = ("task", "stamp", "seed")


def stamp(task: BenchmarkTask, spec: PolicySpec) -> str:
    record = task.task.record()
    del record["community"]  # its hash follows the risks' last bits, which differ between machines
    simulator = metadata.version("covasim") if task.task.world == "covasim" else None
    facts = [task.arguments, task.task.budget, record, simulator, spec.fingerprint]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:8]


class References:
    """These are one policy's episodes on one version of the benchmark."""

    def __init__(self, spec: PolicySpec, version: int = LATEST) -> None:
        self._spec, self._path = spec, folder_of(version) / f"{spec.name}.csv"
        self._by_task: dict[str, list[dict[str, str]]] = {}
        if spec.name in BUILT_IN and self._path.is_file():
            with self._path.open(encoding="utf-8", newline="") as file:
                for line in csv.DictReader(file):
                    self._by_task.setdefault(line["task"], []).append(line)

    def rows(self, task: BenchmarkTask) -> list[Row]:
        """Return the task's episodes as a results folder keeps them, but without curves or times."""
        current = stamp(task, self._spec)
        return [
            {
                "scenario": task.name,
                "policy": self._spec.name,
                "budget": task.task.budget,
                "seed": int(line["seed"]),
                "metrics": {
                    name: json.loads(text) for name, text in line.items() if text and name not in _LEADING
                },
                "seconds": None,
                "curves": {},
            }
            for line in self._by_task.get(task.name, [])
            if line["stamp"] == current
        ]

    def save(self, task: BenchmarkTask, rows: Iterable[Row]) -> None:
        """Replace the task's rows in the shipped file."""
        leading = {"task": task.name, "stamp": stamp(task, self._spec)}
        self._by_task[task.name] = [
            leading
            | {name: json.dumps(value) for name, value in {"seed": row["seed"], **row["metrics"]}.items()}
            for row in sorted(rows, key=lambda row: row["seed"])
        ]
        lines = [line for name in sorted(self._by_task) for line in self._by_task[name]]
        header = list(dict.fromkeys(name for line in lines for name in line))
        write_csv(self._path, header, ([line.get(name, "") for name in header] for line in lines))
