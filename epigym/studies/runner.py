"""Running a plan into a folder. A saved episode is kept only while its policy is known to be unchanged."""

import hashlib
import json
import re
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import epigym
from epigym.data.community import Community
from epigym.errors import listed
from epigym.policies.registry import POLICIES, agent_folder, find_policy
from epigym.readers.sources import load_task
from epigym.studies.episode import play, set_up
from epigym.studies.executors import Backend, results
from epigym.studies.jobs import Failure, Key, Row, key_of
from epigym.studies.plan import Plan
from epigym.studies.store import (
    SETTINGS_OF_FORMAT_1,
    Journal,
    Manifest,
    Setup,
    held_manifest,
    saved_rows,
    set_aside,
)
from epigym.studies.structure import describe

Progress = Callable[[int, int], None]  # episodes done, and planned


@dataclass(frozen=True)
class Conduct:
    """How a run treats what is saved and what fails, and where it says so."""

    resume: bool = False  # take the user's word that their own policies have not changed
    stop_at_failure: bool = False
    tell: Callable[[str], None] = lambda text: None


_USUAL = Conduct()


def run_plan(
    plan: Plan,
    folder: Path,
    backend: Backend,
    progress: Progress = lambda done, total: None,
    conduct: Conduct = _USUAL,
) -> list[Failure]:
    """Returns the episodes in which a policy raised. The caller holds the folder's lock."""
    held, manifest = held_manifest(folder), _manifest(plan)
    if held:
        manifest = held.extended(manifest, folder)
    saved = [key_of(row) for row in saved_rows(folder)]
    changed = _changed(plan, folder, held, manifest, backend, progress, conduct) if held else []
    if changed:
        place = set_aside(folder, changed)
        conduct.tell(
            f"{listed(changed)} changed and will be played again. The earlier results are in {place}."
        )
    manifest.write(folder)
    kept = {key for key in saved if key[1] not in changed}
    if kept:
        conduct.tell(f"Reusing {len(kept):,} saved episodes from {folder}.")

    wanted = dict.fromkeys(chain(plan.keys(), (key for key in saved if key[1] in changed)))
    missing = [key for key in wanted if key not in kept and plan.can_play(key)]
    failures = []
    with closing(Journal(folder)) as journal:
        known = {key: plan.known[key] for key in missing if key in plan.known}
        for row in known.values():
            journal.append(row)
        to_play = [key for key in missing if key not in known]
        with closing(_played(plan, to_play, backend, progress)) as finished:
            for result in finished:
                if not isinstance(result, Failure):
                    journal.append(result)
                    continue
                failures.append(result)
                if conduct.stop_at_failure:
                    break
    return sorted(failures, key=lambda failure: failure.key)


def _played(
    plan: Plan, keys: list[Key], backend: Backend, progress: Progress
) -> Generator[Row | Failure, None, None]:
    progress(0, len(keys))
    with closing(results(backend, map(plan.job, keys))) as finished:
        for done, result in enumerate(finished, start=1):
            yield result
            progress(done, len(keys))


def _changed(
    plan: Plan,
    folder: Path,
    held: Manifest,
    manifest: Manifest,
    backend: Backend,
    progress: Progress,
    conduct: Conduct,
) -> list[str]:
    """The plan's policies whose saved episodes they would not play now.

    A user's code may read any helper, file or constant, so only playing it again can tell.
    """
    have_rows = {row["policy"] for row in saved_rows(folder)}
    changed = []
    for name, entrants in plan.entrants().items():
        if name not in have_rows:
            continue
        if held.policies.get(name) != manifest.policies[name]:
            changed.append(name)
        elif not conduct.resume and not all(entrant.certain for entrant in entrants):
            conduct.tell(f"{name} may have changed, so it plays its episodes again (--resume trusts them).")
            if not _plays_as_saved(plan, folder, name, backend, progress):
                changed.append(name)
    return changed


def _plays_as_saved(plan: Plan, folder: Path, name: str, backend: Backend, progress: Progress) -> bool:
    saved = {key_of(row): _outcome(row) for row in saved_rows(folder) if row["policy"] == name}
    if not all(map(plan.can_play, saved)):
        return False
    with closing(_played(plan, list(saved), backend, progress)) as again:
        return all(not isinstance(row, Failure) and _outcome(row) == saved[key_of(row)] for row in again)


def _outcome(row: Row) -> bytes:
    return hashlib.sha256(json.dumps([row["metrics"], row["curves"]]).encode()).digest()


def default_folder(plan: Plan) -> Path:
    """Named after the settings, so that the same command finds it again, in any release, and another never does."""
    records = {
        block.label: {
            key: value
            for key, value in block.task.record().items()
            if key not in SETTINGS_OF_FORMAT_1 or value != SETTINGS_OF_FORMAT_1[key]
        }
        for block in plan.blocks
    }
    digest = hashlib.sha256(json.dumps([plan.seed, plan.fixed, records]).encode()).hexdigest()
    several = "benchmark" if plan.scoring else "study"
    name = plan.blocks[0].label if len(plan.blocks) == 1 else several
    return Path("runs") / f"{re.sub(r'[^A-Za-z0-9]+', '-', name)[:40]}-{digest[:6]}"


def compile_kernels(policies: Iterable[str]) -> None:
    """Fill Numba's cache here, once, so that worker processes do not each compile."""
    task = load_task(Community.from_groups([[0, 1]]), days=1)
    for name in ("symptom", *("belief" if agent_folder(name) else name for name in policies)):
        if name in POLICIES:
            play(*set_up(task, find_policy(name)), seed=0)


def _manifest(plan: Plan) -> Manifest:
    tasks = {block.label: block.task for block in plan.blocks}
    fingerprints = {
        name: ", ".join(dict.fromkeys(entrant.fingerprint or "" for entrant in entrants)) or None
        for name, entrants in plan.entrants().items()
    }
    return Manifest(
        epigym=(epigym.__version__,),
        title=plan.title,
        fixed={"seed": int(plan.seed), **plan.fixed},
        setups={
            label: Setup(
                scenario=task.scenario.name,
                settings=task.record(),
                notes=task.scenario.notes,
                structure=describe(task),
            )
            for label, task in tasks.items()
        },
        policies=fingerprints,
        scoring=plan.scoring,
    )
