"""A results folder: a manifest of what was run, and a journal with a line per finished episode.

Episodes are appended to the journal. A line that a crash cut short is ignored, and removed on resuming.
When a policy changes, its lines leave the journal, and the folder as it was is kept under superseded/.
"""

import hashlib
import json
import os
import time
from collections.abc import Collection, Iterator
from itertools import count
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

import epigym
from epigym.errors import InputError, brief, listed
from epigym.policies.registry import POLICIES
from epigym.studies.jobs import Row, key_of
from epigym.studies.policy_specs import marked, usual_name
from epigym.support.digest import digest_of
from epigym.support.files import LOCK, is_empty, staged, write_file, writing
from epigym.support.schema import Schema
from epigym.support.text import read_bytes

MANIFEST, JOURNAL, SUPERSEDED = "manifest.json", "episodes.jsonl", "superseded"
REPORT = "report.html"
GROUP_CURVES = "groups_daily.csv"  # which only `epigym run` writes
SETTINGS_OF_FORMAT_1 = {"knowledge": "full", "world": "epigym"}  # which it did not record
DETAILS, WORLD_CODE = (
    "details",
    "world_code",
)  # digests among a setup's settings; before 0.4.0 there were neither
_DIGESTS = {
    "community": "the community differs",
    "communities": "the community differs",
    DETAILS: "the community differs",
    WORLD_CODE: "the code of the world's class differs",
}
_ROW_KEYS = {"scenario", "policy", "budget", "seed", "metrics", "seconds", "curves"}


class Setup(Schema):
    scenario: str
    settings: dict[str, Any]  # as in `Study.records`
    notes: tuple[str, ...]
    structure: dict[str, Any]

    def differences(self, settings: dict[str, Any]) -> str:
        """Say how other settings differ from these, in all that this setup recorded."""
        unrecorded = {DETAILS, WORLD_CODE} - self.settings.keys()
        return differences(self.settings, {key: settings[key] for key in settings if key not in unrecorded})


class Runs(Schema):
    """These are the training runs of one method in a benchmark."""

    policies: tuple[str, ...]
    per_task: bool  # whether each task had agents of its own
    division: Literal["open", "scratch"] | None = None  # as its author stated, like the steps
    training_steps: Annotated[int, Field(ge=0)] | None = None  # of each run


class Scoring(Schema):
    """This says what a benchmark scores."""

    episodes: dict[str, int]  # by task
    methods: dict[str, Runs]
    unscored: dict[str, str]  # why not, by track
    is_standard: bool = True  # whether the seeds and the episodes are the benchmark's own


class Manifest(Schema):
    format: Literal[2] = 2
    epigym: tuple[str, ...]  # every version that has written here
    title: str
    fixed: dict[str, Any]
    setups: dict[str, Setup]
    policies: dict[str, str | None]  # each one's `PolicySpec.fingerprint`
    scoring: Scoring | None = None

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / MANIFEST
        if not path.is_file():
            raise InputError(f"{folder}: not a results folder: it has no {MANIFEST}")
        try:
            content = json.loads(read_bytes(path))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: not valid JSON: {error}") from None
        if isinstance(content, dict) and content.get("format", 1) == 1:
            return cls.parse(content | {"format": 2}, path)._from_format_1()
        return cls.parse(content, path)

    def _from_format_1(self) -> "Manifest":
        """Migrate from format 1, which kept built-in policies as spelled, all at their first revision."""
        policies = {
            usual_name(name): "revision 1" if usual_name(name) in POLICIES else fingerprint
            for name, fingerprint in self.policies.items()
        }
        setups = {
            label: setup.model_copy(update={"settings": SETTINGS_OF_FORMAT_1 | setup.settings})
            for label, setup in self.setups.items()
        }
        return self.model_copy(update={"policies": policies, "setups": setups})

    def marked(self, policies: Collection[str]) -> "Manifest":
        """Label these policies as seeing hidden state, and with them the methods that they are runs of."""

        def name_of(policy: str) -> str:
            return marked(policy) if policy in policies else policy

        changes: dict[str, Any] = {"policies": {name_of(name): each for name, each in self.policies.items()}}
        if self.scoring:
            methods = {}
            for name, runs in self.scoring.methods.items():
                names = tuple(map(name_of, runs.policies))
                methods[name if names == runs.policies else marked(name)] = runs.model_copy(
                    update={"policies": names}
                )
            changes["scoring"] = self.scoring.model_copy(update={"methods": methods})
        return self.model_copy(update=changes)

    def write(self, folder: Path) -> None:
        write_file(folder / MANIFEST, self.model_dump_json(indent=1) + "\n")

    def extended(self, new: "Manifest", folder: Path) -> "Manifest":
        """Add `new`'s setups and policies to this folder's manifest. A change of settings is refused."""
        held, asked = self.fixed.get("benchmark"), new.fixed.get("benchmark")
        if held and asked and held != asked:
            raise InputError(
                f"{folder} holds version {held} of the benchmark, which is never mixed with version {asked}. Pass"
                f" --version {held} (in Python, version={held}), or choose another --out"
            )
        changes = [differences(self.fixed, new.fixed)]
        for label, setup in self.setups.items():
            if label in new.setups:
                changes.append(setup.differences(new.setups[label].settings))
            else:
                changes.append(f"scenario was {brief(label)}, now {listed(map(brief, new.setups), 3)}")
        if changed := list(dict.fromkeys(filter(None, changes))):
            raise InputError(
                f"{folder} holds results of other settings: {'; '.join(changed[:5])}. Choose another --out"
            )
        versions = tuple(dict.fromkeys([*self.epigym, epigym.__version__]))
        kept: dict[str, Any] = {"epigym": versions, "policies": new.policies | self.policies | new.policies}
        if self.scoring and new.scoring:
            kept["scoring"] = new.scoring.model_copy(
                update={"methods": self.scoring.methods | new.scoring.methods}
            )
        return new.model_copy(update=kept)


def differences(old: dict[str, Any], new: dict[str, Any], path: str = "") -> str:
    """Say which settings differ. The text is empty if none does."""
    found = []
    for key in {**old, **new}:
        before, after = old.get(key), new.get(key)
        if isinstance(before, dict) and isinstance(after, dict):
            found.append(differences(before, after, f"{path}{key}."))
        elif before != after:
            found.append(_DIGESTS.get(key, f"{path}{key} was {brief(before)}, now {brief(after)}"))
    return "; ".join(dict.fromkeys(filter(None, found)))


def held_manifest(folder: Path) -> Manifest | None:
    """Read the manifest of a results folder, or return None if the folder is empty."""
    if (folder / MANIFEST).exists():
        return Manifest.read(folder)
    if not is_empty(folder):
        raise InputError(f"{folder} holds other files; choose a new or empty folder for --out")
    return None


def saved_rows(folder: Path) -> Iterator[Row]:
    path = folder / JOURNAL
    if not path.exists():
        return
    seen = set()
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
            row["policy"] = usual_name(row["policy"])
            if key_of(row) not in seen:  # format 1 could hold `rand` and `Rand`
                seen.add(key_of(row))
                yield row


def line_of(row: Row) -> bytes:
    return (json.dumps(row, separators=(",", ":")) + "\n").encode()


def set_aside(folder: Path, policies: Collection[str]) -> Path:
    """Take these policies' episodes out of the journal, and return a copy of the folder as it was."""
    places = (folder / SUPERSEDED / str(number) for number in count(1))
    place = next(place for place in places if not place.exists())
    with staged(place) as copy:
        for path in folder.iterdir():
            if path.is_file() and path.name != LOCK:
                write_file(copy / path.name, path.read_bytes())
    others = (row for row in saved_rows(folder) if row["policy"] not in policies)
    write_file(folder / JOURNAL, b"".join(map(line_of, others)))
    return place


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
        line = line_of(row)
        with writing(self._path):
            while line:
                line = line[self._file.write(line) :]
            if time.monotonic() - self._synced > 1:  # only a power cut can lose what is not synced yet
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()


def report_stamp(folder: Path, drawn: list[str]) -> str:
    """Return the last line of a report. It names the files drawn with it, and hashes all that they came from."""
    sources = sorted([folder / MANIFEST, *folder.glob(JOURNAL), *folder.glob(f"*/{JOURNAL}")])
    contents = [hashlib.sha256(path.read_bytes()).hexdigest() for path in sources]
    return f"<!-- {digest_of([epigym.__version__, contents])} {' '.join(drawn)} -->"


def has_current_report(folder: Path) -> bool:
    """Say whether the folder's tables, figures and page are all there, and were drawn from its present episodes."""
    try:
        last_line = (folder / REPORT).read_text(encoding="utf-8").splitlines()[-1]
    except (OSError, ValueError, IndexError):
        return False
    drawn = last_line.split()[2:-1]
    return last_line == report_stamp(folder, drawn) and all((folder / name).exists() for name in drawn)
