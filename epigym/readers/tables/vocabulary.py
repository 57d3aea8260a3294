"""This module looks up the words that tables use, from configs/vocabulary/."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any

from epigym.support.safe_yaml import read_yaml
from epigym.support.shipped import shipped


@lru_cache(maxsize=4096)
def key_of(header: str) -> str:
    """Return a header without case, accents, spacing or a remark in brackets: `Risk (%)` is `risk`."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-zD])", " ", re.sub(r"\s[(\[][^()\[\]]*[)\]]$", "", header))
    plain = words.casefold()
    if not plain.isascii():
        plain = "".join(c for c in unicodedata.normalize("NFKD", plain) if not unicodedata.combining(c))
    return "_".join(re.findall(r"[^\W_]+", plain))


@cache
def vocabulary(name: str) -> dict[str, Any]:
    """Return the content of columns.yaml or words.yaml."""
    return read_yaml(shipped("vocabulary")[name])


@cache
def header_words(name: str) -> frozenset[str]:
    """Return one of the sets of columns.yaml."""
    return frozenset(vocabulary("columns")["sets"][name].split())


@cache
def cell_words(name: str) -> frozenset[str]:
    """Return one of the lists of words.yaml."""
    return frozenset(vocabulary("words")[name].split())


def spelling(cell: str) -> str:
    """Return a cell as it is looked up. A sign in front is kept, as it alone tells `+ve` from `-ve`."""
    bare = cell.strip().lstrip("'").lower().replace("\u2212", "-").replace("\u2013", "-")
    if re.fullmatch(r"\d+[.,]0+", bare):
        return re.split("[.,]", bare)[0]
    key = key_of(re.sub(r"\+ ?ve\b", " pos", re.sub(r"- ?ve\b", " neg", bare)))
    return key or bare


@cache
def _events() -> dict[str, str]:
    return {
        spelling(word): event
        for event, words in vocabulary("words")["events"].items()
        for word in (event, *words.split(","))
    }


def event_names() -> list[str]:
    return list(vocabulary("words")["events"])


def _telling_words(text: str) -> list[str]:
    """Return the words that name neither the test nor the disease."""
    words = [word for word in text.split("_") if word not in cell_words("fillers")]
    if not diseases_in(text):
        return words
    return [word for word in words if word not in _diseases() and word not in cell_words("types")]


def only_names_a_test(cell: str) -> bool:
    return not _telling_words(key_of(cell))


def event_of(cell: str) -> str | None:
    """Return the event that a word stands for, `ignore` if it says nothing, or None if we do not know it."""
    word = spelling(cell.split("^")[0])  # HL7 writes code^text^system
    if word in _events():
        return _events()[word]
    rest = _telling_words(word)
    # "Detected 260373001" says one thing twice.
    codes = {_events().get(part) for part in rest if part.isdigit()}
    named = _events().get("_".join(part for part in rest if not part.isdigit()))
    return named if codes <= {named} else None


@cache
def _diseases() -> dict[str, str]:
    return {word: name for name, words in vocabulary("words")["diseases"].items() for word in words.split()}


def disease_names() -> list[str]:
    return list(vocabulary("words")["diseases"])


def diseases_in(text: str) -> set[str]:
    """Return the diseases that a text names: `SARS-CoV-2 / Flu A` names covid and influenza."""
    return {_diseases()[word] for word in re.findall("[a-z]+", text[:300].lower()) if word in _diseases()}


def is_withdrawn(cell: str) -> bool:
    return spelling(cell) in cell_words("withdrawn")


def is_vacancy(cell: str) -> bool:
    return cell.lower().strip("()[]*- ") in cell_words("vacancies")


def has_symptoms(cell: str) -> bool | None:
    """Tell whether free text such as `cough, no fever` names symptoms, or return None if we cannot tell."""
    denied = False
    for clause in re.split(r"[,;.]|\bbut\b", cell.lower()):
        words = set(key_of(clause).split("_"))
        if words & cell_words("denials"):
            denied = True
        elif words & cell_words("symptoms"):
            return True
    return False if denied else None


@cache
def _days_off() -> frozenset[str]:
    return frozenset(map(spelling, vocabulary("words")["days_off"].split(",")))


def is_day_off(cell: str) -> bool:
    return spelling(cell) in _days_off()
