"""The small network that all people share, in torch. `trained.Agent` runs the same in NumPy."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn


class Scorer(nn.Module):
    """A ReLU network plus a linear term, applied to each row of features."""

    def __init__(self, inputs: int, hidden: Sequence[int], outputs: int = 1) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.Linear(a, b) for a, b in pairwise([inputs, *hidden]))
        self.head = nn.Linear(hidden[-1], outputs)
        self.direct = nn.Linear(inputs, outputs, bias=False)

    def forward(self, features: Tensor) -> Tensor:
        activations = rows = features.flatten(0, -2)  # torch copies less with two dimensions
        for layer in self.layers:
            activations = layer(activations).relu_()
        scores: Tensor = self.head(activations) + self.direct(rows)
        return scores.reshape(*features.shape[:-1], self.head.out_features)

    @torch.no_grad()
    def pass_through(self, *columns: int) -> None:
        """Make the first outputs equal to these features, until training changes that."""
        for output, column in enumerate(columns):
            for weights in (self.head.weight, self.head.bias, self.direct.weight):
                weights[output] = 0
            self.direct.weight[output, column] = 1
