"""The commands that run episodes into a results folder: compare, run, reproduce and report."""

from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from . import console
from .flags import NO_FLAGS, NO_WORKERS, ScenarioName, TaskFlags, WorkerFlags, split

if TYPE_CHECKING:
    from epigym.studies.plan import Plan

_MOST_FAILURES_SHOWN = 5
Resume = Annotated[
    bool,
    Parameter(negative="", help="Your own policies have not changed: keep their saved episodes unchecked."),
]


def compare(
    scenario: ScenarioName = "single-school",
    *,
    policies: str = "none,symptom,rand,rfg,optimization,belief,ppo",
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
        Separated by commas. Also rfg-published, optimization-published, clairvoyant (a reference that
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
    from epigym.studies.plan import Block, Experiment, Plan, budgets_for

    experiment = {
        "scenarios": [scenario],
        "policies": split(policies),
        "budgets": split(budgets),
        "episodes": episodes,
    }
    chosen = Experiment.parse(experiment)
    task = flags.load(scenario)
    block = Block(task.scenario.name, task, chosen.policies, budgets_for(task, chosen.budgets), episodes)
    return _carry_out(Plan(f"Testing policies on {block.label}", seed, (block,), {}), out, workers, resume)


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
    from epigym.env.registry import find_policy
    from epigym.studies.plan import Block, Plan

    task = flags.load(scenario, budget)
    logbook.check_size(task)
    block = Block(task.scenario.name, task, tuple(dict.fromkeys((policy, "symptom"))), (task.budget,), 1)
    title = f"One episode of {policy} on {block.label}, seed {seed}"
    plan = Plan(title, seed, (block,), {"run": {"policy": policy, "budget": task.budget}})
    return _carry_out(
        plan, out, NO_WORKERS, then=lambda folder: logbook.write_logs(task, find_policy(policy), seed, folder)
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
    from epigym.studies.plan import load_plan

    plan = load_plan(study, quick)
    for note in dict.fromkeys(note for block in plan.blocks for note in block.task.scenario.notes):
        console.remark(note)
    return _carry_out(plan, out, workers, resume)


def report(folder: Path) -> None:
    """Redraw the tables, figures and report from the episodes in a results folder.

    Parameters
    ----------
    folder
        What --out was. The run may be unfinished.
    """
    from epigym.studies.store import Manifest

    Manifest.read(folder)
    _present(folder)


def _carry_out(
    plan: "Plan",
    out: Path | None,
    workers: WorkerFlags,
    resume: bool = False,
    then: Callable[[Path], None] | None = None,
) -> int:
    from epigym.studies.executors import choose_backend, unused_choice
    from epigym.studies.runner import Conduct, compile_kernels, default_folder, run_plan
    from epigym.support.files import locked

    backend, folder = choose_backend(workers.jobs, workers.scheduler), out or default_folder(plan)
    policies = plan.entrants()  # an unknown name is refused before a folder is made
    for remark in filter(None, (*plan.remarks, unused_choice(workers.jobs, workers.scheduler))):
        console.remark(remark)
    console.announce_compilation()
    with locked(folder):
        if workers.jobs > 1 and not workers.scheduler:
            compile_kernels(policies)
        with console.progress_bar("Episodes") as advance:
            failures = run_plan(plan, folder, backend, advance, Conduct(resume, tell=console.remark))
        if then and not failures:
            then(folder)
        try:
            _present(folder)
        finally:
            for failure in failures[:_MOST_FAILURES_SHOWN]:
                console.complain(failure)
            if failures:
                console.complain(f"episodes that failed: {len(failures)}. The same command tries them again.")
    return 1 if failures else 0


def _present(folder: Path) -> None:
    from epigym.reports import findings
    from epigym.reports.report import write_report
    from epigym.studies.results import Results

    results = Results.read(folder)
    with console.progress_bar("Drawing the report"):
        page = write_report(folder, results)
    if claims := findings.claims_table(results):
        console.show(claims)
    else:
        for label in results.labels:
            console.show(findings.metrics_table(results, label))
            console.say(findings.answer(results, label))
            console.say(findings.settings_in_words(results.manifest.setups[label].settings))
    for caveat in dict.fromkeys(chain.from_iterable(findings.caveats(results, k) for k in results.labels)):
        console.say(caveat)
    console.say(f"Report: {page}")


COMMANDS = (compare, run, reproduce, report)
