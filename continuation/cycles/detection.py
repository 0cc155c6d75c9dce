"""Folds, period doublings, tori and branch points within one step along a family of cycles.

Multipliers decide. On a canard or near a homoclinic limit the parameter turns at random within the discretisation
error, but no multiplier crosses the unit circle there.
"""

import math

import numpy as np

from continuation.cycles import crossings
from continuation.cycles.collocation import correct
from continuation.cycles.crossings import (
    DOUBTFUL,
    FLIPPED,
    PAIRS,
    SHORT,
    SLOWING,
    THROUGH_MINUS_ONE,
    THROUGH_ONE,
    VERTICAL,
)
from continuation.cycles.floquet import MODULUS, clearance, crossing_test, log_distance
from continuation.cycles.frames import carry, record_size
from continuation.cycles.periodic import PeriodicSystem, inspect
from continuation.native import Array, address_of, invoke_real, kernel, raise_pending
from continuation.native.records import copy, matrix, vector
from continuation.results.kinds import Kind
from continuation.solver.node import DAMPED, EXPONENTS, MESH, SCALE, SIGNS, TANGENT, WEIGHTS, Node, U, speed
from continuation.solver.probes import Probe, entry
from continuation.solver.problem import TOLERANCE
from continuation.solver.segment import Segment, Test
from continuation.solver.system import NO_RECORD, Reject


@kernel
def _crossing(a: Array, normal: Array, node: Array, angle: float, reference: float) -> float:
    return crossing_test(matrix(node, EXPONENTS), angle, reference)


@kernel
def _reference(a: Array, b: Array, angle: float) -> float:
    """The log of the size below which the crossing test is linear within a step."""
    ends = log_distance(matrix(a, EXPONENTS), angle), log_distance(matrix(b, EXPONENTS), angle)
    low, high = min(ends[0], ends[1]), max(ends[0], ends[1])
    return max(low, high - 5) if high - low < 50 else low


@kernel
def _confirm(
    problem: Array,
    near: Array,
    remainder: float,
    slope: float,
    address: float,
    first: float,
    second: float,
    node: Array,
) -> float:
    """Find on a mesh twice as fine the probe's zero that lies an arclength `remainder` ahead of a node.

    By the secant method along the branch, whose last short move follows the tangent. Returns how far the finer mesh
    moves the parameter, or NaN if it has no such zero.
    """
    mesh, base = np.empty(2 * len(vector(near, MESH)) - 1), np.empty(len(node))
    for k in range(len(mesh)):
        mesh[k] = 0.5 * (vector(near, MESH)[k >> 1] + vector(near, MESH)[(k + 1) >> 1])
    carry(problem, near, mesh, vector(near, SCALE)[: len(vector(near, SIGNS))], near[DAMPED] != 0, base)
    guess, normal, last = np.empty(len(vector(base, U))), np.empty(len(vector(base, U))), len(vector(base, U)) - 1
    pace = speed(base)
    for i in range(len(guess)):
        heading = vector(base, TANGENT)[i] / pace
        guess[i], normal[i] = vector(base, U)[i] + remainder * heading, heading * vector(base, WEIGHTS)[i] ** 2
    coarse, place, shift, value = guess[last], 0.0, 0.0, 0.0
    for _ in range(10):
        if not (abs(place) < 0.03 and correct(problem, base, guess, normal, problem[TOLERANCE], node)):
            break
        inspect(problem, node)
        previous, value = value, invoke_real(address, base, normal, node, first, second)
        slope = (value - previous) / shift if shift else slope
        shift = -value / slope
        place += shift
        for i in range(len(guess)):
            guess[i] = vector(node, U)[i] + shift * vector(node, TANGENT)[i]
        if abs(shift) < 1e-7:
            copy(guess, vector(node, U))
            return abs(guess[last] - coarse) + 0.1 * abs(shift * vector(node, TANGENT)[last])
    return math.nan


class Detector:
    def __init__(self, system: PeriodicSystem, segment: Segment) -> None:
        self.system, self.segment, self.ends = system, segment, (segment.a, segment.b)

    @property
    def slopes(self) -> tuple[float, float]:
        return crossings.slopes(self.segment.a.record, self.segment.b.record)[:2]

    def doubt(self) -> None:
        if self.segment.length > SHORT:
            raise Reject

    def special_points(self, flags: int) -> list[Node]:
        """Locate what `crossings.classify` has flagged."""
        if flags & DOUBTFUL or (flags & SLOWING and self._is_slowest_inside()):
            self.doubt()
        found = []
        if flags & FLIPPED:
            found += self._branch_point(None)
        elif flags & THROUGH_ONE:
            found += filter(self._is_fold, self._regular(Kind.LPC, self._real_test(0.0)))
        if flags & THROUGH_MINUS_ONE:
            found += self._regular(Kind.PD, self._real_test(math.pi))
        if flags & PAIRS:
            fewer, more = sorted(sum(z.real > 0 for z in node.exponents) for node in self.ends)
            for rank in range(fewer, more - 1, 2):
                found += self._pair(rank)
        return found

    def _is_fold(self, node: Node) -> bool:
        """A multiplier that stays close to 1 needs a second witness: the parameter is at an extreme."""
        if max(clearance(end.logs, 0.0) for end in self.ends) > 1e-3:
            return True
        low, high = sorted(end.u[-1] for end in self.ends)
        margin = 0.02 * (high - low)
        return max(map(abs, self.slopes)) > 1e-2 * VERTICAL and not low + margin < node.u[-1] < high - margin

    def _is_slowest_inside(self) -> bool:
        """There the parameter may turn twice."""
        a, b = self.slopes
        inside = self.segment.solve(0.01 if abs(a) < abs(b) else 0.99)
        return bool(inside.tangent[-1] * inside.weights[-1] / inside.speed / min(a, b, key=abs) < 1)

    def _real_test(self, angle: float) -> Probe:
        reference = _reference(self.segment.a.record, self.segment.b.record, angle)
        return Probe(_crossing, (angle, reference))

    def _pair(self, rank: int) -> list[Node]:
        """Two multipliers cross together: a complex pair, or by symmetry two equal real ones."""
        test = Probe(entry, (float(EXPONENTS), 2.0 * rank + MODULUS))
        ends = [node.exponents[rank : rank + 2] for node in self.ends]
        noise = max(node.jitter for node in self.ends)
        if all(abs(first - second) < 1e-4 * abs(first.real) + 10 * noise for first, second in ends):
            if abs(ends[0][0].imag) < 1:
                return self._branch_point(test)
            return self._regular(Kind.PD, test)
        if not all(0 < abs(first.imag) < math.pi for first, _ in ends):
            self.doubt()
        return self._regular(Kind.NS, test)

    def _regular(self, kind: Kind, test: Probe) -> list[Node]:
        """Locate on this mesh, then on one twice as fine. A zero that the finer mesh does not confirm was noise."""
        segment, system = self.segment, self.system
        coarse = segment.zero(test, tolerance=1e-4)
        fine = Node(np.empty(record_size(system.dimensions, 2 * len(coarse.node.mesh) - 2)))
        error = _confirm(
            system.problem, coarse.node.record, coarse.remainder * segment.length, coarse.slope / segment.length,
            address_of(test.function), *test.settings, fine.record,
        )  # fmt: skip
        raise_pending()
        if math.isnan(error):
            return []
        coefficients = {}
        if kind == Kind.NS:
            angle = coefficients["angle"] = abs(min(fine.exponents, key=lambda z: abs(z.real)).imag)
            if not 0 < angle < math.pi:
                self.doubt()
                return []
        error += (1e-13 + fine.jitter * 1e-5) / fine.weights.item(-1)
        return [system.mark(fine, kind, error, coefficients=coefficients)]

    def _branch_point(self, test: Test | None) -> list[Node]:
        segment, system = self.segment, self.system
        coarse = segment.singular_zero(test, 1e-8)
        system.inspect(coarse.node)
        if clearance(coarse.node.logs, 0.0) > 0.05:
            raise Reject
        (leaving, arriving), node = self.slopes, coarse.node
        if leaving * arriving < 0 and min(abs(leaving), abs(arriving)) > 10 * VERTICAL:
            slope = node.tangent.item(-1) * node.weights.item(-1) / node.speed
            if abs(slope) > 10 * VERTICAL + 1e-3 * abs(leaving - arriving):
                self.doubt()  # the parameter turns, but not here as at a pitchfork: a fold lies beside
        sides = [segment.solve(coarse.position + offset) for offset in (-0.07, 0.08)]
        base = system.finer(sides[1])
        ends = [
            system.resolved(node)
            for node in (system.transfer(sides[0], base).copy(weights=base.weights, scale=base.scale), base)
        ]
        if ends[0] is None or ends[1] is None:
            raise Reject
        piece = Segment(system, ends[0], ends[1])
        fine = piece.singular_zero(test, 1e-10)
        system.inspect(fine.node)
        error = abs(fine.node.u[-1] - coarse.node.u[-1]) + piece.parameter_error(fine, singular=True)
        return [system.mark(fine.node, Kind.BPC, error, _tangent=fine.node.tangent.copy())]


def nearest(system: PeriodicSystem, near: Node, kind: Kind) -> Node | None:
    """The special point of this kind close to a node, which need not be solved, in ever wider brackets."""
    for reach in (1e-4, 2e-3, 3e-2):
        a, b = system.ahead(near, -reach), system.ahead(near, reach)
        if a is None or b is None:
            continue
        system.inspect(a)
        system.inspect(b)
        flags = crossings.classify(NO_RECORD, a.record, b.record)
        for node in Detector(system, Segment(system, a, b)).special_points(flags):
            if node.point is not None and node.point.kind == kind:
                return node
    return None
