"""What `world=` can be: our own epidemic, Covasim's, or a user's class."""

from pkgutil import resolve_name
from typing import Annotated, Any

from pydantic import AfterValidator, PlainSerializer

from epigym.errors import InputError, brief, unknown
from epigym.support.imports import users_object

BACKENDS = {
    "epigym": "epigym.sim.backends.native.backend:NativeBackend",
    "covasim": "epigym.sim.backends.covasim.backend:CovasimBackend",
}
BUILT_IN_WORLDS = tuple(BACKENDS)


def _checked(world: Any) -> str | type:
    """Check the form of a world. Nothing is imported until a task is made."""
    if isinstance(world, type):
        return world
    if not isinstance(world, str):
        raise ValueError(
            f"expected epigym, covasim, a Backend's class (not an instance) or module:Class, got {brief(world)}"
        )
    name = world.strip() if ":" in world else world.strip().lower()
    name = name.replace(".py:", ":")
    if ":" not in name and name not in BACKENDS:
        raise ValueError(
            f"{unknown('world', world, BACKENDS)} (or a Backend's class, or module:Class with a colon)"
        )
    return name


def name_of(world: str | type) -> str:
    """Return a world as text. A class is `module:Class`."""
    return world if isinstance(world, str) else f"{world.__module__}:{world.__qualname__}"


World = Annotated[Any, AfterValidator(_checked), PlainSerializer(name_of, when_used="json-unless-none")]


def backend_of(world: str | type) -> type:
    """Return the class that runs a world's epidemic."""
    if isinstance(world, type):
        return world
    if world in BUILT_IN_WORLDS:
        backend = resolve_name(BACKENDS[world])
    else:
        backend = users_object(BACKENDS.get(world, world), "world")
    if not isinstance(backend, type):
        raise InputError(f"world {world!r}: expected a class like epigym.Backend, got {brief(backend)}")
    return backend
