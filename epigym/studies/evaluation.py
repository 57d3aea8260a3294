"""The study and the summary of `epigym.evaluate`: one agent beside its rivals, on one task."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import gymnasium
import pandas as pd

from epigym.data.task import Task
from epigym.errors import InputError, unknown
from epigym.scenarios.loading import load_task
from epigym.studies.policy_specs import PolicySpec, marked, sees_hidden_state
from epigym.studies.results import Results
from epigym.studies.statistics import mean_over_runs
from epigym.studies.study import Block, Study, check_episodes
from epigym.support.arrays import Floats

_SUMMARISED = (
    "infected_internal",
    "difference",
    "total_morbidity",
    "healthy_quarantined",
    "tests",
    "days_absent",
    "burden",
)
_NO_PART_OF_A_TASK = ("reward", "cost", "fixed_info", "render_mode")


def task_of(source: Any, **settings: Any) -> Task:
    """Load the task of an id or a scenario."""
    if isinstance(source, gymnasium.Env):
        raise InputError(
            "expected an id or a scenario, not an env: pass its arguments, and its wrappers as wrap="
        )
    name = source.removeprefix("epigym:") if isinstance(source, str) else ""
    if not name.lower().startswith("epitest") or "." in name:
        return load_task(source, **settings)
    ids = [known for known in gymnasium.registry if known.startswith("EpiTest")]
    if name not in ids:
        raise InputError(unknown("id", name, ids))
    arguments = gymnasium.spec(name).kwargs | settings
    return load_task(arguments.pop("scenario"), **arguments)


def evaluation_study(
    name: str,
    runs: Sequence[PolicySpec],
    rivals: Sequence[PolicySpec],
    source: Any,
    episodes: int,
    seed: int,
    arguments: dict[str, Any],
) -> Study:
    """Lay out the training runs of the agent `name`, and its rivals, on one task."""
    check_episodes(episodes)
    settings = {key: value for key, value in arguments.items() if key not in _NO_PART_OF_A_TASK}
    task = task_of(source, **settings)
    own_env = {key: value for key, value in arguments.items() if key not in settings}
    specs = {run.name: replace(run, env_arguments=own_env) for run in runs}
    for rival in rivals:
        if rival.certain and rival.name in specs:
            continue  # the same policy, named twice
        title = f"rival {len(specs)}, {rival.name}" if rival.name in (name, *specs) else rival.name
        specs[title] = rival.renamed(title)
    block = Block(task.scenario.name, task, tuple(specs.values()), (task.budget,), episodes)
    return Study(f"{name} on {block.label}", seed, (block,), {})


def compared_metric(results: Results) -> str:
    """Choose what an agent is judged on. It is never all infections, as no test prevents those from outside."""
    (label,) = results.labels
    return "burden" if results.is_control(label) else "infected_internal"


def summary_of(results: Results, name: str | None = None, n_runs: int = 1) -> pd.DataFrame:
    """Tabulate a row per policy, the agent first. Its runs are the first `n_runs` policies of the results."""
    (label,) = results.labels
    policies, (budget,) = results.policies(label), results.budgets(label)
    runs = policies[:n_runs]
    if name is None or n_runs == 1:
        name = runs[0]
    elif any(map(sees_hidden_state, runs)):
        name = marked(name)

    def values(metric: str, names: list[str]) -> Floats:
        return results.by_seed(label, metric)[[(each, budget) for each in names]].to_numpy(float)

    rows, compared = [], compared_metric(results)
    for policy, names in ({name: runs} | {rival: [rival] for rival in policies[n_runs:]}).items():
        tables = {metric: values(metric, names) for metric in _SUMMARISED if metric != "difference"}
        tables["difference"] = values(compared, runs) - tables[compared]
        row: dict[str, object] = {"policy": policy, "episodes": len(tables[compared])}
        for key in _SUMMARISED:
            row[key], row[f"{key}_low"], row[f"{key}_high"] = mean_over_runs(tables[key])
        rows.append(row | {"runs": len(names)})
    return pd.DataFrame(rows)
