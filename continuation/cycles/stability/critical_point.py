"""A PD or NS point whose normal form is computed when first asked for: it can cost as much as a short family."""

from functools import cached_property
from typing import Any

from continuation.cycles.stability.floquet import Cycle
from continuation.cycles.stability.normal_forms import criticality_facts
from continuation.cycles.stability.periodic import PeriodicSystem
from continuation.solutions.point import Point

DEFERRED = ("criticality", "l1", "coefficients")


class CriticalPoint(Point):
    _source: tuple[PeriodicSystem, Cycle, float]

    @classmethod
    def of(cls, point: Point, system: PeriodicSystem, node: Cycle, angle: float) -> "CriticalPoint":
        critical = super().__new__(cls)
        vars(critical).update({name: value for name, value in vars(point).items() if name not in DEFERRED})
        critical._source = system, node.copy(), angle
        return critical

    @cached_property
    def _facts(self) -> dict[str, Any]:
        with self._source[0].field.lock:
            return criticality_facts(*self._source)

    criticality: Any = cached_property(lambda self: self._facts.get("criticality"))
    l1: Any = cached_property(lambda self: self._facts.get("l1"))
    coefficients: Any = cached_property(lambda self: self._facts["coefficients"])

    def __getstate__(self) -> dict[str, Any]:
        """Machine code cannot be pickled."""
        facts = {name: getattr(self, name) for name in DEFERRED}
        return {name: value for name, value in vars(self).items() if name not in ("_source", "_facts")} | facts
