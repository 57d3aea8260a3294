"""A digest of every part of a value, so that a field which is added later cannot be forgotten."""

import hashlib
import inspect
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def digest_of(value: object) -> str:
    """Hash dataclasses, arrays, mappings, tuples and plain values, nested in any way."""
    digest = hashlib.sha256()
    for part in _parts(value):
        digest.update(part)
    return digest.hexdigest()


def _parts(value: Any) -> Iterator[bytes]:
    if is_dataclass(value):
        # A field that holds None is left out, so that adding an optional one changes no stored digest.
        named = {field.name: getattr(value, field.name) for field in fields(value)}
        value = {name: each for name, each in named.items() if each is not None}
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, Mapping):
        yield from _parts([[key, value[key]] for key in sorted(value)])
    elif isinstance(value, list | tuple) and not all(isinstance(each, str) for each in value):
        yield f"[{len(value)}".encode()
        for each in value:
            yield from _parts(each)
    else:
        yield f"{value!a};".encode()


def source_digest(code: Any) -> str | None:
    """Hash the source of a class or a function, or return None if it has no source file."""
    with suppress(OSError, TypeError, AttributeError):  # the last where `runpy` was given a Path
        return hashlib.sha256(inspect.getsource(code).encode()).hexdigest()
    return None


def globals_digest(code: Any) -> str:
    """Hash the constants and helper functions of its own module that a class names, however indirectly."""
    module = vars(inspect.getmodule(code) or object)
    found: dict[str, Any] = {}
    pending = [code]
    while pending:
        with suppress(OSError, TypeError, AttributeError):
            source = inspect.getsource(pending.pop())
            for name in module.keys() & set(re.findall(r"\w+", source)) - found.keys():
                value = module[name]
                if inspect.isfunction(value) and value.__module__ == code.__module__:
                    found[name] = source_digest(value)
                    pending.append(value)
                elif name.isupper() and isinstance(value, int | float | str | tuple | np.ndarray):
                    found[name] = value
    return digest_of(found)
