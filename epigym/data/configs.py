"""These functions load a disease model or a test from a preset, a file or a mapping."""

import re
from collections.abc import Mapping
from functools import cache
from os import PathLike
from pathlib import Path

from epigym.data.diagnostic_test import TEST_KEYS, DiagnosticTest, with_rates
from epigym.data.model import PLAIN_KEYS, TYPICAL_KEYS, VACCINE_KEYS, Model, State
from epigym.data.severity import Severity
from epigym.errors import InputError, brief, unknown
from epigym.support.safe_yaml import read_yaml
from epigym.support.shipped import find_config, shipped

# How other names for the periods begin. Some are too unlike ours for the usual "did you mean".
_SYNONYMS = {
    "latent_days": "laten(?!t_days$)|exposed",
    "incubation_days": "incubation(?!_days$)|onset",
    "contagious_days": "contagious(?!_days$)|infectious|infective|shedding",
}
# These presets once had a t4, of which a user's model may set only a part.
_EARLIER_T4 = {"influenza": {"shift": 0.9, "rate": 1.39}, "covasim": {"shift": 0.2, "rate": 1.1}}


def load_model(source: object, beside: Path = Path()) -> Model:
    """Load a `Model` from a preset's name, a YAML path, or a mapping of changes to the preset in its `base`.

    A relative path is looked for in the folder `beside`.
    """
    if isinstance(source, Model):
        return source
    if not isinstance(source, str | PathLike):
        return _changed_preset(source, "model", beside)
    path = find_config("models", "model", source, beside)
    if path in shipped("models").values():
        return _preset(path)
    if not (content := read_yaml(path)):
        raise InputError(f"{path}: it is empty")
    return _changed_preset(content, path, path.parent)


@cache
def _preset(path: Path) -> Model:
    content = read_yaml(path)
    return _changed_preset(content, path, path.parent) if "base" in content else Model.parse(content, path)


def _changed_preset(source: object, place: object, beside: Path) -> Model:
    if not isinstance(source, dict):
        raise InputError(f"model: expected a preset, a YAML path, a mapping or a Model, got {brief(source)}")
    changes = {_spelled(key): value for key, value in source.items()}
    if len(changes) < len(source):
        raise InputError(f"{place}: a key is given twice, in two spellings")
    name, test = str(changes.pop("base", "paper")).lower(), changes.pop("test", None)
    if name not in shipped("models"):
        raise InputError(f"{place}: base: {unknown('preset', name, shipped('models'))}")
    if isinstance(changes.get("severity"), str):
        changes["severity"] = read_yaml(find_config("severity", "severity", changes["severity"], beside))
    base, given = load_model(name), set(changes)
    _check_keys(given, test is not None, place)
    if "typical_r0" in given:
        changes.setdefault("typical_r0_source", None)  # the base's is the source of another number
    changes = dict.fromkeys(_replaced_periods(base, given, place)) | changes
    if "t4" in given and name in _EARLIER_T4:
        base = base.merged({"t4": _EARLIER_T4[name]})
    elif base.incubation_days and "incubation_days" not in changes and given & {"t1", "t2", "skips_latent"}:
        # Whoever lengthens T1 or T2 expects the onset to move with them.
        delayed = base.merged(changes | {"incubation_days": None, "contagious_days": None}, place)
        latent = (each.duration_cdfs()[[State.INFECTED, State.DETECTABLE]] for each in (base, delayed))
        changes["incubation_days"] = base.incubation_days.moved(*latent)
    return with_test(base.merged(changes, place), plain_test(test, beside))


def _spelled(key: object) -> str:
    return re.sub("[- ]", "_", str(key).strip().lower())


def _check_keys(given: set[str], has_test: bool, place: object) -> None:
    if has_test and (replaced := given.intersection(TEST_KEYS)):
        raise InputError(f"{place}: test replaces {min(replaced)}; give one or the other")
    guesses = [
        f"unknown key {brief(key)}; did you mean {meant!r}?"
        for meant, synonyms in _SYNONYMS.items()
        for key in sorted(given)
        if re.match(synonyms, key)
    ]
    if guesses:
        raise InputError(f"{place}: {' And '.join(guesses)}")


def _replaced_periods(base: Model, given: set[str], place: object) -> list[str]:
    """List the base's periods in plain words that give way, because the `given` keys set their durations."""
    if given >= {name for name, field in Model.model_fields.items() if field.is_required()}:
        return [key for key in PLAIN_KEYS if key not in given]  # a stored model, which names every duration
    replaced = [key for key, durations in PLAIN_KEYS.items() if given.intersection(durations)]
    for key in replaced:
        durations = " and ".join(PLAIN_KEYS[key])
        if key in given:
            raise InputError(f"{place}: {key} replaces {durations}; give one or the other")
        if getattr(base, key) and not given.issuperset(PLAIN_KEYS[key]):
            raise InputError(f"{place}: its base has {key}; change that, or give both {durations}")
    return replaced


def load_test(source: object, beside: Path = Path()) -> DiagnosticTest:
    """Load a test from its name, a YAML path, a mapping of its keys, or a curve such as `{1: 0.2, 4: 0.9}`."""
    place: object = "test"
    if isinstance(source, str) and re.match(r"\{?\s*\d+\s*[:=]", source):  # such as 1:0.2,4:0.9
        source = [re.split("[:=]", point) for point in source.strip("{} ").split(",")]
    elif isinstance(source, str | PathLike):
        place = path = find_config("tests", "test", source, beside)
        if path in shipped("tests").values():
            return _named_test(path)
        source = read_yaml(path)
    is_by_day = isinstance(source, Mapping) and any(str(key).isdigit() for key in source)
    if is_by_day or isinstance(source, list | tuple):
        source = {"positive_by_day": source}
    if not isinstance(source, Mapping):
        raise InputError(
            f"{place}: expected pcr, antigen, perfect, a curve or a YAML path, got {brief(source)}"
        )
    return DiagnosticTest.parse(source, place)


@cache
def _named_test(path: Path) -> DiagnosticTest:
    return DiagnosticTest.parse(read_yaml(path), path)


def plain_test(source: object, beside: Path = Path()) -> object:
    """Check a test, and return it as plain data that needs no file: None, its name, or a mapping of its keys."""
    if source is None:
        return None
    if isinstance(source, str) and source.lower() in shipped("tests"):
        return source.lower()
    return load_test(source, beside).model_dump(mode="json", exclude_defaults=True)


def with_test(model: Model, test: object) -> Model:
    """Return the model with `test`, which is anything that `load_test` takes, in place of its own, if any."""
    if isinstance(test, str) and (rates := dict(model.tests or {}).get(test.lower())):
        return with_rates(model, rates)
    return model if test is None else load_test(test).put_into(model, has_papers_timing(model))


def is_covid(model: Model) -> bool:
    """Say whether a model has the timing of one of the presets of COVID-19, whatever its test is."""
    return has_papers_timing(model) or same_timing(model, load_model("covid"))


def same_timing(one: Model, other: Model) -> bool:
    return one.duration_cdfs().tobytes() == other.duration_cdfs().tobytes()


def has_papers_timing(model: Model) -> bool:
    """Say whether a model has the timing of `paper`, `published-code` or `covasim`, which the tests' curves suit."""
    return model.duration_cdfs().tobytes() in _covid_timings()


@cache
def _covid_timings() -> set[bytes]:
    return {load_model(name).duration_cdfs().tobytes() for name in ("paper", "published-code", "covasim")}


def severity_of(model: Model) -> Severity | None:
    """Return the model's own severity table, else COVID-19's if that is its disease, else None."""
    if model.severity is None and has_papers_timing(model):
        return _covid_severity()
    return model.severity


@cache
def _covid_severity() -> Severity:
    return Severity.parse(read_yaml(shipped("severity")["covid-19"]))


def same_disease(one: Model, other: Model) -> bool:
    """Say whether two models differ at most in what has no bearing on who infects whom, such as the test."""
    apart = {*TEST_KEYS, "f_neg", "recent_days", "severity", "tests", *VACCINE_KEYS, *TYPICAL_KEYS}
    return one.model_dump(exclude=apart) == other.model_dump(exclude=apart)


def had_late_timing(model: Model) -> bool:
    """Say whether a model is built on `influenza` or `covasim`, which ran a day late before version 0.3.0."""
    presets = (load_model(name) for name in ("influenza", "covasim"))
    return any(model.positive_with_errors == preset.positive_with_errors for preset in presets)
