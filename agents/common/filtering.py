"""The belief filter, as the agents import it."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:  # a type checker knows the folder by its own name
    from baselines.belief import PATIENCE, BatchFilter, control
    from baselines.belief import records as rows
else:
    from epigym.baselines.belief import PATIENCE, BatchFilter, control
    from epigym.baselines.belief import records as rows

__all__ = ["PATIENCE", "BatchFilter", "control", "rows"]
