"""A mean-field filter over each person's age of infection, fed with observations alone."""

from typing import Any

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import check_observation, day_of, in_days
from epigym.sim.compiled import bound
from epigym.support.arrays import Array, Observation

from . import belief_kernels as kernels
from .belief_kernels import Filter, Seen, World
from .belief_tables import COHORTS, HISTORY, WANING_BINS, make_tables


class BeliefFilter:
    """Call `update` with each morning's observation, then read the per-person estimates."""

    def __init__(self, briefing: Briefing) -> None:
        community, frictions = briefing.community, briefing.frictions
        self.briefing = briefing
        self._tables = make_tables(briefing)
        self._dilution = frictions.dilution()
        self._outside = np.append(np.zeros(HISTORY), frictions.outside_factors(briefing.days)).astype(
            np.float32
        )
        self._world = World(
            person_start=community.incidence.indptr.astype(np.int32),
            groups=community.incidence.indices.astype(np.int32),
            risk_ext=community.risk_ext.astype(np.float32),
            risk_int=community.risk_int.astype(np.float32),
            group_risk=community.group_risk.astype(np.float32),
            meets=community.meets.copy(),
            positive=briefing.positive_rates,
            spread=briefing.model.spread.mean,
            vaccine_factor=1 - frictions.vaccine_efficacy,
            noncompliance=frictions.noncompliance,
            other_illness=frictions.other_illness,
            other_illness_days=frictions.other_illness_days,
            first_weekday=frictions.first_weekday,
            leaks=briefing.model.infects_on_first_quarantine_day,
            bin_days=max(7, briefing.days // WANING_BINS + 1),
        )
        self._update: Any = None
        self.reset()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_update": None}

    def reset(self) -> None:
        n_people, n_groups = self.briefing.community.n_people, self.briefing.community.n_groups
        bins = self.briefing.days // self._world.bin_days + 2 if self._tables.waning.any() else 1
        shapes = {
            **dict.fromkeys(("silent", "shown", "over", "hazard"), (n_people, COHORTS)),
            **dict.fromkeys(("emitted", "mixed"), (n_people, HISTORY)),
            **dict.fromkeys(("pressure", "meeting"), (n_groups, HISTORY)),
            **dict.fromkeys(("well", "symptom_days"), (n_people,)),
            "immune": (n_people, bins),
            "targets": (n_groups,),
            "prior": (COHORTS,),
            "history": (HISTORY,),
            "out": (kernels.N_OUTPUTS, n_people),
        }
        dtypes = {"symptom_days": np.int32, "targets": np.float64}
        self._state = Filter(
            **{name: np.zeros(shape, dtypes.get(name, np.float32)) for name, shape in shapes.items()}
        )
        self._state.well[:] = self._state.mixed[:] = 1
        self._state.silent[:, :-1] = self._tables.silent[self._tables.level, :-1]
        self._state.over[:, :-1] = self._tables.recovered[self._tables.level, :-1]
        self._state.hazard[:] = kernels.EARLIER
        self._day = -1

    def update(self, obs: Observation) -> None:
        """Showing the same day twice changes nothing, and going back in time starts a new episode."""
        check_observation(self.briefing, obs)
        day = day_of(self.briefing, obs)
        if day == self._day:
            return
        if day < self._day:
            self.reset()
        self._day = day
        outside = self._outside[day + 1 : day + HISTORY + 1][::-1].copy()
        arguments = (self._world, self._tables, self._seen(obs), self._state, outside, day)
        self._update = self._update or bound(kernels.update, *arguments)
        self._update(*arguments)

    def _seen(self, obs: Observation) -> Seen:
        n_people = len(obs["test_result"])
        zeros, ones = np.zeros(n_people, np.float32), np.ones(n_people, np.float32)
        result, dilution, others = obs["test_result"], ones, zeros
        if "pool" in obs:
            result = result + obs["pool_result"]
            dilution, others = self._pools(obs)
        result_age, pending_age = ones, zeros
        if "pending" in obs:
            result_age = in_days(obs["result_age"]).clip(1).astype(np.float32)
            pending_age = np.where(obs["pending"], in_days(obs["since_sample"]), 0).astype(np.float32)
        quarantine_day, quarantined = np.zeros(n_people, np.int32), obs["quarantined"].nonzero()[0]
        quarantine_day[quarantined] = in_days(obs["quarantine_time"][quarantined])
        return Seen(
            symptomatic=np.array(obs["symptomatic"], np.float32),
            quarantine_day=quarantine_day,
            vaccinated=np.array(obs.get("vaccinated", zeros), np.float32),
            result=np.array(result, np.float32),
            result_age=result_age.astype(np.int32),
            dilution=dilution,
            others=others,
            pending_age=pending_age.astype(np.int32),
        )

    def _pools(self, obs: Observation) -> tuple[Array, Array]:
        """Each sample's dilution, and the chance that the rest of its pool would test positive anyway."""
        pool = np.rint(obs["pool"].astype(float) * len(obs["pool"])).astype(np.intp)
        sizes = np.where(pool > 0, np.bincount(pool)[pool], 1)
        dilution = self._dilution[np.minimum(sizes, len(self._dilution) - 1)]
        log_missed = np.log1p(-np.minimum(self.detected * dilution, 0.999))
        others = np.where(pool > 0, -np.expm1(np.bincount(pool, log_missed)[pool] - log_missed), 0)
        return dilution.astype(np.float32), others.astype(np.float32)

    @property
    def estimates(self) -> Array:
        """All of the estimates, in the rows that belief_kernels names. The next update overwrites them."""
        return self._state.out

    @property
    def ill(self) -> Array:
        ill: Array = self.estimates[kernels.ILL]
        return ill

    @property
    def detected(self) -> Array:
        """P(ill without symptoms, and a test would show it)."""
        detected: Array = self.estimates[kernels.DETECTED]
        return detected
