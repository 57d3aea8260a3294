"""The distribution of B picks among N people, in Stable-Baselines3's interface."""

from typing import Any, Self

import torch
from stable_baselines3.common.distributions import Distribution
from torch import Tensor, nn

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
