"""The linear program of section III-E, solved by HiGHS from the previous day's basis."""

import highspy
import numpy as np

from epigym.data.community import Community
from epigym.errors import SolverError
from epigym.support.arrays import Array, Floats, offsets

OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "presolve": "off",  # it would discard the basis
    "simplex_strategy": 4,  # primal
    "simplex_scale_strategy": 0,  # the entries are shares already; rescaling them more than doubles the pivots
    "simplex_primal_edge_weight_strategy": 0,
}


class CoverageProgram:
    """Maximise z + sum(c) / (100 |E|), with c(d) >= z for d in E, sum(s) <= B and 0 <= s <= 1.

    Each c(d) is replaced by its definition. The columns are s and z; the rows are the groups and the
    budget. People and groups that drop out keep their place, so that yesterday's basis still fits.
    """

    def __init__(self, community: Community) -> None:
        self._community = community
        self._solver = highspy.Highs()
        for name, value in OPTIONS.items():
            self._solver.setOptionValue(name, value)
        self._basis: highspy.HighsBasis | None = None
        self.optimum = 0.0
        self.cold_restarts = 0

    def __reduce__(self) -> tuple[type, tuple[Community]]:
        return type(self), (self._community,)  # the solver cannot be copied: a copy starts cold

    def forget(self) -> None:
        self._basis = None
        self._solver.clearSolver()

    def solve(self, weights: Floats, free: Array, budget: int) -> Floats:
        """The fractional sample s. `weights` are 0 for those who are not `free`."""
        community, n_people = self._community, len(weights)
        members, groups = community.members, community.member_groups
        group_weights = np.bincount(groups, weights[members], community.n_groups)
        heavy = (group_weights >= weights.sum() / (2 * max(free.sum(), 1))) & (group_weights > 0)  # Eq. 16
        if budget == 0 or not heavy.any():
            self.optimum = 0.0
            return np.zeros(n_people)
        kept = heavy[groups] & (weights[members] > 0)
        people, rows = members[kept], groups[kept]
        shares = weights[people] / group_weights[rows]
        scale = 100 * int(heavy.sum())  # lifts the second term above the solver's tolerance
        self._load(people, rows, shares, heavy, budget, scale)
        self._solver.run()
        if self._solver.getModelStatus() != highspy.HighsModelStatus.kOptimal and self._basis is not None:
            self.cold_restarts += 1  # an old basis can be too ill-conditioned for today's LP
            self.forget()
            self._solver.run()
        if (status := self._solver.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise SolverError(f"HiGHS did not solve the LP: {self._solver.modelStatusToString(status)}")
        self._basis = self._solver.getBasis()
        self.optimum = self._solver.getObjectiveValue() / scale
        return np.array(self._solver.getSolution().col_value[:n_people]).clip(0, 1)

    def _load(
        self, people: Array, rows: Array, shares: Floats, heavy: Array, budget: int, scale: int
    ) -> None:
        n_people, n_groups = self._community.n_people, self._community.n_groups
        gains = np.bincount(people, shares, n_people)
        useful, covered = np.flatnonzero(gains), np.flatnonzero(heavy)
        rows = np.concatenate([rows, covered, np.full(len(useful), n_groups)])
        columns = np.concatenate([people, np.full(len(covered), n_people), useful])
        values = np.concatenate([shares, -np.ones(len(covered)), np.ones(len(useful))])
        by_row = np.argsort(rows, kind="stable")
        status = self._solver.passModel(
            n_people + 1,
            n_groups + 1,
            len(values),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMaximize),
            0.0,
            np.append(gains, scale),
            np.zeros(n_people + 1),
            np.append(gains > 0, 1.0),
            np.append(np.zeros(n_groups), -np.inf),
            np.append(np.full(n_groups, np.inf), budget),
            offsets(rows, n_groups + 1),
            columns[by_row].astype(np.int32),
            values[by_row],
            np.zeros(n_people + 1, np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS did not accept the LP")
        if self._basis is not None:
            self._solver.setBasis(self._basis)
