"""These checks warn of an outbreak that the model does not describe, however narrow the intervals are."""

import numpy as np
from scipy.special import bdtrc

from epigym.data.course import course_of
from epigym.data.task import Briefing
from epigym.errors import listed
from epigym.support.arrays import Array

from .check import Check
from .period import Period
from .summary import FEW_CASES
from .types import NEVER

_NEARLY_ALL = 0.9  # of the roster
_IMPLAUSIBLE = 0.001  # as a probability
_BURST_SHARE, _BURST_GROWTH = 0.4, 5  # the least share of all cases, and the least multiple of earlier ones
_MORE_CLUSTERED = 1.25  # times the simulated median; with many groups a band is narrower than matters


def missing_people(task: Briefing, case_days: Array, onsets: int) -> list[str]:
    """Warn if nearly everyone is a case, or if there are more onsets than infecting everyone would give."""
    people, cases = len(case_days), np.count_nonzero(case_days != NEVER)
    reported = float(task.p_symp.mean()) * (1 - task.frictions.unreported_symptoms)
    advice = "The roster may lack those who stayed well, and then every rate is too high: list everyone who was there."
    if cases >= _NEARLY_ALL * people:
        return [f"Of the {people:,} people on the roster, {cases:,} are cases. {advice}"]
    if onsets and bdtrc(onsets - 1, people, reported) < _IMPLAUSIBLE:
        return [
            f"{onsets / people:.0%} of the people have an onset, but under this model only {reported:.0%} of "
            f"infections do. {advice} If it is whole, choose another --model."
        ]
    return []


def common_source(task: Briefing, case_days: Array, period: Period) -> list[str]:
    """Warn of a burst of cases that is as brief as most onsets after one exposure, with few cases before it."""
    shortest, longest = np.searchsorted(course_of(task.model).onset.cumsum(), [0.1, 0.9])
    span = max(int(longest - shortest) + 1, 2)
    days = np.sort(case_days[case_days != NEVER])
    within = np.searchsorted(days, days + span) - np.searchsorted(days, days)
    before = np.searchsorted(days, days) - np.searchsorted(days, days - 3 * span)
    is_burst = (within >= max(FEW_CASES, _BURST_SHARE * len(days))) & (within >= _BURST_GROWTH * before)
    if not is_burst.any():
        return []
    first = int(np.argmax(within * is_burst))
    return [
        f"{within[first]:,} of the {len(days):,} cases began within {span} days from {period.date_of(days[first])}, "
        "with few before them. That suggests a common source, such as one meal or gathering. The model has only "
        "spread from person to person, so do not rely on its rates or on R."
    ]


def lost_clustering(check: Check) -> list[str]:
    """Warn if the cases gather in some groups clearly more than those of the simulated outbreaks do."""
    spreads = {kind: clustering.sd for kind, clustering in check.by_kind.items()}
    kinds = [kind for kind, sd in spreads.items() if sd.observed > max(sd.high, _MORE_CLUSTERED * sd.median)]
    if not kinds or check.so_far.observed[-1] < FEW_CASES:
        return []
    return [
        f"The fit does not give back how the cases cluster by {listed(kinds)}, so it probably blames those groups "
        "too little, and R is too low. Check the onset dates, --late-days, --meets, --closed and --model."
    ]
