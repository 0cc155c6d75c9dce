"""The bridge to machine code."""

import sys

from continuation.native.calls import NativeFunction, address_of, call, invoke, invoke_real, raise_pending
from continuation.native.compiling import Array, kernel, subroutine

EPS = sys.float_info.epsilon

__all__ = [
    "EPS",
    "Array",
    "NativeFunction",
    "address_of",
    "call",
    "invoke",
    "invoke_real",
    "kernel",
    "raise_pending",
    "subroutine",
]
