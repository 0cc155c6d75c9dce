"""The defining system of a family of cycles, and the ways in which a family ends."""

import math
from collections.abc import Sequence

import numpy as np

from continuation.arrays import Array
from continuation.cycles.families.effort import Allowance
from continuation.cycles.families.step_control import prepared
from continuation.cycles.limits import border, doubling, long_period
from continuation.cycles.stability.changes import unexplained
from continuation.cycles.stability.crossings import is_centre, parity
from continuation.cycles.stability.detection import Detector
from continuation.cycles.stability.periodic import PeriodicSystem
from continuation.equilibria.points.expansion import DenseExpansion
from continuation.equilibria.points.nearby import solve_critical
from continuation.equilibria.points.normal_forms import exact_hopf_facts
from continuation.kinds import End, Kind, Stop
from continuation.linalg.eigen import eigenvalues
from continuation.model.field import Field
from continuation.options import Options
from continuation.solutions.identity import same_point
from continuation.solutions.orbit import unchart
from continuation.solutions.point import Point
from continuation.solver.node import Node
from continuation.solver.path import STANDING
from continuation.solver.segment import Reject, Segment
from continuation.solver.system import Arrival

VANISHING = 1e-2  # relative amplitude at which a shrinking family is handed over to its Hopf point
GROWN = 0.1  # of their sizes: cycles whose swing has changed so much are neutral by more than a bifurcation close by
VAST = 100.0  # relative amplitude at which a vertical family is left: beyond it, rounding bends it
INTERVALS_PER_STEP = 100  # a step on a larger mesh counts as several towards max_steps


class CycleSystem(PeriodicSystem):
    kind = "cycles"

    def __init__(
        self,
        field: Field,
        options: Options,
        scales: Array,
        *,
        width: float = math.inf,
        allowance: Allowance | None = None,
    ) -> None:
        """`width` is that of the whole family in the parameter, if it ends at the next Hopf point."""
        super().__init__(field, options, scales)
        self.origin, self.width = field.defaults.item(0), width
        self.branch_point: Point | None = None  # from which the family was started
        self.allowance, self._work_before, self._unstable_work = allowance, 0, 0
        self._is_vertical = False  # whether the cycles so far fill a surface, at the origin's value of the parameter

    def _stands(self, node: Node) -> bool:
        return bool(abs(node.u.item(-1) - self.origin) * node.weights.item(-1) < STANDING)

    def _has_grown(self, first: Node, node: Node) -> bool:
        before, after = (np.ptp(unchart(each.signs, self.values(each.u)), axis=0) for each in (first, node))
        return bool((abs(after - before) > GROWN * self.scales).any())

    def inspect(self, node: Node) -> None:
        """Along a vertical family, a multiplier differs from 1 by the error of the mesh alone."""
        super().inspect(node)
        if self._is_vertical and self._stands(node):
            node.stable = False
            node.neutral = True

    def next_mesh(self, node: Node) -> Node:
        return prepared(self, node)

    def cost(self, node: Node) -> float:
        return len(node.mesh) / INTERVALS_PER_STEP

    def special_points(self, segment: Segment) -> list[Node]:
        """Nothing is sought in the first step off a bifurcation."""
        self.require_resolution(segment)
        if self._is_vertical and self.switches is None and not self._stands(segment.b):
            raise Reject  # with smooth rates, only the error of the mesh can bend it, as it does beside a saddle
        if not segment.a.inspected:
            if parity(segment.b.exponents, math.pi) < 0:  # at a Hopf point or a doubling, no multiplier is below -1
                segment.doubt(3e-4)
            return []
        if end := doubling.within(self, segment):
            return [end]
        found = Detector(self, segment).special_points()
        if segment.a.neutral and segment.b.neutral and self._is_vertical:
            return [node for node in found if node.point.kind == Kind.BPC]
        for place, node in enumerate(found):
            if node.point.kind in (Kind.LPC, Kind.BPC):
                found[place] = doubling.instead_of(self, segment.a, node) or node
        return found

    def terminal(self, node: Node) -> End | None:
        assert node.point is not None
        if node.point.kind == Kind.PD and node.orientation == 0:
            return End(Stop.SPECIAL_POINT, f"PD at {self.place(node)}")
        if self.branch_point is not None and same_point(node.point, self.branch_point):
            node.point = self.branch_point
            return End(Stop.CLOSED_LOOP)
        return None

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        node = path[-1]
        is_continuum = node.neutral and is_centre(node) and self._has_grown(path[0], node)
        self._is_vertical = (self._is_vertical or is_continuum) and self._stands(node)
        if self._is_vertical and node.amplitude > VAST:
            return Arrival(End(Stop.DIVERGED, self.field.place(self.field.defaults)))
        if self.clock:  # the period is given
            return self._plane(path) or super().arrival(path) or self._unaffordable(path)
        if ended := self._hopf(path) or self._plane(path) or border.limit(self, path) or long_period.limit(self, path):
            return ended
        ended = super().arrival(path) or self._unaffordable(path)
        if ended and ended.end.reason in (Stop.MESH_LIMIT, Stop.UNSTABLE):
            return self.near_arrival(path) or ended
        return ended

    def _unaffordable(self, path: Sequence[Node]) -> Arrival | None:
        work, self._work_before = self.work - self._work_before, self.work
        if self.allowance is None or path[-1].stable or len(path) == 2:
            self._unstable_work = 0
            return None
        self._unstable_work += work
        self.allowance.spend(work)
        if self._unstable_work < self.allowance.for_one_stretch:
            return None
        return Arrival(End(Stop.UNSTABLE, self.place(path[-1])))

    def near_arrival(self, path: Sequence[Node]) -> Arrival | None:
        if len(path) > 3 and (end := doubling.beside(self, path[len(path) // 2], path[-1])):
            return Arrival(End(Stop.SPECIAL_POINT, f"PD at {self.place(end)}"), end)
        if self.clock:
            return None
        return border.limit(self, path, last_chance=True) or long_period.limit(self, path, last_chance=True)

    def _hopf(self, path: Sequence[Node]) -> Arrival | None:
        node = path[-1]
        if node.amplitude > VANISHING or node.amplitude > 0.1 * max(each.amplitude for each in path if each.inspected):
            return None
        mean = unchart(node.signs, node.mean)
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
            z[:-1], end, kind=Kind.H, error=(1e-12 + self.field.noise) * sizes[-1],
            eigenvalues=eigenvalues(hopf.jacobian),
            **exact_hopf_facts(DenseExpansion(self.field, hopf), omega, sizes, self.field.noise),
        )  # fmt: skip
        return Arrival(End(Stop.SPECIAL_POINT, f"H at {self.place(end)}"), end)

    def _plane(self, path: Sequence[Node]) -> Arrival | None:
        """A state held as a logarithm fades away altogether: the family meets one within the invariant plane."""
        node = path[-1]
        if not (faded := self.faded(node)) or self.values(node.tangent)[:, faded].mean() > 0:
            return None
        signs, values = node.signs.copy(), self.values(node.u).copy()
        signs[faded] = values[:, faded] = 0.0
        guess = self.unsolved(node.mesh, signs, values, node.u[-2:])
        end = self.correct(guess, guess.u, guess.across, iterate=False)
        if end is None:
            return None
        self.inspect(end)
        end.orientation = 0.0
        error = abs(node.u[-1] - path[-2].u[-1]) + 1e-2 * self.options.mesh_tolerance / node.weights[-1]
        self.mark(end, Kind.BPC, error)
        return Arrival(self.terminal(end) or End(Stop.SPECIAL_POINT, f"BPC at {self.place(end)}"), end)

    def caveats(self, nodes: Sequence[Node]) -> list[str]:
        notes = [
            f"cycles change stability near {self.place(nodes[row])}, where no bifurcation could be located"
            for row in unexplained(nodes)
        ]
        if jumping := next((node for node in nodes if self.has_jumps(node)), None):
            notes.append(
                f"the cycles at {self.place(jumping)} and nearby cross a jump of the rates, which their multipliers "
                f"leave out: check their stability by simulation, or smooth the step"
            )
        return notes

    def connects(self, a: Node, b: Node) -> bool:
        limit = any(node.point is not None and node.point.period == math.inf for node in (a, b))
        return not limit and a.signs.tolist() == b.signs.tolist()
