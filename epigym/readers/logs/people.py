"""This module finds a log's people on the roster, and tells a slip from someone who is no longer on it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cached_property
from itertools import permutations

from epigym.errors import brief
from epigym.readers.communities.checks import is_numbered_within
from epigym.readers.communities.group_columns import is_household, is_personal
from epigym.readers.register import Register
from epigym.readers.tables.meanings import Meanings
from epigym.readers.tables.people import IdColumn, id_columns, joined_id
from epigym.readers.tables.questions import question
from epigym.readers.tables.table import ROW_NUMBER, Table
from epigym.readers.tables.values import identifier, is_missing, loosely

_MOST_COMPARED = 2000  # ids that an unknown one is compared with, so that suggestions stay quick
_SAMPLE = 200  # different cells that show whether a column names the roster's people
_LOOK_ALIKE = str.maketrans("oil", "011")


def _any_order(text: str, is_joined: bool = False) -> str:
    """Return `ben tarn` for `Tarn, Ben`, and `9434765919` for `943 476 5919`. A joined id keeps its parts."""
    words = re.findall(r"[^\W_]+", loosely(text))
    if any(character.isdigit() for character in text):
        return " ".join(map(loosely, words)) if is_joined else "".join(words)
    return " ".join(sorted(words)) or text


def _shape(text: str) -> str:
    return re.sub("[0-9]", "0", loosely(text) if not text.isdigit() else "0")


def _number(text: str) -> int:
    return int(re.sub("[^0-9]", "", text)[-18:] or 0)


def _as_mistyped(text: str) -> str:
    """Return what `R01`, `RO1` and `R1` have in common."""
    return re.sub(r"(?<![0-9])0+", "", loosely(text).translate(_LOOK_ALIKE))


class People:
    """This class numbers people as the community does. Anyone else comes after those, and is in `others`."""

    def __init__(self, ids: Sequence[str], register: Register, allow_unknown: bool) -> None:
        self.ids, self.others = ids, list(register.leavers)
        self.allow_unknown, self.register = allow_unknown, register
        self._exact = {text: index for index, text in enumerate([*ids, *self.others])}
        self._names = [*self._exact.items()]
        self._names += [(alias, self._exact[own]) for alias, own in register.aliases if own in self._exact]
        self._strangers: dict[str, int] = {}

    @cached_property
    def _loose(self) -> dict[tuple[str, str], set[int]]:
        found = defaultdict(set)
        for place, (text, index) in enumerate(self._names):
            found["id" if place < len(self._exact) else "alias", loosely(text)].add(index)
            found["words", _any_order(text, self.register.is_joined)].add(index)
        return dict(found)

    def fits(self, cell: str) -> set[int]:
        """Return those on the roster whom a cell could name."""
        if cell in self._exact:
            return {self._exact[cell]}
        text = identifier(cell)
        if text in self._exact:
            return {self._exact[text]}
        keys = (
            ("id", loosely(text)),
            ("alias", loosely(text)),
            ("words", _any_order(text, self.register.is_joined)),
        )
        return next((self._loose[key] for key in keys if key in self._loose), set())

    def share_known(self, column: IdColumn) -> float:
        """Return the share of a column's different cells that name someone on the roster."""
        cells = [cell for cell in dict.fromkeys(column.cells) if len(cell) < 500 and "\n" not in cell]
        cells = [cell for cell in cells if not is_missing(cell)][:_SAMPLE]
        return sum(bool(self.fits(cell)) for cell in cells) / max(len(cells), 1)

    def name(self, person: int) -> str:
        return self.ids[person] if person < len(self.ids) else self.others[person - len(self.ids)]

    def find(self, cell: str, has_left: bool = False) -> int:
        fits = self.fits(cell)
        if len(fits) > 1:
            names = " or ".join(brief(self.name(person)) for person in sorted(fits)[:3])
            raise ValueError(f"{brief(cell)} could be {names}")
        if fits:
            return next(iter(fits))
        text = identifier(cell)
        if loosely(text) not in self._strangers:
            if not (has_left or self.allow_unknown) and (meant := self._slip_for(text)):
                raise ValueError(
                    f"unknown person {brief(text)}; did you mean {brief(meant)}? "
                    "If it is someone who is not on the roster, pass --allow-unknown-people"
                )
            self._strangers[loosely(text)] = len(self.ids) + len(self.others)
            self.others.append(text)
        return self._strangers[loosely(text)]

    @cached_property
    def _numbering(self) -> dict[str, list[int]]:
        """Return the numbers in use, in order, by the shape of the id."""
        numbers = defaultdict(list)
        for text, _ in self._names:
            if _shape(text) != loosely(text) or "0" in text:
                numbers[_shape(text)].append(_number(text))
        return {shape: sorted(used) for shape, used in numbers.items()}

    @cached_property
    def _by_mistyping(self) -> dict[str, str]:
        return {_as_mistyped(text): text for text, _ in self._names}

    def _slip_for(self, text: str) -> str | None:
        """Return the id that was probably meant. R20 between R19 and R21 is no slip, but a leaver."""
        if used := self._numbering.get(_shape(text)):
            margin = 2 + len(used) // 5
            if used[0] - margin <= _number(text) <= used[-1] + margin:
                return None
        if _as_mistyped(text) in self._by_mistyping:
            return self._by_mistyping[_as_mistyped(text)]
        is_name = not any(character.isdigit() for character in text)
        known = {_any_order(name): name for name, _ in self._names[:_MOST_COMPARED]}
        close = get_close_matches(_any_order(text), known, n=1, cutoff=0.8 if is_name else 0.6)
        return known[close[0]] if close else None


def likeliest_id(table: Table, meanings: Meanings, people: People) -> IdColumn:
    """Return the log's column, or columns joined, with most of the roster's people."""
    named, register = id_columns(table, meanings), people.register
    unknown = [
        joined_id(table, k)
        for k, header in enumerate(table.headers)
        if not meanings.of(k) and not is_personal(header)
    ]
    households = [k for k, header in enumerate(table.headers) if is_household(header)]
    parts = [(outer, *each.columns) for outer in households for each in named]
    if register.is_joined and table.has(register.person_column):
        parts = [table.chosen_parts(register.person_column)]
    elif register.is_joined:
        parts = list(permutations([each.columns[0] for each in (*named, *unknown)][:8], 2))
    joins = [
        each for each in (joined_id(table, *columns) for columns in parts) if people.share_known(each) > 0.5
    ]
    best = max([*joins, *named], key=people.share_known, default=None)
    if best is None or people.share_known(best) == 0:
        # An unknown header will do if its cells are clearly the roster's, which small numbers never are.
        others = [each for each in unknown if not named or not all(map(str.isdigit, each.cells[:_SAMPLE]))]
        likely = [each for each in others if people.share_known(each) > 0.5]
        best = likely[0] if len(likely) == 1 else best
    if best is None:
        doubt = "No column is known to name the person."
    elif sum(people.share_known(each) == people.share_known(best) for each in joins) > 1:
        doubt = "Several pairs of columns could be the roster's joined ids."
    elif not best.is_joined() and any(is_numbered_within(table, best, k) for k in households):
        doubt = (
            f"{brief(best.header(table))} begins again in each household, so it may not be the roster's id."
        )
    else:
        return best
    flags = [each.flag(table) for each in (*joins, *named, *unknown) if people.share_known(each) > 0]
    flags += [ROW_NUMBER] * (register.person_column == ROW_NUMBER)
    raise question(table, [doubt], [("people by", {"log-person-column": flag}) for flag in flags[:12]])
