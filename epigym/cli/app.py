"""The `epigym` command."""

import io
import sys
from collections.abc import Callable

from cyclopts import App, CycloptsError

import epigym
from epigym.errors import InputError, SolverError
from epigym.support.garbage import collect_rarely

from . import advice, communities, console, fitting, studies, training

app = App(
    name="epigym",
    help="Whom to test each day? Simulate an epidemic in a community and compare testing policies.",
    version=epigym.__version__,
    result_action="return_value",
)
_COMMANDS: list[Callable[..., int | None]] = [
    command for module in (studies, communities, advice, fitting, training) for command in module.COMMANDS
]
for _place, _command in enumerate(_COMMANDS):
    app.command(_command, sort_key=_place)


def main(arguments: list[str] | None = None) -> int:
    """Exits 2 on bad input, 1 if a policy or the solver failed, and 130 on Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no error
    if arguments is None:  # the process is ours, so we may tune it
        collect_rarely()
    try:
        command, bound, _ = app.parse_args(arguments, exit_on_error=False, print_error=False)
        return int(command(*bound.args, **bound.kwargs) or 0)
    except (InputError, CycloptsError) as error:
        console.complain(error)
        return 2
    except SolverError as error:
        console.complain(error)
        return 1
    except KeyboardInterrupt as interrupt:
        console.remark(" ".join(["Interrupted.", *getattr(interrupt, "__notes__", [])]))
        return 130
