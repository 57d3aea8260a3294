"""The network in torch, for training."""

import torch
from torch import Tensor, nn

from ..common.graph import Matrix
from .inputs import filter_initialisation
from .network import Architecture


class TorchNetwork(nn.ModuleDict):
    """The network's layers, with their initial weights."""

    def __init__(self, architecture: Architecture) -> None:
        sizes = architecture.layers()
        layers = {name: nn.Linear(inputs, outputs) for name, (outputs, inputs) in sizes.items()}
        with torch.no_grad():
            layers["outputs"].weight.mul_(0.1)
            layers["priorities"].weight.zero_()
            layers["priorities"].bias.zero_()
            if architecture.reads_filter:  # so it starts as well as `belief`, and learns corrections
                weights, biases = filter_initialisation()
                layers["direct"].weight.copy_(torch.as_tensor(weights))
                layers["direct"].bias.copy_(torch.as_tensor(biases))
            else:
                layers["direct"].weight.zero_()
                layers["direct"].bias.fill_(-4)  # most people are well
            for name in ("person_memory", "group_memory", "community_memory"):
                gates = layers[name].bias[: layers[name].out_features // 2]
                gates.copy_(torch.linspace(-3, 2, len(gates)))  # from weeks of memory to a day
        super().__init__(layers)
        self.architecture = architecture

    def shift_powers(self, change: Tensor) -> None:
        """Add a search's step, laid out like `MemoryFeatures.linear_inputs`, to the powers in the score."""
        weight, bias = self["priorities"].parameters()
        by_flag = change.reshape(-1, len(bias))
        bias.add_(by_flag[0])
        weight.add_(by_flag[1:].T)

    def linear(self, layer: str, *inputs: Tensor) -> Tensor:
        outputs: Tensor = self[layer](inputs[0] if len(inputs) == 1 else torch.cat(inputs, 1))
        return outputs

    def relu(self, values: Tensor) -> Tensor:
        return values.relu_()

    def exp(self, values: Tensor, highest: float) -> Tensor:
        return nn.functional.hardtanh(values, -30, highest).exp()

    def log(self, values: Tensor, epsilon: float) -> Tensor:
        return (values.relu() + epsilon).log()

    def gated_update(self, old: Tensor, change: Tensor) -> Tensor:
        gate, candidate = change.sigmoid().chunk(2, dim=1)
        return torch.lerp(old, candidate, gate)


class TorchIncidence:
    """An incidence matrix as two lists of indices, so that its products are a gather and a scatter."""

    def __init__(self, by_owner: Matrix, device: torch.device) -> None:
        self._n_owners, self._n_members = by_owner.shape
        self._owners, self._members = (
            torch.tensor(each, device=device).long() for each in by_owner.nonzero()
        )

    def sum_members(self, of_members: Tensor) -> Tensor:
        sums = of_members.new_zeros(self._n_owners, of_members.shape[1])
        return sums.index_add_(0, self._owners, of_members.index_select(0, self._members))

    def sum_owners(self, of_owners: Tensor) -> Tensor:
        sums = of_owners.new_zeros(self._n_members, of_owners.shape[1])
        return sums.index_add_(0, self._members, of_owners.index_select(0, self._owners))
