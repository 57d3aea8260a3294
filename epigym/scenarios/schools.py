"""The paper's school communities (section V-B).

Generators take a `RandomState` because NumPy promises never to change its streams.
"""

from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from numpy.random import RandomState
from pydantic import Field

from epigym.data.community import Community
from epigym.errors import InputError
from epigym.scenarios.features import FeatureLaws
from epigym.support import limits
from epigym.support.arrays import Array
from epigym.support.safe_yaml import read_yaml
from epigym.support.schema import Schema
from epigym.support.shipped import find_config

Count = Annotated[int, Field(ge=0, le=100_000)]
Groups = dict[str, Array]


class Schools(Schema):
    kind: Literal["schools"] = "schools"
    people: Annotated[int, Field(ge=1, le=limits.PEOPLE)]
    schools: Annotated[int, Field(ge=1, le=10_000)] = 1
    classes: Annotated[int, Field(ge=1, le=100)] = 4
    teachers: Count = 7
    managers: Count = 3
    cleaners: Count = 1
    mobile_schools: tuple[Count, ...] = ()  # numbered from 1
    pairs: Annotated[int, Field(ge=0, le=100)] = 5
    families: Count = 0
    children_per_family: Annotated[float, Field(ge=2, le=3)] = 2.3
    student_friends: tuple[Count, ...] = ()  # group sizes
    teacher_friends: tuple[Count, ...] = ()
    features: str | FeatureLaws = "school"

    def generate(self, rng: RandomState) -> Community:
        roles = {"teacher": self.teachers, "manager": self.managers, "cleaner": self.cleaners}
        n_students = self.people - self.schools * sum(roles.values())
        if n_students < self.schools * self.classes * max(self.pairs * bool(self.mobile_schools), 1):
            raise InputError(f"generator: {self.people} people are too few for that many staff and classes")
        classes = np.array_split(np.arange(n_students), self.schools * self.classes)
        ids = [f"student-{number + 1}" for number in range(n_students)]
        groups: Groups = {}
        students, teachers = [], []
        for school in range(1, self.schools + 1):
            staff = {}
            for role, count in roles.items():
                staff[role] = np.arange(len(ids), len(ids) + count)
                ids += [f"{role}-{school}.{number + 1}" for number in range(count)]
            own = classes[(school - 1) * self.classes : school * self.classes]
            groups |= self._school(school, own, staff, rng)
            students.append(np.concatenate(own))
            teachers.append(staff["teacher"])
        groups |= self._families(students, rng)
        groups |= _friends("friends", np.concatenate(students), self.student_friends, rng)
        groups |= _friends("teacher-friends", np.concatenate(teachers), self.teacher_friends, rng)
        community = Community.from_groups(groups.values(), person_ids=ids, group_ids=list(groups))
        return self.feature_laws().apply(community, rng)

    def feature_laws(self) -> FeatureLaws:
        if isinstance(self.features, FeatureLaws):
            return self.features
        path = find_config("features", "set of features", self.features)
        return FeatureLaws.parse(read_yaml(path), path)

    def _school(self, school: int, classes: list[Array], staff: Groups, rng: RandomState) -> Groups:
        groups = {
            f"class-{school}.{number}": np.concatenate([pupils, staff["teacher"], staff["cleaner"]])
            for number, pupils in enumerate(classes, start=1)
        }
        groups[f"management-{school}"] = np.concatenate([staff["manager"], staff["cleaner"]])
        if school in self.mobile_schools:
            for number, adjacent in enumerate(pairwise(classes), start=1):
                pairs = np.transpose([rng.choice(pupils, self.pairs, replace=False) for pupils in adjacent])
                groups |= {f"pair-{school}.{number}.{k + 1}": pair for k, pair in enumerate(pairs)}
        return groups

    def _families(self, students: list[Array], rng: RandomState) -> Groups:
        """Two or three children each, from one school or two adjacent ones."""
        unplaced = [list(rng.permutation(school)) for school in students]
        with_three = round((self.children_per_family - 2) * self.families)
        groups = {}
        for family, rank in enumerate(rng.permutation(self.families)):
            home = family % self.schools
            neighbours = [school for school in (home - 1, home + 1) if 0 <= school < self.schools]
            other = rng.choice(neighbours) if neighbours and rng.rand() < 0.5 else home
            attended = [home, other, rng.choice([home, other])][: 3 if rank < with_three else 2]
            try:
                groups[f"family-{family + 1}"] = np.array([unplaced[school].pop() for school in attended])
            except IndexError:
                raise InputError(f"generator: too few students for {self.families} families") from None
        return groups


def _friends(name: str, people: Array, sizes: tuple[int, ...], rng: RandomState) -> Groups:
    if max(sizes, default=0) > len(people):
        raise InputError(f"generator: a group of {max(sizes)} {name} needs more than {len(people)} people")
    return {f"{name}-{k + 1}": rng.choice(people, size, replace=False) for k, size in enumerate(sizes)}
