"""Testing: whom the action picks, how samples are pooled, and when results arrive."""

from collections.abc import Sequence

import numpy as np

from epigym.sim import draws
from epigym.sim._jit.compiled import as_int64, inlined, kernel
from epigym.sim.arrays import (
    BEGIN,
    DAYTIME,
    NEVER,
    RETESTS,
    TESTS,
    Environment,
    Extras,
    Hidden,
    Rules,
    Scratch,
    Visible,
    is_ill,
    marked,
)
from epigym.sim.records import forget_testees, is_due_retest, record_result, record_sample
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
    slot, luck = day % (rules.delay + 1), draws.stream(hidden.seed[0], draws.TEST, day)
    for first in range(0, len(people), pool_size):
        samples = people[first : first + pool_size]
        tests += 1
        positive, pool = _chance_of_positive(rules, hidden, day, samples), _pool_number(samples)
        result = 1 if draws.uniform(luck, samples[0]) < positive else -1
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
    ties = draws.stream(hidden.seed[0], draws.TIE, day)
    count = choose_testees(
        rules, visible, scratch, scores, (budget - n_follow_ups) * rules.pool_size, ties, pooled
    )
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
        luck = rng.random(len(results))[sample]
        results[waiting] = np.where(luck < chances[waiting], 1, -1)


# From scores to testees, in linear time

_FIRST_STRIDE = 2**20  # between ranks: about a tenth of a score


@kernel
def _count_from(ranks: Array, lowest: int) -> int:
    count, threshold = np.int32(0), np.int32(lowest)
    for index in range(len(ranks)):
        count = np.int32(count + np.int32(ranks[index] >= threshold))  # 32 bits: twice the vector lanes
    return as_int64(count)


@kernel
def _shortlist(scratch: Scratch, places: int) -> int:
    """List in `scratch.people` those of positive rank, cut by bisection to not many more than `places`."""
    ranks = scratch.ranks
    low, high, count = 1, 0, _count_from(ranks, 1)
    if count > places:
        best = np.int32(0)
        for person in range(len(ranks)):
            best = max(best, ranks[person])
        high = as_int64(best)
    stride = _FIRST_STRIDE  # the cut is usually near the best, and far from the middle of all float32 numbers
    while low < high and count > places + places // 2 + 4:
        middle = max((low + high + 1) // 2, high - stride)
        above = _count_from(ranks, middle)
        if above >= places:
            low, count = middle, above
        else:
            high, stride = middle - 1, 4 * stride
    threshold = np.int32(low)
    for person in range(len(ranks)):
        scratch.marks[person] = ranks[person] >= threshold
    return marked(scratch)


@kernel
def _keep_highest(scratch: Scratch, count: int, places: int) -> None:
    """Of the first `count` people, move the `places` with the highest keys to the front, keeping their order."""
    people, keys = scratch.people, scratch.keys
    low, high = keys[0], keys[0]
    for index in range(count):
        low, high = min(low, keys[index]), max(high, keys[index])
    while low < high:
        middle, above = low + (high - low + 1) // 2, 0
        for index in range(count):
            if keys[index] >= middle:
                above += 1
        if above >= places:
            low = middle
        if above <= places:
            high = max(middle - 1, low)
    kept = 0
    for index in range(count):
        if keys[index] >= low:
            people[kept], keys[kept] = people[index], keys[index]
            kept += 1


@kernel
def sort_by_keys(scratch: Scratch, count: int) -> None:
    """Put the first `count` of `scratch.people` in falling order of their keys: Shell sort, which needs no memory."""
    people, keys, gap = scratch.people, scratch.keys, count
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for index in range(gap, count):
            person, key, place = people[index], keys[index], index
            while place >= gap and keys[place - gap] < key:
                people[place], keys[place] = people[place - gap], keys[place - gap]
                place -= gap
            people[place], keys[place] = person, key


@kernel
def choose_follow_ups(visible: Visible, scratch: Scratch, places: int) -> int:
    """List in `scratch.people` the members of positive pools, longest waiting first, and return how many."""
    for person in range(len(visible.follow_up)):
        scratch.marks[person] = visible.follow_up[person] != NEVER
    count = marked(scratch)
    for index in range(count):
        person = scratch.people[index]
        scratch.keys[index] = -((as_int64(visible.follow_up[person]) << 32) + person)
    sort_by_keys(scratch, count)
    return min(count, places)


@kernel
def choose_testees(
    rules: Rules,
    visible: Visible,
    scratch: Scratch,
    scores: Array,
    places: int,
    ties: draws.Key,
    needs_keys: bool,
) -> int:
    """List in `scratch.people` the free people with the highest positive scores, and return how many.

    A person's rank is their float32 score's bits, which order as the scores do where those are positive.
    """
    if places == 0:
        return 0
    today = np.int32(visible.day[0])
    for person in range(len(scores)):
        free = (visible.quarantined[person] == 0) & (visible.last_sample[person] != today)
        rank = np.float32(scores[person]).view(np.int32)
        scratch.ranks[person] = rank if free else np.int32(0)
    if rules.participation < 1:  # those who decline are passed over, unless they have symptoms
        for person in range(len(scores)):
            scratch.ranks[person] *= visible.participates[person] | visible.symptomatic[person]
    return choose_highest(scratch, places, ties, needs_keys)


@kernel
def choose_highest(scratch: Scratch, places: int, ties: draws.Key, needs_keys: bool) -> int:
    """List in `scratch.people` the `places` (1 or more) of highest positive rank, and return how many."""
    count = _shortlist(scratch, places)
    if count > places or needs_keys:
        for index in range(count):
            person = scratch.people[index]
            luck = as_int64(draws.fold(ties, person) >> np.uint64(32))
            scratch.keys[index] = (as_int64(scratch.ranks[person]) << 32) + luck
    if count > places:
        _keep_highest(scratch, count, places)
        count = places
    return count


@inlined
def _has_nan(scores: Array) -> bool:
    found = False
    for person in range(len(scores)):
        found |= scores[person] != scores[person]  # no early return, so that the loop vectorises
    return found


@inlined
def first_unplayable(envs: Sequence[Environment], n_envs: int, width: int, actions: Array) -> int:
    """Return the first environment that is told to play a day but has no sound action or no day left, or -1."""
    for index in range(n_envs):
        env = envs[index]
        if env.command[0] & DAYTIME:
            is_over = env.visible.day[0] >= env.rules.days and not env.command[0] & BEGIN
            n_people = len(env.hidden.state)
            fits = width == n_people or (env.rules.stay_home and width == 2 * n_people)
            if is_over or not fits or len(actions) != n_envs * width:
                return index
            if _has_nan(actions[index * width : (index + 1) * width]):
                return index
    return -1
