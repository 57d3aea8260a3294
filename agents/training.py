"""The training loop behind `epigym train`."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.logger import configure
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.utils import get_device

from epigym.errors import InputError, brief
from epigym.policies.registry import agent_folder, find_policy
from epigym.readers.options import ReadOptions
from epigym.support.files import resumable, writing

from .card import MEMORY_PREFIX, read_card
from .checkpoints import LATEST, Checkpoints, Learner, load_weights, weights_of
from .control_features import MARGINS
from .gnn.features import SCORE
from .gnn.in_torch import TorchNetwork
from .gnn.supervised import MemoryImitation
from .imitation import Imitation
from .search import estimate_gradient
from .settings import TrainingSettings
from .top_b import TopBPolicy
from .trained import Agent, load_agent
from .validation import Metrics, loss_metric, validate
from .vec_env import EpiTestVecEnv, MixedVecEnv

Progress = Callable[[int, float], None]  # steps done, and the best score so far
# A memory's learning rate rises over these first steps, at most, and falls over this last share of them all.
_WARM_UP_STEPS, _COOL_DOWN = 9000, 0.5


def starting_point(settings: TrainingSettings) -> tuple[TrainingSettings, Agent | None]:
    """Return the settings with the network of the agent that `init` names, and that agent."""
    if settings.init is None:
        return settings, None
    if (folder := agent_folder(settings.init)) is None:
        raise InputError(
            f"init: expected a shipped agent, such as gnn, or an agent's folder, got {brief(settings.init)}"
        )
    network = read_card(folder).model_dump(include={"features", "memory", "hidden"})
    changed = settings.merged(network)
    for name in settings.model_fields_set & network.keys():
        if getattr(changed, name) != getattr(settings, name):
            raise InputError(f"init: {settings.init} has another {name} than the config; leave it out there")
    return changed, load_agent(folder)


def make_model(settings: TrainingSettings, envs: MixedVecEnv) -> OnPolicyAlgorithm:
    shared: dict[str, Any] = {
        "n_steps": settings.rollout_days,
        "gamma": settings.gamma,
        "gae_lambda": settings.gae_lambda,
        "policy_kwargs": {"hidden": settings.hidden, "sharpness": settings.sharpness},
        "seed": settings.seed,
        "device": "auto" if settings.features == "memory" else "cpu",  # a small scorer is faster there
    }
    if settings.algorithm == "a2c":
        return A2C(TopBPolicy, envs, normalize_advantage=True, **shared)
    rollout = settings.rollout_days * envs.num_envs
    batch_size = max(
        size
        for size in range(2, rollout + 1)
        if rollout % size == 0 and size <= max(settings.batch_size, settings.rollout_days)
    )
    return PPO(
        TopBPolicy,
        envs,
        batch_size=batch_size,
        n_epochs=settings.epochs,
        clip_range=settings.clip_range,
        **shared,
    )


class Trainer:
    """One training run: imitation, then evolution strategies, then reinforcement learning. Each is optional."""

    def __init__(self, settings: TrainingSettings, options: ReadOptions | None = None) -> None:
        torch.set_num_threads(settings.torch_threads)
        torch.manual_seed(settings.seed)
        settings, initial = starting_point(settings)
        self.settings = settings
        self.tasks = [spec.load(options) for spec in settings.tasks]
        self.validation = [spec.load(options) for spec in settings.validation] or self.tasks[:1]
        self.metric = loss_metric(self.tasks[0])
        self._baselines = {name: find_policy(name) for name in settings.baselines}
        self._searched = [(spec.load(options), spec.envs) for spec in settings.search.tasks or settings.tasks]
        self._search_ends = settings.imitation_steps + settings.search.steps
        self.total_steps = self._search_ends + settings.steps
        self._memory = self._new_memory() if settings.features == "memory" else None
        features = Agent(settings.reads, self._memory_weights()).features
        batches = [
            EpiTestVecEnv(spec.envs, features=features, scenario=task, reward=settings.reward, threads=1)
            for spec, task in zip(settings.tasks, self.tasks, strict=True)
        ]
        self.envs = MixedVecEnv(batches)
        self.model = make_model(settings, self.envs)
        assert isinstance(self.model.policy, TopBPolicy)
        self.policy = self.model.policy
        self._learners = [Learner(self.policy, self.policy.optimizer, "policy.", "optimizer.")]
        if self._memory:
            self._learners.append(self._memory)
            self.policy.scorer.pass_through(SCORE)  # PPO starts from the network's own ranking
        if settings.features == "control":  # it starts from `belief`'s rule
            self.policy.scorer.pass_through(*MARGINS[: self.policy.scorer.head.out_features])
        if initial and len(initial.weights["head.bias"]) != self.policy.scorer.head.out_features:
            raise InputError(
                f"init: the tasks need the same stay_home as those that {settings.init} was trained on"
            )
        if initial:
            load_weights(self.policy.scorer, initial.weights)
        if initial and self._memory:
            load_weights(self._memory.network, initial.weights, MEMORY_PREFIX)

    def _new_memory(self) -> Learner:
        network = TorchNetwork(self.settings.memory).to(get_device("auto"))
        optimizer = torch.optim.Adam(network.parameters(), betas=(0.9, 0.98), foreach=True)
        return Learner(network, optimizer, MEMORY_PREFIX, "memory_optimizer.")

    def _memory_weights(self) -> dict[str, Any]:
        return weights_of(self._memory.network, MEMORY_PREFIX) if self._memory else {}

    def agent(self) -> Agent:
        """Return the agent with a copy of the present weights."""
        weights = weights_of(self.policy.scorer) | self._memory_weights()
        return Agent(self.settings.reads, weights, self.settings.sharpness)

    def run(
        self, folder: Path, resume: bool = False, progress: Progress = lambda steps, best: None
    ) -> Metrics:
        """Train into `folder`, and return `metric` per 100 people for the kept agent and the baselines."""
        settings = self.settings
        with resumable(folder / LATEST, "add --resume to go on"):
            checkpoints = Checkpoints(folder, settings, [task.community for task in self.tasks], resume)
            checkpoints.restore(self._learners)
            progress(checkpoints.steps, checkpoints.best)
            baselines = {
                name: validate(self.validation, factory, settings.validation_episodes)
                for name, factory in self._baselines.items()
            }
            with writing(folder):
                self.model.set_logger(configure(str(folder / "tensorboard"), ["tensorboard"]))
            # An agent that is fine-tuned competes with the one it started from.
            if checkpoints.best == np.inf and (settings.init or self.total_steps == 0):
                self._evaluate(0, baselines, checkpoints)
            for steps in self.updates(checkpoints.steps):
                progress(steps, checkpoints.best)
                stages_end = (settings.imitation_steps, self._search_ends, self.total_steps)
                due = (*stages_end, checkpoints.steps + settings.evaluate_every)
                if any(checkpoints.steps < each <= steps for each in due):
                    self._evaluate(steps, baselines, checkpoints)
            self.model.logger.close()
        rivals = {name: means[self.metric] for name, means in baselines.items()}
        return {"agent": checkpoints.best} | rivals

    def updates(self, steps: int) -> Iterator[int]:
        """Train on from `steps`, giving the count after each update."""
        rng = np.random.default_rng([self.settings.seed, steps])  # a resumed run must meet new worlds
        self.envs.seed(int(rng.integers(2**32, 2**62)))
        if steps < self.settings.imitation_steps:
            imitation = self._new_imitation(rng)
            while steps < self.settings.imitation_steps:
                loss = imitation.update(self._imitation_rate(steps))
                self.model.logger.record_mean("train/imitation_loss", loss)
                steps += imitation.steps_per_update
                yield steps
        while steps < self._search_ends:
            steps = self._search(steps, rng)
            yield steps
        for batch in self.envs.batches:
            batch.use_features(self.agent().features)
        while steps < self.total_steps:
            steps = self._reinforce(steps)
            yield steps

    def _new_imitation(self, rng: np.random.Generator) -> Imitation | MemoryImitation:
        if self._memory is None:
            return Imitation(self.policy, self.envs, self.settings.seed)
        assert isinstance(self._memory.network, TorchNetwork)
        batches = [batch.env for batch in self.envs.batches]
        return MemoryImitation(
            self._memory.network, self._memory.optimizer, batches, self.settings.window, rng
        )

    def _imitation_rate(self, steps: int) -> float:
        highest, total = self.settings.imitation_learning_rate, self.settings.imitation_steps
        if self._memory is None:
            return highest * (1 - 0.98 * steps / total)
        rising = 0.1 + steps / min(_WARM_UP_STEPS, total / 10)
        falling = 0.02 + (1 - steps / total) / _COOL_DOWN
        return highest * min(rising, 1, falling)

    def _search(self, steps: int, rng: np.random.Generator) -> int:
        """Make one update by evolution strategies and return the new count of steps."""
        settings = self.settings.search
        gradient, loss = estimate_gradient(self.agent(), self._searched, settings, rng)
        self.model.logger.record_mean("train/search_loss_per_100", loss)
        rate = settings.rate * (self._search_ends - steps) / settings.steps
        change = torch.tensor(-rate * gradient, device=self.policy.device)
        with torch.no_grad():
            if self._memory:
                assert isinstance(self._memory.network, TorchNetwork)
                self._memory.network.shift_powers(change)
            else:
                self.policy.scorer.direct.weight += change
        played = sum(2 * pairs * task.days for task, pairs in self._searched)
        return min(steps + played, self._search_ends)  # an overshoot might skip the next stage

    def _reinforce(self, steps: int) -> int:
        """Collect one rollout, learn from it and return the new count of steps."""
        settings = self.settings
        done = (steps - self._search_ends) / max(settings.steps, 1)
        self.model.lr_schedule = lambda _: settings.learning_rate * (1 - 0.9 * done)
        self.model.num_timesteps = steps
        self.model.learn(1, reset_num_timesteps=False)
        return self.model.num_timesteps

    def _evaluate(self, steps: int, baselines: dict[str, Metrics], checkpoints: Checkpoints) -> None:
        agent = self.agent()
        means = validate(self.validation, agent, self.settings.validation_episodes)
        for policy, metrics in ({"agent": means} | baselines).items():
            for metric, value in metrics.items():
                self.model.logger.record(f"{metric}_per_100/{policy}", value)
        self.model.logger.dump(steps)
        checkpoints.save(self._learners, agent, steps, means[self.metric])
