"""The values that a parameter may take."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Interval:
    """From `lower` to `upper`, both included unless `strict`."""

    lower: float = -math.inf
    upper: float = math.inf
    strict: bool = False

    def __contains__(self, value: float) -> bool:
        return self.lower < value < self.upper if self.strict else self.lower <= value <= self.upper

    def __str__(self) -> str:
        words = ("above", "below") if self.strict else ("at least", "at most")
        limits = zip(words, (self.lower, self.upper), strict=True)
        return " and ".join(f"{word} {limit:g}" for word, limit in limits if math.isfinite(limit))


POSITIVE = Interval(0, strict=True)
NON_NEGATIVE = Interval(0)
PROBABILITY = Interval(0, 1)
