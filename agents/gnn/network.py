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
    *("reach", "onward", "hazard"),  # as in `surroundings.Surroundings`
    "ill",
    "detected",  # ill, and a test would show it
)
N_OUTPUTS = len(OUTPUTS)
URGENT, TOTAL, NEXT, REACH, ONWARD, HAZARD, ILL, DETECTED = range(N_OUTPUTS)
# What the score weighs beside the direct gain: see priorities.py.
CONSIDERATIONS = (
    *("total_gain", "next_gain", "ill", "hazard", "reach", "victims_reach"),
    *("days_untested", "outside_risk", "ill_nearby", "ill_further", "tested_nearby"),
)
N_PERSON_INPUTS, N_GROUP_INPUTS, N_COMMUNITY_INPUTS, N_SITUATIONS = 40, 3, 28, 2
_HIGHEST_LOG = 6.0  # of a message or a weight
_QUIET = 1e-3  # added before a logarithm


class Design(Schema):
    """The network's sizes, the parts that it has, and how its outputs make a score."""

    width: Width = 64
    person_memory: Width = 32
    group_memory: Width = 16
    community_memory: Width = 16
    channels: Annotated[int, Field(ge=2, le=128, multiple_of=2)] = 12  # numbers in a message
    remembers: bool = True
    sends_messages: bool = True
    reads_filter: bool = True
    keeps_tallies: bool = True  # they need the filter
    impatience: NonNegative = 0.02  # the weight of TOTAL in the direct gain, beside URGENT's 1

    def layers(self) -> dict[str, tuple[int, int]]:
        """Each linear layer's outputs and inputs."""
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
            "priorities": (len(CONSIDERATIONS), N_SITUATIONS),  # outside `step`: see priorities.py
        }


class Rows(NamedTuple):
    """A table for each level: a day's inputs, or the memory."""

    people: Tensor  # (P, columns)
    groups: Tensor  # (G, columns)
    communities: Tensor  # (communities, columns)


class Incidence(Protocol):
    """Which members each owner has."""

    def summed(self, of_members: Tensor) -> Tensor:
        """For each owner, the sum over its members."""

    def shared(self, of_owners: Tensor) -> Tensor:
        """For each member, the sum over its owners."""


class Wiring(NamedTuple):
    memberships: Incidence  # groups own people
    people: Incidence  # communities own people
    groups: Incidence  # communities own groups
    per_member: Tensor  # (G, 1) 1 over the size
    pair_weights: Tensor  # (G, channels) the group's risk in half of the channels, `per_member` in the rest
    per_person: Tensor  # (communities, 1) 1 over the number of people


class Backend(Protocol):
    """The weights, and the few operations that the two libraries spell differently."""

    design: Design

    def linear(self, layer: str, *inputs: Tensor) -> Tensor:
        """Of the inputs side by side."""

    def relu(self, values: Tensor) -> Tensor: ...

    def exp(self, values: Tensor, highest: float) -> Tensor:
        """Of the values, cut off at `highest`."""

    def log(self, values: Tensor, added: float) -> Tensor:
        """Of `added` plus the values, which count as 0 where rounding took them below it."""

    def blend(self, old: Tensor, change: Tensor) -> Tensor:
        """A gated update: `change` has the logits of a gate and of a candidate for each column of `old`."""


def step(net: Backend, wiring: Wiring, inputs: Rows, memory: Rows) -> tuple[Tensor, Rows]:
    """Each person's outputs, and the new memory."""
    context = net.relu(net.linear("context", inputs.communities, memory.communities))
    people = net.linear("people", inputs.people, memory.people)
    people = net.relu(people + wiring.people.shared(net.linear("context_to_people", context)))

    sent, totals = _send(net, wiring, net.linear("send_1", people))
    groups = net.linear("groups_1", inputs.groups, memory.groups, _level(net, totals * wiring.per_member))
    groups = net.relu(groups + wiring.groups.shared(net.linear("context_to_groups", context)))
    heard = _hear(net, wiring, sent, totals, net.linear("weigh_1", groups))
    people = net.relu(people + net.linear("hear_1", heard))

    sent, totals = _send(net, wiring, net.linear("send_2", people))
    groups = net.relu(net.linear("groups_2", groups, _level(net, totals * wiring.per_member)))
    heard = _hear(net, wiring, sent, totals, net.linear("weigh_2", groups))
    people = net.relu(net.linear("hear_2", people, heard))

    outputs = net.linear("outputs", people) + net.linear("direct", inputs.people)
    if not net.design.remembers:
        return outputs, memory
    of_people = net.blend(memory.people, net.linear("person_memory", people))
    mean_memory = wiring.people.summed(of_people) * wiring.per_person
    mean_message = _level(net, wiring.people.summed(sent) * wiring.per_person)
    community = net.relu(net.linear("community", context, mean_memory, mean_message))
    return outputs, Rows(
        people=of_people,
        groups=net.blend(memory.groups, net.linear("group_memory", groups)),
        communities=net.blend(memory.communities, net.linear("community_memory", community)),
    )


def _level(net: Backend, sums: Tensor) -> Tensor:
    """Sums of messages span many orders of magnitude; layers read their logarithm."""
    return 0.5 * net.log(sums, _QUIET)


def _send(net: Backend, wiring: Wiring, logs: Tensor) -> tuple[Tensor, Tensor]:
    """Each person's message, and each group's total."""
    sent = net.exp(logs, _HIGHEST_LOG)
    if not net.design.sends_messages:
        sent = 0 * sent
    return sent, wiring.memberships.summed(sent)


def _hear(net: Backend, wiring: Wiring, sent: Tensor, totals: Tensor, log_weights: Tensor) -> Tensor:
    """The colleagues' messages. A group scales them by what it has learned about itself."""
    weights = wiring.pair_weights * net.exp(log_weights, _HIGHEST_LOG)
    everyones = wiring.memberships.shared(weights * totals)
    return _level(net, everyones - wiring.memberships.shared(weights) * sent)
