"""`true` is no number, in any setting or argument."""

import pytest

import epigym
from epigym.baselines.protocol_file import ProtocolFile
from epigym.data.frictions import Frictions
from helpers import make

CALLS = [
    *(lambda name=name: make(frictions={name: True}) for name in Frictions.model_fields),
    *(
        lambda name=name: make(**{name: True})
        for name in ("budget", "days", "r0", "introductions", "absence_price")
    ),
    lambda: make(retest=(True, 2)),
    lambda: make(test={1: True}),
    lambda: make(model={"t1": {"mean": True}}),
    lambda: make(frictions={"closed": {"*": [(0, True)]}}),
    lambda: make(reward={"test": True}),
    *(lambda name=name: epigym.evaluate("rand", **{name: True}) for name in ("episodes", "seed", "jobs")),
    lambda: epigym.plan("single-school", target=True),
    *(lambda key=key: ProtocolFile.parse({"on_case": {key: True}}) for key in ("stay_home", "test_on")),
    lambda: ProtocolFile.parse({"screen": {"every": True}}),
]


@pytest.mark.parametrize("call", CALLS)
def test_true_is_refused_for_a_number(call):
    with pytest.raises(epigym.InputError):
        call()


def test_true_is_still_a_flag_and_false_still_means_no_days():
    on_case = ProtocolFile.parse({"on_case": {"stay_home": False, "home_groups": True}}).on_case
    assert (on_case.stay_home, on_case.home_groups) == (0, True)
