from fnmatch import fnmatchcase

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import epigym
from epigym.data import group_patterns
from helpers import make

TEXTS = st.lists(st.text("aB1*?[]!", min_size=1, max_size=4), min_size=1, max_size=8, unique=True)


@given(TEXTS, TEXTS)
def test_patterns_match_as_a_shell_does_or_by_their_own_text(ids, patterns):
    community = epigym.Community.from_groups([[0]] * len(ids), group_ids=ids)
    found = group_patterns.groups_by_id(community, patterns)
    for pattern in patterns:
        assert sorted(found[pattern]) == [
            k for k, name in enumerate(ids) if name == pattern or fnmatchcase(name, pattern)
        ]
    in_any_case = [
        any(name.lower() == each.lower() or fnmatchcase(name.lower(), each.lower()) for each in patterns)
        for name in ids
    ]
    assert group_patterns.groups_matching(community, patterns).tolist() == in_any_case


def test_a_pattern_for_every_group_tries_each_only_a_few_times(monkeypatch):
    tries = []
    monkeypatch.setattr(group_patterns, "fnmatchcase", lambda *pair: tries.append(pair) or fnmatchcase(*pair))
    ids = [f"room-{number}-east" for number in range(400)]
    patterns = [f"room-{number}-*" for number in range(400)]
    frictions = {
        "closed": dict.fromkeys(patterns, "0-1"),
        "meets": dict.fromkeys(patterns, "Mon"),
        "home_groups": patterns,
    }
    env = make(epigym.Community.from_groups([[0, 1]] * 400, group_ids=ids), frictions=frictions)
    assert np.all(env.task.community.meets == 1) and env.task.home_groups.all()
    assert 400 <= len(tries) <= 10 * 400
