"""One epidemic in Covasim, run half a day at a time. Only this module imports Covasim and Starsim, its engine."""

import contextlib
import io
import pickle
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from epigym.data.model import State
from epigym.errors import InputError, missing_extra
from epigym.sim.backends.covasim.contacts import Contacts
from epigym.support.arrays import Array, Floats

try:
    # On import, Covasim prints a banner and changes NumPy's print options.
    with contextlib.redirect_stdout(io.StringIO()), np.printoptions():
        import covasim as cv
        import starsim as ss
except ImportError:
    raise missing_extra("covasim") from None
if not cv.__version__.startswith("4."):
    raise InputError(f"the Covasim world needs Covasim 4, but {cv.__version__} is installed")

LAYER = "roster"


class _Sim(cv.Sim):  # type: ignore[misc]
    def set_seed(self, seed: int = -1) -> None:
        """Covasim would seed NumPy's, Numba's and Python's global generators. Nothing here draws from them."""


class _Roster(ss.Network):  # type: ignore[misc]
    def step(self) -> None:
        """`Outbreak.transmit` sets each day's edges."""


@contextlib.contextmanager
def _keyed_draws() -> Iterator[None]:
    """Make Starsim draw by person and day, as it does by default, even if the user has turned them off."""
    with contextlib.nullcontext() if ss.options.crn else ss.options.context(crn=True):
        yield


@lru_cache(maxsize=4)
def _blank_sim(n_people: int, days: int) -> bytes:
    """Pack a sim with Covasim's defaults and nobody infected. Unpacking it is far quicker than building another."""
    users_state = np.random.get_state()  # noqa: NPY002  Starsim seeds the global generator
    try:
        sim = _Sim(
            pop_size=n_people,
            n_days=days,
            pop_infected=0,
            networks=[_Roster(name=LAYER)],
            beta_layer={LAYER: 1.0},
            quar_factor={LAYER: 0.0},
            rescale=False,
            verbose=0,
        )
        sim.init()
    finally:
        np.random.set_state(users_state)  # noqa: NPY002
    covid = sim.diseases.covid
    covid.pars.beta = {LAYER: [covid.pars.beta.to_prob(ss.days(1)), 0]}  # edges lead from a case to a contact
    sim.loop.plan = []  # `Outbreak` takes the steps itself
    return pickle.dumps(sim)


class Outbreak:
    """Arrays are by person. Covasim's own skip the dead, so their `raw` storage is read."""

    def __init__(self, n_people: int, days: int, seed: int) -> None:
        self.n_people = n_people
        self.sim = pickle.loads(_blank_sim(n_people, days))
        self.covid = self.sim.diseases.covid
        with _keyed_draws():
            self._seed_draws(seed)
            people = self.sim.people
            people.age[people.auids] = people.age.default.rvs(people.auids)
            self.covid.init_prognoses()

    def reseed(self, seed: int) -> None:
        """Draw again all that is to come, and the infectiousness of those who were never infected."""
        susceptibility, infectiousness = self._column("rel_sus").copy(), self._column("rel_trans_base").copy()
        with _keyed_draws():
            self._seed_draws(seed)
            self.covid.init_prognoses()
        self._column("rel_sus")[:] = susceptibility
        np.copyto(self._column("rel_trans_base"), infectiousness, where=~self._column("naive"))

    def _seed_draws(self, seed: int) -> None:
        short_seed = int(np.random.SeedSequence(seed).generate_state(1)[0]) + 1  # Starsim takes 0 for none
        for trace, dist in self.sim.dists.dists.items():
            dist.init(trace=trace, seed=short_seed, sim=self.sim, force=True)

    def _column(self, name: str) -> Array:
        column: Array = getattr(self.covid, name).raw[: self.n_people]
        return column

    def protect(self, factors: Floats) -> None:
        """Multiply each person's susceptibility by their factor."""
        susceptibility = self._column("rel_sus")
        susceptibility *= factors.astype(susceptibility.dtype)

    def infectiousness(self) -> Floats:
        """Return each person's own factor on their chance of infecting a contact."""
        return self._column("rel_trans_base")

    def morning(self) -> None:
        """Illnesses advance, infectiousness follows them, and immunity wanes."""
        self.covid.step_state()
        self.sim.connectors.crossimmunity.step()

    def states(self) -> Array:
        """Return each person's `State`. The dead count as recovered."""
        infected = self._column("infected")
        contagious = infected & (self._column("ti_infectious") <= self.covid.ti)
        states = np.where(self._column("naive"), State.SUSCEPTIBLE, State.RECOVERED)
        states[infected] = State.INFECTED
        states[contagious] = State.ASYMPTOMATIC
        states[contagious & np.isfinite(self._column("ti_symptomatic"))] = State.PRESYMPTOMATIC
        states[contagious & self._column("symptomatic")] = State.SYMPTOMATIC
        return states

    def infect_from_outside(self, people: Array) -> None:
        if len(people):
            with _keyed_draws():
                self._rewind_courses()
                self.covid.import_variant(people, 0)
            self._next_slots(people)

    def transmit(self, contacts: Contacts, isolated: Array) -> tuple[Array, Array]:
        """Transmit along the day's contacts, end the day, and return the newly infected and their sources."""
        # Starsim expects edges between the living only: for the dead it would read uninitialised memory.
        dead = self._column("dead")
        living = ~(dead[contacts.sources] | dead[contacts.targets])
        edges = self.sim.networks[LAYER].edges
        edges.p1, edges.p2 = ss.uids(contacts.sources[living]), ss.uids(contacts.targets[living])
        edges.beta = contacts.weights[living].astype(ss.dtypes.float)
        self._column("quarantined")[:] = isolated
        with _keyed_draws():
            self._rewind_courses()
            for dist in self.covid.trans_rng.dists:
                dist.jump_dt(force=True)
            infected, sources = map(np.asarray, self.covid.step()[:2])
        self._next_slots(infected)
        self._end_day()
        return infected, sources

    def _rewind_courses(self) -> None:
        """Covasim keys an illness's course by person and day. Without the day, it is the same under every policy."""
        for dist in self.sim.dists.dists.values():
            if dist.ind and not any(dist is each for each in self.covid.trans_rng.dists):
                dist.jump(to=0, force=True)

    def _next_slots(self, people: Array) -> None:
        """A slot is a person's key in Starsim's draws. With a new one, a second illness has a course of its own."""
        self.sim.people.slot.raw[people] += self.n_people

    def _end_day(self) -> None:
        """Run the rest of Starsim's loop, but for its result tables, which nothing reads."""
        self.sim.people.step_die()
        for module in self.sim.modules:
            module.finish_step()
        self.sim.people.finish_step()
        self.sim.finish_step()

    def susceptibility(self) -> Floats:
        unprotected: Floats = 1 - self._column("sus_imm")[:, 0]
        factors: Floats = self._column("susceptible") * self._column("rel_sus") * unprotected
        return factors

    def infectiousness_left(self, wait: int, until_symptoms: Array) -> Floats:
        """Sum each person's chance of infecting a contact of weight 1 over the days from `wait` days on."""
        pars, viral = self.covid.pars, self.covid.pars.viral_dist
        first = np.maximum(self._column("ti_infectious"), self.covid.ti + wait)
        end = np.fmin(self._column("ti_recovered"), self._column("ti_dead"))
        end = np.where(until_symptoms, np.fmin(end, self._column("ti_symptomatic")), end)
        days = np.maximum(end - first, 0)
        peak_days = np.clip(np.ceil(self._column("ti_vl_switch")) - first, 0, days)
        extra = viral["load_ratio"] - 1
        load = (days + extra * peak_days) / (1 + extra * viral["frac_time"])
        chances = pars.beta[LAYER][0] * self._column("rel_trans_base") * load
        return np.where(self._column("infected"), chances, 0.0)

    def infection_log(self) -> Any:
        """Return Covasim's own table of infections: `day`, `source`, `target` and `network`."""
        return self.covid.infection_log.to_df()
