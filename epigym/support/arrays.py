"""Names for the array types, and small helpers on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Observation = dict[str, NDArray[np.float32]]


def offsets(owners: Array, n_owners: int) -> NDArray[np.int32]:
    """Return where each owner's entries start in a list sorted by owner, and then the list's end."""
    starts = np.zeros(n_owners + 1, np.int32)
    starts[1:] = np.bincount(owners, minlength=n_owners).cumsum()
    return starts
