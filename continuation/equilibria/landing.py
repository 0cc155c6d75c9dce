"""A step along equilibria that would cross a kink ends on it, and the branch goes on in the piece beyond."""

from collections.abc import Sequence

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.algebraic import AlgebraicSystem
from continuation.equilibria.corners import PARALLEL, Corner, Ray, distances, meet_surface, null_direction, sides_of
from continuation.equilibria.spectrum import Equilibrium
from continuation.kinds import End, Stop
from continuation.model.switches import Piece, Switches
from continuation.solver.limits import bound_reached
from continuation.solver.segment import Reject
from continuation.solver.system import Arrival, Landing

NARROW = 1e-5  # scaled width below which a piece is passed over, such as one that guards a 0/0
SLIGHT = 3e-4  # a smaller jump of f_z, beside its row, is no kink
SHORT = 1e-3  # a step of this length may cross a surface that cannot be located
DEPARTURES = 1e-7, 1e-5, 1e-3  # scaled distances from a corner at which the next node is sought


class Lander:
    def __init__(self, system: AlgebraicSystem, switches: Switches) -> None:
        self.system, self.switches = system, switches

    def landing(self, a: Equilibrium, target: Array, *, solved: bool) -> Landing | None:
        """The first corner on the way to the target, which is a prediction unless it is `solved`."""
        switches, weights = self.switches, a.weights
        here, there = switches.piece(a.u), switches.piece(target)
        sides, length = sides_of(here, weights), float(np.linalg.norm((target - a.u) * weights))
        if solved and length > SHORT and _grazes(here, there, sides, length * a.direction):
            raise Reject
        ends, origin = sides_of(there, weights), a.u
        for _ in range(switches.count):
            if not (sides * ends < 0).any():
                break
            if (z := self._first_crossing(origin, target, weights, sides)) is None:
                if solved and length > SHORT:
                    raise Reject
                break
            f_z = switches.piece(z, sides).f_z
            if not np.isfinite(f_z).all():
                break
            direction = null_direction(f_z, weights)
            direction *= np.sign(direction @ (a.tangent * weights))
            if self._is_kink(z, direction / weights, weights):
                return self._land(a, Corner(switches, z, weights), direction)
            origin = z + NARROW * direction / weights
            sides = sides_of(switches.piece(origin), weights)
        return None

    def _first_crossing(self, origin: Array, target: Array, weights: Array, sides: Array) -> Array | None:
        switches, margin = self.switches, 0.0
        before, reach = switches.levels(origin), np.linalg.norm((target - origin) * weights)
        for attempt in range(switches.count + 1):
            there = switches.piece(target)
            crossed = np.flatnonzero(sides * sides_of(there, weights, margin) < 0)
            if not len(crossed):
                return target if attempt else None
            shares = before[crossed] / (before[crossed] - there.g[crossed])
            surface, guess = int(crossed[shares.argmin()]), origin + shares.min() * (target - origin)
            z = meet_surface(switches, guess, weights, surface, sides)
            if z is None or np.linalg.norm((z - origin) * weights) > 1.5 * reach:
                return None
            # A surface that is crossed here, but not at the end of the step, bounds a piece that is left again.
            margin = np.where(sides * sides_of(there, weights) < 0, 1e-9, NARROW)
            target = z
        return None

    def _is_kink(self, z: Array, direction: Array, weights: Array) -> bool:
        """Not if the comparison has no effect here, or the pieces join smoothly."""
        far, near, beyond = self.system.field.jet(z + NARROW * np.outer([-3, -1, 1], direction))[1] / weights
        return bool((abs(beyond - 2 * near + far).sum(axis=1) > SLIGHT * abs(near).sum(axis=1)).any())

    def _land(self, a: Equilibrium, corner: Corner, direction: Array) -> Landing | None:
        """None at a jump, and where the corner lies outside the range."""
        system, weights, arriving = self.system, corner.weights, corner.along(-direction)
        if arriving is None or len(corner.rays) < 2:
            return None
        # Linearised just before the corner, the node belongs to the piece that it ends.
        node = system.correct(a, corner.z - 1e-8 * direction / weights, direction * weights, iterate=False)
        if node is None or not node.orientation:
            return None
        node.accuracy = 0.0
        system.inspect(node)
        node.u = corner.z
        if not system.in_range(node, 1e-12) or (corner.z - a.u) @ a.across <= 0:
            return None
        node.u[-1] = np.clip(node.u[-1], system.field.lower[0], system.field.upper[0])
        onward = self._onward(node, corner.partner(arriving))
        if onward is None:
            return None
        if named := corner.classified():
            system.mark(node, named[0], 1e-13 / weights[-1] + 1e-15 * abs(node.u[-1]), detail=named[1])
        return Landing(node, onward)

    def _onward(self, node: Equilibrium, ray: Ray | None) -> Arrival | list[Equilibrium] | None:
        system, weights = self.system, node.weights
        if ray is None:
            return Arrival(End(Stop.SPECIAL_POINT, f"BP at {system.place(node)}"))
        for distance in DEPARTURES:
            guess = node.u + distance * ray.direction / weights
            beyond = system.correct(node, guess, ray.direction * weights)
            if beyond is None or not beyond.orientation or abs((beyond.u - guess) * weights).max() > distance:
                continue
            if beyond.direction @ (ray.direction * weights) < 0.99:
                continue
            if not system.in_range(beyond):
                return Arrival(bound_reached(system, node))
            system.inspect(beyond)
            return [beyond]
        return None

    def lies_on_corner(self, node: Equilibrium) -> bool:
        """Whether a surface passes through the node that its branch does not stay in, in every piece."""
        if not (abs(distances(self.switches.piece(node.u), node.weights)) < 1e-9).any():
            return False
        rays = Corner(self.switches, node.u, node.weights).rays
        if len(rays) != 2 or abs(rays[0].direction + rays[1].direction).max() > PARALLEL:
            return True
        return self._is_kink(node.u, node.direction, node.weights)

    def one_sided(self, nodes: Sequence[Equilibrium]) -> list[float]:
        """The parameter at stable nodes that lie within a surface, on the other side of which they are unstable."""
        found = []
        for node in nodes:
            if node.stable and node.length:
                piece = self.switches.piece(node.u)
                normals = piece.g_z / node.weights
                along = abs(normals @ (node.direction * node.weights)) < PARALLEL * np.linalg.norm(normals, axis=1)
                within = along & (sides_of(piece, node.weights) == 0)
                others = (self.switches.piece(node.u, side * within).f_z for side in (1.0, -1.0) if within.any())
                if any(np.isfinite(f_z).all() and Ray(node.tangent, f_z).growth[0] for f_z in others):
                    found.append(node.u.item(-1))
        return found


def _grazes(here: Piece, there: Piece, sides: Array, step: Array) -> bool:
    """Whether some g may change sign and return within a step, by the cubic through its values and slopes."""
    s = np.linspace(0.1, 0.9, 9)[:, None]
    with np.errstate(invalid="ignore"):
        leaving, arriving, rise = here.g_z @ step, there.g_z @ step, there.g - here.g
        cubic = here.g + s * rise + s * (1 - s) * ((1 - s) * (leaving - rise) - s * (arriving - rise))
        return bool(((sides * there.g > 0) & (sides * cubic < 0).any(axis=0)).any())
