"""A policy under the name that tables give it, with what tells whether it has changed."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from epigym.policies.registry import (
    CLAIRVOYANT,
    POLICIES,
    PROTOCOLS,
    SHIPPED_AGENTS,
    agent_folder,
    find_policy,
    is_protocol,
)
from epigym.support.digest import source_digest
from epigym.support.text import decode, read_bytes

# Raise a number whenever that built-in policy picks differently on any seed; the others are at 1. Results
# folders and the benchmark's reference episodes then play it again. Agents' folders follow `belief`, whose
# filter they read, and `agents`, which stands for the code that runs them.
REVISIONS = {"belief": 4, "agents": 1}
BUILT_IN = (*POLICIES, *SHIPPED_AGENTS, *PROTOCOLS)
HIDDEN_STATE = " (sees hidden state)"


@dataclass(frozen=True)
class PolicySpec:
    """This says what plays under one name, and how."""

    name: str
    agent: Any
    is_factory: bool = True  # `agent` builds a policy from a `Briefing`; otherwise it is ready to play
    fingerprint: str | None = None  # another one means another policy
    certain: bool = False  # whether the same one means the same policy, which it never does for a user's code
    wrappers: tuple[Any, ...] = ()
    env_arguments: Mapping[str, Any] = field(default_factory=dict)  # those that are no part of a task
    stock: int | None = None  # of tests, in place of the task's
    fixed_obs: bool = False  # it plays every task with that argument

    def renamed(self, name: str) -> "PolicySpec":
        """Give it another name. Built-in policies share revision numbers, so the fingerprint keeps the old one."""
        if name == self.name or self.name not in POLICIES:
            return replace(self, name=name)
        return replace(self, name=name, fingerprint=f"{self.name} {self.fingerprint}")


def named(name: str | PathLike[str]) -> PolicySpec:
    """Find a built-in policy, an agent's folder or `module:Class`."""
    factory = find_policy(name)
    if folder := agent_folder(name):
        return PolicySpec(_folder_name(name), factory, fingerprint=_folder_fingerprint(folder), certain=True)
    usual = usual_name(str(name))
    if is_protocol(factory):
        return PolicySpec(usual, factory, fingerprint=factory.fingerprint, certain=True)
    if usual in POLICIES:
        return PolicySpec(usual, factory, fingerprint=revision_of(usual), certain=True)
    return PolicySpec(labelled(usual, factory), factory, fingerprint=source_digest(factory))


def usual_name(name: str) -> str:
    """Give the one spelling of a built-in policy, however it was reached."""
    if name.lower() in BUILT_IN:
        return name.lower()
    return next((usual for usual, target in POLICIES.items() if target == name), name)


def unwrapped(agent: Any) -> Any:
    """Give the class or function beneath any `functools.partial`."""
    return unwrapped(agent.func) if isinstance(agent, partial) else agent


def labelled(name: str, agent: Any) -> str:
    """Add a warning to the name if the agent is `clairvoyant` in another guise."""
    agent = unwrapped(agent)
    kind = agent if isinstance(agent, type) else type(agent)
    return marked(name) if issubclass(kind, find_policy(CLAIRVOYANT)) else name


def marked(name: str) -> str:
    return name if sees_hidden_state(name) else name + HIDDEN_STATE


def sees_hidden_state(name: str) -> bool:
    return name == CLAIRVOYANT or name.endswith(HIDDEN_STATE)


def revision_of(name: str) -> str:
    return f"revision {REVISIONS.get(name, 1)}"


def _folder_name(name: str | PathLike[str]) -> str:
    if str(name).lower() not in BUILT_IN:
        return str(name)
    return name.lower() if isinstance(name, str) else f"./{name}"  # a user's folder may be called ppo too


def _folder_fingerprint(folder: Path) -> str:
    digest = hashlib.sha256(f"{revision_of('belief')}, {revision_of('agents')}".encode())
    # The card is hashed as we write it, so that line ends, indents or an editor's byte-order mark change nothing.
    card, _ = decode(read_bytes(folder / "agent.json"), str(folder))
    digest.update((json.dumps(json.loads(card), indent=1) + "\n").encode())
    digest.update(read_bytes(folder / "weights.safetensors"))
    return digest.hexdigest()
