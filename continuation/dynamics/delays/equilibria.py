"""Equilibria of a delay equation. LP and BP are those of f(x, ..., x, p) = 0; H is a tracked root's crossing."""

import math
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from continuation.arrays import Array
from continuation.dynamics.delays.field import DelayField
from continuation.dynamics.delays.roots import Characteristic
from continuation.equilibria.algebra import DenseAlgebra
from continuation.equilibria.stability.spectrum import (
    COLUMNS,
    IMAGINARY,
    IMAGINARY_SLOPE,
    NOISE,
    REAL,
    SLOPE,
    Equilibrium,
)
from continuation.equilibria.system import SolutionSystem, unexplained
from continuation.errors import ConvergenceError, InputError
from continuation.kinds import Kind
from continuation.model.field import is_beyond
from continuation.options import Options
from continuation.solutions.point import Point
from continuation.solver.segment import Reject, Segment
from continuation.solver.zeros import inspecting, parameter_error, regular_zero

CLOSEST = 1e-3  # a step need not be shorter than this because a root heads for the axis
LARGEST_OUTSIDE = 100  # rows of the matrix for the roots, beyond the range: a few milliseconds for each step


class DelayedEquilibria(SolutionSystem):
    def __init__(self, field: DelayField, options: Options, scales: Array) -> None:
        super().__init__(DenseAlgebra(field), options, scales)
        self.switches, self._lander, self.has_corners = None, None, False  # they judge a corner as that of an ODE

    def sibling(self, scales: Array) -> "DelayedEquilibria":
        return DelayedEquilibria(self.field, self.options, scales)

    def equation(self, u: Array) -> Characteristic:
        return Characteristic(self.field.delayed, u[:-1], u[-1:])

    def _roots(self, equation: Characteristic) -> Array:
        """Beyond the range an equilibrium may grow without bound, and its rates with it; its branch stalls there."""
        if not is_beyond(self.field.ranges):
            return equation.roots()
        try:
            return equation.roots(LARGEST_OUTSIDE)
        except ConvergenceError:
            raise Reject from None

    def inspect(self, node: Equilibrium) -> None:
        here, offset = self.equation(node.u), 1e-7 / node.speed
        if not np.isfinite(here.matrices).all():
            raise Reject
        roots = self._roots(here)
        ahead = self.equation(node.u + offset * node.tangent)
        slopes = np.nan_to_num((here.correction(roots, ahead) - here.correction(roots, here)) / offset)
        table = np.zeros((len(roots), COLUMNS))
        table[:, REAL], table[:, IMAGINARY] = roots.real, roots.imag
        table[:, SLOPE], table[:, IMAGINARY_SLOPE] = slopes.real, slopes.imag
        table[:, NOISE] = 1e-14 * (here.bound() + abs(roots))
        node.spectrum, node.stable, node.inspected = table, bool(table[0, REAL] < -table[0, NOISE]), True
        node.neutral = bool(abs(table[0, REAL]) <= table[0, NOISE])

    def prepare(self, node: Equilibrium) -> Equilibrium:
        """A root that heads for the axis is approached in steps too short for it to cross and return."""
        base = super().prepare(node)
        if (table := node.spectrum) is not None:
            heading = table[(table[:, REAL] * table[:, SLOPE] < 0) & (table[:, IMAGINARY] != 0)]
            distance = abs(heading[:, REAL] / heading[:, SLOPE]).min(initial=math.inf) * base.speed
            base.longest = min(base.longest, 1.4 * distance + CLOSEST)
        return base

    def describe(self, node: Equilibrium) -> Point:
        return self.point(node.u[:-1], node, stable=node.stable, eigenvalues=node.eigenvalues)

    def special_points(self, segment: Segment) -> list[Equilibrium]:
        a, b = segment.a.spectrum, segment.b.spectrum
        before, after = (table[:, REAL] + 1j * table[:, IMAGINARY] for table in (a, b))
        was, now = a[:, REAL] > a[:, NOISE], b[:, REAL] > b[:, NOISE]
        expected = before + segment.ka * (a[:, SLOPE] + 1j * a[:, IMAGINARY_SLOPE])
        gaps = abs(after[:, None] - expected)
        sources = gaps.argmin(axis=1)
        matched = gaps.argmin(axis=0)[sources] == np.arange(len(after))  # a root that comes into view has no source
        crossed = np.flatnonzero(matched & (after.imag > 0) & (before[sources].imag > 0) & (now != was[sources]))
        real = now.sum() - was.sum() - 2 * (2 * now[crossed] - 1).sum()  # the crossings that are left to explain
        steady = segment.flipped != segment.turns_back(1e-12)
        if abs(real) != steady:
            segment.doubt(1e-6)
        found = super().special_points(segment)
        for node in found:
            node.point.coefficients = {}  # they are those of the ODE
        if abs(real) > 1 and not found:  # symmetry makes several cross together; or they jump at a kink
            rank = min(now.sum(), was.sum())
            if abs((after if real > 0 else before)[rank].imag) < 1e-7 * abs(after).max():
                found = [self.branch_point(segment, inspecting(self, lambda node: node.spectrum[rank, REAL]))]
        for k in crossed:
            found += self._hopf(segment, before[sources[k]], after[k], found)
        return found

    def _hopf(self, segment: Segment, start: complex, stop: complex, others: list[Equilibrium]) -> list[Equilibrium]:
        def root_at(node: Equilibrium) -> complex:
            equation, root = self.equation(node.u), start + segment.position(node.u) * (stop - start)
            for _ in range(12):
                root += (step := complex(equation.correction(root, equation)))
                if abs(step) < 1e-11 * abs(root):
                    return root
            raise Reject

        ends = start.real, stop.real
        if ends[0] * ends[1] > 0:  # one is within its noise
            ends = (0.0, ends[1]) if abs(ends[0]) < abs(ends[1]) else (ends[0], 0.0)
        zero = regular_zero(self, segment, lambda node: root_at(node).real, ends)
        node, root = zero.node, root_at(zero.node)
        if abs(root.real) > 1e-8 * abs(root) or root.imag < 1e-3 * min(start.imag, stop.imag):
            segment.doubt(1e-6)
            return []
        for other in others:
            twin = other.point
            if twin.omega and abs(twin.omega / root.imag - 1) < 1e-8 and segment.distance(other.u, node.u) < 1e-8:
                twin.l1, twin.criticality, twin.detail = math.nan, "degenerate", "double pair"
                return []
        self.inspect(node)
        row = node.spectrum[abs(node.spectrum[:, REAL] + 1j * node.spectrum[:, IMAGINARY] - root).argmin()]
        speed = float(row[SLOPE] / node.tangent[-1]) if node.tangent[-1] else math.inf
        error = parameter_error(self, segment, zero) + row[NOISE] / max(abs(speed), 1e-300)
        return [self.mark(node, Kind.H, error, crossing_speed=speed, **self.equation(node.u).hopf_facts(root.imag))]

    def caveats(self, nodes: Sequence[Equilibrium]) -> list[str]:
        return super().caveats(nodes) + [
            f"equilibria change stability near {self.place(node)}, where no bifurcation could be located"
            for node in unexplained(nodes)
        ]

    def eigenvalues(self, nodes: Sequence[Equilibrium]) -> Array:
        """The rightmost roots, as many as every row has; columns are by rank."""
        count = min(len(node.spectrum) for node in nodes)
        return np.array([node.eigenvalues[:count] for node in nodes])

    def characteristic(self, nodes: Sequence[Equilibrium]) -> NoReturn:
        raise InputError("with delays there is no characteristic polynomial; see branch.eigenvalues")
