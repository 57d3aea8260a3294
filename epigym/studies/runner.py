"""Running a study into a folder. A saved episode is kept only while its policy is known to be unchanged."""

import hashlib
import json
import re
import tempfile
from collections.abc import Generator, Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from itertools import chain
from os import PathLike
from pathlib import Path

import epigym
from epigym.errors import InputError, listed
from epigym.policies.registry import agent_folder
from epigym.sim._jit.warm_up import compiling_beside
from epigym.studies.episode import compile_the_filter
from epigym.studies.executors import IN_PROCESS, Workers, results
from epigym.studies.jobs import Failure, Key, Row, key_of
from epigym.studies.policy_specs import PolicySpec
from epigym.studies.store import (
    DETAILS,
    JOURNAL,
    MANIFEST,
    SETTINGS_OF_FORMAT_1,
    WORLD_CODE,
    Journal,
    Manifest,
    Setup,
    held_manifest,
    saved_rows,
    set_aside,
)
from epigym.studies.structure import describe
from epigym.studies.study import Study
from epigym.support.files import locked, resumable
from epigym.support.terminal import progress_bar, remark


def run_study(
    study: Study,
    folder: Path,
    workers: Workers = IN_PROCESS,
    resume: bool = False,
    stop_at_failure: bool = False,
    quiet: bool = False,
) -> list[Failure]:
    """Play what the folder lacks, and return the episodes in which a policy raised.

    The caller holds the folder's lock. `resume` takes the user's word that their own policies have not changed.
    `quiet` leaves out the remark on reused episodes, for a caller that has just played them.
    """
    held, manifest = held_manifest(folder), _manifest(study)
    if held:
        manifest = held.extended(manifest, folder)
    saved = [key_of(row) for row in saved_rows(folder)]
    changed = _changed(study, folder, held, manifest, workers, resume) if held else []
    if changed:
        place = set_aside(folder, changed)
        remark(f"{listed(changed)} changed and will be played again. The earlier results are in {place}.")
    manifest.write(folder)
    kept = {key for key in saved if key[1] not in changed}
    if kept and not quiet:
        remark(f"Reusing {len(kept):,} saved episodes from {folder}.")

    wanted = dict.fromkeys(chain(study.keys(), (key for key in saved if key[1] in changed)))
    missing = [key for key in wanted if key not in kept and study.can_play(key)]
    failures = []
    with closing(Journal(folder)) as journal:
        known = {key: study.known[key] for key in missing if key in study.known}
        for row in known.values():
            journal.append(row)
        to_play = [key for key in missing if key not in known]
        here = set() if workers.scheduler else {key[1] for key in to_play}
        with _compiling_the_filter(here), closing(_results(study, to_play, workers)) as finished:
            for result in finished:
                if not isinstance(result, Failure):
                    journal.append(result)
                    continue
                failures.append(result)
                if stop_at_failure:
                    break
    return sorted(failures, key=lambda failure: failure.key)


@contextmanager
def played(
    study: Study, workers: Workers = IN_PROCESS, out: str | PathLike[str] | None = None, resume: bool = False
) -> Iterator[Path]:
    """Hold a folder with all the study's episodes: `out`, or a temporary one. The first that fails is an error."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch if out is None else out)
        with locked(folder) if out is None else resumable(folder / JOURNAL, "the same call goes on"):
            if failures := run_study(study, folder, workers, resume, stop_at_failure=True):
                error = InputError(str(failures[0]))
                if failures[0].trace:
                    error.add_note(failures[0].trace)
                raise error
            yield folder


def _results(study: Study, keys: list[Key], workers: Workers) -> Generator[Row | Failure, None, None]:
    with progress_bar("Episodes") as advance, closing(results(workers, map(study.job, keys))) as finished:
        advance(0, len(keys))
        for done, result in enumerate(finished, start=1):
            yield result
            advance(done, len(keys))


def _changed(
    study: Study, folder: Path, held: Manifest, manifest: Manifest, workers: Workers, resume: bool
) -> list[str]:
    """List the study's policies that would not play their saved episodes the same way now.

    A user's code may read any helper, file or constant, so only playing it again can tell.
    """
    have_rows = {row["policy"] for row in saved_rows(folder)}
    changed = []
    for name, specs in study.specs().items():
        if name not in have_rows:
            continue
        if held.policies.get(name) != manifest.policies[name]:
            changed.append(name)
        elif not resume and not all(spec.certain for spec in specs):
            remark(f"{name} may have changed, so it plays its episodes again (--resume trusts them).")
            if not _plays_as_saved(
                study, (row for row in saved_rows(folder) if row["policy"] == name), workers
            ):
                changed.append(name)
    if _may_have_other_details(study, held):
        rows = [row for row in saved_rows(folder) if row["policy"] not in changed]
        playable = [row for row in rows if study.can_play(key_of(row))]
        worst_last = sorted(playable, key=lambda row: row["metrics"]["infections"])
        one_of_each = {key_of(row)[:2]: row for row in worst_last}
        if rows and not playable:
            raise InputError(
                f"{folder} is from a release that did not record ages and names. So that they can be checked,"
                f" include one of its policies this once: {listed(sorted({row['policy'] for row in rows}))}"
            )
        if not _plays_as_saved(study, one_of_each.values(), workers):
            return sorted(have_rows)
    return changed


def _may_have_other_details(study: Study, held: Manifest) -> bool:
    """Say whether the folder is from a release that did not record ages and names, which only playing can check."""
    return not study.scoring and any(DETAILS not in setup.settings for setup in held.setups.values())


def _plays_as_saved(study: Study, rows: Iterable[Row], workers: Workers) -> bool:
    saved = {key_of(row): row for row in rows}
    if not all(map(study.can_play, saved)):
        return False
    with closing(_results(study, list(saved), workers)) as again:
        return all(not isinstance(row, Failure) and _repeats(row, saved[key_of(row)]) for row in again)


def _repeats(new: Row, old: Row) -> bool:
    """Say whether two episodes agree. The old one may be from a release that counted fewer metrics."""
    same = all(new.get(part) == old.get(part) for part in ("curves", "saw_hidden_state"))
    return same and old["metrics"].items() <= new["metrics"].items()


def default_folder(study: Study) -> Path:
    """Name a folder after the settings, so that only the same command finds it again, in any release."""
    usual = _folder_named_after(study, without=(DETAILS, WORLD_CODE))  # as every release has named it
    setups = Manifest.read(usual).setups if (usual / MANIFEST).exists() else {}
    if any(setups[label].differences(study.records[label]) for label in study.records if label in setups):
        return _folder_named_after(study, without=())
    return usual


def _folder_named_after(study: Study, without: tuple[str, ...]) -> Path:
    records = {
        label: {
            key: value
            for key, value in record.items()
            if key not in without and (key, value) not in SETTINGS_OF_FORMAT_1.items()
        }
        for label, record in study.records.items()
    }
    digest = hashlib.sha256(json.dumps([study.seed, study.fixed, records]).encode()).hexdigest()
    several = "benchmark" if study.scoring else "study"
    name = study.blocks[0].label if len(study.blocks) == 1 else several
    return Path("runs") / f"{re.sub(r'[^A-Za-z0-9]+', '-', name)[:40]}-{digest[:6]}"


def _fingerprint(specs: list[PolicySpec]) -> str | None:
    """Give the fingerprint of a name's policy, or of its policy in each setup if those differ."""
    each = [spec.fingerprint or "" for spec in specs]
    return ", ".join(each if len(set(each)) > 1 else each[:1]) or None


def _manifest(study: Study) -> Manifest:
    tasks = {block.label: block.task for block in study.blocks}
    fingerprints = {name: _fingerprint(specs) for name, specs in study.specs().items()}
    return Manifest(
        epigym=(epigym.__version__,),
        title=study.title,
        fixed={"seed": int(study.seed), **study.fixed},
        setups={
            label: Setup(
                scenario=task.scenario.name,
                settings=study.records[label],
                notes=task.scenario.notes,
                structure={} if study.scoring else describe(task),
            )
            for label, task in tasks.items()
        },
        policies=fingerprints,
        scoring=study.scoring,
    )


def _compiling_the_filter(policies: Iterable[str]) -> AbstractContextManager[None]:
    """On the first run, have the belief filter compiled beside the simulator, if any of the policies reads it."""
    is_needed = any(name == "belief" or agent_folder(name) for name in policies)
    return compiling_beside(compile_the_filter) if is_needed else nullcontext()
