"""The distribution of B picks among N people, in Stable-Baselines3's interface."""

from typing import Any, Self

import torch
from stable_baselines3.common.distributions import Distribution
from torch import Tensor, nn

EXCLUDED = -1e9  # the logit of someone who cannot be tested


def _gumbel(like: Tensor) -> Tensor:
    return -(-torch.rand_like(like).clamp(min=1e-30).log()).log()


class TopB(Distribution):
    """The Plackett-Luce distribution: `places` picks without replacement, each in proportion to exp(logit).

    An action gives the picks distinct scores in (0, 1], the first the highest, and everyone else 0.
    So it lies inside the action box and SB3's clipping changes nothing. With `ranks_everyone`, the order goes on
    beyond the places, but only the picks within them count towards an action's probability.
    """

    def __init__(self, ranks_everyone: bool = False) -> None:
        self._ranks_everyone = ranks_everyone

    def proba_distribution_net(self, *args: Any, **kwargs: Any) -> nn.Module:
        return nn.Identity()  # the logits are the network's output as it is

    def proba_distribution(
        self,
        logits: Tensor,
        places: Tensor,
        can_stop: Tensor | None = None,
        home_logits: Tensor | None = None,
    ) -> Self:
        """Set the parameters. Logits have the shape (batch, N), and the other two (batch, 1).

        Where `can_stop` is true, "stop" competes with a logit of 0, and saves the remaining tests.
        `home_logits` adds an independent Bernoulli choice for each person, as the action's second half.
        """
        self.logits, self._home_logits = logits, home_logits
        self._n_eligible = (logits > EXCLUDED / 2).sum(1, keepdim=True)
        self.places = torch.minimum(places.long(), self._n_eligible)
        self._can_stop = torch.zeros_like(places, dtype=torch.bool) if can_stop is None else can_stop
        return self

    def _action(self, keys: Tensor, n_before_stop: Tensor, home_keys: Tensor | None) -> Tensor:
        count = self._n_eligible if self._ranks_everyone else self.places
        count = torch.where(self._can_stop, torch.minimum(count, n_before_stop), count)
        order = keys.topk(max(int(count.max()), 1)).indices
        scores = (count - torch.arange(order.shape[1], device=keys.device)).clamp(min=0)
        tests = torch.zeros_like(keys).scatter(1, order, scores / count.clamp(min=1))
        return tests if home_keys is None else torch.cat([tests, (home_keys > 0).float()], 1)

    def sample(self) -> Tensor:
        """Draw the whole order at once, by sorting on logit plus Gumbel noise."""
        keys, home = self.logits + _gumbel(self.logits), self._home_logits
        n_before_stop = (keys > _gumbel(keys[:, :1])).sum(1, keepdim=True)
        return self._action(
            keys, n_before_stop, None if home is None else home.sigmoid() - torch.rand_like(home)
        )

    def mode(self) -> Tensor:
        """Pick the people with the highest logits: as many as would come before "stop" on average."""
        n_before_stop = self.logits.sigmoid().sum(1, keepdim=True).round().long()
        return self._action(self.logits, n_before_stop, self._home_logits)

    def log_prob(self, actions: Tensor) -> Tensor:
        n_people = self.logits.shape[1]
        scores, order = actions[:, :n_people].topk(max(int(self.places.max()), 1))
        counted = (scores > 0) & (torch.arange(order.shape[1], device=order.device) < self.places)
        picked = self.logits.gather(1, order).masked_fill(~counted, EXCLUDED)
        is_picked = torch.zeros_like(self.logits, dtype=torch.bool).scatter(1, order, counted)
        unpicked = self.logits.masked_fill(is_picked, EXCLUDED).logsumexp(1, keepdim=True)
        unpicked = torch.logaddexp(unpicked, torch.where(self._can_stop, 0.0, EXCLUDED))
        left = torch.logaddexp(picked.flip(1).logcumsumexp(1).flip(1), unpicked)
        stopped = self._can_stop & (counted.sum(1, keepdim=True) < self.places)
        log_prob = ((picked - left) * counted).sum(1) - (unpicked * stopped).sum(1)
        if self._home_logits is None:
            return log_prob
        signs = torch.where(actions[:, n_people:] > 0, 1.0, -1.0)
        return log_prob + nn.functional.logsigmoid(signs * self._home_logits).sum(1)

    def entropy(self) -> Tensor:
        """Return the first pick's entropy times the number of picks, plus that of the choices to stay at home.

        The exact one has no closed form. SB3's own estimate, minus `log_prob`, has a gradient of 0 on average.
        """
        stop = torch.where(self._can_stop, 0.0, EXCLUDED)
        log_chances = torch.cat([self.logits, stop], 1).log_softmax(1)
        entropy = -(log_chances.exp() * log_chances).sum(1) * self.places[:, 0]
        if self._home_logits is None:
            return entropy
        at_home: Tensor = torch.distributions.Bernoulli(logits=self._home_logits.clamp(min=-30)).entropy()
        return entropy + at_home.sum(1)

    def actions_from_params(self, logits: Tensor, places: Tensor, deterministic: bool = False) -> Tensor:
        return self.proba_distribution(logits, places).get_actions(deterministic)

    def log_prob_from_params(self, logits: Tensor, places: Tensor) -> tuple[Tensor, Tensor]:
        actions = self.actions_from_params(logits, places)
        return actions, self.log_prob(actions)
