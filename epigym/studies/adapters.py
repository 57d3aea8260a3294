"""Adapters by which a `Policy`, a function or a model plays under its wrappers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from os import PathLike
from typing import Any, Protocol

from epigym.data.task import Briefing, Task
from epigym.env.episodes import Noticeboard
from epigym.errors import InputError, brief
from epigym.policies.briefings import Follower, follower_of
from epigym.policies.registry import build_policy
from epigym.studies import sb3
from epigym.studies.policy_specs import (
    BUILT_IN,
    PolicySpec,
    labelled,
    named,
    unwrapped,
    usual_name,
)
from epigym.support.digest import source_digest


class Player(Protocol):
    def reset(self, seed: int | None = None) -> None: ...

    def act(self, obs: Any) -> Any: ...


def policy_spec(
    agent: Any, name: str | None = None, wrap: Any = None, deterministic: bool = True
) -> PolicySpec:
    """Describe any agent that `evaluate` takes.

    `wrap` is a wrapper, a function of the env or a `VecNormalize`; or a list of them, innermost first.
    """
    wrappers = tuple(wrap) if isinstance(wrap, list | tuple) else (() if wrap is None else (wrap,))
    for wrapper in wrappers:
        if not sb3.is_vec_normalize(wrapper) and not callable(wrapper):
            raise InputError(
                f"wrap: expected a wrapper's class or a function that wraps a new env, got {brief(wrapper)}"
            )
    if sb3.is_model(agent):
        spec = PolicySpec(_own_name(agent), sb3.Model(agent, deterministic), is_factory=False)
    elif not deterministic:
        raise InputError(
            "deterministic=False is for a model with predict(); other agents choose for themselves"
        )
    else:
        spec = named(agent) if isinstance(agent, str | PathLike) else _from_code(agent)
    if wrappers and spec.certain:
        spec = replace(spec.renamed(f"wrapped {spec.name}"), certain=False)
    if name is not None:
        spec = spec.renamed(check_name(name))
    return replace(spec, name=labelled(spec.name, spec.agent), wrappers=wrappers)


def check_name(name: object) -> str:
    if not isinstance(name, str) or not name.strip() or usual_name(name) in BUILT_IN:
        raise InputError(f"name: expected a name that no built-in policy has, got {brief(name)}")
    return name


def _from_code(agent: Any) -> PolicySpec:
    inner = unwrapped(agent)
    if not (_is_policy(inner) or (callable(inner) and not isinstance(inner, type))):
        raise InputError(
            "agent: expected a name, a folder, a Policy, a function from observation to action or a model"
            f" with predict(), got {brief(agent)}"
        )
    return PolicySpec(
        _own_name(inner), agent, is_factory=isinstance(inner, type), fingerprint=source_digest(inner)
    )


def _own_name(agent: Any) -> str:
    name = str(getattr(agent, "__name__", type(agent).__name__)).replace("<lambda>", "agent")
    return f"your {name}" if name.lower() in BUILT_IN else name


def _is_policy(agent: Any) -> bool:
    return all(callable(getattr(agent, method, None)) for method in ("reset", "act"))


def wrapped(env: Any, spec: PolicySpec) -> Any:
    """Put the env under the wrappers that the agent was trained with."""
    for wrapper in spec.wrappers:
        env = sb3.normalized(env, wrapper) if sb3.is_vec_normalize(wrapper) else wrapper(env)
        if not hasattr(env, "step"):
            raise InputError(f"wrap: {brief(wrapper)} returned {brief(env)}, which is not an environment")
    if isinstance(spec.agent, sb3.Model):
        env = spec.agent.as_in_training(env)
    return sb3.OneEnv(env) if sb3.is_vec_env(env) else env


def player_for(spec: PolicySpec, core: Any, env: Any) -> Player:
    """Make the agent ready to play. `env` is `core` under the agent's wrappers."""
    if spec.is_factory:
        return build_policy(spec.agent, core)
    if isinstance(spec.agent, sb3.Model):
        return sb3.ModelPlayer(spec.agent, env)
    if _is_policy(spec.agent):
        _check_briefing(spec.agent, core.task)
        policy: Player = spec.agent
        return _Borrowed(follower, core.noticeboard) if (follower := follower_of(policy)) else policy
    return _FunctionPlayer(spec.agent)


class _Borrowed:
    """A policy that was made for one env and plays in another, whose briefings it follows for the time being."""

    def __init__(self, follower: Follower, noticeboard: Noticeboard) -> None:
        self._follower, self._noticeboard = follower, noticeboard

    def reset(self, seed: int | None = None) -> None:
        with self._reading_ours():
            self._follower.reset(seed=seed)

    def act(self, obs: Any) -> Any:
        with self._reading_ours():
            return self._follower.act(obs)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._follower.policy, name)

    @contextmanager
    def _reading_ours(self) -> Iterator[None]:
        its_own, self._follower.noticeboard = self._follower.noticeboard, self._noticeboard
        try:
            yield
        finally:
            self._follower.noticeboard = its_own


class _FunctionPlayer:
    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, obs: Any) -> Any:
        return self._function(obs)


def _check_briefing(policy: Any, task: Task) -> None:
    """Refuse a policy that was built for another task: it would play on wrong facts, or on forbidden ones."""
    its, ours = getattr(policy, "briefing", None), task.briefing()
    if not isinstance(its, Briefing):
        return
    settings = [
        each.name for each in fields(Briefing) if each.name not in ("community", "quarantine_symptomatic")
    ]
    differing = [name for name in settings if getattr(its, name) != getattr(ours, name)]
    if task.varies and follower_of(policy):  # it is then told each episode's community
        fits = its.community.n_people == ours.community.n_people
    elif task.scenario.redraw or (task.redraw_risks and task.knowledge == "full"):
        fits = False
    else:
        fits = its.community.digest() == ours.community.digest()
    if not fits:
        differing.insert(0, "community")
    if differing:
        raise InputError(
            f"this policy was built for another {' and '.join(differing)}: pass its class instead, or"
            " functools.partial(YourClass, ...), and it is built for each episode"
        )
