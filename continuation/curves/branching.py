"""Curves of branch points of cycles, as a rest state, an invariant plane or a symmetry keeps them.

Newton's method is singular on such a curve. But the cycles that keep the symmetry depend smoothly on both parameters,
so they are solved for on either side of it, and the cycle on it is interpolated between them.
"""

import math

import numpy as np

from continuation.arrays import Array
from continuation.curves.multiplier import MultiplierCurve
from continuation.cycles.stability.periodic import PeriodicSystem
from continuation.solver.node import Node
from continuation.solver.segment import Segment

GAPS = 1e-3, 1e-4, 1e-5  # in the scaled parameters, between the curve and the nearest cycle that is solved for
FARTHEST = 2e-2  # scaled distance between neighbouring cycles, beyond which the next gap is tried
SIDES = np.array([-2.0, -1.0, 1.0, 2.0])  # in gaps
TO_CUBIC = np.linalg.inv(np.vander(SIDES, increasing=True))
AT_ZERO, SLOPE = TO_CUBIC[:2]  # weights of the sides


class BranchingCurve(MultiplierCurve):
    kind = "BPC"
    angle = 0.0

    def codimension_two(self, segment: Segment) -> list[Node]:
        return []

    def solve(self, base: Node, guess: Array, normal: Array, tolerance: float) -> Node | None:
        if tolerance == math.inf and base.inspected and np.array_equal(guess, base.u):  # it is linearised already
            return base.copy(tangent=base.tangent * math.copysign(1, base.tangent @ normal))
        nodes = (self._between(base, guess, normal, tolerance, gap) for gap in GAPS)
        return next(filter(None, nodes), None)

    def _between(self, base: Node, guess: Array, normal: Array, tolerance: float, gap: float) -> Node | None:
        """The plane of the correction is taken within the parameters."""
        weights, u = base.weights[-2:], np.array(guess)
        along = np.asarray(normal)[-2:] / weights
        if not (size := math.hypot(*along)) > 0:
            return None
        along, across = np.array([along, [-along[1], along[0]]]) / (size * weights)
        for _ in range(8):
            if not (sides := self._sides(base, u, along, across, gap)):
                return None
            reference = base if base.inspected else sides[1]
            tests, cycles = [self.test(side, reference) for side in sides], np.array([side.u for side in sides])
            shift = -(AT_ZERO @ tests) / (SLOPE @ tests) if tolerance < math.inf else 0.0
            if not abs(shift) * gap < 0.2:
                return None
            u = (AT_ZERO + shift * SLOPE) @ cycles
            if abs(shift) < 1e-4:
                break
        else:
            return None
        bend, rise = (np.linalg.norm(row @ cycles * base.weights) for row in (TO_CUBIC[3], SLOPE))
        if bend > 0.02 * rise or rise > FARTHEST:  # if nothing keeps the branch point, the sides never join smoothly
            return None
        tangent, slope = AT_ZERO @ [side.tangent for side in sides], SLOPE @ tests
        ahead, behind = (self._sides(base, u + way * 0.1 * gap * tangent, along, across, gap) for way in (1, -1))
        if not (ahead and behind):
            return None
        drift = AT_ZERO @ [
            self.test(a, reference) - self.test(b, reference) for a, b in zip(ahead, behind, strict=True)
        ]
        node = base.moved_to(np.where(np.ptp(cycles, axis=0) == 0, cycles[0], u))
        self.renew_transfers(node)
        node.tangent = tangent - drift / (0.2 * gap * slope) * (SLOPE @ cycles)
        node.orientation, node.accuracy = 1.0, gap * shift**2 + gap**3
        self.inspect(node)
        return node if np.isfinite(node.tangent).all() else None

    def _sides(self, base: Node, u: Array, along: Array, across: Array, gap: float) -> list[Node]:
        """The cycles beside u, each with its derivative along the curve as its tangent. Empty on failure."""
        planes, sides = np.zeros((2, len(u))), []
        planes[:, -2:] = np.array([across, along]) * base.weights[-2:] ** 2
        for side in SIDES:
            guess = np.append(u[:-2], u[-2:] + side * gap * across)
            if (node := PeriodicSystem.solve(self, base, guess, planes.ravel(), 1e-2 * self.tolerance)) is None:
                return []
            node.u[-2:] = guess[-2:]
            self.inspect(node)
            sides.append(node)
        return sides
