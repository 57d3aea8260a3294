"""A hash of all that is compiled into a kernel, wherever it is defined, and of no path.

It covers the files of the functions that the kernel reaches, and the values of the constants that they read.
"""

import hashlib
import inspect
from collections.abc import Iterator
from contextlib import suppress
from enum import EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_SHAPE_EVERY_KERNEL = ("compiled.py", "numba_internals.py", "references.py")
_LIBRARIES = ("numpy", "numba", "llvmlite", "math", "operator", "builtins")  # known by their versions


def fingerprint(kernel: Any) -> str:
    digest = hashlib.sha256()
    for name in _SHAPE_EVERY_KERNEL:
        digest.update(_file_hash(str(Path(__file__).with_name(name))).encode())
    for fact in _facts(kernel, set()):
        digest.update(f"{fact}\n".encode())
    return digest.hexdigest()


@cache
def _file_hash(path: str) -> str:
    with suppress(OSError):
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    return "no source"


def _facts(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    if hasattr(value, "__wrapped__"):  # by Numba
        options = getattr(value, "targetoptions", {})
        yield from _facts(tuple(sorted(options.items())), seen)
        value = inspect.unwrap(value)
    if isinstance(value, FunctionType):
        yield from _function_facts(value, seen)
    elif isinstance(value, CodeType):  # the file may have been edited since it was imported
        yield f"{value.co_code.hex()} {value.co_names}"
        yield from _facts(value.co_consts, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, tuple | set | frozenset):
        yield f"{len(value)} items {getattr(value, '_fields', '')}"
        for item in value if isinstance(value, tuple) else sorted(value, key=repr):
            yield from _facts(item, seen)
    elif isinstance(value, EnumMeta):
        yield repr(list(value))
    elif isinstance(value, type | ModuleType):
        yield f"{value.__name__} {getattr(value, '_fields', '')}"
    else:
        yield repr(value)


def _function_facts(function: FunctionType, seen: set[FunctionType]) -> Iterator[str]:
    yield f"{function.__module__} {function.__qualname__}"
    if function in seen or _is_library(function.__module__):
        return
    seen.add(function)
    yield _file_hash(function.__code__.co_filename)
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _facts((function.__code__, function.__defaults__, enclosed), seen)
    for value in _named(_names(function.__code__), function.__globals__, set()):
        yield from _facts(value, seen)


def _is_library(module: str | None) -> bool:
    return str(module).partition(".")[0] in _LIBRARIES


def _names(code: CodeType) -> list[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]


def _named(names: list[str], namespace: dict[str, Any], entered: set[ModuleType]) -> Iterator[Any]:
    """The globals of these names, and the attributes of these names in the modules among them."""
    for value in (namespace[name] for name in names if name in namespace):
        yield value
        if isinstance(value, ModuleType) and value not in entered and not _is_library(value.__name__):
            entered.add(value)
            yield from _named(names, vars(value), entered)
