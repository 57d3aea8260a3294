"""A primary school as its register shows it: pupils in classes, classes in grades, and the whole school."""

from typing import Annotated, Literal

import numpy as np
from numpy.random import RandomState
from pydantic import Field

from epigym.data.community import Community
from epigym.support.schema import Probability, Schema


class PrimarySchool(Schema):
    """Pupils are alike. Classmates also share their grade and the school, so they run all three risks."""

    kind: Literal["primary-school"] = "primary-school"
    grades: Annotated[int, Field(ge=1, le=20)] = 6
    classes_per_grade: Annotated[int, Field(ge=1, le=100)] = 3
    pupils_per_class: Annotated[int, Field(ge=1, le=200)] = 30
    risk_ext: Probability
    risk_int: Probability
    class_risk: Probability
    grade_risk: Probability
    school_risk: Probability

    def generate(self, rng: RandomState) -> Community:
        shape = (self.grades, self.classes_per_grade, self.pupils_per_class)
        pupils = np.arange(np.prod(shape)).reshape(shape)
        groups = {"school-1": (pupils.ravel(), self.school_risk)}
        for grade, classes in enumerate(pupils, start=1):
            groups[f"grade-{grade}"] = (classes.ravel(), self.grade_risk)
            for number, members in enumerate(classes, start=1):
                groups[f"class-{grade}.{number}"] = (members, self.class_risk)
        return Community.from_groups(
            [members for members, _ in groups.values()],
            risk_ext=self.risk_ext,
            risk_int=self.risk_int,
            group_risk=[risk for _, risk in groups.values()],
            person_ids=[f"pupil-{number + 1}" for number in range(pupils.size)],
            group_ids=list(groups),
        )
