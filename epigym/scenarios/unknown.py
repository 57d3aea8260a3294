"""The scenario `unknown`: a new community, risks, disease, test and behaviour in each episode.

configs/scenarios/unknown.yaml states the ranges. A draw is part of every reset, so it is kept short.
"""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.random import RandomState
from pydantic import Field

from epigym.data.calendar import EVERY_DAY, parse_weekdays
from epigym.data.community import Community
from epigym.data.configs import load_model
from epigym.data.model import PLAIN_KEYS, Model, Normal, ShiftedExponential
from epigym.data.scenario import Truth
from epigym.scenarios import unknown_groups
from epigym.scenarios.draws import DayRange, Draws, Scales, Shares, repeated
from epigym.scenarios.unknown_groups import GroupRanges, Layer
from epigym.support.arrays import Array, Floats, offsets
from epigym.support.schema import Probability, Schema

_WEEKDAYS = parse_weekdays("weekdays")
_GENERATIONS = 3  # over which R0 is measured


class DiseaseRanges(Schema):
    latent_days: DayRange  # T1 + T2
    presymptomatic_days: DayRange
    later_days: DayRange  # T3 and T5
    p_symp: Shares
    sensitivity: Shares  # at its peak, about when the contagious days begin
    late_sensitivity: Shares  # on the last contagious day, as a share of the peak
    false_positive: Shares

    def draw(self, named: Model, draws: Draws) -> tuple[Model, float]:
        """Return the disease, and its mean number of contagious days."""
        latent = draws.between(self.latent_days)
        presymptomatic = max(draws.between(self.presymptomatic_days), 1.0)
        later = max(draws.between(self.later_days), 1.0)
        last_day = math.ceil(latent + presymptomatic + later)
        peak_day = min(max(round(latent + draws.between((-2, 2))), 1), last_day - 1)
        peak = draws.between(self.sensitivity)
        curve = [
            (peak_day, peak),
            (last_day, peak * draws.between(self.late_sensitivity)),
            (last_day + 4, 0.0),
        ]
        if peak_day > 2:
            curve.insert(0, (peak_day - 2, 0.1 * peak))
        # The ranges were validated, so these laws need not be.
        half_latent = Normal.model_construct(mean=latent / 2, sd=0.2 + latent / 10)
        rest = Normal.model_construct(mean=later, sd=later / 6)
        changes = {
            **{"t1": half_latent, "t2": half_latent, "t3": rest, "t5": rest},
            "t4": ShiftedExponential.model_construct(shift=presymptomatic / 2, rate=2 / presymptomatic),
            **dict.fromkeys(PLAIN_KEYS),
            "rounding": "nearest",
            "t3_includes_t4": False,
            "skips_latent": True,
            "p_symp": draws.between(self.p_symp),
            "positive_by_day": tuple(curve),
            "false_positive": draws.between(self.false_positive),
        }
        return named.model_copy(update=changes), presymptomatic + later


class OutsideRanges(Schema):
    """A `share` of the people carry all the outside risk. It is the staff's, if they are that many."""

    share: Shares
    rate: Scales  # infections a day per person of the whole community, while all are susceptible


class UnknownWorld(Schema):
    kind: Literal["unknown"] = "unknown"
    people: Annotated[int, Field(ge=10, le=100_000)]
    groups: GroupRanges
    weekdays_only_chance: Probability  # that all groups but households rest at weekends
    r0: Scales
    kind_ratio: Scales  # each is how many times the highest risk may be the lowest: between kinds of group,
    group_ratio: Scales  # between the groups of one kind,
    person_ratio: Scales  # and between people
    steady: OutsideRanges
    burst: OutsideRanges
    burst_chance: Probability
    disease: DiseaseRanges
    noncompliance: Shares
    unreported_symptoms: Shares
    draws_disease: ClassVar[bool] = True
    draws_weekdays: ClassVar[bool] = True
    group_names: ClassVar[tuple[str, ...]] = unknown_groups.KINDS

    @property
    def most_groups(self) -> int:
        return unknown_groups.most_groups(self.people)

    @property
    def most_memberships(self) -> int:
        return unknown_groups.most_memberships(self.people)

    def generate(self, rng: RandomState) -> Community:
        """Draw an example, which stands for the scenario where no episode has begun."""
        return self.draw(int(rng.randint(2**32, 2**62, dtype=np.int64)), load_model("paper")).community

    def draw(self, seed: int, named: Model) -> Truth:
        draws = Draws(seed)
        layers, staff = self.groups.draw(self.people, draws)
        model, contagious_days = self.disease.draw(named, draws)
        counts = np.array([layer.n_groups for layer in layers])
        members, member_groups = _memberships(layers)
        group_start = offsets(member_groups, int(counts.sum()))
        rests = draws.happens(self.weekdays_only_chance)
        by_layer = [_WEEKDAYS if rests and layer.kind != "household" else EVERY_DAY for layer in layers]
        meets = np.array(by_layer, np.uint8).repeat(counts)

        risk_int = draws.factors(draws.scale(self.person_ratio), self.people)
        group_risk = self._relative_group_risks(layers, counts, group_start[1:] - group_start[:-1], draws)
        daily_risk = group_risk * np.bitwise_count(meets) / 7
        per_day = _growth(members, member_groups, risk_int, daily_risk) * model.spread.mean
        # Risks cannot pass 1, so a short illness in small groups may stay below its R0.
        factor = draws.scale(self.r0) / (per_day * contagious_days)
        community = Community(
            group_start=group_start,
            members=members.astype(np.int32),
            risk_ext=self._outside_risks(staff, draws).round(8),
            risk_int=np.minimum(risk_int * math.sqrt(factor), 1).round(8),
            group_risk=np.minimum(group_risk * max(math.sqrt(factor), factor), 1).round(8),
            meets=meets,
            group_kinds=repeated([layer.kind for layer in layers], counts.tolist()),
        )
        behaviour = {
            "noncompliance": draws.between(self.noncompliance),
            "unreported_symptoms": draws.between(self.unreported_symptoms),
        }
        return Truth(community, model, behaviour)

    def _relative_group_risks(self, layers: list[Layer], counts: Array, sizes: Array, draws: Draws) -> Floats:
        """A pair's risk falls with the group's size, by a power between a half and 1. The highest is 1."""
        of_kind = draws.factors(draws.scale(self.kind_ratio), len(layers))
        own = draws.factors(draws.scale(self.group_ratio), len(sizes))
        risks: Floats = of_kind.repeat(counts) * own * (sizes - 1.0) ** -draws.between((0.5, 1))
        risks /= risks.max()
        return risks

    def _outside_risks(self, staff: Array, draws: Draws) -> Floats:
        ranges = self.burst if draws.happens(self.burst_chance) else self.steady
        count = max(int(draws.between(ranges.share) * self.people), 1)
        exposed = staff[:count] if len(staff) >= count else draws.shuffled(self.people)[:count]
        risks = np.zeros(self.people)
        risks[exposed] = draws.scale(ranges.rate) * self.people / count * (0.25 + 1.5 * draws.uniform(count))
        return np.minimum(risks, 1)


def _memberships(layers: list[Layer]) -> tuple[Array, Array]:
    """Return the person and the group of each membership, by group and then by person."""
    numbered, first = [], 0
    for layer in layers:
        numbered.append(layer.groups + first)
        first += layer.n_groups
    keys = np.concatenate(numbered) << 32 | np.concatenate([layer.people for layer in layers])
    keys.sort()
    return keys & 0xFFFFFFFF, keys >> 32


def _growth(members: Array, groups: Array, risk_int: Floats, group_risk: Floats) -> float:
    """Return how many people a case of the last of a few generations infects a day, with a spread of 1."""
    cases = infected = risk_int
    risks = group_risk[groups]
    for _ in range(_GENERATIONS):
        cases, own = infected, infected[members]
        others = np.bincount(groups, own)[groups] - own
        infected = risk_int * np.bincount(members, risks * others, len(risk_int))
    return float(infected.sum() / cases.sum())
