"""Orbits through kinks, with a mesh point on each crossing of a switching surface.

Collocation keeps its order only if f is smooth within each interval. Where f is continuous, a mesh point that misses
its crossing by d leaves an error d^2 in the orbit and d in the multipliers. So Newton's method alternates with moving
those points, and converges quadratically.

The nodes of one step must share a mesh. So each is returned on that mesh, and its `twin` holds the exact orbit.
"""

import math
from functools import cached_property

import numpy as np

from continuation.arrays import Array
from continuation.cycles.discretisation.node import OrbitNode
from continuation.cycles.discretisation.passages import Passages
from continuation.cycles.discretisation.system import BoundaryValueSystem
from continuation.model.field import Field
from continuation.options import Options
from continuation.solutions.mesh import interpolate
from continuation.solutions.orbit import Orbit
from continuation.solutions.polynomials import node_times
from continuation.structure.switches import switches_of

ALIGNED = 2e-9  # share of the period by which a mesh point may miss its crossing
ROUNDS = 8
CROWDED = 0.3  # share of an interval within which a crossing takes the place of a mesh point


class AlignedSystem(BoundaryValueSystem):
    def __init__(self, field: Field, options: Options, scales: Array) -> None:
        """A silent state may be recruited along the family. Too small a scale would make that a corner."""
        switches = switches_of(field)
        if switches is not None:
            scales = np.maximum(scales, switches.driven_sizes(field.origin, scales))
        super().__init__(field, options, scales)
        self.switches = switches

    def solve(self, base: OrbitNode, guess: Array, normal: Array, tolerance: float) -> OrbitNode | None:
        if self.switches is None:
            return self.solve_on_mesh(base, guess, normal, tolerance)
        planes, node = np.reshape(normal, (-1, len(guess))), base.moved_to(guess)
        tolerance = tolerance if tolerance == math.inf else min(tolerance, self.tolerance)
        for rounds in range(ROUNDS):
            kinks = self.kinks(node)
            if not _holds(node.mesh, kinks):
                node = self.remeshed(node, _with_points(base.mesh, kinks), base.scale, base.damped)
            elif rounds:
                break
            node = self.solve_on_mesh(node, node.u, self._planes_on(node.mesh, planes, base.mesh), tolerance)
            if node is None:
                return None
            if tolerance == math.inf:
                break
        if np.array_equal(node.mesh, base.mesh):
            node.weights, node.scale = base.weights, base.scale
            return node
        self.inspect(node)
        shared = self.remeshed(node, base.mesh, base.scale, base.damped)
        shared.weights, shared.scale = base.weights, base.scale
        shared.stand_for(node)
        return shared

    def solve_on_mesh(self, base: OrbitNode, guess: Array, normal: Array, tolerance: float) -> OrbitNode | None:
        return super().solve(base, guess, normal, tolerance)

    def _planes_on(self, mesh: Array, planes: Array, old: Array) -> Array:
        """Each is the integral of a function against the orbit, plus terms in the scalars."""
        if np.array_equal(mesh, old):
            return planes.ravel()
        times, before, after = node_times(mesh, self.scheme.nodes), self.quadrature(old), self.quadrature(mesh)
        parts = [(after * interpolate(old, self.values(plane) / before, times), plane[-self.s :]) for plane in planes]
        return np.concatenate([np.append(*part) for part in parts])

    def adapted(self, node: OrbitNode, stretch: float = 1.0) -> OrbitNode:
        if self.switches is None:
            return super().adapted(node, stretch)
        node = self.exact(node)
        new = super().adapted(node, stretch)
        if new.inspected and not _holds(new.mesh, kinks := self.kinks(node)):
            longest, new = new.longest, self.remeshed(node, _with_points(new.mesh, kinks), new.scale, new.damped)
            new.longest = longest
        return new

    def finer(self, node: OrbitNode, pieces: Array | int = 2) -> OrbitNode:
        return super().finer(self.exact(node), pieces)

    def orbit(self, node: OrbitNode) -> Orbit:
        return super().orbit(self.exact(node))

    @cached_property
    def _passages(self) -> Passages:
        assert self.switches is not None
        return Passages(self.field, self.switches.level_function)

    def kinks(self, node: OrbitNode) -> Array:
        """The times at which the orbit changes piece while f stays continuous."""
        # The last Radau point is the end of its interval, which must therefore fall short of the crossing.
        times = self._passages(node, self.scheme.nodes)[0] - 2 * ALIGNED * node.damped
        return times[times > 0] if self.clock else times

    def has_jumps(self, node: OrbitNode) -> bool:
        return self.switches is not None and self._passages(node, self.scheme.nodes)[1]


def _holds(mesh: Array, times: Array) -> bool:
    return not len(times) or bool(abs(times[:, None] - mesh).min(axis=1).max() <= ALIGNED)


def _with_points(mesh: Array, times: Array) -> Array:
    times = times[(np.diff(times, prepend=0) > ALIGNED) & (times < 1 - ALIGNED)]
    if not len(times):
        return mesh
    steps, gaps = np.diff(mesh), abs(times[:, None] - mesh[1:-1])
    near = gaps.min(axis=0) <= np.maximum(CROWDED * np.minimum(steps[:-1], steps[1:]), ALIGNED)
    return np.union1d(np.delete(mesh, 1 + np.flatnonzero(near)), times)
