"""One line of the benchmark, and its verdict."""

from dataclasses import dataclass

from continuation import Diagram

Value = complex | str
AGREES, DIFFERS, FAILS = "agrees", "differs from the paper, agrees with the reference", "FAILS"


@dataclass(frozen=True)
class Comparison:
    """Tolerances are absolute. Only a known difference, marked `disputed`, may depart from the paper."""

    quantity: str
    computed: Value
    reference: Value | None = None
    tolerance: float = 1e-9
    published: Value | None = None
    published_tolerance: float = 1e-5
    disputed: bool = False

    @property
    def verdict(self) -> str:
        with_paper = self.published is None or _close(self.computed, self.published, self.published_tolerance)
        if self.reference is None:
            return AGREES if with_paper and self.published is not None else FAILS
        if not _close(self.computed, self.reference, self.tolerance):
            return FAILS
        return AGREES if with_paper else DIFFERS if self.disputed else FAILS

    def cells(self) -> list[str]:
        """quantity, published, reference, computed, computed - published, computed - reference, verdict"""
        others = (self.published, self.reference)
        differences = [_difference(self.computed, other) for other in others]
        return [self.quantity, *map(_text, (*others, self.computed)), *differences, self.verdict]


def places(diagram: Diagram, kind: str) -> list[float]:
    return [point.parameters[next(iter(diagram.ranges))] for point in diagram.find(kind)]


def only(values: list[float]) -> Value:
    """The one value; anything else as text, which no number equals."""
    return values[0] if len(values) == 1 else f"{len(values)} points" if values else "none"


def _close(first: Value, second: Value, tolerance: float) -> bool:
    if isinstance(first, str) or isinstance(second, str):
        return first == second
    return abs(first - second) <= tolerance


def _difference(first: Value, second: Value | None) -> str:
    return "" if second is None or isinstance(first, str) or isinstance(second, str) else f"{abs(first - second):.0e}"


def _text(value: Value | None) -> str:
    if value is None or isinstance(value, str):
        return value or "-"
    return f"{value.real:.6g}±{abs(value.imag):.7g}i" if value.imag else f"{value.real:.12g}"
