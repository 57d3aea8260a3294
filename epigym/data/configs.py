"""Loading a disease model from a preset, a file or a mapping."""

from os import PathLike
from pathlib import Path

from epigym.data.model import Model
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
    return load_model(base).merged(changes, place)
