"""What each kind of knowledge is worth to `belief`, for docs/knowledge.md.

python benchmarks/knowledge.py
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pages import fill

import epigym
from epigym.data.default_risks import as_bare_roster
from epigym.data.model import Normal, ShiftedExponential
from epigym.data.task import Briefing, Task
from epigym.policies.policy import PolicyFactory
from epigym.policies.registry import find_policy
from epigym.scenarios.loading import load_task
from epigym.studies.episode import play, set_up
from epigym.studies.statistics import mean
from epigym.support.arrays import Array
from epigym.support.text_table import TextTable

Alteration = Callable[[Briefing], Briefing]
SEEDS = range(50)
TASKS: dict[str, dict[str, Any]] = {
    "schools": {"source": "multischool-families", "budget": 10, "days": 120},
    "care home": {"source": "care-home", "budget": 8},
    "schools, PCR": {"source": "multischool-families", "budget": 10, "days": 120, "model": "covid-pcr"},
    "care home, PCR": {"source": "care-home", "budget": 8, "model": "covid-pcr"},
}


def default_risks(*names: str) -> Alteration:
    def alter(briefing: Briefing) -> Briefing:
        bare = as_bare_roster(briefing.community)
        risks = {name: getattr(bare, name) for name in names}
        return replace(briefing, community=briefing.community.updated(**risks))

    return alter


def stretched(factor: float, briefing: Briefing) -> Briefing:
    """Told that every stage of the illness lasts `factor` times as long."""
    model = briefing.model
    stages = {name: getattr(model, name) for name in ("t1", "t2", "t3", "t5")}
    laws: dict[str, Any] = {
        name: Normal(mean=law.mean * factor, sd=law.sd * factor) for name, law in stages.items()
    }
    laws["t4"] = ShiftedExponential(shift=model.t4.shift * factor, rate=model.t4.rate / factor)
    return replace(briefing, model=model.model_copy(update=laws))


def other_test(briefing: Briefing) -> Briefing:
    """Told of the paper's perfect test where the test is PCR, and the other way round."""
    other = epigym.load_model("paper" if briefing.model.positive_by_day else "covid-pcr")
    test = {"positive_by_day": other.positive_by_day, "false_positive": other.false_positive}
    return replace(briefing, model=briefing.model.model_copy(update=test))


def belief_told(*alterations: Alteration) -> PolicyFactory:
    def build(briefing: Briefing) -> epigym.Policy:
        for alter in alterations:
            briefing = alter(briefing)
        policy: epigym.Policy = find_policy("belief")(briefing)
        return policy

    return build


ROSTER = default_risks("risk_ext", "risk_int", "group_risk")
ROWS = {
    "not told outside risks": belief_told(default_risks("risk_ext")),
    "not told inside risks": belief_told(default_risks("risk_int", "group_risk")),
    "told only the roster": belief_told(ROSTER),
    "told an illness half as long": belief_told(partial(stretched, 0.5)),
    "told an illness twice as long": belief_told(partial(stretched, 2)),
    "told the other test": belief_told(other_test),
    "the roster, half as long, the other test": belief_told(ROSTER, partial(stretched, 0.5), other_test),
    "`trace`": find_policy("trace"),
    "`rand`": find_policy("rand"),
}


def internal_infections(task: Task, factory: PolicyFactory) -> Array:
    env, policy = set_up(task, factory)
    return np.array([play(env, policy, seed)["infected_internal"] for seed in SEEDS])


def main() -> None:
    columns = [["`belief`, told everything", *ROWS]]
    for arguments in TASKS.values():
        task = load_task(**arguments)
        told = internal_infections(task, belief_told())
        extra = [mean(internal_infections(task, factory) - told) for factory in ROWS.values()]
        signed = [f"+{each.text(0)}".replace("+-", "-") for each in extra]
        columns.append([f"**{mean(told).text(0)}**", *signed])
    fill(
        "docs/knowledge.md", "worth", TextTable("", ["", *TASKS], list(zip(*columns, strict=True))).markdown()
    )


if __name__ == "__main__":
    main()
