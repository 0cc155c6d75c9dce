"""What a family tends to when its period grows without bound while the parameter stands still.

The added time is spent either near one saddle (HOM), near several (HET), or in the bottleneck of a fold (SNIC).
"""

import math
from collections.abc import Sequence

import numpy as np

from continuation.arrays import Array
from continuation.cycles.limits.homoclinic import HomoclinicSystem
from continuation.cycles.limits.near_saddle import NEAR, dwell, one_loop, slow_places
from continuation.cycles.stability.periodic import PeriodicSystem
from continuation.equilibria.newton.descent import descend
from continuation.equilibria.points.nearby import solve_critical
from continuation.kinds import End, Kind, Stop
from continuation.linalg.eigen import eigenvalues
from continuation.solutions.orbit import unchart
from continuation.solutions.polynomials import node_times
from continuation.solver.node import Node
from continuation.solver.system import Arrival

RETRY = 0.03  # growth of the log of the period between two looks for its limit; a canard takes many steps for that
SETTLED = 1e-6  # scaled drift of the parameter below which the rest of the family is within the noise of its limit
LONGEST = 1e6  # times the family's shortest period
GROWTH = 1.25  # of the period, over which the parameter's drift is measured
AT_BOUND = 1e-3  # scaled distance from an end of the range, within which the period may grow as its inverse
CLOSE = 1e-3  # distance, relative to its size, within which a cycle must pass each saddle of its limit


def limit(system: PeriodicSystem, path: Sequence[Node], *, last_chance: bool = False) -> Arrival | None:
    """The end of the family, if its limit is clear. On a last chance a larger drift will do; errors then say so."""
    node, drift = path[-1], 0.0
    (log_period, parameter), weight = node.u[-2:].tolist(), node.weights.item(-1)
    if not last_chance:
        before, earliest = path[-2].u, path[0].u.item(-2)
        moving = abs(before.item(-1) - parameter) * weight > SETTLED and log_period - earliest < math.log(LONGEST)
        if moving or log_period // RETRY <= before.item(-2) // RETRY:
            return None
    for earlier in reversed(path):
        drift = max(drift, abs(earlier.u.item(-1) - parameter) * weight)
        if drift > 1e-2 or not earlier.inspected:
            return None
        if log_period - earlier.u.item(-2) > math.log(GROWTH):
            break
    else:
        return None
    endless = log_period - min(each.u.item(-2) for each in path) > math.log(LONGEST)
    last_chance = last_chance or endless
    if drift > SETTLED and not last_chance:
        return None
    approach = Approach(system, earlier, node, drift)
    saddles = approach.saddles()
    if len(saddles) > 1 and (last_chance or (drift < 1e-2 * SETTLED and all(map(approach.touches, saddles)))):
        return approach.heteroclinic(saddles)
    found = approach.homoclinic(saddles[0], last_chance) if len(saddles) == 1 else None
    gap, bound = system.nearest_bound(node)
    if found is None and gap < min(AT_BOUND, 2 * drift / (GROWTH - 1)):  # a rate that the parameter slows to a stop
        return Arrival(bound)
    found = found or approach.fold_on_cycle()
    if found is None and endless:
        return Arrival(End(Stop.INFINITE_PERIOD, system.place(node)))
    return found


class Approach:
    """Two cycles late in a family, the later one much longer."""

    def __init__(self, system: PeriodicSystem, earlier: Node, node: Node, drift: float) -> None:
        self.system, self.field, self.earlier, self.node, self.drift = system, system.field, earlier, node, drift
        self.times, self.states = self._trace(node)
        ranges, typical = self.states.max(axis=0) - self.states.min(axis=0), system.scales
        self.sizes = np.maximum(ranges, 1e-3 * typical * min((ranges / typical).max(), 1.0))
        z = np.empty((len(self.states), system.n + self.field.k))
        z[:, : system.n], z[:, system.n :] = self.states, node.u[-self.field.k :]
        self.speeds = abs(self.field.jet(z)[0] / self.sizes).max(axis=1)

    def distance(self, states: Array, x: Array) -> Array:
        return abs(self.field.wrapped(states - x) / self.sizes).max(axis=-1)

    def _trace(self, node: Node) -> tuple[Array, Array]:
        """The times and the states at a cycle's nodes."""
        system = self.system
        return node_times(node.mesh, system.scheme.nodes), unchart(node.signs, system.values(node.u))

    def _holds_back(self, x: Array) -> bool:
        """Whether the later cycle comes closer to x, and spends some of its added time there."""
        early, late = (self.system.period(node) for node in (self.earlier, self.node))
        times, states = self._trace(self.earlier)
        far, close = self.distance(states, x), self.distance(self.states, x)
        added = late * dwell(self.times, close) - early * dwell(times, far)
        return added > 0.02 * (late - early) and close.min() < max(0.9 * far.min(), CLOSE)

    def touches(self, x: Array) -> bool:
        return self.distance(self.states, x).min() < CLOSE

    def saddles(self) -> list[Array]:
        """The equilibria that hold the later cycle back, in order along it."""
        found: dict[int, Array] = {}
        for row in slow_places(self.states, self.distance, self.speeds):
            guess = np.concatenate([self.states[row], self.node.u[-1:]])
            for z in self._singular_beside(guess) or descend(self.field, guess[None], self.sizes):
                x = z[:-1]
                known = any(self.distance(other, x) < 1e-6 for other in found.values())
                if not known and self.distance(self.states[row], x) < NEAR and self._holds_back(x):
                    found[row] = x
        saddles = [found[row] for row in sorted(found)]
        first = next((k for k, x in enumerate(saddles) if self._is_smooth_at(x)), None)  # it gives the eigenvalues
        return [] if first is None else saddles[first:] + saddles[:first]

    def _is_smooth_at(self, x: Array) -> bool:
        return bool(np.isfinite(self.field.jet(np.append(x, self.node.u[-1]))[1]).all())

    def _singular_beside(self, z: Array) -> list[Array]:
        """Extinction, if every population is all but gone and the rates have no derivative there."""
        x = np.zeros(self.system.n)
        is_gone = self.node.signs.all() and self.distance(z[:-1], x) < CLOSE
        return [np.append(x, z[-1])] if is_gone and not self._is_smooth_at(x) else []

    def _eigenvalues(self, x: Array, parameter: float) -> Array:
        return eigenvalues(self.field.jet(np.append(x, parameter))[1])

    def _ending(self, kind: Kind, reason: Stop, x: Array, parameter: float, error: float, **facts: object) -> Arrival:
        """The last cycle stands in for the limiting loop."""
        system, end, x = self.system, self.node.as_limit(), self.field.wrapped(x)
        end.u[-1] = parameter
        detail = "stable" if self.node.stable else "neutral" if self.node.neutral else "unstable"
        end.point = system.point(
            x, end, kind=kind, error=error, period=math.inf, orbit=system.orbit(end), stable=self.node.stable,
            detail=detail, eigenvalues=self._eigenvalues(x, parameter), **facts,
        )  # fmt: skip
        return Arrival(End(reason, system.place(end)), end)

    def heteroclinic(self, saddles: list[Array]) -> Arrival:
        """The drift left is at most that of a parameter converging as 1 / T."""
        names = tuple(self.field.named_state(self.field.wrapped(x)) for x in saddles)
        error = (self.drift / (GROWTH - 1) + 1e-3 * self.system.options.mesh_tolerance) / self.node.weights[-1]
        return self._ending(Kind.HET, Stop.HETEROCLINIC, saddles[0], self.node.u[-1], error, saddles=names)

    def fold_on_cycle(self) -> Arrival | None:
        """In a fold's bottleneck, p - p* falls as 1 / T^2."""
        node, scale = self.node, 1 / self.node.weights[-1]
        guess = np.append(self.states[self.speeds.argmin()], node.u[-1])
        fold = solve_critical(self.field, guess, np.append(self.sizes, scale))
        if fold is None or self.distance(guess[:-1], fold.z[:-1]) > NEAR:
            return None
        x, parameter = fold.z[:-1], float(fold.z[-1])
        late, early = ((each.u[-1] - parameter) * self.system.period(each) ** 2 for each in (node, self.earlier))
        if not abs(late - early) < 0.25 * abs(late):
            return None
        error = (1e-13 + self.field.noise) * (scale + abs(parameter))
        return self._ending(Kind.SNIC, Stop.SNIC, x, parameter, error)

    def homoclinic(self, saddle: Array, last_chance: bool) -> Arrival | None:
        """Cut the cycle open at the saddle and solve. Of a cycle that passes the saddle twice, take one loop."""
        system, node = self.system, self.node
        distances = self.distance(self.states, saddle)
        if distances.min() > (NEAR if last_chance else CLOSE):
            return None
        first, last = one_loop(distances)
        start, stop, mesh = self.times.item(first), self.times.item(last) + (last <= first), node.mesh.tolist()
        laps = mesh + [1 + time for time in mesh[1:]]
        edges = np.array([start, *(time for time in laps if start + 1e-9 < time < stop - 1e-9), stop])
        problem = HomoclinicSystem(self.field, system.options, system.scales)
        loop = problem.locate(problem.recut(node, edges))
        if loop is None or abs(loop.u[-1] - node.u[-1]) * node.weights[-1] > 10 * self.drift + 0.1 * SETTLED:
            return None
        if loop.point is not None and node.neutral and self.earlier.neutral:
            loop.point.stable, loop.point.detail = False, "neutral"
        elif loop.point is not None and loop.stable != node.stable and "focus" not in loop.point.detail:
            loop.point.detail += "; the cycles change stability too close to it to resolve"
        return Arrival(End(Stop.HOMOCLINIC, system.place(loop)), loop.as_limit(point=loop.point))
