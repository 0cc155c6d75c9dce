"""The defining system of a family of cycles, and the ways in which a family ends."""

import math
from collections.abc import Sequence

import numpy as np

from continuation.cycles import halving, long_period, pacing
from continuation.cycles.adaptation import HIGH, MEAN
from continuation.cycles.detection import Detector
from continuation.cycles.omens import EXTINCT, VANISHING
from continuation.cycles.periodic import PeriodicSystem
from continuation.equilibria.nearby import solve_critical
from continuation.equilibria.normal_forms import hopf_facts
from continuation.equilibria.spectrum import eigenvalues_at
from continuation.model.field import Field
from continuation.native import Array
from continuation.options import Options
from continuation.results.identity import same_point
from continuation.results.kinds import End, Kind, Stop
from continuation.results.point import Point
from continuation.solver.node import Node
from continuation.solver.problem import ORIGIN, WIDTH
from continuation.solver.segment import Segment
from continuation.solver.stepping import FADED, LINGERING, SHRUNK, WEARY
from continuation.solver.system import Arrival


class CycleSystem(PeriodicSystem):
    kind = "cycles"
    kernels = PeriodicSystem.kernels._replace(prepare=pacing.prepare)
    compiled = True

    def __init__(self, field: Field, options: Options, scales: Array, *, width: float = math.inf) -> None:
        super().__init__(field, options, scales)
        self.origin: Point | None = None  # the branch point from which the family was started
        self.width = width  # in the parameter, of the whole family if it ends at the next Hopf point

    def settings(self) -> tuple[dict[int, float], dict[int, Array]]:
        numbers, arrays = super().settings()
        return numbers | {ORIGIN: self.field.defaults.item(0), WIDTH: self.width}, arrays

    def special_points(self, segment: Segment) -> list[Node]:
        if not (flags := self.examine(segment)):
            return []
        if segment.flipped and (end := halving.within(self, segment)):
            return [end]
        found = Detector(self, segment).special_points(flags)
        for place, node in enumerate(found):
            if node.point and node.point.kind in (Kind.LPC, Kind.BPC):
                found[place] = halving.instead_of(self, segment.a, node) or node
        return found

    def terminal(self, node: Node) -> End | None:
        assert node.point is not None
        if node.point.kind == Kind.PD and node.orientation == 0:
            return End(Stop.SPECIAL_POINT, f"PD at {self.place(node)}")
        if self.origin is not None and same_point(node.point, self.origin):
            node.point = self.origin
            return End(Stop.CLOSED_LOOP)
        return None

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        node, omens = path[-1], path[-1].omens
        if omens & WEARY:
            return Arrival(End(Stop.STEP_LIMIT, self.place(node)))
        return (
            (self._hopf(node) if omens & SHRUNK else None)
            or (self._plane(path) if omens & FADED else None)
            or (long_period.limit(self, path) if omens & LINGERING else None)
            or super().arrival(path)
        )

    def near_arrival(self, path: Sequence[Node]) -> Arrival | None:
        if len(path) > 3 and (end := halving.beside(self, path[len(path) // 2], path[-1])):
            return Arrival(End(Stop.SPECIAL_POINT, f"PD at {self.place(end)}"), end)
        return long_period.limit(self, path, last_chance=True)

    def _hopf(self, node: Node) -> Arrival | None:
        mean = self.unchart(node.signs, node.summary[MEAN])
        sizes = np.append(
            np.where(node.signs != 0, abs(mean), np.maximum(self.scales, abs(mean))), 1 / node.weights[-1]
        )
        guess, frequency = np.append(mean, node.u[-1]), 2 * math.pi / self.period(node)
        found = solve_critical(self.field, guess, sizes, frequency)
        if found is None or abs((found.z - guess) / sizes).max() > VANISHING or abs(found.omega / frequency - 1) > 0.02:
            return None
        z, omega, hopf = found
        if not self.field.lower[0] - 1e-9 * sizes[-1] <= z[-1] <= self.field.upper[0] + 1e-9 * sizes[-1]:
            return None
        centre = np.where(node.signs != 0, np.log(np.where(node.signs != 0, abs(z[:-1]), 1)), z[:-1])
        u = np.append(np.tile(centre, len(self.values(node.u))), [math.log(2 * math.pi / omega), z[-1]])
        end = node.as_limit(u=u, tangent=-self.deviation(node))
        end.point = self.point(
            z[:-1], end, kind=Kind.H, error=(1e-12 + self.field.equations.noise) * sizes[-1],
            eigenvalues=eigenvalues_at(hopf.record, self.n),
            **hopf_facts(self.field, hopf, omega, sizes),
        )  # fmt: skip
        return Arrival(End(Stop.SPECIAL_POINT, f"H at {self.place(end)}"), end)

    def _plane(self, path: Sequence[Node]) -> Arrival | None:
        """A state held as a logarithm fades away altogether: the family meets one within the invariant plane."""
        node = path[-1]
        faded = (node.signs != 0) & (node.summary[HIGH] < np.log(EXTINCT * self.scales))
        if not faded.any() or self.values(node.tangent)[:, faded].mean() > 0:
            return None
        values = np.where(faded, 0.0, self.values(node.u))
        guess = self.unsolved(node.mesh, np.where(faded, 0.0, node.signs), values, node.u[-2:])
        end = self.correct(guess, guess.u, guess.across, iterate=False)
        if end is None:
            return None
        self.inspect(end)
        end.orientation = 0.0
        error = abs(node.u[-1] - path[-2].u[-1]) + 1e-2 * self.options.mesh_tolerance / node.weights[-1]
        self.mark(end, Kind.BPC, error)
        return Arrival(self.terminal(end) or End(Stop.SPECIAL_POINT, f"BPC at {self.place(end)}"), end)

    def connects(self, a: Node, b: Node) -> bool:
        limit = any(node.point is not None and node.point.period == math.inf for node in (a, b))
        return not limit and a.signs.tolist() == b.signs.tolist()
