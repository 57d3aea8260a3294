"""A head start for reinforcement learning: regress on what the clairvoyant knows.

A reward is one number a day. Here every person gives a label every day: the infections that testing
them would truly avert. The labels are hidden state; the network's inputs never are.
"""

import numpy as np
import torch

from epigym.support.arrays import Array

from .common.filtering import PATIENCE
from .common.labels import true_labels
from .top_b import TopBPolicy
from .vec_env import MixedVecEnv

BATCH = 4096  # people
MEMORY = 2_000_000  # people-days


def true_gains(envs: MixedVecEnv, n_people: int) -> Array:
    """Return each person's true gain from a test today, less the share `PATIENCE` of that from one tomorrow."""
    gains = []
    for batch in envs.batches:
        truth = true_labels(batch.env)
        gain = PATIENCE * truth.urgent_gain + (1 - PATIENCE) * truth.total_gain
        gains.append(np.pad(gain, ((0, 0), (0, n_people - gain.shape[1]))))
    return np.concatenate(gains)


class Imitation:
    """This learner makes each score the log of the expected gain, by Poisson regression on its own episodes."""

    def __init__(self, policy: TopBPolicy, envs: MixedVecEnv, seed: int) -> None:
        self._policy, self._envs, self._rng = policy, envs, np.random.default_rng(seed)
        self._optimizer = torch.optim.Adam(policy.scorer.parameters())
        self._obs = envs.reset()
        assert isinstance(self._obs, dict)
        self._features = np.zeros((MEMORY, self._obs["people"].shape[-1]), np.float32)
        self._gains = np.zeros(MEMORY, np.float32)
        self._seen, self.steps_per_update = 0, envs.num_envs

    def update(self, learning_rate: float) -> float:
        """Play a day in every environment, learn from a sample of all the days so far, and return the loss."""
        assert isinstance(self._obs, dict)
        people = self._obs["people"]
        testable = people[..., 0] > 0
        # A sample of each community, so that the large ones do not drown the rest.
        kept = testable & (self._rng.random(testable.shape) * testable.sum(axis=1, keepdims=True) < 150)
        places = (self._seen + np.arange(kept.sum())) % MEMORY
        self._features[places], self._gains[places] = (
            people[kept],
            true_gains(self._envs, kept.shape[1])[kept],
        )
        self._seen += len(places)
        self._obs = self._envs.step(self._policy.predict(self._obs, deterministic=True)[0])[0]

        self._optimizer.param_groups[0]["lr"] = learning_rate
        sample = self._rng.integers(min(max(self._seen, 1), MEMORY), size=BATCH)
        scores = self._policy.scorer(torch.from_numpy(self._features[sample]))[:, 0]
        loss = torch.nn.functional.poisson_nll_loss(
            scores.clamp(max=8), torch.from_numpy(self._gains[sample])
        )
        self._optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self._policy.scorer.parameters(), 1.0)
        self._optimizer.step()
        return loss.item()
