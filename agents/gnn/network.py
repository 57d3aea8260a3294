"""One day of the network, written once for NumPy and for torch. No weight depends on N or B.

Each person, each group and the community have a memory. A day has two rounds of messages. A message is
positive, so it adds up like a hazard: it is summed per group, weighted, and handed to each member less
their own part.
"""

from typing import Annotated, Any, NamedTuple, Protocol

from pydantic import Field

from epigym.support.schema import NonNegative, Schema

Tensor = Any  # a NumPy array or a torch tensor
Width = Annotated[int, Field(ge=2, le=512)]

# The outputs are logs of means, but for the last two, which are logits.
OUTPUTS = (
    "urgent_gain",  # the infections that a test today would avert, if the person were otherwise found tomorrow
    "total_gain",  # the same, if no other test found them
    "next_gain",  # tomorrow's urgent gain, from an illness that they already have
    *("reach", "onward", "hazard"),  # as in `exposure.Exposure`
    "ill",
    "detected",  # ill, and a test would show it
)
N_OUTPUTS = len(OUTPUTS)
URGENT, TOTAL, NEXT, REACH, ONWARD, HAZARD, ILL, DETECTED = range(N_OUTPUTS)
# What the score weighs beside the direct gain: see score.py.
SCORE_TERMS = (
    *("total_gain", "next_gain", "ill", "hazard", "reach", "victims_reach"),
    *("days_untested", "outside_risk", "ill_nearby", "ill_further", "tested_nearby"),
)
N_PERSON_INPUTS, N_GROUP_INPUTS, N_COMMUNITY_INPUTS, N_TASK_FLAGS = 40, 3, 28, 2
_HIGHEST_LOG = 6.0  # of a message or a weight
_EPSILON = 1e-3  # added before a logarithm


class Architecture(Schema):
    """The network's sizes, the parts that it has, and how its outputs make a score."""

    width: Width = 64
    person_memory: Width = 32
    group_memory: Width = 16
    community_memory: Width = 16
    channels: Annotated[int, Field(ge=2, le=128, multiple_of=2)] = 12  # numbers in a message
    remembers: bool = True
    sends_messages: bool = True
    reads_filter: bool = True
    keeps_tallies: bool = True  # the inputs of case_counts.py, which need the filter
    impatience: NonNegative = 0.02  # the weight of TOTAL in the direct gain, beside URGENT's 1

    def layers(self) -> dict[str, tuple[int, int]]:
        """Return each linear layer's numbers of outputs and inputs, by its name in stored weights."""
        width, narrow, channels = self.width, self.width // 2, self.channels
        return {
            "context": (narrow, N_COMMUNITY_INPUTS + self.community_memory),
            "context_to_people": (width, narrow),
            "context_to_groups": (narrow, narrow),
            "people": (width, N_PERSON_INPUTS + self.person_memory),
            "send_1": (channels, width),
            "groups_1": (narrow, N_GROUP_INPUTS + self.group_memory + channels),
            "weigh_1": (channels, narrow),
            "hear_1": (width, channels),
            "send_2": (channels, width),
            "groups_2": (narrow, narrow + channels),
            "weigh_2": (channels, narrow),
            "hear_2": (width, width + channels),
            "outputs": (N_OUTPUTS, width),
            "direct": (N_OUTPUTS, N_PERSON_INPUTS),
            "person_memory": (2 * self.person_memory, width),
            "group_memory": (2 * self.group_memory, narrow),
            "community": (narrow, narrow + self.person_memory + channels),
            "community_memory": (2 * self.community_memory, narrow),
            "priorities": (len(SCORE_TERMS), N_TASK_FLAGS),  # outside `step`: see score.py
        }


class Levels(NamedTuple):
    """A table for each level: a day's inputs, or the memory."""

    people: Tensor  # (P, columns)
    groups: Tensor  # (G, columns)
    communities: Tensor  # (communities, columns)


class Incidence(Protocol):
    """An incidence matrix, which says which members each owner has."""

    def sum_members(self, of_members: Tensor) -> Tensor:
        """Sum the members' rows for each owner."""

    def sum_owners(self, of_owners: Tensor) -> Tensor:
        """Sum the owners' rows for each member."""


class Adjacency(NamedTuple):
    """The graph of a batch, in the form that messages pass over."""

    memberships: Incidence  # groups own people
    people: Incidence  # communities own people
    groups: Incidence  # communities own groups
    per_member: Tensor  # (G, 1) 1 over the size
    pair_weights: Tensor  # (G, channels) the group's risk in half of the channels, `per_member` in the rest
    per_person: Tensor  # (communities, 1) 1 over the number of people


class Backend(Protocol):
    """The weights, and the few operations that the two libraries spell differently."""

    architecture: Architecture

    def linear(self, layer: str, *inputs: Tensor) -> Tensor:
        """Apply the named layer to the concatenated inputs."""

    def relu(self, values: Tensor) -> Tensor: ...

    def exp(self, values: Tensor, highest: float) -> Tensor:
        """Exponentiate the values, after clipping them at `highest`."""

    def log(self, values: Tensor, epsilon: float) -> Tensor:
        """Return log(values + epsilon). Values that rounding took below 0 count as 0."""

    def gated_update(self, old: Tensor, change: Tensor) -> Tensor:
        """Update a memory as a GRU does. `change` has the logits of the gates and of the candidates."""


def step(net: Backend, adjacency: Adjacency, inputs: Levels, memory: Levels) -> tuple[Tensor, Levels]:
    """Run one day, and return each person's outputs and the new memory."""
    context = net.relu(net.linear("context", inputs.communities, memory.communities))
    people = net.linear("people", inputs.people, memory.people)
    people = net.relu(people + adjacency.people.sum_owners(net.linear("context_to_people", context)))

    sent, totals = _send(net, adjacency, net.linear("send_1", people))
    groups = net.linear(
        "groups_1", inputs.groups, memory.groups, _log_scaled(net, totals * adjacency.per_member)
    )
    groups = net.relu(groups + adjacency.groups.sum_owners(net.linear("context_to_groups", context)))
    received = _aggregate(net, adjacency, sent, totals, net.linear("weigh_1", groups))
    people = net.relu(people + net.linear("hear_1", received))

    sent, totals = _send(net, adjacency, net.linear("send_2", people))
    groups = net.relu(net.linear("groups_2", groups, _log_scaled(net, totals * adjacency.per_member)))
    received = _aggregate(net, adjacency, sent, totals, net.linear("weigh_2", groups))
    people = net.relu(net.linear("hear_2", people, received))

    outputs = net.linear("outputs", people) + net.linear("direct", inputs.people)
    if not net.architecture.remembers:
        return outputs, memory
    of_people = net.gated_update(memory.people, net.linear("person_memory", people))
    mean_memory = adjacency.people.sum_members(of_people) * adjacency.per_person
    mean_message = _log_scaled(net, adjacency.people.sum_members(sent) * adjacency.per_person)
    community = net.relu(net.linear("community", context, mean_memory, mean_message))
    return outputs, Levels(
        people=of_people,
        groups=net.gated_update(memory.groups, net.linear("group_memory", groups)),
        communities=net.gated_update(memory.communities, net.linear("community_memory", community)),
    )


def _log_scaled(net: Backend, sums: Tensor) -> Tensor:
    """Take the logarithm of sums of messages, which span many orders of magnitude."""
    return 0.5 * net.log(sums, _EPSILON)


def _send(net: Backend, adjacency: Adjacency, logs: Tensor) -> tuple[Tensor, Tensor]:
    """Return each person's message and each group's total."""
    sent = net.exp(logs, _HIGHEST_LOG)
    if not net.architecture.sends_messages:
        sent = 0 * sent
    return sent, adjacency.memberships.sum_members(sent)


def _aggregate(
    net: Backend, adjacency: Adjacency, sent: Tensor, totals: Tensor, log_weights: Tensor
) -> Tensor:
    """Sum the messages of each person's colleagues, scaled by each group's learned weights."""
    weights = adjacency.pair_weights * net.exp(log_weights, _HIGHEST_LOG)
    everyones = adjacency.memberships.sum_owners(weights * totals)
    return _log_scaled(net, everyones - adjacency.memberships.sum_owners(weights) * sent)
