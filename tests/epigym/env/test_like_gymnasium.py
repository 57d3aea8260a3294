"""The native batch and the wrappers give what Gymnasium's own would."""

import gymnasium as gym
import numpy as np

import epigym
from helpers import make

TASK = {"scenario": "single-school:60", "days": 4, "budget": 3, "cost": "tests"}


def test_under_same_step_the_last_day_is_only_in_final_info():
    task = TASK | {"fixed_info": True}
    native = gym.make_vec("EpiTest-v0", 2, autoreset_mode="SameStep", **task)
    theirs = gym.make_vec("EpiTest-v0", 2, "sync", vector_kwargs={"autoreset_mode": "SameStep"}, **task)
    native.reset(seed=5), theirs.reset(seed=5)
    assert native.get_attr("np_random_seed") == theirs.get_attr("np_random_seed") == (5, 6)
    for _ in range(4):
        ours, expected = (envs.step(np.ones((2, 60), np.float32))[4] for envs in (native, theirs))
        for key in ("cost", "tested", "tests"):
            assert np.array_equal(ours[key], expected[key])
    assert ours["final_info"]["cost"].tolist() == expected["final_info"]["cost"].tolist() == [3, 3]


def test_every_pick_has_a_cost_and_a_reward_of_the_right_shape():
    env = epigym.OnePickPerStep(make(**TASK, reward="vector").unwrapped)
    env.reset(seed=0)
    steps = [env.step(person) for person in range(3)]
    assert [step[4]["cost"] for step in steps] == [0, 0, 3]
    assert {step[1].shape for step in steps} == {(3,)}
