"""Tests: from the budget, in pools, and of the quarantined; with results at once or later."""

from epigym.sim import chance
from epigym.sim.backends.native.disease import is_ill
from epigym.sim.backends.native.onward import forget_reach, onward_infections
from epigym.sim.compiled import as_int64, inlined, kernel
from epigym.sim.interventions.records import forget_testees, is_due_retest, record_result, record_sample
from epigym.sim.interventions.selection import choose_follow_ups, choose_testees, sort_by_keys
from epigym.sim.scan import marked
from epigym.sim.types import AVERTED, RETESTS, TESTS, Extras, Graph, Hidden, Rules, Scratch, Visible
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
        for person in samples:
            record_sample(visible, person)
            if rules.delay:
                hidden.lab[slot, person], hidden.lab_pool[slot, person] = result, pool
                hidden.lab_chance[slot, person] = positive
            else:
                record_result(rules, visible, person, result, day, pool)
    return tests


@inlined
def _spend(rules: Rules, hidden: Hidden, visible: Visible, people: Array, pool_size: int) -> None:
    hidden.today[TESTS] += _take_tests(rules, hidden, visible, people, pool_size)
    for person in people:
        visible.tested[0] += 1
        visible.tested[visible.tested[0]] = person


@kernel
def _count_averted(
    rules: Rules, graph: Graph, hidden: Hidden, visible: Visible, scratch: Scratch, people: Array
) -> None:
    """Credit today's choice with the positives it will give, whenever they arrive."""
    forget_reach(scratch)
    slot = visible.day[0] % (rules.delay + 1)
    for person in people:
        result = hidden.lab[slot, person] if rules.delay else visible.result[person]
        pool = hidden.lab_pool[slot, person] if rules.delay else visible.pool[person]
        already_found = False
        for other in range(rules.delay + 1):
            if other != slot and hidden.lab[other, person] > 0:
                already_found = True
        if result > 0 and not already_found:
            wait = rules.pool_wait if pool else rules.delay
            averted = onward_infections(rules, graph, hidden, visible, scratch, person, wait)
            hidden.today[AVERTED] += averted


@kernel
def spend_budget(
    rules: Rules,
    graph: Graph,
    hidden: Hidden,
    visible: Visible,
    scratch: Scratch,
    scores: Array,
    extras: Extras,
) -> None:
    """Rule Test(B, X): members of positive pools first, then the highest scores."""
    day = visible.day[0]
    budget, pooled = rules.budgets[day], rules.pool_size > 1
    forget_testees(visible)
    if extras is not None and pooled:
        count = choose_follow_ups(visible, scratch, budget)
        _spend(rules, hidden, visible, scratch.people[:count], 1)
        budget -= count
    ties = chance.stream(hidden.seed[0], chance.TIE, day)
    count = choose_testees(visible, scratch, scores, budget * rules.pool_size, ties, pooled)
    if extras is not None and pooled:  # pools are filled in the order of the scores
        sort_by_keys(scratch, count)
    _spend(rules, hidden, visible, scratch.people[:count], rules.pool_size)
    if extras is not None and rules.counts_averted:
        _count_averted(rules, graph, hidden, visible, scratch, scratch.people[:count])


@kernel
def retest_quarantined(rules: Rules, hidden: Hidden, visible: Visible, scratch: Scratch) -> None:
    """Rule Retest(a, b), outside the budget."""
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
    hidden.today[RETESTS] = _take_tests(rules, hidden, visible, scratch.people[:due], 1)


@kernel
def deliver_results(rules: Rules, hidden: Hidden, visible: Visible, scratch: Scratch) -> None:
    """In the morning, the results of the samples taken `delay` days ago."""
    sampled = visible.day[0] - rules.delay
    if rules.delay == 0 or sampled < 0:
        return
    slot = sampled % (rules.delay + 1)
    for person in range(len(hidden.state)):
        scratch.marks[person] = hidden.lab[slot, person] != 0
    for index in range(marked(scratch)):
        person = scratch.people[index]
        record_result(
            rules, visible, person, hidden.lab[slot, person], sampled, hidden.lab_pool[slot, person]
        )
        hidden.lab[slot, person] = 0
