"""Teaching the network on its own episodes, with a label per person and day from hidden state.

The labels are hidden state; the network's inputs never are.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from epigym.env.spaces import testable
from epigym.env.vector import EpiTestVectorEnv
from epigym.support.arrays import Array

from ..common.graph import Graph
from ..common.labels import true_labels
from .exposure import true_exposure, true_graph
from .in_numpy import adjacency_of, carried_over, sigmoid, zero_memory
from .in_torch import TorchIncidence, TorchNetwork
from .inputs import Inputs
from .network import ILL, N_OUTPUTS, OUTPUTS, Architecture, Levels, step
from .score import direct_gain

# They make up for the outputs' sizes.
LOSS_WEIGHTS = {
    "urgent_gain": 3.0,
    "total_gain": 0.4,
    "next_gain": 1.0,
    "reach": 0.1,
    "onward": 0.05,
    "hazard": 2.0,
    "ill": 0.4,
    "detected": 0.4,
}
# The noise on an episode's scores, and how often it is drawn. The loudest is close to testing at random,
# so that the network can also read a log in which someone else chose the tests.
NOISE_LEVELS, NOISE_CHANCES = (0.1, 0.4, 5.0), (0.7, 0.24, 0.06)


class _Episodes:
    """One task's batch, with its latest observations."""

    def __init__(self, envs: EpiTestVectorEnv, architecture: Architecture, rng: np.random.Generator) -> None:
        self.envs, self._rng = envs, rng
        self.obs, _ = envs.reset(seed=int(rng.integers(2**32, 2**62)))
        self.inputs = Inputs(envs.briefings, architecture)
        self._true_graph = true_graph(envs)
        # The first episodes are cut short, so that the batch soon holds every stage of an epidemic.
        self._days_left = rng.integers(envs.task.days, size=envs.num_envs) + 1
        self._noise = np.full((envs.num_envs, 1), NOISE_LEVELS[0])

    def renew(self, days_needed: int) -> Array:
        """Restart the episodes that have fewer days left. Return a mask of them."""
        ended = self._days_left < days_needed
        if ended.any():
            self.obs, _ = self.envs.reset(options={"reset_mask": ended})
            briefings = self.envs.briefings
            for env in np.flatnonzero(ended).tolist():
                self.inputs.restart(env, briefings[env])
            self._true_graph = true_graph(self.envs)
            self._days_left[ended] = self.envs.task.days
            self._noise[ended, 0] = self._rng.choice(NOISE_LEVELS, ended.sum(), p=NOISE_CHANCES)
        return ended

    def labels(self) -> dict[str, Array]:
        """Return each person's labels, and whether they can be tested."""
        exposure = true_exposure(self.envs, self.obs, self._true_graph)
        return true_labels(self.envs)._asdict() | exposure._asdict() | {"testable": testable(self.obs)}

    def play(self, scores: Array) -> None:
        scores = scores.reshape(self.envs.num_envs, -1)
        noisy = scores + self._noise * self._rng.gumbel(size=scores.shape)
        self.obs = self.envs.step(sigmoid(noisy / 10))[0]
        self._days_left -= 1


def loss_of(outputs: Tensor, labels: Tensor, can_be_tested: Tensor, weights: Tensor) -> Tensor:
    """Return a Poisson loss, which makes an output the log of its mean, and a logistic one for the two chances."""
    of_means = functional.poisson_nll_loss(outputs[:, :ILL].clamp(max=8), labels[:, :ILL], reduction="none")
    of_chances = functional.binary_cross_entropy_with_logits(
        outputs[:, ILL:], labels[:, ILL:], reduction="none"
    )
    counted = can_be_tested[:, None].repeat(1, N_OUTPUTS)
    counted[:, ILL] = 1  # only illness matters for those who cannot be tested
    return (torch.cat([of_means, of_chances], dim=1) * counted).mean(dim=0) @ weights


class MemoryImitation:
    """This learner plays all the batches side by side, and backpropagates through `window` days at a time."""

    def __init__(
        self,
        network: TorchNetwork,
        optimizer: torch.optim.Optimizer,
        batches: Sequence[EpiTestVectorEnv],
        window: int,
        rng: np.random.Generator,
    ) -> None:
        self._network, self._optimizer, self._architecture = network, optimizer, network.architecture
        self._device = next(network.parameters()).device
        self._window = min(window, *(envs.task.days for envs in batches))
        self._batches = [_Episodes(envs, self._architecture, rng) for envs in batches]
        self._splits = np.cumsum([envs.num_envs * envs.task.community.n_people for envs in batches])[:-1]
        self._graph = self._current_graph()
        self._memory = zero_memory(self._architecture, self._graph)
        self.steps_per_update = self._window * sum(envs.num_envs for envs in batches)

    def _current_graph(self) -> Graph:
        return Graph([briefing.community for batch in self._batches for briefing in batch.inputs.briefings])

    def _tensor(self, array: Array) -> Tensor:
        return torch.as_tensor(array, device=self._device)

    def _renew(self) -> None:
        ended = np.concatenate([batch.renew(self._window) for batch in self._batches])
        if ended.any():
            old, self._graph = self._graph, self._current_graph()
            self._memory = carried_over(
                self._architecture, self._memory, old, self._graph, np.flatnonzero(ended).tolist()
            )

    def _todays_loss(self, outputs: Tensor) -> Tensor:
        by_batch = [batch.labels() for batch in self._batches]
        truth = {name: np.concatenate([each[name].ravel() for each in by_batch]) for name in by_batch[0]}
        labels = np.stack([truth[name] for name in OUTPUTS], axis=1, dtype=np.float32)
        weights = outputs.new_tensor([LOSS_WEIGHTS[name] for name in OUTPUTS])
        return loss_of(outputs, self._tensor(labels), self._tensor(truth["testable"]).float(), weights)

    def update(self, learning_rate: float) -> float:
        """Play one window and learn from it, and return the loss."""
        self._renew()
        adjacency = adjacency_of(
            self._graph, self._architecture, partial(TorchIncidence, device=self._device), self._tensor
        )
        memory, losses = Levels(*map(self._tensor, self._memory)), []
        for _ in range(self._window):
            by_level = zip(*(batch.inputs(batch.obs) for batch in self._batches), strict=True)
            inputs = Levels(*(self._tensor(np.concatenate(tables)) for tables in by_level))
            outputs, memory = step(self._network, adjacency, inputs, memory)
            losses.append(self._todays_loss(outputs))
            scores = direct_gain(self._architecture, outputs.detach().cpu().numpy())
            for batch, own in zip(self._batches, np.split(scores, self._splits), strict=True):
                batch.play(own)
        self._memory = Levels(*(table.detach().cpu().numpy() for table in memory))
        loss = torch.stack(losses).mean()
        self._optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self._network.parameters(), 0.3, error_if_nonfinite=True)
        for group in self._optimizer.param_groups:
            group["lr"] = learning_rate
        self._optimizer.step()
        return loss.item()
