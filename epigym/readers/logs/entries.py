"""This module defines a log as it is used: what happened to whom, and when."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

RESULTS = ("positive", "negative", "void")
MOVES = ("left", "joined", "absent")


class Entry(NamedTuple):
    when: date
    person: int
    event: str  # one of those in configs/vocabulary/words.yaml
    pool: str = ""  # empty for a single test
    sampled: date | None = None  # of a result, if its row says when the sample was taken


@dataclass(frozen=True)
class Log:
    entries: list[Entry]  # of the community's people; sorted, without repeats
    notes: list[str]
    other_ids: list[str] = field(default_factory=list)  # people who are not in the community
    other_entries: list[Entry] = field(default_factory=list)  # theirs; `person` is a place in `other_ids`

    def renumbered(self, old_ids: Sequence[str], new_ids: Sequence[str]) -> "Log":
        """Return the log for a community that has the old one's people, and some of the others too."""
        index = {person: number for number, person in enumerate(new_ids)}
        entries = [entry._replace(person=index[old_ids[entry.person]]) for entry in self.entries]
        still_others = []
        for entry in self.other_entries:
            if (name := self.other_ids[entry.person]) in index:
                entries.append(entry._replace(person=index[name]))
            else:
                still_others.append(entry)
        return Log(in_order(entries), self.notes, self.other_ids, still_others)


def in_order(entries: list[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: entry if entry.sampled else (*entry[:4], date.min))
