"""The names for arrays and for rounding that all layers share."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Matrix = Any  # a SciPy sparse array
EPS = sys.float_info.epsilon


def sized(values: Any, *shape: int) -> Array:
    """Compiled code trusts the shapes that it is given, so those from a file are checked first."""
    if not isinstance(values, np.ndarray) or values.shape != shape or values.dtype != float:
        raise ValueError(f"an array is not real and of shape {shape}")
    return values
