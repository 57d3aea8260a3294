"""The commands that play episodes: compare, benchmark, run, reproduce and record; and report."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from epigym.errors import InputError
from epigym.support.files import locked, resumable, staged

from . import console
from .flags import (
    NO_FLAGS,
    NO_WORKERS,
    EnvFlags,
    FrictionFlags,
    ScenarioName,
    Switch,
    TaskFlags,
    WorkerFlags,
    split,
)

if TYPE_CHECKING:
    from epigym.studies.study import Study

_MOST_FAILURES_SHOWN = 5
Resume = Annotated[
    bool,
    Parameter(negative="", help="Your own policies have not changed: keep their saved episodes unchecked."),
]


def compare(
    scenario: ScenarioName = "single-school",
    *,
    policies: str = "none,symptom,rand,trace,rfg,optimization,belief,ppo",
    budgets: Annotated[str | None, Parameter(name=("--budgets", "--budget"))] = None,
    episodes: int = 30,
    seed: int = 0,
    out: Path | None = None,
    resume: Resume = False,
    workers: WorkerFlags = NO_WORKERS,
    flags: TaskFlags = NO_FLAGS,
) -> int:
    """Compare policies on the same seeds: a table, plots and a report.

    Parameters
    ----------
    policies
        Separated by commas. Also rota, rfg-published, optimization-published, clairvoyant (a reference that
        sees hidden state), a trained agent's folder or module:Class.
    budgets
        Tests a day, or shares of the people, such as 10,40 or 1%,2%. By default the scenario's, or 2%.
    episodes
        Per policy and budget.
    seed
        The first seed.
    out
        The results folder, by default under runs/. The same command resumes or extends it.
    """
    from epigym.studies.study import Block, Experiment, Study, budgets_for

    experiment = {
        "scenarios": [scenario],
        "policies": split(policies),
        "budgets": split(budgets),
        "episodes": episodes,
    }
    chosen = Experiment.parse(experiment)
    task = flags.load(scenario)
    block = Block(task.scenario.name, task, chosen.policies, budgets_for(task, chosen.budgets), episodes)
    return _carry_out(Study(f"Testing policies on {block.label}", seed, (block,), {}), out, workers, resume)


def benchmark(
    *,
    policies: str = "trace,belief",
    tracks: str | None = None,
    tasks: str | None = None,
    version: int = 2,
    episodes: int | None = None,
    seed: int = 0,
    division: str | None = None,
    training_steps: int | None = None,
    out: Path | None = None,
    resume: Resume = False,
    workers: WorkerFlags = NO_WORKERS,
) -> int:
    """Score policies on the benchmark's tracks: 0 is random testing, and 100 is seeing who is ill.

    Parameters
    ----------
    policies
        Any that compare takes, separated by commas. a+b+c are three training runs of one method, and
        {task} in a folder's path stands for each task's name.
    tracks
        Of told, roster, transfer, control and memory, separated by commas. By default the first three.
    tasks
        Single tasks to score, such as told-care-home, separated by commas.
    version
        The benchmark's version, 1 or 2.
    episodes
        Per task. By default each task's own number.
    seed
        The first seed.
    division
        For a submission of the first policy: open or scratch.
    training_steps
        For a submission: the steps of each of its training runs.
    out
        The results folder, by default under runs/. The same command resumes or extends it.
    """
    from epigym.studies.benchmark import Method, benchmark_study

    methods = [Method.from_text(text) for text in split(policies)]
    if not methods:
        raise InputError("policies: expected at least one")
    methods[0] = replace(methods[0], division=division, training_steps=training_steps)
    return _carry_out(benchmark_study(methods, tracks, tasks, episodes, seed, version), out, workers, resume)


def run(
    scenario: ScenarioName = "single-school",
    *,
    policy: str = "belief",
    budget: str | None = None,
    seed: int = 0,
    out: Path | None = None,
    flags: TaskFlags = NO_FLAGS,
) -> int:
    """Play one episode and keep its daily logs and curves.

    Parameters
    ----------
    policy
        Any policy that compare takes. The report sets it beside symptom on the same seed.
    budget
        Tests a day, or a share of the people.
    seed
        The episode's seed.
    out
        The results folder, by default under runs/.
    """
    from epigym.advice import logbook
    from epigym.policies.registry import find_policy
    from epigym.studies.study import Block, Study

    task = flags.load(scenario, budget)
    logbook.check_size(task)
    block = Block(task.scenario.name, task, tuple(dict.fromkeys((policy, "symptom"))), (task.budget,), 1)
    title = f"One episode of {policy} on {block.label}, seed {seed}"
    study = Study(title, seed, (block,), {"run": {"policy": policy, "budget": task.budget}})
    return _carry_out(
        study,
        out,
        NO_WORKERS,
        then=lambda folder: logbook.write_logs(task, find_policy(policy), seed, folder),
    )


def reproduce(
    study: str = "paper",
    *,
    quick: Annotated[bool, Parameter(negative="")] = False,
    out: Path | None = None,
    resume: Resume = False,
    workers: WorkerFlags = NO_WORKERS,
) -> int:
    """Run the paper's experiments, or a study of your own, and check its claims.

    Parameters
    ----------
    study
        paper, leaderboard or a study's YAML file.
    quick
        Few episodes and budgets. The full study later extends the same folder.
    out
        The results folder, by default under runs/.
    """
    from epigym.studies.study import load_study

    loaded = load_study(study, quick)
    for note in dict.fromkeys(note for block in loaded.blocks for note in block.task.scenario.notes):
        console.remark(note)
    return _carry_out(loaded, out, workers, resume)


def record(
    scenario: ScenarioName = "single-school",
    *,
    policy: str = "belief",
    budget: str | None = None,
    reward: str = "infections",
    flat: Switch = False,
    episodes: int = 100,
    seed: int = 2**31,
    name: str | None = None,
    out: Path | None = None,
    env: EnvFlags = NO_FLAGS.env,
    frictions: FrictionFlags = NO_FLAGS.frictions,
) -> None:
    """Write a policy's episodes as a Minari data set, for offline learning. Needs the offline extra.

    Parameters
    ----------
    policy
        Any policy that compare takes.
    budget
        Tests a day, or a share of the people.
    reward
        infections, internal, burden, averted or cost.
    flat
        Store each observation as one vector, for libraries that take no Dict, such as d3rlpy.
    episodes
        How many to record.
    seed
        The first seed. The default is far from the small seeds that evaluations use.
    name
        The data set's id, by default epigym/SCENARIO-POLICY-v0.
    out
        The folder of data sets, by default Minari's own.
    """
    from epigym.studies import recording

    flags = TaskFlags(env, frictions)
    flags.load(scenario, budget)  # says what was read and assumed
    arguments = {"scenario": scenario, "reward": reward, **flags.settings(budget)}
    name, folder = recording.record(policy, arguments, episodes, seed, name, out, flat)
    console.say(f"Data set: {folder}")
    where = f", with MINARI_DATASETS_PATH={out}" if out else ""
    console.say(f'Open it as minari.load_dataset("{name}"){where}.')


def report(folder: Path) -> None:
    """Redraw the tables, figures and report from the episodes in a results folder.

    Parameters
    ----------
    folder
        What --out was. The run may be unfinished.
    """
    from epigym.studies.store import Manifest

    Manifest.read(folder)
    _present(folder, redraw=True)


def _carry_out(
    study: "Study",
    out: Path | None,
    workers: WorkerFlags,
    resume: bool = False,
    then: Callable[[Path], None] | None = None,
) -> int:
    from epigym.studies.executors import Workers
    from epigym.studies.prices import PRICES_FOLDER, price_study
    from epigym.studies.results import Results
    from epigym.studies.runner import default_folder, run_study
    from epigym.studies.store import JOURNAL, has_current_report

    pool, folder = Workers(workers.jobs, workers.scheduler), out or default_folder(study)
    for remark in study.remarks:
        console.remark(remark)
    with resumable(folder / JOURNAL, "the same command goes on"):
        failures = run_study(study, folder, pool, resume)
        if then and not failures:
            with staged(folder, overwrite=True) as place:
                then(place)
        if not (failures or then or study.scoring) and (by_price := price_study(study, Results.read(folder))):
            with locked(folder / PRICES_FOLDER):
                failures = run_study(by_price, folder / PRICES_FOLDER, pool)
        try:
            _present(folder, redraw=bool(then) or not has_current_report(folder))
        finally:
            for failure in failures[:_MOST_FAILURES_SHOWN]:
                console.complain(failure)
            if failures:
                console.complain(f"episodes that failed: {len(failures)}. The same command tries them again.")
    return 1 if failures else 0


def _present(folder: Path, redraw: bool) -> None:
    from epigym.studies.reports import findings
    from epigym.studies.reports.paired_setups import paired_setups
    from epigym.studies.results import Results
    from epigym.studies.store import REPORT

    results = Results.read(folder)
    if redraw:
        with console.progress_bar("Drawing the report"):
            from epigym.studies.reports.report import write_report  # with Matplotlib, which is slow to load

            write_report(folder, results)
    remarks = [caveat for label in results.labels for caveat in findings.caveats(results, label)]
    if scoring := results.manifest.scoring:
        from epigym.studies.reports import scoreboard
        from epigym.studies.standings import Standings

        standings = Standings.of(results, scoring)
        for table in scoreboard.leading_tables(results.manifest.title, standings):
            console.show(table)
        remarks = [scoreboard.SCALE, *standings.remarks]
    elif claims := findings.claims_table(results):
        console.show(claims)
    else:
        for label in results.labels:
            console.show(findings.metrics_table(results, label))
            console.say(findings.answer(results, label))
            console.say(findings.settings_in_words(results.manifest.setups[label].settings))
        paired, warning = paired_setups(results)
        if paired:
            console.show(paired)
        remarks += filter(None, [warning])
    for remark in dict.fromkeys(remarks):
        console.say(remark)
    console.say(f"Report: {folder / REPORT}")


COMMANDS = (compare, benchmark, run, reproduce, record, report)
