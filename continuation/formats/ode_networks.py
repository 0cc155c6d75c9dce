"""XPPAUT's weighted sums over arrays: a `table` of weights by formula, used by a `special` conv or mmult."""

import re
from collections.abc import Callable, Sequence

from continuation.errors import ModelError
from continuation.formats.expansion import MAX_TERMS
from continuation.formulas.syntax import Tree

_SPECIAL = re.compile(r"(\w+)=(\w+)\((.*)\)")


def read_special(text: str) -> tuple[str, str, str, list[list[tuple[int, int]]]]:
    """`k=conv(even,n,m,w,u0)` -> k, w, u0, and for each entry of k the (place in w, offset from u0) of its terms."""
    found = _SPECIAL.fullmatch("".join(text.split()).rstrip(";"))
    kind, arguments = (found[2].lower(), found[3].split(",")) if found else ("", [])
    if not found or (kind, len(arguments)) not in (("conv", 5), ("mmult", 4)):
        raise ModelError(f"sums other than conv and mmult (special {kind[:20]}) are not supported")
    if not all(re.fullmatch("[0-9]{1,9}", size) for size in arguments[-4:-2]):
        raise ModelError(f"the sizes in {kind} must be whole numbers")
    n, m = map(int, arguments[-4:-2])
    if (n + 1) * (2 * m + 1) > MAX_TERMS // 3:
        raise ModelError(f"written out, the sum passes the limit of {MAX_TERMS:,} terms")
    if kind == "mmult":
        rows = [[(n * row + i, i) for i in range(n)] for row in range(m)]
    else:
        edge = arguments[0][:1].lower()
        if edge not in ("e", "p", "0", "z"):
            raise ModelError("the first argument of conv must be even, periodic or 0")
        rows = [[(m + i, k) for i in range(-m, m + 1) for k in _neighbour(edge, row + i, n)] for row in range(n)]
    return found[1], arguments[-2], arguments[-1], rows


def _neighbour(edge: str, index: int, size: int) -> list[int]:
    if edge == "p":
        index %= size
    elif edge == "e":
        index = size - 1 - abs(size - 1 - abs(index))
    return [index] if 0 <= index < size else []


def weighted_sum(row: list[tuple[int, int]], weight: Callable[[int], Tree], count: int, values: Sequence[str]) -> Tree:
    """`weight` gives each of the `count` entries of the table."""
    if any(place >= count or offset >= len(values) for place, offset in row):
        raise ModelError("the sum runs past the end of its table or its array")
    return ("+", 0.0, *[("*", factor, values[offset]) for place, offset in row if (factor := weight(place))])
