"""A results folder: a manifest of what was run, and a journal with a line per finished episode.

The journal is only appended to. A line that a crash cut short is ignored, and removed on resuming.
"""

import json
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import epigym
from epigym.errors import InputError, brief, listed
from epigym.studies.jobs import Row
from epigym.support.files import is_empty, write_file, writing
from epigym.support.schema import Schema
from epigym.support.text import read_bytes

MANIFEST, JOURNAL = "manifest.json", "episodes.jsonl"
_ROW_KEYS = {"scenario", "policy", "budget", "seed", "metrics", "seconds", "curves"}


class Setup(Schema):
    scenario: str
    settings: dict[str, Any]  # `Task.record()`
    notes: tuple[str, ...]
    structure: dict[str, Any]


class Manifest(Schema):
    format: Literal[1] = 1
    epigym: tuple[str, ...]  # every version that has written here
    title: str
    fixed: dict[str, Any]
    setups: dict[str, Setup]
    policies: dict[str, str | None]  # the hash of an agent's weights, or of a user's source

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / MANIFEST
        if not path.is_file():
            raise InputError(f"{folder}: not a results folder: it has no {MANIFEST}")
        try:
            content = json.loads(read_bytes(path))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: not valid JSON: {error}") from None
        return cls.parse(content, path)

    def extended(self, new: "Manifest", folder: Path, has_rows: set[str]) -> "Manifest":
        """This folder's manifest with `new`'s further setups and policies. Any other change is refused."""
        changes = [differences(self.fixed, new.fixed)]
        for label, setup in self.setups.items():
            if label in new.setups:
                changes.append(differences(setup.settings, new.setups[label].settings))
            else:
                changes.append(f"scenario was {brief(label)}, now {listed(map(brief, new.setups), 3)}")
        for name in has_rows & set(new.policies):
            if self.policies.get(name) != new.policies[name]:
                changes.append(f"the weights or source of policy {name} have changed")
        if changed := list(dict.fromkeys(filter(None, changes))):
            raise InputError(
                f"{folder} holds results of other settings: {'; '.join(changed[:5])}. Choose another --out"
            )
        versions = tuple(dict.fromkeys([*self.epigym, epigym.__version__]))
        return new.model_copy(
            update={"epigym": versions, "policies": new.policies | self.policies | new.policies}
        )


def differences(old: dict[str, Any], new: dict[str, Any], path: str = "") -> str:
    """Which settings differ, in words; empty if none."""
    found = []
    for key in {**old, **new}:
        before, after = old.get(key), new.get(key)
        if isinstance(before, dict) and isinstance(after, dict):
            found.append(differences(before, after, f"{path}{key}."))
        elif before != after:
            hashed = key in ("community", "communities")
            found.append(
                "the community differs" if hashed else f"{path}{key} was {brief(before)}, now {brief(after)}"
            )
    return "; ".join(filter(None, found))


def claim(folder: Path, manifest: Manifest, has_rows: set[str]) -> None:
    """Start or extend a results folder, whose lock the caller holds."""
    if (folder / MANIFEST).exists():
        manifest = Manifest.read(folder).extended(manifest, folder, has_rows)
    elif not is_empty(folder):
        raise InputError(f"{folder} holds other files; choose a new or empty folder for --out")
    write_file(folder / MANIFEST, manifest.model_dump_json(indent=1) + "\n")


def saved_rows(folder: Path) -> Iterator[Row]:
    path = folder / JOURNAL
    if not path.exists():
        return
    with path.open("rb") as journal:
        for number, line in enumerate(journal, start=1):
            if not line.endswith(b"\n"):
                return
            try:
                row = json.loads(line)
            except (ValueError, RecursionError):
                row = None
            if not isinstance(row, dict) or not row.keys() >= _ROW_KEYS:
                raise InputError(
                    f"{path}, line {number}: damaged; delete that line and its episode is run again"
                )
            yield row


class Journal:
    def __init__(self, folder: Path) -> None:
        self._path, self._synced = folder / JOURNAL, time.monotonic()
        with writing(self._path):
            self._path.touch()
            with self._path.open("rb") as old:
                whole = sum(len(line) for line in old if line.endswith(b"\n"))
            os.truncate(self._path, whole)
            self._file = self._path.open("ab", buffering=0)

    def append(self, row: Row) -> None:
        line = (json.dumps(row, separators=(",", ":")) + "\n").encode()
        with writing(self._path):
            while line:
                line = line[self._file.write(line) :]
            if time.monotonic() - self._synced > 1:  # only a power cut can lose what is not synced yet
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()
