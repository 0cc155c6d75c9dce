"""Silence NumPy and SciPy where their failures become data."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """Warning filters belong to the whole process, so this leaves hopfold's own warnings, on any thread, alone."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="scipy")
        warnings.filterwarnings("ignore", message="lsoda")
        yield
