"""Importing what a user names as `module:Name`."""

import sys
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import Any

from epigym.errors import InputError


def users_object(target: str, kind: str) -> Any:
    """Import `module:Name` from Python's path, or else from the current folder. `kind` begins an error."""
    if str(Path.cwd()) not in sys.path:  # a console script does not look there; worker processes inherit this
        sys.path.append(str(Path.cwd()))
    module, _, name = target.partition(":")
    try:
        return attrgetter(name)(import_module(module))
    except Exception as error:  # importing runs the user's code
        raise InputError(f"{kind} {target!r}: cannot import it: {error}") from error
