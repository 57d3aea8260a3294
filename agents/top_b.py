"""An SB3 policy that scores every person with one shared network and picks B of them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Self

import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import CombinedExtractor
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor, nn

from epigym.errors import InputError

EXCLUDED = -1e9  # the logit of someone who cannot be tested


class TopB(Distribution):
    """Plackett-Luce: `places` picks without replacement, each in proportion to exp(logit).

    An action gives the picks distinct scores in (0, 1], the first the highest, and everyone else 0.
    So it lies inside the action box and SB3's clipping changes nothing.
    """

    def __init__(self) -> None:
        self.logits = self.places = torch.empty(0)

    def proba_distribution_net(self, *args: Any, **kwargs: Any) -> nn.Module:
        return nn.Identity()  # the logits are the network's output as it is

    def proba_distribution(self, logits: Tensor, places: Tensor) -> Self:
        self.logits = logits  # (batch, N)
        self.places = torch.minimum(places.long(), (logits > EXCLUDED / 2).sum(1, keepdim=True))  # (batch, 1)
        return self

    def _ranked(self, keys: Tensor) -> Tensor:
        order = keys.topk(max(int(self.places.max()), 1)).indices
        scores = (self.places - torch.arange(order.shape[1], device=keys.device)).clamp(min=0)
        return torch.zeros_like(keys).scatter(1, order, scores / self.places.clamp(min=1))

    def sample(self) -> Tensor:
        """Sorting by logit plus Gumbel noise draws the whole order at once."""
        return self._ranked(self.logits - torch.empty_like(self.logits).exponential_().clamp(min=1e-30).log())

    def mode(self) -> Tensor:
        return self._ranked(self.logits)

    def log_prob(self, actions: Tensor) -> Tensor:
        scores, order = actions.topk(max(int(self.places.max()), 1))
        picked = self.logits.gather(1, order).masked_fill(scores <= 0, EXCLUDED)
        never_picked = self.logits.masked_fill(actions > 0, EXCLUDED).logsumexp(1, keepdim=True)
        left = torch.logaddexp(picked.flip(1).logcumsumexp(1).flip(1), never_picked)
        return ((picked - left) * (scores > 0)).sum(1)

    def entropy(self) -> None:
        """It has no closed form; SB3 then estimates it from `log_prob`."""

    def actions_from_params(self, logits: Tensor, places: Tensor, deterministic: bool = False) -> Tensor:
        return self.proba_distribution(logits, places).get_actions(deterministic)

    def log_prob_from_params(self, logits: Tensor, places: Tensor) -> tuple[Tensor, Tensor]:
        actions = self.actions_from_params(logits, places)
        return actions, self.log_prob(actions)


class Scorer(nn.Module):
    """A ReLU network plus a linear term. agents/trained.py runs the same in NumPy."""

    def __init__(self, inputs: int, hidden: Sequence[int]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.Linear(a, b) for a, b in pairwise([inputs, *hidden]))
        self.head = nn.Linear(hidden[-1], 1)
        self.direct = nn.Linear(inputs, 1, bias=False)

    def forward(self, features: Tensor) -> Tensor:
        activations = features
        for layer in self.layers:
            activations = layer(activations).relu()
        scores: Tensor = self.head(activations) + self.direct(features)
        return scores.squeeze(-1)


class TopBPolicy(ActorCriticPolicy):
    """For PPO and A2C on `FeatureObservation`. Permutation-equivariant; no weight depends on N or B.

    `hidden` gives the shared network's layers. Its scores times `sharpness` are the logits.
    """

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        hidden: Sequence[int] = (32, 32),
        sharpness: float = 4.0,
        **kwargs: Any,
    ) -> None:
        if not isinstance(observation_space, spaces.Dict) or "people" not in observation_space.spaces:
            raise InputError("TopBPolicy needs an env wrapped in epigym.agents.FeatureObservation")
        self._n_features = (observation_space["people"].shape or ())[-1]
        self._hidden, self.sharpness = tuple(hidden), sharpness
        kwargs["features_extractor_class"] = CombinedExtractor  # it has no weights, and is not used
        super().__init__(observation_space, action_space, lr_schedule, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        self.scorer = Scorer(self._n_features, self._hidden)
        self.critic = Scorer(2 * self._n_features + 1, (64, 64))
        settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"hidden": self._hidden, "sharpness": self.sharpness}

    def logits(self, obs: Any) -> Tensor:
        people: Tensor = obs["people"]
        testable = people[..., 0] > 0
        scores = self.sharpness * self.scorer(people[testable])
        return people.new_full(testable.shape, EXCLUDED).masked_scatter(testable, scores)

    def distribution(self, logits: Tensor, obs: Any) -> Distribution:
        return TopB().proba_distribution(logits, obs["places"])

    def _values(self, logits: Tensor, obs: Any) -> Tensor:
        """From the mean features of everyone testable and of the likely picks."""
        weights = torch.stack([(logits > EXCLUDED / 2).float(), logits.detach().softmax(1)], 1)
        means = (weights / weights.sum(2, keepdim=True).clamp(min=1)) @ obs["people"]
        values: Tensor = self.critic(torch.cat([means.flatten(1), obs["places"].log1p()], 1))
        return values[:, None]

    def forward(self, obs: PyTorchObs, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        logits = self.logits(obs)
        distribution = self.distribution(logits, obs)
        actions = distribution.get_actions(deterministic)
        return actions, self._values(logits, obs), distribution.log_prob(actions)

    def evaluate_actions(self, obs: PyTorchObs, actions: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        logits = self.logits(obs)
        distribution = self.distribution(logits, obs)
        return self._values(logits, obs), distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, obs: PyTorchObs) -> Distribution:
        return self.distribution(self.logits(obs), obs)

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        return self._values(self.logits(obs), obs)
