"""A step along equilibria that would cross a kink ends on it, and the branch goes on in the piece beyond."""

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.kinks.corners import Corner, Ray, distances, meet_surface, null_direction, sides_of
from continuation.equilibria.newton.algebraic import AlgebraicSystem
from continuation.equilibria.stability.spectrum import Equilibrium
from continuation.kinds import End, Kind, Stop
from continuation.solver.limits import bound_reached
from continuation.solver.segment import Reject
from continuation.solver.system import Arrival, Landing
from continuation.structure.switches import Piece, Switches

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
                if ending := self._into_ridge(a, sides * ends < 0):
                    return ending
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
        switches, margin = self.switches, np.zeros(self.switches.count)
        before, reach = switches.piece(origin).g, np.linalg.norm((target - origin) * weights)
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

    def _into_ridge(self, a: Equilibrium, crossed: Array) -> Landing | None:
        """A branch may end on another that lies within the surface. That point is singular, so it is extrapolated."""
        system, node, weights = self.system, a, a.weights
        for attempt in range(8):
            piece = self.switches.piece(node.u)
            with np.errstate(all="ignore"):
                gaps = -(piece.g / (piece.g_z @ node.direction))[crossed]
            if not (gap := gaps[gaps > 0].min(initial=np.inf)) < 30 * SHORT:
                return None
            if gap < 1e-7 and attempt:
                break
            node = system.ahead(node, 0.95 * gap)
            if node is None or not node.orientation:
                return None
        z = node.u + gap * node.direction
        z[abs(z * weights) < 1e-12] = 0
        if gap >= 1e-7 or node.log_determinant > a.log_determinant - 2 or not system.in_range(node):
            return None
        if not any(abs(ray.direction[-1]) > SHORT for ray in Corner(self.switches, z, weights).rays):
            return None
        system.inspect(node)
        node.u = z
        system.mark(node, Kind.BP, 1e-9 / weights[-1], detail="corner")
        return Landing(node, Arrival(End(Stop.SPECIAL_POINT, f"BP at {system.place(node)}")))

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
            system.mark(node, named[0], corner.error, detail=named[1])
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

    def ways_out(self, z: Array, weights: Array) -> list[Array] | None:
        """The scaled directions of the branches that leave z, if it is a corner."""
        if not (abs(distances(self.switches.piece(z), weights)) < 1e-9).any():
            return None
        corner = Corner(self.switches, z, weights)
        directions = [ray.direction for ray in corner.rays]
        if len(directions) == 2 and corner.along(-directions[0]) == 1:
            return directions if self._is_kink(z, directions[0] / weights, weights) else None
        return directions


def _grazes(here: Piece, there: Piece, sides: Array, step: Array) -> bool:
    """Whether some g may change sign and return within a step, by the cubic through its values and slopes."""
    s = np.linspace(0.1, 0.9, 9)[:, None]
    with np.errstate(invalid="ignore"):
        leaving, arriving, rise = here.g_z @ step, there.g_z @ step, there.g - here.g
        cubic = here.g + s * rise + s * (1 - s) * ((1 - s) * (leaving - rise) - s * (arriving - rise))
        return bool(((sides * there.g > 0) & (sides * cubic < 0).any(axis=0)).any())
