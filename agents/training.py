"""The training loop behind `epigym train`."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.logger import configure
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

from epigym.data.task import Task
from epigym.env.registry import find_policy
from epigym.readers.options import ReadOptions
from epigym.studies.episode import play, set_up
from epigym.support.files import locked, writing

from .checkpoints import Checkpoints, scorer_weights
from .imitation import Imitation
from .settings import TrainingSettings
from .top_b import TopBPolicy
from .trained import TrainedAgent
from .vec_env import EpiTestVecEnv, MixedVecEnv

# Evaluations use small seeds. Validation takes these, and training draws its own above 2**32.
VALIDATION_SEEDS = 2**31
Scores = dict[str, dict[str, float]]  # by policy, then metric


def validate(tasks: Sequence[Task], factory: Any, episodes: int) -> dict[str, float]:
    """Means per 100 people."""
    totals = dict.fromkeys(("infected_internal", "total_morbidity"), 0.0)
    for task in tasks:
        env, policy = set_up(task, factory)
        for seed in range(VALIDATION_SEEDS, VALIDATION_SEEDS + episodes):
            metrics = play(env, policy, seed)
            for name in totals:
                totals[name] += 100 * metrics[name] / task.community.n_people / episodes / len(tasks)
    return totals


def make_model(settings: TrainingSettings, envs: MixedVecEnv, policy: type[TopBPolicy]) -> OnPolicyAlgorithm:
    shared: dict[str, Any] = {
        "n_steps": settings.rollout_days,
        "gamma": settings.gamma,
        "gae_lambda": settings.gae_lambda,
        "policy_kwargs": {"hidden": settings.hidden, "sharpness": settings.sharpness},
        "seed": settings.seed,
        "device": "cpu",
    }
    if settings.algorithm == "a2c":
        return A2C(policy, envs, normalize_advantage=True, **shared)
    rollout = settings.rollout_days * envs.num_envs
    batch_size = max(
        size
        for size in range(2, rollout + 1)
        if rollout % size == 0 and size <= max(settings.batch_size, settings.rollout_days)
    )
    return PPO(
        policy,
        envs,
        batch_size=batch_size,
        n_epochs=settings.epochs,
        clip_range=settings.clip_range,
        **shared,
    )


class Trainer:
    def __init__(
        self,
        settings: TrainingSettings,
        options: ReadOptions | None = None,
        policy: type[TopBPolicy] = TopBPolicy,
    ) -> None:
        torch.set_num_threads(settings.torch_threads)
        self.settings = settings
        self.tasks = [spec.load(options) for spec in settings.tasks]
        self.validation = [spec.load(options) for spec in settings.validation] or self.tasks[:1]
        self._baselines = {name: find_policy(name) for name in settings.baselines}
        batches = [
            EpiTestVecEnv(spec.envs, scenario=task, reward=settings.reward, threads=1)
            for spec, task in zip(settings.tasks, self.tasks, strict=True)
        ]
        self.envs = MixedVecEnv(batches, settings.features)
        self.model = make_model(settings, self.envs, policy)
        assert isinstance(self.model.policy, TopBPolicy)
        self.policy = self.model.policy
        self.total_steps = settings.imitation_steps + settings.steps

    def run(
        self,
        folder: Path,
        resume: bool = False,
        progress: Callable[[int, float], None] = lambda steps, best: None,
    ) -> dict[str, float]:
        """Train into `folder`. Returns the best agent's and the baselines' internal infections per 100 people."""
        settings = self.settings
        with locked(folder):
            checkpoints = Checkpoints(
                folder, settings, [task.community.digest() for task in self.tasks], resume
            )
            checkpoints.restore(self.policy)
            steps = checkpoints.steps
            progress(steps, checkpoints.best)
            baselines = {
                name: validate(self.validation, factory, settings.validation_episodes)
                for name, factory in self._baselines.items()
            }
            with writing(folder):
                self.model.set_logger(configure(str(folder / "tensorboard"), ["tensorboard"]))
            # A resumed run must not replay the worlds it began with.
            self.envs.seed(int(np.random.default_rng([settings.seed, steps]).integers(2**32, 2**62)))
            imitation = (
                Imitation(self.policy, self.envs, settings.seed) if steps < settings.imitation_steps else None
            )
            while steps < self.total_steps or checkpoints.best == np.inf:
                until = min(steps + settings.evaluate_every, self.total_steps)
                while steps < until:
                    imitating = imitation and steps < settings.imitation_steps
                    steps = (
                        self._imitate(imitation, steps) if imitation and imitating else self.reinforce(steps)
                    )
                    progress(steps, checkpoints.best)
                checkpoints.save(self.policy, steps, self._evaluate(steps, baselines))
            self.model.logger.close()
        return {"agent": checkpoints.best} | {
            name: means["infected_internal"] for name, means in baselines.items()
        }

    def _imitate(self, imitation: Imitation, steps: int) -> int:
        rate = self.settings.imitation_learning_rate * (1 - 0.98 * steps / self.settings.imitation_steps)
        self.model.logger.record_mean("train/imitation_loss", imitation.step(rate))
        return steps + self.envs.num_envs

    def reinforce(self, steps: int) -> int:
        """One rollout and one update."""
        settings = self.settings
        rate = settings.learning_rate * (
            1 - 0.9 * (steps - settings.imitation_steps) / max(settings.steps, 1)
        )
        self.model.lr_schedule = lambda _: rate
        self.model.num_timesteps = steps
        self.model.learn(1, reset_num_timesteps=False)
        return self.model.num_timesteps

    def _evaluate(self, steps: int, baselines: Scores) -> float:
        agent = partial(TrainedAgent, kind=self.settings.features, weights=scorer_weights(self.policy))
        means = validate(self.validation, agent, self.settings.validation_episodes)
        for policy, metrics in ({"agent": means} | baselines).items():
            for metric, value in metrics.items():
                self.model.logger.record(f"{metric}_per_100/{policy}", value)
        self.model.logger.dump(steps)
        return means["infected_internal"]
