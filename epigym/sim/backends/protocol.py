"""What an epidemic must do to stand behind the env, and the checks of what it returns."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from epigym.data.model import State, are_contagious, are_ill
from epigym.data.task import Task
from epigym.errors import InputError, brief
from epigym.sim import arrays
from epigym.support.arrays import Array, Floats


class Health(NamedTuple):
    """Everyone's health on one morning, which `Backend.morning` returns. Each array has an entry per person.

    - `stages`: whole numbers from `Backend.SUSCEPTIBLE` (0) to `Backend.RECOVERED` (6).
    - `reports`: true for those who have symptoms and say so.
    - `spread`: how infectious each person is, or would be. It appears in `env.state()` and changes nothing else.
    """

    stages: Array
    reports: Array
    spread: Floats


class Infections(NamedTuple):
    """The people who were infected on one day, which `Backend.transmit` returns. Each array holds person indices.

    - `external`: those infected from outside the community.
    - `internal`: those infected inside it. Nobody is listed twice, so someone who is hit both ways is external.
    - `sources`: who infected each of `internal`, or -1. Without them, the metric `infected_after_release` stays 0.
    """

    external: Array
    internal: Array
    sources: Array | None = None


class Backend:
    """The base of an epidemic of your own. Pass your subclass to the env as `world=`.

    A backend decides who is ill and who is infected. The env does the rest: tests, quarantine, observations
    and metrics. It builds a new backend for each episode, and then calls `morning` and `transmit` in turn.
    Only those two and `__init__` are required.

    The stages are the attributes `SUSCEPTIBLE`, `INFECTED`, `DETECTABLE`, `PRESYMPTOMATIC`, `ASYMPTOMATIC`,
    `SYMPTOMATIC` and `RECOVERED`. The five in the middle are ill, and the last three of those are contagious.

    `whereabouts` says where each person spends the day. It is one of these attributes:

    - `MIXING`: in all their groups.
    - `AT_HOME`: only in `task.home_groups`, though still exposed outside. It occurs only under `stay_home`.
    - `LEAVING`: isolated, but still infecting others on this first day. It occurs only under `published-code`.
    - `ISOLATING`: meeting nobody.

    Some frictions belong to the epidemic, such as `closed` and `unreported_symptoms`. List those that your class
    reads from `task.frictions` in `applies`. The env warns when a task has any other.
    """

    SUSCEPTIBLE, INFECTED, DETECTABLE, PRESYMPTOMATIC, ASYMPTOMATIC, SYMPTOMATIC, RECOVERED = map(int, State)
    MIXING, AT_HOME, LEAVING, ISOLATING = arrays.MIXING, arrays.AT_HOME, arrays.LEAVING, arrays.ISOLATING

    applies: ClassVar[tuple[str, ...]] = ()

    def __init__(self, task: Task, seed: int, protection: Floats) -> None:
        """Begin an episode.

        `task` has the members of a `Briefing`, with the true risks. Draw all random numbers from `seed`, which
        has up to 63 bits, so that policies meet the same epidemic. Multiply each person's susceptibility by their
        `protection`, which is 1 unless they are vaccinated.
        """

    def morning(self, day: int) -> Health:
        """Advance every illness to the morning of `day`, and return everyone's health."""
        raise NotImplementedError

    def transmit(self, day: int, whereabouts: Array) -> Infections:
        """Infect people from outside and inside, and return them. They are ill from the next morning."""
        raise NotImplementedError

    def onward_infections(self, day: int, whereabouts: Array, wait: int) -> Floats:
        """Return, for each person, the infections that isolating them `wait` days from now would avert.

        It is optional. `clairvoyant`, `env.state()` and the reward `averted` need it.
        """
        raise NotImplementedError

    def reseed(self, day: int, seed: int, rng: np.random.Generator) -> None:
        """Keep the present, and draw the future from the new `seed` or from `rng`.

        It is optional. `env.reseed()` needs it.
        """
        raise NotImplementedError


EPIDEMIC_FRICTIONS = (
    *("unreported_symptoms", "immunity_days", "immunity_fade", "index_cases"),
    *("outside_pattern", "wave", "meets", "closed"),
)


def has_method(backend: type, name: str) -> bool:
    """Say whether the class has that method of its own. It need not be a subclass of `Backend`."""
    method = getattr(backend, name, None)
    return callable(method) and method is not getattr(Backend, name)


def require_method(task: Task, name: str, needed_by: str, way_out: str = "") -> None:
    """Refuse something that needs one of the optional methods, if the task's world lacks it."""
    if task.has_own_world and not has_method(task.backend, name):
        raise InputError(
            f"{needed_by} needs the method {name}, which {task.backend.__name__} does not have{way_out}"
        )


# Kernels do not check bounds, so nothing that a backend returns reaches one unchecked. `place` names the call.


def checked_health(health: Any, n_people: int, place: str) -> Health:
    """Return what `morning` gave as arrays, or refuse it."""
    if not isinstance(health, tuple) or len(health) != len(Health._fields):
        raise InputError(f"{place}: expected an epigym.Health, got {brief(health)}")
    stages = checked_numbers(health[0], n_people, f"{place}: stages")
    reports = checked_numbers(health[1], n_people, f"{place}: reports")
    spread = checked_numbers(health[2], n_people, f"{place}: spread")
    is_a_stage = (stages <= State.RECOVERED) & (stages == np.floor(stages))
    _require_all(is_a_stage, stages, f"{place}: stages", f"a whole number from 0 to {State.RECOVERED:d}")
    _require_all((reports == 0) | (reports == 1), reports, f"{place}: reports", "true or false")
    return Health(stages, reports, spread)


def checked_numbers(values: Any, n_people: int, place: str) -> Array:
    """Return a finite number, 0 or more, for each person, or refuse the values."""
    numbers = _as_array(values, place)
    if numbers.shape != (n_people,):
        raise InputError(f"{place}: expected shape ({n_people},), an entry per person, got {numbers.shape}")
    _require_all(np.isfinite(numbers) & (numbers >= 0), numbers, place, "a finite number, 0 or more")
    return numbers


def checked_infections(infections: Any, stages: Array, place: str) -> Infections:
    """Return what `transmit` gave as arrays, or refuse it. `stages` are this morning's."""
    if not isinstance(infections, Infections):
        raise InputError(f"{place}: expected an epigym.Infections, got {brief(infections)}")
    external = _checked_people(infections.external, 0, len(stages), f"{place}: external")
    internal = _checked_people(infections.internal, 0, len(stages), f"{place}: internal")
    people, times = np.unique(np.concatenate([external, internal]), return_counts=True)
    if (times > 1).any():
        raise InputError(f"{place}: person {people[times.argmax()]} is listed twice")
    if (is_ill := are_ill(stages[people])).any():
        raise InputError(f"{place}: person {people[is_ill.argmax()]} is infected while still ill")
    given = np.full(len(internal), -1) if infections.sources is None else infections.sources
    sources = _checked_people(given, -1, len(stages), f"{place}: sources")
    if len(sources) != len(internal):
        raise InputError(f"{place}: sources: expected {len(internal)}, as internal has, got {len(sources)}")
    if len(internal) and not are_contagious(stages).any():
        raise InputError(
            f"{place}: person {internal[0]} is infected inside, but nobody is contagious."
            " Only PRESYMPTOMATIC, ASYMPTOMATIC and SYMPTOMATIC are; INFECTED is the latent stage"
        )
    return Infections(external, internal, sources)


def _checked_people(values: Any, lowest: int, n_people: int, place: str) -> Array:
    people = _as_array(values, place)
    if people.dtype == bool and people.size:
        raise InputError(f"{place}: expected person indices, got a mask; pass np.flatnonzero(mask)")
    if people.ndim != 1 or (people.size and people.dtype.kind not in "iu"):
        raise InputError(f"{place}: expected a list of person indices, got {brief(values)}")
    if (outside := (people < lowest) | (people >= n_people)).any():
        raise InputError(f"{place}: there is no person {people[outside.argmax()]} among {n_people}")
    return people.astype(np.intp)


def _as_array(values: Any, place: str) -> Array:
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{place}: expected an array of numbers, got {brief(values)}")
    return array


def _require_all(is_right: Array, values: Array, place: str, expected: str) -> None:
    if not is_right.all():
        person = is_right.argmin()
        raise InputError(f"{place}: person {person} has {values[person]}, but it must be {expected}")
