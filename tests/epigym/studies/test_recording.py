"""`epigym record`, read back by Minari."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from epigym.studies.recording import _inside_the_box
from helpers import ROOT, make, metrics_of, write_files


@pytest.fixture
def minari(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "data"))
    return pytest.importorskip("minari")


@pytest.mark.parametrize(
    "flags",
    [["random", "--policy=belief"], ["school.csv", "--policy=none"], ["--pool-size=3", "--reward=cost"]],
)
def test_the_recovered_env_repeats_the_recorded_episodes(cli, minari, monkeypatch, flags):
    shutil.copy(ROOT / "examples/school.csv", ".")
    cli("record", *flags, "--days=12", "--episodes=2", "--name=ours/some-v0")
    assert list(minari.list_local_datasets()) == ["ours/some-v0"]
    monkeypatch.chdir("data")
    dataset = minari.load_dataset("ours/some-v0")
    env = dataset.recover_environment()
    assert (dataset.total_episodes, dataset.total_steps) == (2, 24)
    for number, episode in enumerate(dataset):
        env.reset(seed=2**31 + number)
        for day, action in enumerate(episode.actions):
            assert action in env.action_space
            obs, reward, ended, _, info = env.step(action)
            assert all((obs[key] == episode.observations[key][day + 1]).all() for key in obs)
            np.testing.assert_equal(info, {key: values[day + 1] for key, values in episode.infos.items()})
            assert (reward, ended) == (episode.rewards[day], episode.terminations[day])


def test_the_data_is_the_policys_own_play(cli, minari):
    cli("record", "--policy=rfg", "--days=40", "--episodes=3", "--seed=4")
    returns = [episode.rewards.sum() for episode in minari.load_dataset("epigym/single-school-rfg-v0")]
    assert returns == (-metrics_of(make(days=40), "rfg", [4, 5, 6])["infections"]).tolist()
    assert "already exists" in cli("record", "--policy=rfg", code=2).err


def test_a_recording_that_fails_leaves_nothing(cli, minari, tmp_path):
    source = "import epigym\nclass P(epigym.Policy):\n    def act(self, obs):\n        return [1]\n"
    write_files(tmp_path, {"short.py": source})
    assert "expected shape" in cli("record", "--policy=short:P", code=2).err
    assert "Minari id" in cli("record", "--name=../up-v0", code=2).err
    assert not list(Path("data").iterdir())


def test_without_minari_the_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "minari", None)
    assert "offline extra" in cli("record", code=2).err


def test_scores_beyond_the_box_keep_their_order_ties_and_signs():
    assert _inside_the_box([np.inf, 5, 5, 0, -0.5]).tolist() == [1, 0.75, 0.75, 0, -0.5]


def test_out_may_be_a_relative_folder(cli, minari, monkeypatch, tmp_path):
    cli("record", "--policy=rand", "--days=3", "--episodes=1", "--name=ours/some-v0", "--out=here")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "here"))
    assert minari.load_dataset("ours/some-v0").total_steps == 3


def test_a_flat_data_set_repeats_in_its_env_and_has_reference_scores(cli, minari):
    cli(
        "record",
        "control",
        "--policy=rota",
        "--flat",
        "--reward=burden",
        "--days=6",
        "--episodes=1",
        "--seed=0",
    )
    dataset = minari.load_dataset("epigym/control-rota-flat-v0")
    env, (episode,) = dataset.recover_environment(), dataset
    again = [env.reset(seed=0)[0], *(env.step(action)[0] for action in episode.actions)]
    assert np.array_equal(again, episode.observations)
    returns = [
        -metrics_of(make("control", days=6), name, range(20))["burden"].mean()
        for name in ("rand", "clairvoyant")
    ]
    assert minari.get_normalized_score(dataset, np.array(returns)) == pytest.approx([0, 1])


def test_a_full_disk_is_a_plain_error_and_leaves_nothing(cli, minari):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    make(days=1).reset()  # the kernels must be in the cache before files are limited
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, before[1]))
    try:
        assert "too large" in cli("record", "--policy=rand", "--days=5", "--episodes=20", code=2).err
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert not list(Path("data").iterdir())


@pytest.mark.filterwarnings("error:.*is meant for")
@pytest.mark.parametrize("policy", ["trace", "own.yaml"])
def test_a_protocols_settings_apply_and_every_action_is_in_the_space(cli, minari, tmp_path, policy):
    (tmp_path / "own.yaml").write_text(
        "test: {1: 0.5}\nresult_delay: 2\nscreen: {every: 7}\non_case: {stay_home: 2}"
    )
    flags = ["--stay-home"] if policy == "trace" else []
    cli("record", f"--policy={policy}", "--days=3", "--episodes=1", "--pool-size=2", "--name=a-v0", *flags)
    data = minari.load_dataset("a-v0")
    told = data.recover_environment().unwrapped.briefing
    assert all(action in data.action_space for action in next(iter(data)).actions) and told.stay_home
    if policy != "trace":
        assert (told.frictions.result_delay, told.frictions.pool_size, told.model.positive_by_day) == (
            2,
            2,
            ((1, 0.5),),
        )


def test_minari_knows_the_namespaces_of_a_data_set(cli, minari):
    cli("record", "single-school:60", "--policy=rand", "--days=2", "--episodes=1", "--name=lab/ours/a-v0")
    assert minari.namespace.list_local_namespaces() == ["lab", "lab/ours"]
