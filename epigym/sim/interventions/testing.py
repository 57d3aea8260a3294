"""Tests: from the budget, in pools, and of the quarantined; with results at once or later."""

import numpy as np

from epigym.sim import chance
from epigym.sim.compiled import as_int64, inlined, kernel
from epigym.sim.interventions.records import forget_testees, is_due_retest, record_result, record_sample
from epigym.sim.interventions.selection import choose_follow_ups, choose_testees, sort_by_keys
from epigym.sim.scan import marked
from epigym.sim.stages import is_ill
from epigym.sim.types import RETESTS, TESTS, Extras, Hidden, Rules, Scratch, Visible
from epigym.support.arrays import Array


@inlined
def _chance_of_positive(rules: Rules, hidden: Hidden, day: int, samples: Array) -> float:
    """A pool is as likely to be positive as its likeliest sample, after dilution."""
    likeliest = 0.0
    for person in samples:
        state = hidden.state[person]
        dilution = rules.dilution[len(samples)] if is_ill(state) else 1.0
        age = min(day - hidden.infected_on[person], hidden.positive.shape[1] - 1)
        likeliest = max(likeliest, hidden.positive[state, age] * dilution)
    return likeliest


@inlined
def _pool_number(samples: Array) -> int:
    """A pool is numbered after its lowest member, which a log's replay can do too. A single test has 0."""
    if len(samples) == 1:
        return 0
    lowest = as_int64(samples[0])
    for person in samples:
        lowest = min(lowest, as_int64(person))
    return lowest + 1


@kernel
def _take_tests(rules: Rules, hidden: Hidden, visible: Visible, people: Array, pool_size: int) -> int:
    """Test `people`, `pool_size` at a time. Returns the number of tests used."""
    day, tests = visible.day[0], 0
    slot, luck = day % (rules.delay + 1), chance.stream(hidden.seed[0], chance.TEST, day)
    for first in range(0, len(people), pool_size):
        samples = people[first : first + pool_size]
        tests += 1
        positive, pool = _chance_of_positive(rules, hidden, day, samples), _pool_number(samples)
        result = 1 if chance.uniform(luck, samples[0]) < positive else -1
        for sample in samples:
            person = as_int64(sample)
            record_sample(visible, person)
            if rules.delay:
                hidden.lab[slot, person], hidden.lab_pool[slot, person] = result, pool
                hidden.lab_chance[slot, person] = positive
            else:
                record_result(rules, visible, person, result, day, pool)
    return tests


@inlined
def _spend(rules: Rules, hidden: Hidden, visible: Visible, people: Array, pool_size: int) -> None:
    tests = _take_tests(rules, hidden, visible, people, pool_size)
    hidden.today[TESTS] += tests
    visible.stock[0] -= tests
    for person in people:
        visible.tested[0] += 1
        visible.tested[visible.tested[0]] = person


@inlined
def _wait_for_find(rules: Rules, hidden: Hidden, visible: Visible, person: int) -> int:
    """Return the days until today's sample isolates the person, or -1 if it changes nothing."""
    slot = visible.day[0] % (rules.delay + 1)
    result = hidden.lab[slot, person] if rules.delay else visible.result[person]
    pool = hidden.lab_pool[slot, person] if rules.delay else visible.pool[person]
    if result <= 0 or hidden.defies[person]:
        return -1
    for other in range(rules.delay + 1):
        if other != slot and hidden.lab[other, person] > 0:  # an earlier sample will find them
            return -1
    return rules.pool_wait if pool else rules.delay


@kernel
def _note_finds(rules: Rules, hidden: Hidden, visible: Visible, n_follow_ups: int) -> None:
    """Credit today's choice with the positives that it will give. A follow-up was credited with its pool."""
    for place in range(1, visible.tested[0] + 1):
        wait = _wait_for_find(rules, hidden, visible, as_int64(visible.tested[place]))
        hidden.find_waits[place] = wait if place > n_follow_ups else -1


@kernel
def spend_budget(
    rules: Rules, hidden: Hidden, visible: Visible, scratch: Scratch, scores: Array, extras: Extras
) -> None:
    """Apply rule Test(B, X): members of positive pools come first, then the highest scores."""
    day = visible.day[0]
    budget = min(rules.budgets[day], visible.stock[0])
    pooled, n_follow_ups = rules.pool_size > 1, as_int64(0)
    forget_testees(visible)
    if extras is not None and pooled:
        n_follow_ups = choose_follow_ups(visible, scratch, budget)
        _spend(rules, hidden, visible, scratch.people[:n_follow_ups], as_int64(1))
    ties = chance.stream(hidden.seed[0], chance.TIE, day)
    count = choose_testees(visible, scratch, scores, (budget - n_follow_ups) * rules.pool_size, ties, pooled)
    if extras is not None and pooled:  # pools are filled in the order of the scores
        sort_by_keys(scratch, count)
    _spend(rules, hidden, visible, scratch.people[:count], rules.pool_size)
    if extras is not None and rules.counts_averted:
        _note_finds(rules, hidden, visible, n_follow_ups)


@kernel
def retest_quarantined(rules: Rules, hidden: Hidden, visible: Visible, scratch: Scratch) -> None:
    """Apply rule Retest(a, b), outside the budget."""
    if rules.release_after:
        return
    for person in range(len(visible.quarantined)):
        scratch.marks[person] = visible.quarantined[person] > visible.symptomatic[person]
    due = 0
    for index in range(marked(scratch)):
        person = scratch.people[index]
        if is_due_retest(rules, visible, person):
            scratch.people[due] = person
            due += 1
    hidden.today[RETESTS] = _take_tests(rules, hidden, visible, scratch.people[:due], as_int64(1))


@kernel
def deliver_results(rules: Rules, hidden: Hidden, visible: Visible, scratch: Scratch) -> None:
    """Record, in the morning, the results of the samples taken `delay` days ago."""
    sampled = visible.day[0] - rules.delay
    if rules.delay == 0 or sampled < 0:
        return
    slot = sampled % (rules.delay + 1)
    for person in range(len(hidden.state)):
        scratch.marks[person] = hidden.lab[slot, person] != 0
    for index in range(marked(scratch)):
        person = as_int64(scratch.people[index])
        result, pool = as_int64(hidden.lab[slot, person]), as_int64(hidden.lab_pool[slot, person])
        record_result(rules, visible, person, result, sampled, pool)
        hidden.lab[slot, person] = 0


def redraw_results(hidden: Hidden, rng: np.random.Generator) -> None:
    """Draw again the results that are still on their way from the lab."""
    for results, pools, chances in zip(hidden.lab, hidden.lab_pool, hidden.lab_chance, strict=True):
        waiting = np.flatnonzero(results)
        sample = np.where(pools[waiting] > 0, pools[waiting] - 1, waiting)  # a pool has one result
        draws = rng.random(len(results))[sample]
        results[waiting] = np.where(draws < chances[waiting], 1, -1)
