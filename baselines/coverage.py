"""HiGHS solves the linear program of section III-E, starting from the previous day's basis."""

from typing import NamedTuple

import highspy
import numpy as np

from epigym.data.community import Community
from epigym.errors import SolverError
from epigym.support.arrays import Array, Floats, offsets

OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "presolve": "off",  # it would discard the basis
    "simplex_scale_strategy": 0,  # the entries are shares already; rescaling them more than doubles the pivots
    "simplex_primal_edge_weight_strategy": 0,
    "simplex_dual_edge_weight_strategy": 0,
}
_DUAL, _PRIMAL = 1, 4  # values of `simplex_strategy`
_TIE = 1e-7  # HiGHS's own tolerance on reduced costs
_MOST_PRICES = 10  # tried in one day; two is usual


class _Day(NamedTuple):
    """In one day's LP, c(d) is the sum of `shares` times s(`people`) over the entries whose row is d."""

    people: Array
    rows: Array  # ascending
    shares: Floats
    heavy: Array  # (G,) the groups in E
    gains: Floats  # (N,) each person's shares, summed
    scale: int  # 100 |E|: the objective is multiplied by it, which lifts its second term above the tolerance
    budget: int


class CoverageProgram:
    """Maximise z + sum(c) / (100 |E|), with c(d) >= z for d in E, sum(s) <= B and 0 <= s <= 1.

    Each c(d) is replaced by its definition. People and groups that drop out keep their place, so that
    yesterday's basis still fits.

    The column of z and the row of the budget are dense, and make every pivot slow. So an episode begins with a
    sparse form that has neither, and turns to the full one on the first day that the sparse one cannot settle.
    """

    def __init__(self, community: Community) -> None:
        self._community = community
        self._solver = highspy.Highs()
        for name, value in OPTIONS.items():
            self._solver.setOptionValue(name, value)
        self.optimum = 0.0
        self.cold_restarts = 0
        self.forget()

    def __reduce__(self) -> tuple[type, tuple[Community]]:
        return type(self), (self._community,)  # the solver cannot be copied: a copy starts cold

    def forget(self) -> None:
        self.is_sparse = True
        self._basis: highspy.HighsBasis | None = None
        self._price = 0.0
        self._solver.clearSolver()

    def solve(self, weights: Floats, free: Array, budget: int, n_rows: int = 0) -> Floats:
        """Return the fractional sample s. `weights` are 0 for those who are not `free`.

        Empty groups fill the LP up to `n_rows`. They change no optimum, but can decide between equal ones.
        """
        day = self._day(weights, free, budget, max(n_rows, self._community.n_groups))
        if budget == 0 or not day.heavy.any():
            self.optimum = 0.0
            return np.zeros(len(weights))
        if self.is_sparse:
            if (sample := self._solve_sparse(day)) is not None:
                return sample
            self._turn_to_full()
        return self._solve_full(day)

    def _day(self, weights: Floats, free: Array, budget: int, n_rows: int) -> _Day:
        members, groups = self._community.members, self._community.member_groups
        group_weights = np.bincount(groups, weights[members], n_rows)
        heavy = (group_weights >= weights.sum() / (2 * max(free.sum(), 1))) & (group_weights > 0)  # Eq. 16
        kept = heavy[groups] & (weights[members] > 0)
        people, rows = members[kept], groups[kept]
        shares = weights[people] / group_weights[rows]
        gains = np.bincount(people, shares, len(weights)).astype(float)
        return _Day(people, rows, shares, heavy, gains, 100 * int(heavy.sum()), budget)

    def _solve_sparse(self, day: _Day) -> Floats | None:
        """Return the optimum if it is the only one and no s reaches 1, and otherwise None.

        With x = s / z (Charnes and Cooper), the LP maximises the worth of a test, (scale + gains x) / sum(x),
        over the x that cover each group once. Dinkelbach's method finds it: put a price on tests, find the
        cheapest cover, and take that cover's worth as the next price, until the cover stays the same.
        """
        n_people = len(day.gains)
        price = max(self._price, 2 * day.gains.max())  # below a gain, there would be no cheapest cover
        self._load_sparse(day, price)
        cover = np.zeros(n_people)
        for tried in range(_MOST_PRICES):
            if not self._run(_DUAL):
                return None
            if tried and self._solver.getInfo().simplex_iteration_count == 0:
                break
            cover = np.array(self._solver.getSolution().col_value)
            price = (day.scale + (day.gains * cover).sum()) / cover.sum()
            self._solver.changeColsCost(n_people, np.arange(n_people, dtype=np.int32), price - day.gains)
        else:
            return None
        sample: Floats = cover.clip(0) * day.budget / cover.sum()
        if sample.max() >= 1 or self._has_ties(day):
            return None
        self._basis, self._price = self._solver.getBasis(), price
        self.optimum = price * day.budget / day.scale
        return sample

    def _has_ties(self, day: _Day) -> bool:
        """Say whether more variables have a reduced cost of 0 than the basis holds, so that optima tie."""
        solution = self._solver.getSolution()
        costs = np.abs(solution.col_dual + solution.row_dual)
        return bool(np.count_nonzero(costs < _TIE) > len(day.heavy))

    def _turn_to_full(self) -> None:
        """Carry yesterday's basis over to the full form, with z in it and the budget spent."""
        self.is_sparse = False
        self._solver.clearSolver()
        if self._basis is not None:
            self._basis.col_status = [*self._basis.col_status, highspy.HighsBasisStatus.kBasic]
            self._basis.row_status = [*self._basis.row_status, highspy.HighsBasisStatus.kUpper]

    def _solve_full(self, day: _Day) -> Floats:
        self._load_full(day)
        is_solved = self._run(_PRIMAL)
        if not is_solved and self._basis is not None:
            self.cold_restarts += 1  # an old basis can be too ill-conditioned for today's LP
            self._basis = None
            self._solver.clearSolver()
            is_solved = self._run(_PRIMAL)
        if not is_solved:  # the primal simplex can stall on a degenerate LP
            self._solver.clearSolver()
            is_solved = self._run(_DUAL)
        if not is_solved:
            status = self._solver.modelStatusToString(self._solver.getModelStatus())
            raise SolverError(f"HiGHS did not solve the LP: {status}")
        self._basis = self._solver.getBasis()
        self.optimum = self._solver.getObjectiveValue() / day.scale
        return np.array(self._solver.getSolution().col_value[:-1]).clip(0, 1)

    def _run(self, strategy: int) -> bool:
        self._solver.setOptionValue("simplex_strategy", strategy)
        self._solver.run()
        return self._solver.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def _load_sparse(self, day: _Day, price: float) -> None:
        """Load the sparse form, whose columns are x and whose rows are the groups."""
        self._load(
            highspy.ObjSense.kMinimize,
            costs=price - day.gains,
            highest=np.full(len(day.gains), np.inf),
            row_bounds=(day.heavy.astype(float), np.full(len(day.heavy), np.inf)),
            entries=(day.rows, day.people, day.shares),
        )

    def _load_full(self, day: _Day) -> None:
        """Load the full form, whose columns are s and z and whose rows are the groups and the budget."""
        n_people, n_groups = len(day.gains), len(day.heavy)
        useful, covered = np.flatnonzero(day.gains), np.flatnonzero(day.heavy)
        rows = np.concatenate([day.rows, covered, np.full(len(useful), n_groups)])
        columns = np.concatenate([day.people, np.full(len(covered), n_people), useful])
        values = np.concatenate([day.shares, -np.ones(len(covered)), np.ones(len(useful))])
        by_row = np.argsort(rows, kind="stable")
        self._load(
            highspy.ObjSense.kMaximize,
            costs=np.append(day.gains, day.scale),
            highest=np.append(day.gains > 0, 1.0),
            row_bounds=(
                np.append(np.zeros(n_groups), -np.inf),
                np.append(np.full(n_groups, np.inf), day.budget),
            ),
            entries=(rows[by_row], columns[by_row], values[by_row]),
        )

    def _load(
        self,
        sense: highspy.ObjSense,
        costs: Floats,
        highest: Floats,
        row_bounds: tuple[Floats, Floats],
        entries: tuple[Array, Array, Floats],
    ) -> None:
        """Load an LP whose variables lie between 0 and `highest`. `entries` are rows, columns and values."""
        (rows, columns, values), n_rows = entries, len(row_bounds[0])
        status = self._solver.passModel(
            len(costs),
            n_rows,
            len(values),
            int(highspy.MatrixFormat.kRowwise),
            int(sense),
            0.0,
            costs,
            np.zeros(len(costs)),
            highest,
            *row_bounds,
            offsets(rows, n_rows),
            columns.astype(np.int32),
            values,
            np.zeros(len(costs), np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS did not accept the LP")
        if self._basis is not None:
            self._solver.setBasis(self._basis)
