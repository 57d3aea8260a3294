"""A policy's episodes as a Minari data set, for offline learning."""

import os
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import gymnasium
import numpy as np

from epigym.env.single import EpiTestEnv
from epigym.env.spaces import as_scores
from epigym.errors import InputError, brief, missing_extra
from epigym.policies.policy import policy_seed
from epigym.policies.registry import build_policy
from epigym.sim.backends.protocol import require_method
from epigym.studies.benchmark import CEILING, FLOOR
from epigym.studies.episode import arguments_for
from epigym.studies.policy_specs import PolicySpec, named
from epigym.studies.study import check_episodes, check_seed
from epigym.support.arrays import Array
from epigym.support.files import staged, write_file, writing
from epigym.support.shipped import exists, shipped
from epigym.support.terminal import progress_bar

_ROOT_VARIABLE = "MINARI_DATASETS_PATH"
_REFERENCE_EPISODES = 20, 100  # the fewest and the most; between them, as many as are recorded
_HDF5_OVERHEAD = 2**20  # bytes, several times what an episode's headers take
_DATASET_ID = re.compile(r"(\w[-\w]+/)*\w[-\w]*-v[0-9]+", re.ASCII)


def record(
    policy: str,
    arguments: dict[str, Any],
    episodes: int,
    seed: int,
    name: str | None = None,
    root: Path | None = None,
    flat: bool = False,
) -> tuple[str, Path]:
    """Write a data set, whole or not at all, and return its id and its folder. `arguments` are the env's."""
    try:
        import h5py  # noqa: F401
        import minari
        import PIL  # noqa: F401
    except ImportError:
        raise missing_extra("offline") from None
    check_episodes(episodes)
    check_seed(seed)
    spec = named(policy)
    env = _recoverable_env(arguments, spec)
    core: Any = env.unwrapped
    require_method(
        core.task, "onward_infections", f"record, whose highest reference score is that of {CEILING},"
    )
    if flat:  # d3rlpy's reader needs a time limit, so it gets one that is never reached
        env = gymnasium.wrappers.FlattenObservation(gymnasium.wrappers.TimeLimit(env, core.task.days + 1))
    if arguments.get("reward") == "vector":
        raise InputError("reward: a data set holds one number a day, so it cannot take vector")
    name = name or f"epigym/{_slug(core.task.scenario.name)}-{_slug(spec.name)}{'-flat' if flat else ''}-v0"
    if not _DATASET_ID.fullmatch(name) or len(name) > 200:
        raise InputError(f"name: expected a Minari id, such as epigym/my-data-v0, got {brief(name)}")
    root = root or Path(os.environ.get(_ROOT_VARIABLE) or Path.home() / ".minari" / "datasets")
    root = root.absolute()  # Minari joins a relative folder to itself
    folder = root / name
    if exists(folder):
        raise InputError(f"{folder} already exists; choose another --name or --out")

    with writing(root):
        root.mkdir(parents=True, exist_ok=True)
    with staged(folder) as place, writing(folder), _datasets_in(place.parent) as scratch:
        reference_seeds = range(seed, seed + int(np.clip(episodes, *_REFERENCE_EPISODES)))
        dataset = minari.create_dataset_from_buffers(
            name,
            [],
            env=env,
            eval_env=env,
            algorithm_name=spec.name,
            description=f"{spec.name} on {core.task.scenario.name}, seeds {seed} to {seed + episodes - 1}.",
            ref_min_score=_mean_return(core, FLOOR, reference_seeds),
            ref_max_score=_mean_return(core, CEILING, reference_seeds),
            num_episodes_average_score=len(reference_seeds),
            data_format="hdf5",
        )
        with progress_bar("Episodes") as advance:
            for done in range(episodes):
                advance(done, episodes)
                episode = _episode(core, spec, seed + done, flat)
                _check_room(scratch / name, episode)
                dataset.update_dataset_from_buffer([minari.data_collector.EpisodeBuffer(**episode)])
        (scratch / name).rename(place)
    _declare_namespaces(root, folder)
    return name, folder


def _declare_namespaces(root: Path, folder: Path) -> None:
    """Minari lists a folder as a namespace only if it has this file, which it wrote in the temporary root."""
    from minari.namespace import NAMESPACE_METADATA_FILENAME

    for namespace in folder.relative_to(root).parents[:-1]:
        if not exists(path := root / namespace / NAMESPACE_METADATA_FILENAME):
            write_file(path, "{}")


def _recoverable_env(arguments: dict[str, Any], spec: PolicySpec) -> gymnasium.Env[Any, Any]:
    """Make an env whose spec, which the data set keeps, works from any working folder."""
    arguments = arguments | {"fixed_info": True}
    for key, kind in (("scenario", "scenarios"), ("model", "models"), ("test", "tests")):
        given = arguments.get(key)
        if isinstance(given, str) and given.lower() not in shipped(kind) and exists(Path(given)):
            arguments[key] = str(Path(given).resolve())
    return gymnasium.make("EpiTest-v0", **arguments_for(arguments, spec.agent))


def _mean_return(env: EpiTestEnv, policy: str, seeds: range) -> float:
    """Measure a reference for Minari's normalised score, which then runs from 0 to 1 as the benchmark's does to 100."""
    return float(np.mean([sum(_episode(env, named(policy), seed)["rewards"]) for seed in seeds]))


def _episode(env: EpiTestEnv, spec: PolicySpec, seed: int, flat: bool = False) -> dict[str, Any]:
    policy = build_policy(spec.agent, env)
    obs, info = env.reset(seed=seed)
    policy.reset(seed=policy_seed(seed))
    observations, infos, actions, rewards, ended = [obs], [info], [], [], False
    while not ended:
        scores = _inside_the_box(policy.act({key: values.copy() for key, values in obs.items()}))
        scores = as_scores(scores, (env.task.community.n_people,), env.task.stay_home)
        actions.append(np.pad(scores, (0, env.task.action_size - len(scores))))  # so nobody stays at home
        obs, reward, ended, _, info = env.step(actions[-1])
        observations.append(obs)
        infos.append(info)
        rewards.append(float(reward))
    keys = cast(gymnasium.spaces.Dict, env.observation_space).keys()  # in the order that flattening takes
    stacked = {key: np.stack([each[key] for each in observations]) for key in keys}
    return {
        "seed": seed,
        "observations": np.hstack(list(stacked.values())) if flat else stacked,
        "infos": {key: np.stack([each[key] for each in infos]) for key in info},
        "actions": np.stack(actions),
        "rewards": rewards,
        "terminations": [day == len(rewards) - 1 for day in range(len(rewards))],
        "truncations": [False] * len(rewards),
    }


def _check_room(folder: Path, episode: dict[str, Any]) -> None:
    """Try out the space that the episode needs, because HDF5 crashes the process when a write fails."""
    parts = [episode["actions"], episode["observations"], episode["infos"]]
    arrays = [array for part in parts for array in (part.values() if isinstance(part, dict) else [part])]
    with tempfile.TemporaryFile(dir=folder) as trial:
        trial.seek(
            sum(file.stat().st_size for file in folder.rglob("*.hdf5"))
        )  # a file's size may be limited
        trial.write(bytes(2 * sum(array.nbytes for array in arrays) + _HDF5_OVERHEAD))


def _inside_the_box(action: Any) -> Array:
    """Scores beyond [-1, 1] become their ranks, which keeps their order, ties and signs, and so the picks."""
    scores = np.array(action, np.float32)
    if not (np.abs(scores) > 1).any() or np.isnan(scores).any():
        return scores
    sizes, ranks = np.unique(np.abs(scores), return_inverse=True)
    ranked: Array = np.sign(scores) * (ranks + 1) / len(sizes)
    return ranked.astype(np.float32)


def _slug(text: str) -> str:
    return re.sub("[^a-z0-9]+", "-", text.lower()).strip("-")[-60:].lstrip("-") or "data"


@contextmanager
def _datasets_in(parent: Path) -> Iterator[Path]:
    """Point Minari at a temporary folder, which it takes from the environment alone."""
    before = os.environ.get(_ROOT_VARIABLE)
    try:
        with tempfile.TemporaryDirectory(dir=parent) as folder, warnings.catch_warnings():
            os.environ[_ROOT_VARIABLE] = folder
            warnings.filterwarnings("ignore", "`(author|author_email|code_permalink)` is set to None")
            yield Path(folder)
    finally:
        if before is None:
            os.environ.pop(_ROOT_VARIABLE, None)
        else:
            os.environ[_ROOT_VARIABLE] = before
