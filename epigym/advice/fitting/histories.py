"""These kernels resample who was infected when, given the rates, by Metropolis-Hastings, a person at a time.

Infectious contacts, or hits, reach a person from each of their groups as a Poisson stream, and the first
day with a hit infects them. Knowing how many hits each group gave each day, the likelihood is a product
over groups and days of shedding ** hits * exp(-rate * shedding * at_risk). So nothing here visits a pair.
"""

import math

from epigym.sim import draws
from epigym.sim._jit.compiled import as_int64, entry, inlined, kernel
from epigym.support.arrays import Array, Floats

from .illness import (
    IMPOSSIBLE,
    chance_recorded_on,
    drawn_illness,
    log_likelihood,
    mixes_on,
    no_illness,
)
from .types import NEVER, Chain, Contacts, Disease, Epidemic, History, Records

_TINY = 1e-30
_NEVER_INFECTED = 0.1  # how often it is proposed that a recorded case was never infected
_BEFORE_POSITIVE = 12  # days in which an infection is proposed
_LONGEST_SHIFT = 3  # days
_FROM_PRIOR, _FROM_RECORD, _SHIFT = 0, 1, 2  # the moves
_CHOICE, _DAY, _ACCEPTANCE = 20, 21, 22  # draws of one key, after those of the illness


@inlined
def _stored(epidemic: Epidemic, person: int) -> History:
    row = epidemic.histories[person]
    return History(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7])


@inlined
def _hazard(chain: Chain, person: int, day: int) -> float:
    contacts, epidemic, total = chain.contacts, chain.epidemic, 0.0
    for place in range(contacts.first[person], contacts.first[person + 1]):
        group = contacts.group[place]
        total += contacts.weight[place] * epidemic.rate[group] * epidemic.shedding[group, day]
    return float(total * chain.records.exposure[person, day])


@kernel
def _drawn_infection(chain: Chain, person: int, threshold: float) -> int:
    """Return the day on which the person's hazards add up to `threshold`, as in Sellke's construction."""
    for day in range(chain.epidemic.shedding.shape[1]):
        threshold -= _hazard(chain, person, day)
        if threshold < 0:
            return day
    return NEVER


@kernel
def _log_day_probability(chain: Chain, person: int, infected: int, since: int) -> float:
    """Return the log-probability of infection on that day, or never, for someone who escaped until `since`."""
    total = 0.0
    for day in range(since, min(infected, chain.epidemic.shedding.shape[1])):
        total -= _hazard(chain, person, day)
    if infected != NEVER:
        total += math.log(_TINY - math.expm1(-_hazard(chain, person, infected)))
    return total


@kernel
def _log_likelihood_of_others(chain: Chain, person: int, history: History) -> float:
    """Return what this history adds to everybody else's log-likelihood, while the person sheds nothing."""
    contacts, records, disease, epidemic = chain
    total, counted_until = 0.0, epidemic.histories[person, 0]
    for day in range(history.contagious, min(history.recovered, epidemic.shedding.shape[1])):
        if not mixes_on(disease, records, person, history, day):
            continue
        for place in range(contacts.first[person], contacts.first[person + 1] - 1):
            group = contacts.group[place]
            if contacts.meets[group, day]:
                others = epidemic.at_risk[group, day]
                if day <= counted_until:
                    others -= contacts.weight[place] * records.exposure[person, day]
                total -= epidemic.rate[group] * history.spread * others
                if epidemic.hits[group, day]:
                    growth = history.spread / (epidemic.shedding[group, day] + _TINY)
                    total += epidemic.hits[group, day] * math.log1p(growth)
    return total


@kernel
def _shed(chain: Chain, person: int, sign: int) -> None:
    """Add the person's shedding to their groups', or with a `sign` of -1 take it off."""
    contacts, records, disease, epidemic = chain
    history = _stored(epidemic, person)
    for day in range(history.contagious, min(history.recovered, epidemic.shedding.shape[1])):
        if mixes_on(disease, records, person, history, day):
            for place in range(contacts.first[person], contacts.first[person + 1] - 1):
                group = contacts.group[place]
                if contacts.meets[group, day]:
                    epidemic.shedding[group, day] += sign * history.spread
                    epidemic.total_shedding[group] += sign * history.spread


@inlined
def _store(chain: Chain, person: int, history: History) -> None:
    contacts, records, _, epidemic = chain
    before, now = epidemic.histories[person, 0], history.infected
    first, end = min(before, now) + 1, min(max(before, now) + 1, epidemic.at_risk.shape[1])
    for place in range(contacts.first[person], contacts.first[person + 1]):
        change = contacts.weight[place] if now > before else -contacts.weight[place]
        at_risk, exposure = epidemic.at_risk[contacts.group[place]], records.exposure[person]
        for day in range(first, end):
            at_risk[day] += change * exposure[day]
    for field in range(len(history)):
        epidemic.histories[person, field] = history[field]


@kernel
def _forget_hits(contacts: Contacts, epidemic: Epidemic, person: int) -> None:
    day = epidemic.histories[person, 0]
    if day != NEVER:
        for place in range(contacts.first[person], contacts.first[person + 1]):
            epidemic.hits[contacts.group[place], day] -= epidemic.own_hits[place]
            epidemic.own_hits[place] = 0


@kernel
def _draw_hits(chain: Chain, person: int, key: draws.Key) -> None:
    """Draw the hits on the day of infection, from a Poisson process that is known to hold at least one."""
    contacts, records, _, epidemic = chain
    day = epidemic.histories[person, 0]
    if day == NEVER:
        return
    hazard = _hazard(chain, person, day)
    arrival, n_drawn = -math.log1p(draws.uniform(key, 0) * math.expm1(-hazard)), 1
    while arrival < hazard:
        # The groups' hazards lie end to end; the hit belongs to the one in which it falls.
        left = arrival / records.exposure[person, day]
        for place in range(contacts.first[person], contacts.first[person + 1]):
            group = contacts.group[place]
            left -= contacts.weight[place] * epidemic.rate[group] * epidemic.shedding[group, day]
            if left < 0:
                epidemic.own_hits[place] += 1
                epidemic.hits[group, day] += 1
                break
        arrival, n_drawn = arrival - math.log1p(-draws.uniform(key, n_drawn)), n_drawn + 1


@inlined
def _log_proposal(disease: Disease, records: Records, person: int, history: History) -> float:
    """Return the log of the density with which a move from the record proposes a history, over its prior."""
    if history.infected == NEVER:
        return math.log(_NEVER_INFECTED)
    if records.onset[person] != NEVER:
        reports = disease.p_symp[person] * (1 - disease.unreported)
        of_day = chance_recorded_on(disease, history, records.onset[person])
        return math.log((1 - _NEVER_INFECTED) * of_day / (reports + _TINY)) if of_day > 0 else IMPOSSIBLE
    is_proposed = 0 < records.positive[person] - history.infected <= _BEFORE_POSITIVE
    return math.log((1 - _NEVER_INFECTED) / _BEFORE_POSITIVE) if is_proposed else IMPOSSIBLE


@inlined
def _drawn_lateness(disease: Disease, draw: float) -> int:
    late = 0
    while late < len(disease.lateness) - 1 and draw >= disease.lateness[late]:
        draw, late = draw - disease.lateness[late], late + 1
    return late


@inlined
def _proposed(chain: Chain, person: int, move: int, key: draws.Key) -> History:
    _, records, disease, epidemic = chain
    onset, draw = as_int64(NEVER), draws.uniform(key, _DAY)
    if move == _FROM_PRIOR:
        infected = _drawn_infection(chain, person, -math.log1p(-draw))
    elif move == _SHIFT:
        infected = epidemic.histories[person, 0] + int(draw * (2 * _LONGEST_SHIFT + 1)) - _LONGEST_SHIFT
    elif draws.uniform(key, _CHOICE) < _NEVER_INFECTED:
        infected = NEVER
    elif records.onset[person] != NEVER:
        onset, infected = records.onset[person] - _drawn_lateness(disease, draw), NEVER
    else:
        infected = records.positive[person] - 1 - int(draw * _BEFORE_POSITIVE)
    if infected == NEVER and onset == NEVER:
        return no_illness()
    return drawn_illness(disease, key, person, infected, onset)


@kernel
def _try_move(chain: Chain, person: int, move: int, key: draws.Key) -> None:
    _, records, disease, epidemic = chain
    old, new = _stored(epidemic, person), _proposed(chain, person, move, key)
    if new.infected != NEVER and not 0 <= new.infected < epidemic.shedding.shape[1]:
        return
    of_records = log_likelihood(disease, records, person, new)
    if of_records == IMPOSSIBLE or (new.infected == NEVER and old.infected == NEVER):
        return
    log_ratio = of_records - log_likelihood(disease, records, person, old)
    if move != _FROM_PRIOR:  # that move draws the day by its chance already
        since = min(old.infected, new.infected)
        log_ratio += _log_day_probability(chain, person, new.infected, since)
        log_ratio -= _log_day_probability(chain, person, old.infected, since)
    if move == _FROM_RECORD:
        log_ratio += _log_proposal(disease, records, person, old) - _log_proposal(
            disease, records, person, new
        )
    log_ratio += _log_likelihood_of_others(chain, person, new)
    log_ratio -= _log_likelihood_of_others(chain, person, old)
    if log_ratio >= 0 or draws.uniform(key, _ACCEPTANCE) < math.exp(log_ratio):
        _store(chain, person, new)


@inlined
def _stays_well(contacts: Contacts, epidemic: Epidemic, person: int, key: draws.Key) -> bool:
    """Say whether a move from the prior needs more hazard than the person's groups ever held, as most do."""
    most = 0.0
    for place in range(contacts.first[person], contacts.first[person + 1]):
        group = contacts.group[place]
        most += contacts.weight[place] * epidemic.rate[group] * epidemic.total_shedding[group]
    return -math.log1p(-draws.uniform(key, _DAY)) >= most


@inlined
def _resample(chain: Chain, person: int, key: draws.Key) -> None:
    contacts, records, _, epidemic = chain
    has_record = min(records.onset[person], records.positive[person]) != NEVER
    is_well = epidemic.histories[person, 0] == NEVER
    if is_well and not has_record and _stays_well(contacts, epidemic, person, draws.fold(key, _FROM_PRIOR)):
        return
    is_certain = records.onset[person] != NEVER and records.other_illness[person] == 0
    _forget_hits(contacts, epidemic, person)
    _shed(chain, person, as_int64(-1))
    for move in range(_SHIFT + 1):
        if move == _FROM_RECORD:
            applies = has_record
        else:
            applies = not is_certain and (move == _FROM_PRIOR or epidemic.histories[person, 0] != NEVER)
        if applies:
            _try_move(chain, person, move, draws.fold(key, move))
    _shed(chain, person, as_int64(1))
    _draw_hits(chain, person, draws.fold(key, _SHIFT + 1))


@entry
def sweep(chain: Chain, seed: int, number: int) -> None:
    """Propose other histories for everybody, once."""
    people = len(chain.epidemic.histories)
    of_hits, of_moves = draws.stream(seed, 0, number), draws.stream(seed, 1, number)
    for person in range(people):  # the rates have changed
        if chain.epidemic.histories[person, 0] != NEVER:
            _forget_hits(chain.contacts, chain.epidemic, person)
            _draw_hits(chain, person, draws.fold(of_hits, person))
    for person in range(people):
        _resample(chain, person, draws.fold(of_moves, person))


@entry
def measure_pressure(chain: Chain, factors: Floats, people: Array, out: Floats) -> None:
    """Add to `out`, by kind and person, the shedding that reached them on the day of their infection."""
    contacts, records, _, epidemic = chain
    for row in range(len(people)):
        person = people[row]
        day = epidemic.histories[person, 0]
        for place in range(contacts.first[person], contacts.first[person + 1]):
            group = contacts.group[place]
            reaches = factors[group] * contacts.weight[place] * records.exposure[person, day]
            out[contacts.kind[group], row] += reaches * epidemic.shedding[group, day]
