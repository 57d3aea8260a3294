"""These kernels draw one illness as the simulator does, and give the likelihood of a person's records."""

import math

from epigym.sim import draws
from epigym.sim._jit.compiled import inlined, kernel
from epigym.sim.arrays import ASYMPTOMATIC, INFECTED, PRESYMPTOMATIC, RECOVERED, SUSCEPTIBLE, SYMPTOMATIC

from .types import NEVER, PRESENT, QUARANTINED, REPORTED, SILENT, UNREPORTED, Disease, History, Records

DETECTABLE = INFECTED + 1
IMPOSSIBLE = -1e6  # as a log-likelihood; finite, so that differences are numbers
_SYMPTOMS, _REPORTING, _SPREAD, _COMPLIANCE = 10, 11, 12, 13  # draws of one key, after those of the states


@inlined
def no_illness() -> History:
    return History(NEVER, NEVER, NEVER, NEVER, NEVER, SILENT, 0, 0)


@inlined
def _drawn_days(disease: Disease, key: draws.Key, state: int) -> int:
    draw, days = draws.uniform(key, state), 0
    while disease.duration_cdfs[state, days] <= draw:
        days += 1
    return days


@kernel
def drawn_illness(disease: Disease, key: draws.Key, person: int, infected: int, onset: int) -> History:
    """Draw an illness caught on the day `infected`, or, if `onset` is a day, one whose symptoms begin then."""
    if onset != NEVER:
        symptoms = REPORTED
    elif draws.uniform(key, _SYMPTOMS) >= disease.p_symp[person]:
        symptoms = SILENT
    else:
        symptoms = UNREPORTED if draws.uniform(key, _REPORTING) < disease.unreported else REPORTED
    undetectable = _drawn_days(disease, key, INFECTED)
    latent = undetectable + _drawn_days(disease, key, DETECTABLE)
    before_fork = _drawn_days(disease, key, PRESYMPTOMATIC)
    after_fork = _drawn_days(disease, key, ASYMPTOMATIC if symptoms == SILENT else SYMPTOMATIC)
    if symptoms == SILENT and disease.t3_includes_t4:
        after_fork = max(after_fork - before_fork, 0)
    if onset != NEVER:
        infected = onset - 1 - latent - before_fork
    spread = disease.own_spread[person]
    if spread < 0:
        spread = disease.spreads[int(draws.uniform(key, _SPREAD) * len(disease.spreads))]
    defies = 1 if draws.uniform(key, _COMPLIANCE) < disease.noncompliance else 0
    contagious = infected + 1 + latent
    fork = contagious + before_fork
    detectable = infected + 1 + undetectable
    return History(infected, detectable, contagious, fork, fork + after_fork, symptoms, spread, defies)


@inlined
def _state_on(history: History, day: int) -> int:
    if day <= history.infected:
        return SUSCEPTIBLE
    if day < history.contagious:
        return INFECTED if day < history.detectable else DETECTABLE
    if day < history.fork:
        return PRESYMPTOMATIC
    if day < history.recovered:
        return ASYMPTOMATIC if history.symptoms == SILENT else SYMPTOMATIC
    return RECOVERED


@inlined
def chance_recorded_on(disease: Disease, history: History, day: int) -> float:
    """Return the chance that the illness's onset is recorded as that day."""
    late = day - history.fork
    return (
        disease.lateness[late] if history.symptoms == REPORTED and 0 <= late < len(disease.lateness) else 0.0
    )


@inlined
def _chance_unrecorded(disease: Disease, records: Records, person: int, history: History) -> float:
    """Return the chance that the illness leaves no onset in the days on which the person was watched."""
    if history.symptoms != REPORTED:
        return 1.0
    unrecorded = 0.0
    for late in range(len(disease.lateness)):
        if not records.watched[person, 0] <= history.fork + late <= records.watched[person, 1]:
            unrecorded += disease.lateness[late]
    return unrecorded


@kernel
def log_likelihood(disease: Disease, records: Records, person: int, history: History) -> float:
    """Return the log-likelihood of the person's onset, or their lack of one, and of their test results."""
    of_onset = chance_recorded_on(disease, history, records.onset[person])
    if of_onset == 0:
        of_onset = _chance_unrecorded(disease, records, person, history)
        if records.onset[person] != NEVER:
            of_onset *= records.other_illness[person]
    if of_onset == 0:
        return IMPOSSIBLE
    total = math.log(of_onset)
    for test in range(records.first_test[person], records.first_test[person + 1]):
        day = records.test_day[test]
        age = min(max(day - history.infected, 0), disease.positive.shape[1] - 1)
        positive = disease.positive[_state_on(history, day), age]
        total += math.log(positive if records.test_positive[test] else 1 - positive)
    return total


@inlined
def mixes_on(disease: Disease, records: Records, person: int, history: History, day: int) -> bool:
    """Say whether an ill person is with their groups on that day."""
    whereabouts = records.whereabouts[person, day]
    if history.defies:
        return bool(whereabouts >= QUARANTINED)
    is_home = history.symptoms == REPORTED and day >= history.fork + disease.home_after
    return bool(whereabouts == PRESENT and not is_home)
