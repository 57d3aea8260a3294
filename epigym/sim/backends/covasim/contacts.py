"""A roster's groups as Covasim's weighted contacts, one day at a time."""

from typing import NamedTuple

import numpy as np

from epigym.data.meetings import meeting_calendar
from epigym.data.task import Task
from epigym.support.arrays import Array, Floats

# A contact's weight in Covasim is this times the group's risk and the target's risk_int. It is the only fitted
# number of that world: benchmarks/covasim_scale.py chose it, with `rand` alone.
CONTACT_SCALE = 13.0
MOST_CONTACTS = (
    200  # in a larger group a case meets only this many a day, each more closely, so cost stays linear
)


class Contacts(NamedTuple):
    """Each pair stands once: Covasim draws one number per pair and day, so repeats would not add up."""

    sources: Array
    targets: Array
    weights: Floats


class RosterContacts:
    def __init__(self, task: Task) -> None:
        self._community, self._is_home = task.community, task.home_groups
        self._calendar = meeting_calendar(task.community, task.frictions, task.days)
        self._group_weights = CONTACT_SCALE * task.community.group_risk

    def of(self, cases: Array, day: int, draws: Floats, at_home: Array) -> Contacts:
        """Return whom the `cases` meet on `day`. Each one's draw on [0, 1) picks whom in a very large group."""
        community, incidence = self._community, self._community.incidence
        first, end = incidence.indptr[cases], incidence.indptr[cases + 1]
        case, place = _runs(end - first)
        sources, groups = cases[case], incidence.indices[first[case] + place]
        meets = self._calendar.is_open[self._calendar.row_of_group[groups], day] > 0
        sources, groups = sources[meets], groups[meets]

        sizes = community.group_sizes[groups]
        met = np.minimum(sizes, MOST_CONTACTS)
        visit, turn = _runs(met)
        strides = (sizes / met)[visit]
        sources, groups = sources[visit], groups[visit]
        seats = ((turn + draws[sources]) * strides).astype(np.intp)
        targets = community.members[community.group_start[groups] + seats]
        weights = self._group_weights[groups] * strides * community.risk_int[targets]
        both_attend = self._is_home[groups] | ~(at_home[sources] | at_home[targets])
        sources, targets, weights = sources[both_attend], targets[both_attend], weights[both_attend]

        pairs, pair = np.unique(sources.astype(np.int64) * community.n_people + targets, return_inverse=True)
        sources, targets = np.divmod(pairs, community.n_people)
        return Contacts(sources, targets, np.bincount(pair, weights, len(pairs)).astype(float))

    def reach(self, susceptibility: Floats) -> Floats:
        """Sum, for each person, the weights of an average day's contacts, each times its target's susceptibility."""
        community = self._community
        open_to_it = community.incidence.T @ (community.risk_int * susceptibility)
        meetings = np.unpackbits(community.meets[:, None], axis=1).sum(axis=1)
        reach: Floats = community.incidence @ (self._group_weights * open_to_it * meetings / 7)
        return reach


def _runs(lengths: Array) -> tuple[Array, Array]:
    """For runs of these lengths laid end to end, return each entry's run, and its place in it."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    starts = np.cumsum(lengths) - lengths
    return run, np.arange(len(run)) - starts[run]
