"""GraphObservation, and the action wrappers under reset's options and `fixed_info`."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import epigym
from helpers import SUITE, assert_same, make


@pytest.mark.parametrize("name", SUITE)
def test_the_graph_holds_the_observation_and_this_episodes_memberships(name):
    plain = gym.make(name, days=8)
    env = epigym.GraphObservation(gym.make(name, days=8))
    for seed in (1, 2):
        plain.reset(seed=seed), env.reset(seed=seed)
        for _ in range(8):
            action = np.linspace(0.1, 1, plain.action_space.shape[0], dtype=np.float32)
            obs, graph = plain.step(action)[0], env.step(action)[0]
        community = plain.unwrapped.task.community_of(seed)
        n, g = community.n_people, community.n_groups
        memberships = {(int(person), n + k) for k in range(g) for person in community.members_of(k)}
        assert set(map(tuple, graph.edge_links[graph.edges == 0].tolist())) == memberships
        assert set(map(tuple, graph.edge_links[graph.edges == 1, ::-1].tolist())) == memberships
        assert len(graph.edges) == 2 * len(memberships)
        columns = dict(zip(env.feature_names, graph.nodes.T.tolist(), strict=True))
        assert columns["is_person"] == [1] * n + [0] * g
        assert columns["since_negative"] == obs["since_negative"].tolist() + [0] * g
        assert columns["group_size"] == [0] * n + obs["group_size"][:g].tolist()
        assert columns["budget"] == obs["budget"].tolist() * (n + g)
    assert graph in env.observation_space


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize("groups", [[[0, 1], [1, 2]], []])
def test_the_graph_passes_gymnasiums_checker(groups):
    community = epigym.Community.from_groups(groups, [0.1, 0.2, 0.3])
    env = epigym.GraphObservation(epigym.OnePickPerStep(gym.make("EpiTest-v0", scenario=community, days=5)))
    check_env(env, skip_render_check=True)
    assert "picked" in env.feature_names


def test_the_graph_refuses_other_observations():
    with pytest.raises(epigym.InputError, match="before other wrappers"):
        epigym.GraphObservation(gym.wrappers.FlattenObservation(make()))


def test_indices_follow_a_lower_budget_and_refuse_a_higher_one():
    env, fresh = epigym.IndexActions(make(budget=4)), epigym.IndexActions(make(budget=2))
    env.reset(seed=0, options={"budget": 2}), fresh.reset(seed=0)
    obs, *_, info = env.step([7, 7, 8, 9])
    assert info["tested"] == [7]
    assert_same(obs, fresh.step([7, 7])[0])
    for options in ({"budget": 5}, {"budget": "10%"}, {"frictions": {"budget_pattern": [1, 3]}}):
        with pytest.raises(epigym.InputError, match="its space has 4"):
            env.reset(options=options)
    assert env.unwrapped.briefing.budget == 2
    env.reset(options={"budget": 4})
    assert sorted(env.step([1, 2, 3, 4])[4]["tested"]) == [1, 2, 3, 4]


def test_one_pick_follows_the_budget_and_keeps_the_info_fixed():
    env = epigym.OnePickPerStep(make(budget=2, days=2, fixed_info=True))
    for budget in (2, 5, 1):
        infos, ended = [env.reset(seed=0, options={"budget": budget})[1]], False
        while not ended:
            *_, ended, _, info = env.step(int(np.flatnonzero(env.action_masks())[0]))
            infos.append(info)
        assert len(infos) == 1 + 2 * budget
        layouts = [{key: (np.shape(v), np.asarray(v).dtype) for key, v in info.items()} for info in infos]
        assert layouts[0]
        assert all(layout == layouts[0] for layout in layouts)
