"""The study and the summary of `epigym.evaluate`: one agent beside its rivals, on one task."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import gymnasium
import pandas as pd

from epigym.data.task import Task
from epigym.errors import InputError, unknown
from epigym.readers.sources import load_task
from epigym.studies.policy_specs import PolicySpec
from epigym.studies.results import Results
from epigym.studies.statistics import mean
from epigym.studies.study import Block, Study, check_episodes

COMPARED = "infected_internal"  # no test can prevent the infections from outside
_NO_PART_OF_A_TASK = ("reward", "fixed_info", "render_mode")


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
    agent: PolicySpec,
    rivals: Sequence[PolicySpec],
    source: Any,
    episodes: int,
    seed: int,
    arguments: dict[str, Any],
) -> Study:
    check_episodes(episodes)
    settings = {name: value for name, value in arguments.items() if name not in _NO_PART_OF_A_TASK}
    task = task_of(source, **settings)
    own_env = {name: value for name, value in arguments.items() if name not in settings}
    specs = {agent.name: replace(agent, env_arguments=own_env)}
    for rival in rivals:
        if rival.certain and rival.name in specs:
            continue  # the same policy, named twice
        name = f"rival {len(specs)}, {rival.name}" if rival.name in specs else rival.name
        specs[name] = rival.renamed(name)
    block = Block(task.scenario.name, task, tuple(specs.values()), (task.budget,), episodes)
    return Study(f"{agent.name} on {block.label}", seed, (block,), {})


def summary_of(results: Results) -> pd.DataFrame:
    """A row per policy, the agent first. `difference` is the agent's internal infections minus that policy's."""
    (label,) = results.labels
    policies, (budget,) = results.policies(label), results.budgets(label)
    tables = {
        metric: results.by_seed(label, metric)
        for metric in (COMPARED, "total_morbidity", "healthy_quarantined")
    }
    rows = []
    for policy in policies:
        samples = {metric: table[policy, budget] for metric, table in tables.items()}
        samples["difference"] = tables[COMPARED][policies[0], budget] - samples[COMPARED]
        row: dict[str, object] = {"policy": policy, "episodes": len(samples[COMPARED])}
        for name in (COMPARED, "difference", "total_morbidity", "healthy_quarantined"):
            row[name], row[f"{name}_low"], row[f"{name}_high"] = mean(samples[name])
        rows.append(row)
    return pd.DataFrame(rows)
