"""An SB3 policy that scores every person with one shared network and picks B of them."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import CombinedExtractor
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor, nn

from epigym.errors import InputError, brief
from epigym.support.arrays import Array

from .plackett_luce import EXCLUDED, TopB

_SB3_NET_ARCH = {"pi": [64, 64], "vf": [64, 64]}
_UNUSED_OPTIONS = (
    "activation_fn",
    "ortho_init",
    "log_std_init",
    "full_std",
    "use_expln",
    "share_features_extractor",
)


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

    @torch.no_grad()
    def pass_through(self, column: int) -> None:
        """Make the score equal to one feature, until training changes that."""
        for weights in (self.head.weight, self.head.bias, self.direct.weight):
            weights.zero_()
        self.direct.weight[0, column] = 1


def _layer_sizes(hidden: Sequence[int] | None, net_arch: Any) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Of the scorer and of the critic."""
    if net_arch is None or (hidden is not None and net_arch == _SB3_NET_ARCH):  # as in a saved policy
        sizes = (32, 32) if hidden is None else hidden, (64, 64)
    elif hidden is not None:
        raise InputError("TopBPolicy: give its layers as hidden or as net_arch, not both")
    elif isinstance(net_arch, Mapping):
        sizes = net_arch.get("pi", ()), net_arch.get("vf", ())
    else:
        sizes = net_arch, net_arch
    if not all(
        len(layers) and all(isinstance(size, int) and size > 0 for size in layers) for layers in sizes
    ):
        raise InputError(
            f"TopBPolicy: expected at least one layer's size for each network, got {brief(sizes)}"
        )
    return tuple(sizes[0]), tuple(sizes[1])


def _stored_sizes(state: Mapping[str, Any], network: str) -> tuple[int, ...]:
    layers = (name for name in state if name.startswith(f"{network}.layers.") and name.endswith(".bias"))
    return tuple(len(state[name]) for name in layers)


def _check_options(options: Mapping[str, Any]) -> None:
    """SB3's options that have no meaning here. Their defaults pass, as a saved policy lists them all."""
    extractor = options.get("features_extractor_class", CombinedExtractor)
    if (
        extractor is not CombinedExtractor
        or options.get("features_extractor_kwargs")
        or options.get("use_sde")
    ):
        raise InputError(
            "TopBPolicy scores each person's row itself, so it takes no features extractor and no use_sde; "
            "set its layers with net_arch"
        )
    defaults = inspect.signature(ActorCriticPolicy).parameters
    for name in _UNUSED_OPTIONS:
        is_true_of_it = name == "activation_fn" and options.get(name) is nn.ReLU
        if options.get(name) not in (None, defaults[name].default) and not is_true_of_it:
            warnings.warn(f"TopBPolicy does not use {name}: it has ReLU layers and no Gaussian", stacklevel=2)


class TopBPolicy(ActorCriticPolicy):
    """For PPO and A2C on `FeatureObservation`. Permutation-equivariant; no weight depends on N or B.

    `hidden`, or SB3's `net_arch`, gives the shared network's layers. Its scores times `sharpness` are the logits.
    """

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        hidden: Sequence[int] | None = None,
        sharpness: float = 4.0,
        **kwargs: Any,
    ) -> None:
        if not isinstance(observation_space, spaces.Dict) or "people" not in observation_space.spaces:
            raise InputError("TopBPolicy needs an env wrapped in epigym.agents.FeatureObservation")
        if not isinstance(action_space, spaces.Box):
            raise InputError("TopBPolicy gives a score per person: leave out IndexActions and OnePickPerStep")
        self._n_people, self._n_features = observation_space["people"].shape or (0, 0)
        self._hidden, self._critic_hidden = _layer_sizes(hidden, kwargs.pop("net_arch", None))
        self.sharpness = sharpness
        _check_options(kwargs)
        kwargs["features_extractor_class"] = CombinedExtractor  # it has no weights, and is not used
        super().__init__(observation_space, action_space, lr_schedule, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        self.scorer = Scorer(self._n_features, self._hidden)
        self.critic = Scorer(2 * self._n_features + 1, self._critic_hidden)
        settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        layers = {"pi": list(self._hidden), "vf": list(self._critic_hidden)}
        return super()._get_constructor_parameters() | {"net_arch": layers, "sharpness": self.sharpness}

    def load_state_dict(self, state_dict: Mapping[str, Any], *args: Any, **kwargs: Any) -> Any:
        """The stored layers win: a model from epigym 0.1 may name a `net_arch` that it did not use."""
        stored = (_stored_sizes(state_dict, "scorer"), _stored_sizes(state_dict, "critic"))
        if all(stored) and stored != (self._hidden, self._critic_hidden):
            self._hidden, self._critic_hidden = stored
            rate, device = self.optimizer.param_groups[0]["lr"], self.device
            self._build(lambda _: rate)
            self.to(device)
        return super().load_state_dict(state_dict, *args, **kwargs)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        """As SB3's, but for any number of people."""
        if not isinstance(observation, Mapping) or np.shape(observation.get("people", ()))[-1:] != (
            self._n_features,
        ):
            raise InputError("TopBPolicy needs the observations of the wrapper that it was trained under")
        self.set_training_mode(False)
        people = torch.as_tensor(observation["people"], device=self.device)
        places = torch.as_tensor(observation["places"], device=self.device)
        batch: Any = {"people": people.reshape(-1, *people.shape[-2:]), "places": places.reshape(-1, 1)}
        with torch.no_grad():
            actions = self._predict(batch, deterministic).cpu().numpy()
        return actions.reshape(people.shape[:-1]).clip(-1, 1), state

    def logits(self, obs: Any) -> Tensor:
        people: Tensor = obs["people"]
        flags, places = people[..., 0], obs["places"]
        if not (torch.equal(flags, flags * flags) and torch.equal(places, places.round())):
            raise InputError(
                "TopBPolicy was given rescaled observations, from which it cannot tell how many people to pick. "
                "They are scaled already: use VecNormalize(env, norm_obs=False)"
            )
        testable = flags > 0
        if testable.float().mean() > 0.75:  # picking them out would cost more than it saves
            return torch.where(testable, self.sharpness * self.scorer(people), EXCLUDED)
        scores = self.sharpness * self.scorer(people[testable])
        return people.new_full(testable.shape, EXCLUDED).masked_scatter(testable, scores)

    def _distribution(self, logits: Tensor, obs: Any) -> Distribution:
        return TopB().proba_distribution(logits, obs["places"])

    def _values(self, logits: Tensor, obs: Any) -> Tensor:
        """From the mean features of everyone testable and of the likely picks."""
        weights = torch.stack([(logits > EXCLUDED / 2).float(), logits.detach().softmax(1)], 1)
        means = (weights / weights.sum(2, keepdim=True).clamp(min=1)) @ obs["people"]
        values: Tensor = self.critic(torch.cat([means.flatten(1), obs["places"].log1p()], 1))
        return values[:, None]

    def forward(self, obs: PyTorchObs, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        logits = self.logits(obs)
        if logits.shape[1] != self._n_people:
            raise InputError(
                f"this model's buffers are for {self._n_people} people. To train it on {logits.shape[1]}, pass load() "
                "custom_objects={'observation_space': env.observation_space, 'action_space': env.action_space}"
            )
        distribution = self._distribution(logits, obs)
        actions = distribution.get_actions(deterministic)
        return actions, self._values(logits, obs), distribution.log_prob(actions)

    def evaluate_actions(self, obs: PyTorchObs, actions: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        logits = self.logits(obs)
        distribution = self._distribution(logits, obs)
        return self._values(logits, obs), distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, obs: PyTorchObs) -> Distribution:
        return self._distribution(self.logits(obs), obs)

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        return self._values(self.logits(obs), obs)
