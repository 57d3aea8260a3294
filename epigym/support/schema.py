"""The base of all settings: frozen, finite, and with errors that name the key."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from epigym.errors import InputError, brief, unknown


def _as_number(value: Any) -> Any:
    """Read numbers as people type them in YAML: `40%` and `0,4`."""
    if not isinstance(value, str):
        return value
    text = value.strip().replace(",", ".")
    return float(text[:-1]) / 100 if text.endswith("%") else text


Probability = Annotated[float, Field(ge=0, le=1), BeforeValidator(_as_number)]
NonNegative = Annotated[float, Field(ge=0, le=1e6)]


class Schema(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        cleaned = {}
        for key, value in data.items():
            name = str(key).strip().lower().replace("-", "_").replace(" ", "_")
            if name not in cls.model_fields:
                raise ValueError(unknown("key", key, cls.model_fields))
            if name in cleaned:
                raise ValueError(f"key {name!r} is given twice")
            cleaned[name] = value
        if "format" in cleaned:
            given, cleaned["format"] = cleaned["format"], cls.model_fields["format"].default
            if str(given) != str(cleaned["format"]):
                raise ValueError(f"format {brief(given)} is not one this epigym reads; upgrade it")
        return cleaned

    @field_validator("*", mode="wrap")
    @classmethod
    def _true_is_no_number(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        """Refuse `true` for a number, which pydantic would read as 1. `false` plainly means 0."""
        value = validate(given)
        if _took_true_for_one(given, value):
            raise ValueError("expected a number, got true")
        return value

    @classmethod
    def parse(cls, data: Any, place: object = "") -> Self:
        """Validate `data`, raising an `InputError` that begins with `place`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(str(part) for part in first["loc"])
            cause = first["msg"].removeprefix("Value error, ")
            if first["type"] not in ("value_error", "missing"):
                cause = f"{cause[0].lower()}{cause[1:]}, got {brief(first['input'])}"
            raise InputError(": ".join(filter(None, (str(place), key, cause)))) from None

    def merged(self, changes: Mapping[str, Any], place: object = "") -> Self:
        """Return a checked copy with `changes` applied; nested mappings change only the keys they name."""
        # What was never set stays unset, so that it still gives way to a scenario's own value.
        return self.parse(_merge(self.model_dump(exclude_unset=True), changes), place)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle from an earlier release lacks the fields that were added since."""
        for name, field in type(self).model_fields.items():
            if name not in state["__dict__"]:
                state["__dict__"][name] = field.get_default(call_default_factory=True)
        super().__setstate__(state)


def _took_true_for_one(given: Any, value: Any) -> bool:
    if isinstance(given, Mapping) and isinstance(value, dict):
        given, value = list(given.values()), list(value.values())
    elif isinstance(given, Mapping) and isinstance(value, tuple):  # a curve, which is kept as sorted pairs
        return any(map(_is_true, [*given, *given.values()]))
    if isinstance(given, list | tuple) and isinstance(value, list | tuple):
        return any(map(_took_true_for_one, given, value))
    return _is_true(given) and not _is_true(value)


def _is_true(value: Any) -> bool:
    return value is True or value is np.True_


def _merge(base: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        spelled = str(key).strip().lower().replace("-", "_").replace(" ", "_")
        name = spelled if spelled in base else key
        nested = isinstance(value, Mapping) and isinstance(base.get(name), dict)
        merged[name] = _merge(base[name], value) if nested else value
    return merged
