"""Loading a disease model from a preset, a file or a mapping."""

from os import PathLike
from pathlib import Path
from typing import Any

from epigym.data.model import PLAIN_KEYS, Model
from epigym.errors import InputError, brief, unknown
from epigym.support.safe_yaml import read_yaml
from epigym.support.shipped import find_config, shipped


def load_model(source: object, beside: Path = Path()) -> Model:
    """A `Model`, a preset's name, a YAML path, or a mapping of changes to the preset in its `base`."""
    if isinstance(source, Model):
        return source
    place: object = "model"
    if isinstance(source, str | PathLike):
        place = path = find_config("models", "model", source, beside)
        if not (source := read_yaml(path)):
            raise InputError(f"{path}: it is empty")
        if path == shipped("models")["paper"]:
            return Model.parse(source, place)
    if not isinstance(source, dict):
        raise InputError(f"model: expected a preset, a YAML path, a mapping or a Model, got {brief(source)}")
    changes = dict(source)
    base = str(changes.pop("base", "paper")).lower()
    if base not in shipped("models"):
        raise InputError(f"{place}: base: {unknown('preset', base, shipped('models'))}")
    model = load_model(base)
    return model.merged(_replaced_periods(model, changes, place) | changes, place)


def _replaced_periods(base: Model, changes: dict[str, Any], place: object) -> dict[str, None]:
    """Return the base's periods in plain words that give way, as `changes` sets their durations instead."""
    given = {str(key).strip().lower().replace("-", "_").replace(" ", "_") for key in changes}
    if given >= {name for name, field in Model.model_fields.items() if field.is_required()}:
        return {key: None for key in PLAIN_KEYS if key not in given}  # a stored model, which names every key
    replaced: dict[str, None] = {}
    for key, durations in PLAIN_KEYS.items():
        if named := [duration for duration in durations if duration in given]:
            if key in given:
                raise InputError(f"{place}: {key} replaces {' and '.join(durations)}; give one or the other")
            if getattr(base, key) and len(named) < len(durations):
                raise InputError(
                    f"{place}: its base has {key}; change that, or give both {' and '.join(durations)}"
                )
            replaced[key] = None
    return replaced


def had_late_timing(model: Model) -> bool:
    """Say whether a model is built on `influenza` or `covasim`, which ran a day late before version 0.3.0."""
    presets = (load_model(name) for name in ("influenza", "covasim"))
    return any(model.positive_with_errors == preset.positive_with_errors for preset in presets)
