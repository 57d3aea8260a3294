"""An SB3 policy that scores every person with one shared network and picks B of them."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import CombinedExtractor
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor, nn

from epigym.env.episodes import checked_count
from epigym.errors import InputError, brief, is_number, listed
from epigym.sim.observation import KEYS
from epigym.support.arrays import Array

from .common.scales import as_table
from .plackett_luce import EXCLUDED, TopB
from .raw_features import RAW, raw_columns
from .scorer import Scorer

_SB3_NET_ARCH = {"pi": [64, 64], "vf": [64, 64]}
_RARELY = -5.0  # a logit
_UNUSED_OPTIONS = (
    "activation_fn",
    "ortho_init",
    "log_std_init",
    "full_std",
    "use_expln",
    "share_features_extractor",
)


def _layer_sizes(
    hidden: Sequence[int] | None, net_arch: Any, default: tuple[int, ...]
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return the sizes of the scorer's layers and of the critic's."""
    if net_arch is None or (hidden is not None and net_arch == _SB3_NET_ARCH):  # as in a saved policy
        sizes = default if hidden is None else hidden, (64, 64)
    elif hidden is not None:
        raise InputError("TopBPolicy: give its layers as hidden or as net_arch, not both")
    elif isinstance(net_arch, Mapping):
        sizes = net_arch.get("pi", ()), net_arch.get("vf", ())
    else:
        sizes = net_arch, net_arch
    if not all(len(layers) and all(is_number(size, int) and size > 0 for size in layers) for layers in sizes):
        raise InputError(
            f"TopBPolicy: expected at least one layer's size for each network, got {brief(sizes)}"
        )
    return tuple(sizes[0]), tuple(sizes[1])


def _stored_sizes(state: Mapping[str, Any], network: str) -> tuple[int, ...]:
    layers = (name for name in state if name.startswith(f"{network}.layers.") and name.endswith(".bias"))
    return tuple(len(state[name]) for name in layers)


def _check_options(options: Mapping[str, Any]) -> None:
    """Refuse or report SB3's options that mean nothing here. Defaults pass, as a saved policy lists them."""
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
    """A policy for PPO and A2C that scores every person with one shared network, and tests B of them.

    It takes the env's own observation, or a table of features from `FeatureObservation` or `EpiTestVecEnv`.
    No weight depends on N or B. Under `stay_home` it also chooses who stays at home, and it can save a `stock`.

    - `hidden`, or SB3's `net_arch`, gives the shared network's layers.
    - `sharpness` turns scores into logits; a higher one explores less.
    - `pool_size` matters only on the env's own observation, which does not show it. Under pools the action ranks
      everyone, so it suits any size, and the policy learns from the first `pool_size` picks for each test.
    """

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        hidden: Sequence[int] | None = None,
        sharpness: float = 4.0,
        pool_size: int = 5,
        **kwargs: Any,
    ) -> None:
        boxes: Any = observation_space.spaces if isinstance(observation_space, spaces.Dict) else {}
        self._is_raw = "people" not in boxes
        if self._is_raw and ("day" not in boxes or boxes["day"].shape != (1,)):
            raise InputError("TopBPolicy needs the env's own observation, or that of FeatureObservation")
        if not isinstance(action_space, spaces.Box):
            raise InputError("TopBPolicy gives a score per person: leave out IndexActions and OnePickPerStep")
        self._n_people: int = boxes["quarantined" if self._is_raw else "people"].shape[0]
        if self._is_raw and "since_negative" not in boxes:
            raise InputError(
                "TopBPolicy has no memory, so it needs the summaries that history=False leaves out. "
                "examples/recurrent_ppo.py has a network that does without them"
            )
        if not self._is_raw and boxes["places"].shape != (1,):
            raise InputError("TopBPolicy reads one day at a time: leave out VecFrameStack")
        self._n_features: int = len(RAW) if self._is_raw else boxes["people"].shape[1]
        self._n_outputs = action_space.shape[0] // self._n_people  # 2 under `stay_home`
        self._is_on_stock = "stock" in boxes
        if unread := boxes.keys() - {*KEYS, "people", "places"}:
            warnings.warn(f"TopBPolicy does not read the keys {listed(sorted(unread))}", stacklevel=2)
        default = (16, 16) if self._is_raw else (32, 32)
        self._hidden, self._critic_hidden = _layer_sizes(hidden, kwargs.pop("net_arch", None), default)
        self.sharpness, self.pool_size = sharpness, checked_count("pool_size", pool_size, 1)
        _check_options(kwargs)
        kwargs["features_extractor_class"] = CombinedExtractor  # it has no weights, and is not used
        super().__init__(observation_space, action_space, lr_schedule, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        self.scorer = Scorer(self._n_features, self._hidden, self._n_outputs)
        with torch.no_grad():
            # It starts by testing at random, since chance preferences take long to unlearn from a noisy reward.
            for weights in (*self.scorer.head.parameters(), self.scorer.direct.weight):
                weights.mul_(0.01)
            # It spends few tests from a stock, and keeps hardly anyone at home.
            self.scorer.head.bias[0 if self._is_on_stock else 1 :] = _RARELY / self.sharpness
        self.critic = Scorer(2 * self._n_features + 1, self._critic_hidden)
        settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        layers = {"pi": list(self._hidden), "vf": list(self._critic_hidden)}
        own = {"net_arch": layers, "sharpness": self.sharpness, "pool_size": self.pool_size}
        return super()._get_constructor_parameters() | own

    def load_state_dict(self, state_dict: Mapping[str, Any], *args: Any, **kwargs: Any) -> Any:
        """Load the weights. Their layers win, as a model from epigym 0.1 may name a `net_arch` that it did not use."""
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
        """Return the action and the state, as SB3's policies do, for any number of people."""
        keys = observation if isinstance(observation, Mapping) else {}
        if not (
            "day" in keys if self._is_raw else np.shape(keys.get("people", ()))[-1:] == (self._n_features,)
        ):
            raise InputError("TopBPolicy needs the kind of observations that it was trained on")
        self.set_training_mode(False)
        is_single = np.ndim(observation["day" if self._is_raw else "places"]) == 1
        tensors = {key: torch.as_tensor(values, device=self.device) for key, values in observation.items()}
        batch = {key: values[None] for key, values in tensors.items()} if is_single else tensors
        with torch.no_grad():
            actions = self._predict(batch, deterministic).cpu().numpy()
        return actions[0] if is_single else actions, state

    def _with_features(self, obs: Any) -> dict[str, Tensor]:
        """Add `people` and `places` to the env's own observation, and refuse one that was rescaled."""
        if torch.jit.is_tracing():  # type: ignore[attr-defined, no-untyped-call, unused-ignore]
            raise InputError(
                "TopBPolicy cannot be traced, as its steps depend on the observation. Export its network, `scorer`"
            )
        obs = {key: values.float() for key, values in obs.items()}
        flags = obs["quarantined"] if self._is_raw else obs["people"][..., 0]
        counts = obs["budget"] * flags.shape[1] if self._is_raw else obs["places"]
        if not (
            torch.equal(flags, flags * flags) and torch.allclose(counts, counts.round().abs(), atol=1e-3)
        ):
            raise InputError(
                "TopBPolicy was given rescaled observations, from which it cannot tell how many people to pick. "
                "They are scaled already: use VecNormalize(env, norm_obs=False)"
            )
        if not self._is_raw:
            return dict(obs)
        people = as_table(
            raw_columns({key: values.cpu().numpy() for key, values in obs.items()}), flags.shape
        )
        places = counts.round()
        if "follow_up" in obs:
            places = (places - obs["follow_up"].sum(1, keepdim=True)).clamp(min=0) * self.pool_size
        return {**obs, "people": torch.as_tensor(people, device=self.device), "places": places}

    def _logits(self, people: Tensor) -> Tensor:
        """Return the logits, of shape (batch, N, outputs)."""
        testable = people[..., 0] > 0
        if testable.float().mean() > 0.75:  # picking them out would cost more than it saves
            return torch.where(testable[..., None], self.sharpness * self.scorer(people), EXCLUDED)
        logits = people.new_full((*testable.shape, self._n_outputs), EXCLUDED)
        return logits.masked_scatter(testable[..., None], self.sharpness * self.scorer(people[testable]))

    def _distribution(self, obs: dict[str, Tensor]) -> TopB:
        logits = self._logits(obs["people"])
        return TopB(ranks_everyone=self._is_raw and "follow_up" in obs).proba_distribution(
            logits[..., 0],
            obs["places"],
            can_stop=obs["stock"] > 0 if "stock" in obs else None,
            home_logits=logits[..., 1] if self._n_outputs == 2 else None,
        )

    def _actor_and_critic(self, observation: PyTorchObs) -> tuple[TopB, Tensor]:
        """Return the distribution, and the values from the mean features of the testable and of the likely picks."""
        obs = self._with_features(observation)
        distribution = self._distribution(obs)
        logits = distribution.logits.detach()
        weights = torch.stack([(logits > EXCLUDED / 2).float(), logits.softmax(1)], 1)
        means = (weights / weights.sum(2, keepdim=True).clamp(min=1)) @ obs["people"]
        return distribution, self.critic(torch.cat([means.flatten(1), obs["places"].log1p()], 1))

    def forward(self, obs: PyTorchObs, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        distribution, values = self._actor_and_critic(obs)
        if (n_people := distribution.logits.shape[1]) != self._n_people:
            raise InputError(
                f"this model's buffers are for {self._n_people} people. To train it on {n_people}, pass load() "
                "custom_objects={'observation_space': env.observation_space, 'action_space': env.action_space}"
            )
        actions = distribution.get_actions(deterministic)
        return actions, values, distribution.log_prob(actions)

    def evaluate_actions(self, obs: PyTorchObs, actions: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        distribution, values = self._actor_and_critic(obs)
        return values, distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, obs: PyTorchObs) -> Distribution:
        return self._distribution(self._with_features(obs))

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        return self._actor_and_critic(obs)[1]
