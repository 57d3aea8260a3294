"""Generated communities beyond the paper's schools: a town, a care home and random ones."""

from dataclasses import replace
from functools import cache
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.random import RandomState
from pydantic import Field

from epigym.data.calendar import EVERY_DAY
from epigym.data.community import Community, assemble
from epigym.data.configs import load_model
from epigym.data.model import Model
from epigym.data.r0 import reproduction_number
from epigym.data.scenario import Truth
from epigym.scenarios.draws import repeated
from epigym.scenarios.primary_school import PrimarySchool
from epigym.scenarios.schools import Schools
from epigym.scenarios.unknown import UnknownWorld
from epigym.support import limits
from epigym.support.arrays import Array
from epigym.support.schema import Probability, Schema

People = Annotated[int, Field(ge=1, le=limits.PEOPLE)]
Layer = tuple[Array, Array]  # people, and the group of each, numbered from 0


def _partition(people: Array, smallest: int, largest: int, rng: RandomState) -> Layer:
    """Cut `people`, in order, into groups of random size."""
    sizes = rng.randint(smallest, largest + 1, len(people) // smallest + 1)
    return people, np.repeat(np.arange(len(sizes)), sizes)[: len(people)]


def _stack(layers: dict[str, Layer], n_people: int) -> tuple[Community, Array]:
    """Return the community of all the layers, by their kind of group, and each group's layer."""
    counts = [int(group.max(initial=-1)) + 1 for _, group in layers.values()]
    firsts = np.cumsum([0, *counts])
    person = np.concatenate([people for people, _ in layers.values()])
    group = np.concatenate(
        [group + first for (_, group), first in zip(layers.values(), firsts, strict=False)]
    )
    kinds = repeated(layers, counts)
    community = replace(assemble(person, group, n_people, sum(counts)), group_kinds=kinds)
    return community, np.repeat(np.arange(len(layers)), counts)


class Town(Schema):
    """A town has households, with children in neighbourhood schools and most adults at work."""

    kind: Literal["town"] = "town"
    people: People = 10_000
    pupils: Probability = 0.2
    workers: Probability = 0.55
    commuters: Probability = 0.2  # of workers; the rest work in their neighbourhood
    neighbourhood: People = 2000
    risk_ext: Probability = 0.0002
    risk_int: Probability = 0.2
    household_risk: Probability = 0.8
    class_risk: Probability = 0.15
    workplace_risk: Probability = 0.2

    def generate(self, rng: RandomState) -> Community:
        role = rng.rand(self.people)
        pupils = np.flatnonzero(role < self.pupils)
        workers = self._mixed_locally(
            np.flatnonzero((role >= self.pupils) & (role < self.pupils + self.workers)), rng
        )
        commuting = np.flatnonzero(rng.rand(len(workers)) < self.commuters)
        workers[commuting] = rng.permutation(workers[commuting])
        layers = {
            "household": _partition(np.arange(self.people), 1, 5, rng),
            "class": _partition(self._mixed_locally(pupils, rng), 20, 30, rng),
            "workplace": _partition(workers, 4, 30, rng),
        }
        community, layer = _stack(layers, self.people)
        return community.updated(
            risk_ext=np.minimum(self.risk_ext * rng.uniform(0, 2, self.people), 1),
            risk_int=np.minimum(self.risk_int * rng.uniform(0.5, 1.5, self.people), 1),
            group_risk=np.array([self.household_risk, self.class_risk, self.workplace_risk])[layer],
        )

    def _mixed_locally(self, people: Array, rng: RandomState) -> Array:
        ends = np.searchsorted(people, np.arange(self.neighbourhood, self.people, self.neighbourhood))
        return np.concatenate([rng.permutation(part) for part in np.split(people, ends)])


class CareHome(Schema):
    """Residents share wards and dining rooms with three shifts of carers, beside kitchen and office staff."""

    kind: Literal["care-home"] = "care-home"
    wards: Annotated[int, Field(ge=1, le=1000)] = 8
    residents_per_ward: Annotated[int, Field(ge=1, le=200)] = 25
    carers_per_shift: Annotated[int, Field(ge=1, le=50)] = 7  # in each ward
    kitchen: Annotated[int, Field(ge=0, le=1000)] = 20
    office: Annotated[int, Field(ge=0, le=1000)] = 12
    staff_risk_ext: Probability = 0.001
    resident_risk_ext: Probability = 0.00005
    staff_risk_int: Probability = 0.05
    resident_risk_int: Probability = 0.07

    def roles(self, community: Community) -> Array:
        """Return 0 for residents and 1 for staff, whose risks differ."""
        return (np.arange(community.n_people) >= self.wards * self.residents_per_ward).astype(int)

    def generate(self, rng: RandomState) -> Community:
        ids: list[str] = []

        def hire(role: str, count: int) -> Array:
            ids.extend(f"{role}-{number + 1}" for number in range(count))
            return np.arange(len(ids) - count, len(ids))

        residents = hire("resident", self.wards * self.residents_per_ward).reshape(self.wards, -1)
        carers = hire("carer", self.wards * 3 * self.carers_per_shift).reshape(self.wards, 3, -1)
        cooks, clerks = hire("cook", self.kitchen), hire("clerk", self.office)
        groups = {"kitchen": (cooks, 0.6), "office": (clerks, 0.4)}
        for shift, (name, risk) in enumerate((("day", 0.25), ("evening", 0.2), ("night", 0.1))):
            groups[f"{name}-shift"] = (carers[:, shift].ravel(), 0.15)
            for ward in range(self.wards):
                groups[f"ward-{ward + 1}-{name}"] = (np.append(residents[ward], carers[ward, shift]), risk)
        rooms = -(-self.wards // 2)
        for room in range(rooms):
            diners = np.append(residents[2 * room : 2 * room + 2], cooks[room::rooms])
            groups[f"dining-{room + 1}"] = (diners, 0.2)
        is_resident = np.arange(len(ids)) < residents.size
        risk_ext = np.where(is_resident, self.resident_risk_ext, self.staff_risk_ext)
        risk_int = np.where(is_resident, self.resident_risk_int, self.staff_risk_int)
        return Community.from_groups(
            [members for members, _ in groups.values()],
            risk_ext=np.minimum(risk_ext * rng.uniform(0.25, 1.75, len(ids)), 1),
            risk_int=np.minimum(risk_int * rng.uniform(0.5, 1.5, len(ids)), 1),
            group_risk=[risk for _, risk in groups.values()],
            person_ids=ids,
            group_ids=list(groups),
        ).updated(meets=[31 if name == "office" else EVERY_DAY for name in groups])


@cache
def _paper_model() -> Model:
    """Load it once, as finding its file takes a tenth of an episode's draw."""
    return load_model("paper")


class RandomCommunity(Schema):
    """It has main groups with hubs who span them, households and clubs, of random sizes and risks."""

    kind: Literal["random"] = "random"
    people: Annotated[int, Field(ge=10, le=100_000)] = 300
    r0: tuple[Annotated[float, Field(gt=0)], Annotated[float, Field(gt=0)]] = (1.5, 5.0)
    draws_disease: ClassVar[bool] = False
    draws_weekdays: ClassVar[bool] = False
    group_names: ClassVar[tuple[str, ...]] = ("class", "household", "club")

    @property
    def most_groups(self) -> int:
        return self.people

    @property
    def most_memberships(self) -> int:
        return 4 * self.people

    def draw(self, seed: int, named: Model) -> Truth:
        return Truth(self.generate(RandomState([seed & 0xFFFFFFFF, seed >> 32])))

    def generate(self, rng: RandomState) -> Community:
        size = self.people

        def some(share: float) -> Array:
            return rng.permutation(size)[: int(share * size)]

        typical = int(np.exp(rng.uniform(np.log(8), np.log(45))))
        _, main = _partition(np.arange(size), typical * 3 // 4, typical * 5 // 4, rng)
        hubs, span = some(rng.uniform(0, 0.1)), rng.randint(2, 6)
        visited = np.minimum((main[hubs] // span * span)[:, None] + np.arange(span), main[-1])
        layers = {
            "class": (np.append(np.arange(size), np.repeat(hubs, span)), np.append(main, visited)),
            "household": _partition(some(rng.rand() * (rng.rand() < 0.7)), 2, 4, rng),
            "club": _partition(some(rng.uniform(0, 0.6) * (rng.rand() < 0.6)), 5, rng.randint(8, 60), rng),
        }
        community, layer = _stack(layers, size)
        layer_risk = np.array([1, np.exp(rng.uniform(0, 2)), rng.uniform(0.3, 1.2)])
        risk = layer_risk[layer] * rng.uniform(0.5, 1.5, community.n_groups)
        unevenness, spared = rng.uniform(0.2, 0.9), rng.uniform(0, 0.4) * (rng.rand() < 0.5)
        risk_int = (1 + unevenness * rng.uniform(-1, 1, size)) / 2 * (rng.permutation(size) >= spared * size)
        community = community.updated(
            risk_ext=self._outside_risks(rng), risk_int=risk_int, group_risk=risk / risk.max()
        )
        factor = rng.uniform(*self.r0) / reproduction_number(community, _paper_model())
        on_groups = min(1, max(factor, rng.uniform(0.5, 1)))
        return community.updated(
            risk_int=np.minimum(risk_int * factor / on_groups, 1).round(6),
            group_risk=(community.group_risk * on_groups).round(6),
        )

    def _outside_risks(self, rng: RandomState) -> Array:
        """A few people carry a high risk, or many carry a low one."""
        if rng.rand() < 0.5:
            share, level = rng.uniform(0.04, 0.18), np.exp(rng.uniform(np.log(0.02), np.log(0.2)))
        else:
            share = rng.uniform(0.3, 1)
            level = np.exp(rng.uniform(np.log(0.0004), np.log(0.003))) / share
        exposed = rng.permutation(self.people) < share * self.people
        risks: Array = level * rng.uniform(0.2, 1.8, self.people) * exposed
        return risks.round(6)


Generator = Schools | PrimarySchool | Town | CareHome | RandomCommunity | UnknownWorld
GENERATORS: dict[str, type[Generator]] = {
    "schools": Schools,
    "primary-school": PrimarySchool,
    "town": Town,
    "care-home": CareHome,
    "random": RandomCommunity,
    "unknown": UnknownWorld,
}
