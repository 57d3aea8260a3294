"""The network in torch, for training."""

import math
import os
import time
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from ..graph import Matrix
from .inputs import filters_own_outputs
from .network import Design

# torch keeps a compiled bfloat16 product for each shape that it has met, and the number of groups changes
# with every drawn community. At the default of 1024, they take a gigabyte and slow training by a third.
os.environ.setdefault("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "128")
os.environ.setdefault("LRU_CACHE_CAPACITY", "64")


def quickest_precision(device: torch.device) -> torch.dtype:
    """bfloat16 multiplies several times as fast as float32 on processors that know it, and slower on others."""
    if device.type != "cpu":
        return torch.float32

    def seconds(dtype: torch.dtype) -> float:
        rows, weights = torch.ones(2000, 64, dtype=dtype), torch.ones(64, 64, dtype=dtype)
        start = time.process_time()
        torch.mm(rows, weights)
        return time.process_time() - start

    return min((torch.float32, torch.bfloat16), key=lambda dtype: min(seconds(dtype) for _ in range(5)))


class TorchNetwork(nn.ModuleDict):
    """Layers compute in `precision`. The weights, the messages and the memory are always float32."""

    def __init__(self, design: Design, precision: torch.dtype = torch.float32) -> None:
        layers = {name: nn.Linear(inputs, outputs) for name, (outputs, inputs) in design.layers().items()}
        with torch.no_grad():
            layers["outputs"].weight.mul_(0.1)
            layers["priorities"].weight.zero_()
            layers["priorities"].bias.zero_()
            if design.reads_filter:  # so it starts as well as `belief`, and learns corrections
                weights, biases = filters_own_outputs()
                layers["direct"].weight.copy_(torch.as_tensor(weights))
                layers["direct"].bias.copy_(torch.as_tensor(biases))
            else:
                layers["direct"].weight.zero_()
                layers["direct"].bias.fill_(-4)  # most people are well
            for name in ("person_memory", "group_memory", "community_memory"):
                gates = layers[name].bias[: layers[name].out_features // 2]
                gates.copy_(torch.linspace(-3, 2, len(gates)))  # from weeks of memory to a day
        super().__init__(layers)
        self.design, self.precision = design, precision

    def linear(self, layer: str, *inputs: Tensor) -> Tensor:
        parts = [part.to(self.precision) for part in inputs]
        weight, bias = (tensor.to(self.precision) for tensor in self[layer].parameters())
        return nn.functional.linear(parts[0] if len(parts) == 1 else torch.cat(parts, 1), weight, bias)

    def relu(self, values: Tensor) -> Tensor:
        return values.relu_()

    def exp(self, values: Tensor, highest: float) -> Tensor:
        return torch.exp2(nn.functional.hardtanh(values.float(), -30, highest) * math.log2(math.e))

    def log(self, values: Tensor, added: float) -> Tensor:
        return (values.relu() + added).log()

    def blend(self, old: Tensor, change: Tensor) -> Tensor:
        gate, candidate = change.float().sigmoid().chunk(2, dim=1)
        return torch.lerp(old, candidate, gate)


class _Rows:
    """A sparse matrix of ones. Multiplying by it is an embedding bag, torch's quickest sparse product."""

    def __init__(self, matrix: Matrix, device: torch.device) -> None:
        self._columns = torch.as_tensor(matrix.indices, device=device)
        self._starts = torch.as_tensor(matrix.indptr[:-1], device=device)

    def times(self, values: Tensor) -> Tensor:
        if not len(self._columns):
            return values.new_zeros(len(self._starts), values.shape[1])
        return nn.functional.embedding_bag(
            self._columns, values.detach().contiguous(), self._starts, mode="sum"
        )


class _Product(torch.autograd.Function):
    """Its gradient is the product with the transpose, which is at hand."""

    @staticmethod
    def forward(context: Any, values: Tensor, matrix: _Rows, transpose: _Rows) -> Tensor:
        context.transpose = transpose
        return matrix.times(values)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None, None]:
        return context.transpose.times(gradients[0]), None, None


_product: Callable[[Tensor, _Rows, _Rows], Tensor] = _Product.apply


class TorchIncidence:
    def __init__(self, by_owner: Matrix, device: torch.device) -> None:
        self._by_owner, self._by_member = _Rows(by_owner, device), _Rows(by_owner.T.tocsr(), device)

    def summed(self, of_members: Tensor) -> Tensor:
        return _product(of_members, self._by_owner, self._by_member)

    def shared(self, of_owners: Tensor) -> Tensor:
        return _product(of_owners, self._by_member, self._by_owner)
