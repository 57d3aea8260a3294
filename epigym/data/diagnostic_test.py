"""A diagnostic test can be chosen apart from the disease. The named ones are in configs/tests/."""

from typing import Literal, Self

from pydantic import model_validator

from epigym.data.model import Curve, Model, PositiveRates
from epigym.support.schema import Probability, Schema

TEST_KEYS = (
    "positive_without_errors",
    "positive_with_errors",
    "positive_by_day",
    "false_positive",
)  # of a model


class DiagnosticTest(Schema):
    """A test goes by the days since infection, or by who is contagious.

    A curve describes one disease. So where both are given, the curve is for the paper's timing, and `sensitivity`
    serves the rest.
    """

    format: Literal[1] = 1
    positive_by_day: Curve | None = None
    sensitivity: Probability | None = None  # P(positive) while contagious
    finds_latent: bool = False  # `sensitivity` holds before the contagious days too
    false_positive: Probability = 0.0

    @model_validator(mode="after")
    def _says_whom_it_finds(self) -> Self:
        if self.sensitivity is None and (self.positive_by_day is None or self.finds_latent):
            raise ValueError("give either positive_by_day, or sensitivity (which finds_latent needs)")
        return self

    def put_into(self, model: Model, has_papers_timing: bool) -> Model:
        """Return the model with this test in place of its own."""
        if self.sensitivity is None or (self.positive_by_day and has_papers_timing):
            return model.model_copy(
                update={"positive_by_day": self.positive_by_day, "false_positive": self.false_positive}
            )
        latent = self.sensitivity if self.finds_latent else self.false_positive
        rates = PositiveRates(
            susceptible=self.false_positive,
            infected=latent,
            detectable=latent,
            presymptomatic=self.sensitivity,
            asymptomatic=self.sensitivity,
            symptomatic=self.sensitivity,
            recovered=self.false_positive,
        )
        return with_rates(model, rates)


def with_rates(model: Model, rates: PositiveRates) -> Model:
    """Return the model with a test that goes by state, and errs whatever `test_errors` says."""
    return model.model_copy(update=dict(zip(TEST_KEYS, (rates, rates, None, 0.0), strict=True)))
