"""The sampler's draws give an estimate for each kind, its interval, and warnings where it is unsure."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri, stdtrit

from epigym.errors import listed
from epigym.support.arrays import Floats

from .chain import Draws

FEW_CASES = 10
_VAGUE = 20  # the top of an interval over its bottom
_SAME_PAIRS, _TRADED = 0.9, -0.7  # the overlap, or the correlation, at which two kinds are not told apart
_FEW_DRAWS = 15  # independent ones


@dataclass(frozen=True)
class Summary:
    """The summary holds a daily hazard for each kind, with the outside's last."""

    best: Floats  # (K + 1,)
    low: Floats
    high: Floats
    shares: Floats
    warnings: list[str]


def summarise(draws: Draws, names: list[str], defaults: Floats, overlaps: Floats, cases: int) -> Summary:
    low, best, high = np.quantile(draws.daily, [0.025, 0.5, 0.975], axis=0)
    independent = np.array([_effective_sample_size(values) for values in np.log(draws.daily).T])
    low, high = (best * (end / best) ** _widening(independent) for end in (low, high))
    shares, warnings = draws.shares.mean(axis=0), []
    explained = set()
    for members in _confounded(draws, overlaps):
        if _coincide(members, overlaps):  # their medians would differ from this only by chance
            best[members] = defaults[members]
        # Their total is known better than its parts, whose medians fall short of it.
        weights = shares[members] / draws.daily[:, members].mean(axis=0) + 1e-12
        best[members] *= np.median(draws.daily[:, members] @ weights) / (best[members] @ weights)
        explained |= set(members)
        warnings.append(
            f"These cases cannot tell {' and '.join(names[kind] for kind in members)} apart. "
            "Their total is fitted, and its split leans on the defaults."
        )
    if cases < FEW_CASES:
        trust = cases / FEW_CASES
        best[:-1] = best[:-1] ** trust * defaults[:-1] ** (1 - trust)
        low[:-1], high[:-1] = np.minimum(low, defaults / 4)[:-1], np.maximum(high, defaults * 4)[:-1]
        warnings.insert(
            0,
            f"Too few cases ({cases}) to estimate rates: the groups' rates stay near the defaults, "
            "and none of these numbers should be relied on.",
        )
    elif vague := [name for k, name in enumerate(names) if high[k] > _VAGUE * low[k] and k not in explained]:
        warnings.append(
            f"These cases say little about {listed(vague)}: such a rate leans on its default. "
            "Go by its interval."
        )
    if independent.min() < _FEW_DRAWS:
        warnings.append("The sampler moved slowly, so the intervals are rough. Try more --sweeps.")
    return Summary(best, np.minimum(low, best), np.maximum(high, best), shares, warnings)


def _confounded(draws: Draws, overlaps: Floats) -> list[list[int]]:
    """List the sets of kinds that join the same pairs, or of which one rises whenever another falls."""
    if len(overlaps) == 0:
        return []
    alike = np.atleast_2d(np.corrcoef(draws.daily.T)) < _TRADED
    alike[:-1, :-1] |= overlaps > _SAME_PAIRS
    count, labels = connected_components(alike, directed=False)
    sets = [np.flatnonzero(labels == label).tolist() for label in range(count)]
    return [members for members in sets if len(members) > 1]


def _coincide(members: list[int], overlaps: Floats) -> bool:
    are_groups = max(members) < len(overlaps)
    return are_groups and bool(overlaps[np.ix_(members, members)].min() > 0.999)


def _widening(independent: Floats) -> Floats:
    """Return Student's interval for one more draw over the normal one, as a short chain misses the tails."""
    count = np.maximum(independent, 5)
    factor: Floats = stdtrit(count - 1, 0.975) * np.sqrt(1 + 1 / count) / ndtri(0.975)
    return factor


def _effective_sample_size(values: Floats) -> float:
    """Return how many independent draws these are worth, by their autocorrelation until it turns negative."""
    centred = values - values.mean()
    covariances = np.correlate(centred, centred, "full")[len(values) - 1 :]
    if covariances[0] == 0:
        return 1
    lags = int(np.argmax(covariances < 0))
    return len(values) / float(2 * covariances[:lags].sum() / covariances[0] - 1)
