"""The registry finds policies by name. It is the only way that epigym reaches baselines/ and agents/."""

from functools import partial
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any, overload

import gymnasium
from gymnasium.vector import VectorEnv

from epigym.data.task import Briefing, Task
from epigym.errors import InputError, unknown
from epigym.policies.batch_policy import BatchPolicy, Environments, PolicyPerEnv
from epigym.policies.briefings import Follower
from epigym.policies.policy import Policy, PolicyFactory
from epigym.sim.backends.protocol import require_method
from epigym.sim.observation import idle_keys
from epigym.support.imports import users_object
from epigym.support.shipped import exists, find_config

POLICIES = {
    "none": "epigym.baselines.simple:NoPolicy",
    "symptom": "epigym.baselines.simple:SymptomBased",
    "rand": "epigym.baselines.simple:Rand",
    "rota": "epigym.baselines.tracing:Rota",
    "trace": "epigym.baselines.tracing:Trace",
    "rfg": "epigym.baselines.greedy:RiskFactorGreedy",
    "optimization": "epigym.baselines.optimization:Optimization",
    "rfg-published": "epigym.baselines.greedy:PublishedRiskFactorGreedy",
    "optimization-published": "epigym.baselines.optimization:PublishedOptimization",
    "belief": "epigym.baselines.belief:Belief",
    "clairvoyant": "epigym.baselines.clairvoyant:Clairvoyant",
}
_WITHOUT_HISTORY = ("none", "symptom", "rand", "clairvoyant")  # these read only today's events
GENERAL_PROTOCOLS = (
    "weekly-screening",
    "outbreak-testing",
    "group-closure",
    "contact-quarantine",
    "test-to-stay",
)
EXCLUDE_UNVACCINATED = "exclude-unvaccinated"  # it makes sense only where some people are vaccinated
PROTOCOLS = (*GENERAL_PROTOCOLS, EXCLUDE_UNVACCINATED)
SHIPPED_AGENTS = ("ppo", "gnn", "ppo-raw", "ppo-control")
CLAIRVOYANT = "clairvoyant"
Name = str | PathLike[str] | PolicyFactory


@overload
def make_policy(name: Name, env: gymnasium.Env[Any, Any]) -> Policy: ...
@overload
def make_policy(name: Name, env: VectorEnv[Any, Any, Any]) -> BatchPolicy: ...
def make_policy(name: Name, env: Any) -> Policy | BatchPolicy:
    """Build the policy `name` for `env`: a built-in, a protocol's file, an agent's folder, or a class.

    For a vector env, its `act` takes and returns batches, and `reset(seed=s)` gives the seeds s, s + 1, ...
    When `reset(options=...)` or a new episode changes the briefing, see `Policy.update_briefing`.
    """
    factory = _factory_of(name)
    core = getattr(env, "unwrapped", None)
    if isinstance(core, VectorEnv):
        batch = _build_batch_policy(factory, Environments(core))
        _warn_of_rule_sq(name, factory, batch.briefings[0])
        return batch
    if core is None or not hasattr(core, "briefing"):
        raise InputError(
            'make_policy needs an epigym environment, from gym.make("EpiTest-v0") or gym.make_vec'
        )
    _warn_of_rule_sq(name, factory, core.task)
    return build_policy(factory, core)


def _factory_of(name: object) -> Any:
    if isinstance(name, str | PathLike):
        return find_policy(name)
    is_model = hasattr(name, "predict") and not isinstance(name, type)
    if is_model or not callable(name):
        raise InputError(
            f"make_policy takes a name, an agent's folder or a Policy class, not a {type(name).__name__} object. "
            "To score a trained model or a function, use epigym.evaluate(model, env_id)"
        )
    return name


def _warn_of_rule_sq(name: Name, factory: Any, briefing: Briefing) -> None:
    if briefing.quarantine_symptomatic and not getattr(factory, "quarantine_symptomatic", True):
        gymnasium.logger.warn(f"the policy {name} is meant for an env with quarantine_symptomatic=False")


def build_policy(factory: Any, core: Any) -> Policy:
    """Build the policy for an unwrapped, single env."""
    _check_task(factory, core.task)
    if reads_hidden_state(factory):
        factory = partial(factory, simulator=core.simulator)
        core.hidden_state_read = True  # scoring labels an agent whose wrappers do this
    follower = Follower(factory, core.briefing)
    follower.unread = _keys_to_hide(follower.policy, core.task)
    return follower.attach(getattr(core, "noticeboard", follower.noticeboard))


def _build_batch_policy(factory: Any, envs: Environments) -> BatchPolicy:
    # A class may name its own form for batches. A subclass does not inherit it: it may act otherwise.
    if batched := getattr(factory, "__dict__", {}).get("batched"):
        policy: BatchPolicy = batched(envs)
        policy.unread = _keys_to_hide(policy, envs.task())
        return policy
    _check_task(factory, envs.task())
    n_envs = len(envs.briefings())
    factories = [factory] * n_envs
    if reads_hidden_state(factory):
        factories = [partial(factory, simulator=envs.simulator(env)) for env in range(n_envs)]
    per_env = PolicyPerEnv(envs, factories)
    per_env.unread = _keys_to_hide(per_env.policies[0], envs.task())
    return per_env


def _keys_to_hide(policy: object, task: Task) -> frozenset[str]:
    """Check that one of our own policies can read the task's observations, and return the keys that would mislead it.

    Ours tell from the keys which frictions apply, so they are not shown those that only `fixed_obs` adds.
    """
    modules = [kind.__module__ for kind in type(policy).__mro__]
    if not any(module.startswith(("epigym.baselines", "epigym.agents")) for module in modules):
        return frozenset()
    if not task.history and not isinstance(
        policy, tuple(_imported(POLICIES[name]) for name in _WITHOUT_HISTORY)
    ):
        raise InputError(
            "this policy reads the summaries of the past, which history=False leaves out. Make its env with"
            " history=True: the same seed is the same epidemic"
        )
    return idle_keys(task)


def _check_task(factory: Any, task: Task) -> None:
    if is_protocol(factory):
        factory.check(task)
    if reads_hidden_state(factory):
        require_method(task, "onward_infections", CLAIRVOYANT)


def reads_hidden_state(factory: Any) -> bool:
    """Say whether it is `clairvoyant`, a subclass or a partial of those, which alone get the simulator."""
    while isinstance(factory, partial):
        factory = factory.func
    return isinstance(factory, type) and issubclass(factory, _imported(POLICIES[CLAIRVOYANT]))


def find_policy(name: str | PathLike[str]) -> Any:
    """Return what builds the named policy from a `Briefing`."""
    text = str(name)
    if isinstance(name, str) and text.lower() in POLICIES:
        return _imported(POLICIES[text.lower()])
    if _names_a_protocol(name):
        return _imported("epigym.baselines.protocols:Protocol").read(
            find_config("protocols", "protocol", name)
        )
    if folder := agent_folder(name):
        return _imported("epigym.agents.trained:load_agent")(folder)
    if ":" not in text:
        message = unknown("policy", text, [*POLICIES, *SHIPPED_AGENTS, *PROTOCOLS])
        raise InputError(f"{message} (or a protocol's YAML file, an agent's folder, or module:Class)")
    factory = users_object(text, "policy")
    if not all(callable(getattr(factory, method, None)) for method in ("reset", "act")):
        raise InputError(
            f"policy {text!r}: expected a class with reset(seed) and act(obs), like epigym.Policy"
        )
    return factory


def _names_a_protocol(name: str | PathLike[str]) -> bool:
    if str(name).lower().endswith((".yaml", ".yml")):
        return not (exists(Path(name)) and Path(name).is_dir())
    return isinstance(name, str) and name.lower() in PROTOCOLS


def is_protocol(factory: Any) -> bool:
    """Say whether `find_policy` read this from a protocol's file."""
    return not isinstance(factory, type) and hasattr(factory, "adapt") and hasattr(factory, "fingerprint")


def agent_folder(name: str | PathLike[str]) -> Path | None:
    """Return the folder of the policy's weights, or None if it is no agent."""
    if (isinstance(name, str) and name.lower() in POLICIES) or _names_a_protocol(name):
        return None
    if isinstance(name, str) and name.lower() in SHIPPED_AGENTS:
        return Path(import_module("epigym.agents").__path__[0]) / "shipped" / name.lower()
    return Path(name) if str(name) and exists(Path(name)) else None


def _imported(target: str) -> Any:
    module, _, attribute = target.partition(":")
    return getattr(import_module(module), attribute)
