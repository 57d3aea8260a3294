"""This module says why someone is on the list, by visible facts and not by a policy's own reasoning."""

from typing import Any

import numpy as np

from epigym.advice.history import History
from epigym.sim.arrays import NEVER
from epigym.sim.simulator import Simulator
from epigym.support.text import counted


class Reasons:
    def __init__(self, simulator: Simulator, policy: Any, history: History) -> None:
        self._community, self._records = simulator.communities[0], simulator.records()
        self._today = int(self._records.day[0])
        self._chances = getattr(getattr(policy, "filter", None), "ill", None)
        since = self._today - 2 * simulator.task.model.recent_days
        self._is_case = self._records.last_case >= since
        latest, ruled_out = {spell.person: spell for spell in sorted(history.spells)}, history.ruled_out()
        for person in (person for person, spell in latest.items() if spell in ruled_out):
            self._is_case[person] = self._records.last_positive[person] >= since
        self._cases = self._community.incidence.T @ self._is_case
        self._usual_risk_ext = float(self._community.risk_ext.mean())
        self._results_today = {
            sample.person: sample.result for sample in history.samples if sample.taken == history.today
        }

    def of(self, person: int) -> str:
        facts = [self._exposure(person), self._last_test(person)]
        if self._chances is not None:
            chance = f"{self._chances[person]:.1%}" if self._chances[person] >= 0.0005 else "under 0.1%"
            facts.insert(0, f"{chance} likely to be ill")
        if self._records.pending[person]:
            facts.append("result pending")
        if self._records.vaccinated[person]:
            facts.append("vaccinated")
        return "; ".join(facts)

    def _exposure(self, person: int) -> str:
        community = self._community
        first, end = community.incidence.indptr[person : person + 2]
        groups = community.incidence.indices[first:end]
        cases = self._cases[groups]
        if self._is_case[person]:
            cases = cases - 1
        if cases.any():
            worst = np.argmax(cases * (community.group_risk[groups] + 1e-9))
            return f"{counted(int(cases[worst]), 'recent case')} in {community.group_ids[groups[worst]]}"
        if community.risk_ext[person] > 1.5 * self._usual_risk_ext:
            return "high outside risk"
        return f"in {counted(len(groups), 'group')}"

    def _last_test(self, person: int) -> str:
        if result := self._results_today.get(person):
            return f"already {result} today" if result != "void" else "today's sample was void"
        sampled = int(self._records.last_sample[person])
        return "never tested" if sampled == NEVER else f"tested {counted(self._today - sampled, 'day')} ago"
