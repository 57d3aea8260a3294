"""Known communities and logs in many layouts: each is read rightly, or refused with flags that read it rightly.

Run this file to print the share that is read without a question, over more seeds.
"""

import random
import shlex
import tempfile
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import pytest

import epigym
from epigym.advice.inputs import with_log_flags
from epigym.readers.logs.log import read_log
from epigym.readers.options import LogOptions
from epigym.readers.register import register_of
from epigym.scenarios.loading import load_scenario

DAY_0 = date(2026, 3, 1)
# For each column, headers that the vocabulary knows, and then some that it does not.
HEADERS = {
    "id": (["id", "Student ID", "person", "Pupil no", "participant"], ["kid", "nr_x", "wer"]),
    "household": (["household", "hhID", "Family", "household_id"], ["fam", "HN", "hid"]),
    "member": (["member", "person", "Individual"], ["pos", "ix"]),
    "class": (["class", "Ward", "Team", "classroom"], ["cl", "stream", "set"]),
    "group": (["group", "club", "course"], ["wo", "meeting"]),
}


def extras(rng, people):
    """Columns that say something of each person, and are no groups."""
    makers = {
        "age": lambda: rng.randint(1, 80),
        "Sex": lambda: rng.choice("MF"),
        "onset": lambda: rng.choice(["", DAY_0 + timedelta(rng.randint(0, 20))]),
        "fever": lambda: rng.randint(0, 1),
        "bmi": lambda: round(rng.uniform(15, 30), 2),
        "Notes": lambda: rng.choice(["", "", "see GP", "moved rooms"]),
    }
    return {name: [makers[name]() for _ in people] for name in rng.sample(sorted(makers), rng.randint(0, 3))}


def write(rng, path, columns, has_header=True):
    """Save the columns in any order, with any separator, and perhaps under a title."""
    names = rng.sample(list(columns), len(columns)) if has_header else list(columns)
    rows = [names] * has_header + list(zip(*(columns[name] for name in names), strict=True))
    separator = rng.choice(",;\t")
    title = rng.choice(["", "", "Spring term\n\n"]) if has_header else ""
    path.write_text(title + "".join(separator.join(map(str, row)) + "\n" for row in rows))
    return path


def named(rng, columns, is_known):
    return {rng.choice(HEADERS[key][not is_known]): cells for key, cells in columns.items()}


def households(rng):
    """Return each person's household and their number within it."""
    first, start = rng.choice([1, 11, 1001]), rng.randint(0, 1)
    return [(first + home, start + k) for home in range(rng.randint(6, 20)) for k in range(rng.randint(2, 5))]


def ids_for(rng, count):
    first, form = rng.choice([1, 101, 5001]), rng.choice(["{}", "P{:04}"])
    return [form.format(first + person) for person in range(count)]


def sets_of(cells):
    return [[row for row, cell in enumerate(cells) if cell == value] for value in set(cells) - {None}]


def row_per_person(rng, path, id_kind):
    people = households(rng)
    labels = rng.choice([[1, 2, 3, 4], ["Oak", "Elm", "Ash"], ["1A", "1B", "2A"]])
    classes = [labels[person % len(labels)] for person in range(len(people))]
    rng.shuffle(classes)
    blank = "NA" if id_kind == "none" else ""  # without an id, a row of blanks is nobody
    code = rng.choice([None, None, blank, "NA", 99, -9, 999])
    for person in rng.sample(range(len(people)), 3) if code is not None else ():
        classes[person] = None
    columns = {"id": ids_for(rng, len(people))} if id_kind == "own" else {}
    groups = []
    if id_kind == "joined" or rng.random() < 0.4:
        columns["household"] = [home for home, _ in people]
        groups += sets_of(columns["household"])
    if id_kind == "joined":
        columns["member"] = [member for _, member in people]
    if not groups or rng.random() < 0.4:
        columns["class"] = [code if each is None else each for each in classes]
        groups += sets_of(classes)
    header = rng.choice(["known", "known", "known", "unknown", "none"])
    more = extras(rng, people)
    if header == "none":  # nothing could tell a column of notes from one of groups
        more.pop("Notes", None)
    if len(columns) + len(more) == 1:
        more["age"] = [rng.randint(1, 80) for _ in people]
    write(rng, path, named(rng, columns, header == "known") | more, header != "none")
    return len(people), groups


def row_per_membership(rng, path):
    ids = ids_for(rng, rng.randint(12, 50))
    labels = rng.choice([["chess", "art", "choir", "judo", "drama"], [f"G{k}" for k in range(9)]])
    rows = [(person, group) for person in range(len(ids)) for group in rng.sample(labels, rng.randint(1, 3))]
    columns = {"id": [ids[person] for person, _ in rows], "group": [group for _, group in rows]}
    header = rng.choice(["known", "known", "unknown", "none"])
    more = {} if header == "none" else extras(rng, ids)
    more = {name: [cells[person] for person, _ in rows] for name, cells in more.items()}
    write(rng, path, named(rng, columns, header == "known") | more, header != "none")
    return len(ids), [[person for person, own in rows if own == group] for group in {g for _, g in rows}]


def column_per_group(rng, path):
    ids, (yes, no) = ids_for(rng, rng.randint(12, 40)), rng.choice([(1, 0), ("x", ""), ("yes", "no")])
    groups = {name: rng.sample(range(len(ids)), 6) for name in ("Choir", "Bus 4", "Chess club")}
    columns = {name: [yes if k in own else no for k in range(len(ids))] for name, own in groups.items()}
    write(rng, path, named(rng, {"id": ids}, True) | columns | extras(rng, ids))
    return len(ids), list(groups.values())


def row_per_contact(rng, path):
    ids = ids_for(rng, rng.randint(12, 40))
    pairs = [
        (person, (person + step) % len(ids))
        for person in range(len(ids))
        for step in rng.sample([1, 2, 5], 2)
    ]
    rows = [(ids[first], ids[second]) for first, second in pairs]
    if code := rng.choice([None, None, "NA", 99, 999, "unknown"]):
        rows += [(person, code) for person in rng.sample(ids, len(ids) // 2)]
    rng.shuffle(rows)
    names = rng.choice([("source", "target"), ("ego", "alter"), ("id", "contactId"), ("wer", "wen"), None])
    columns = dict(zip(names or "ab", zip(*rows, strict=True), strict=True))
    if names and rng.random() < 0.5:
        columns[rng.choice(["ClassPeriod", "setting"])] = [rng.randint(1, 3) for _ in rows]
    write(rng, path, columns, has_header=bool(names))
    return len(ids), pairs


LAYOUTS = {
    "an id": lambda rng, path: row_per_person(rng, path, "own"),
    "a joined id": lambda rng, path: row_per_person(rng, path, "joined"),
    "no id": lambda rng, path: row_per_person(rng, path, "none"),
    "memberships": row_per_membership,
    "ticks": column_per_group,
    "contacts": row_per_contact,
}


def outline(people, groups):
    """What a community is, whatever its ids: the sizes of each person's groups."""
    sizes = [sorted(len(group) for group in groups if person in group) for person in range(people)]
    return sorted(sizes)


def offered(error):
    """Each line of flags in a refusal, as keywords."""
    lines = [line.split(":  ", 1)[1] for line in str(error).splitlines() if ":  --" in line]
    for words in (shlex.split(line.replace("--missing=", "--missing ")) for line in lines):
        yield {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}


def outcome(read, truth):
    """Return `read` or `asked`, and fail on a misread, or on a question with no right answer."""
    try:
        found = read()
    except epigym.InputError as error:
        assert truth in [read(**flags) for flags in offered(error)], error  # no flags raise a second question
        return "asked"
    assert found == truth
    return "read"


def community_outcome(layout, seed, folder):
    path = folder / "table.csv"
    truth = outline(*LAYOUTS[layout](random.Random(seed), path))

    def read(**flags):
        found = epigym.load_community(path, **flags)
        return outline(found.n_people, [set(found.members_of(k).tolist()) for k in range(found.n_groups)])

    return outcome(read, truth)


def log_outcome(layout, seed, folder):
    rng = random.Random(seed)
    people, is_joined = households(rng), rng.random() < 0.5
    homes, members = zip(*people, strict=True)
    own = {"household": homes, "member": members} if is_joined else {"id": ids_for(rng, len(people))}
    roster = load_scenario(write(rng, folder / "roster.csv", own | {"household": homes}))
    ids = [" ".join(map(str, parts)) for parts in zip(*own.values(), strict=True)]
    days = [rng.randint(1, 15) for _ in people]
    ill = set(rng.sample(range(len(people)), len(people) // 3))
    dates, given = [DAY_0 + timedelta(day) for day in days], {}
    if layout == "onsets":
        code = rng.choice(["", "NA", 0, -1, 99, 999])
        given = rng.choice([{}, {"day_zero": DAY_0}])
        cells = [(days if given else dates)[k] if k in ill else code for k in range(len(people))]
        columns = {rng.choice(["onset", "Onset day", "Date of onset"]): cells}
        truth = {(ids[k], dates[k], "symptoms") for k in ill}
    else:
        header, positive, negative = rng.choice(RESULTS[layout])
        cells = [positive if k in ill else negative for k in range(len(people))]
        columns = {rng.choice(["Date", "Collected", "swab_date"]): dates, header: cells}
        truth = {(ids[k], dates[k], "positive" if k in ill else "negative") for k in range(len(people))}
    more = {name: cells for name, cells in extras(rng, people).items() if name not in ("onset", "fever")}
    path = write(rng, folder / "log.csv", named(rng, own, rng.random() < 0.7) | columns | more)

    def read(**flags):
        options = with_log_flags(LogOptions(), given | flags)
        known = roster.community.person_ids
        try:
            entries = read_log(path, known, options, register_of(roster)).entries
        except epigym.InputError:
            if flags.get("missing") == "none":  # among dates, a 0 that is no code is a slip
                return None
            raise
        return {(known[entry.person], entry.when, entry.event) for entry in entries}

    return outcome(read, truth)


RESULTS = {
    "words": [
        ("Result", "Detected", "Not detected"),
        ("PCR", "pos", "neg"),
        ("verdict", "POSITIVE", "NEGATIVE"),
    ],
    "codes": [("result", 1, 0), ("FluA", "P", "N"), ("PCR", 1, 0), ("Positive?", "yes", "no")],
    "Ct": [
        ("Ct", 21.5, 40),
        ("CT.Mean", 30, "Undetermined"),
        ("N gene Cq", 18.25, ">40"),
        ("Result", 24.5, 45),
    ],
}
OUTCOMES = dict.fromkeys(LAYOUTS, community_outcome) | dict.fromkeys(["onsets", *RESULTS], log_outcome)


@pytest.mark.parametrize("layout", OUTCOMES)
def test_a_table_is_read_rightly_or_asked_about(layout, tmp_path):
    outcomes = Counter(OUTCOMES[layout](layout, seed, tmp_path) for seed in range(40))
    assert outcomes["read"] >= (0 if layout == "Ct" else 10)


@pytest.mark.parametrize("seed", [1006, 1093, 1137, 2008])
def test_small_tables_with_neither_header_nor_ids_are_asked_about(seed, tmp_path):
    assert community_outcome("no id", seed, tmp_path) == "asked"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name, run in OUTCOMES.items():
            print(name, dict(Counter(run(name, seed, Path(scratch)) for seed in range(300))))
