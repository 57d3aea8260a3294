"""A severity table weighs who was infected by their age. It changes no episode."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from epigym.support.arrays import Array, Floats
from epigym.support.schema import NonNegative, Probability, Schema


class Severity(Schema):
    """Each band of ages runs until the next begins, and has its chances of severe illness and of death."""

    age_from: Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=150)]
    severe: tuple[Probability, ...]
    death: tuple[Probability, ...]

    @model_validator(mode="after")
    def _bands_cover_every_age(self) -> Self:
        if not len(self.age_from) == len(self.severe) == len(self.death):
            raise ValueError("age_from, severe and death must be equally long")
        if self.age_from[0] != 0 or (np.diff(self.age_from) <= 0).any():
            raise ValueError("age_from must begin at 0 and rise")
        return self

    def chances(self, ages: Array) -> tuple[Floats, Floats]:
        """Return each person's chance of severe illness and of death if infected, or NaN if their age is NaN."""
        bands = np.searchsorted(self.age_from, ages, side="right") - 1
        severe, death = np.where(np.isnan(ages), np.nan, np.array([self.severe, self.death])[:, bands])
        return severe, death
