"""What a family tends to when its period grows without bound while the parameter stands still.

The added time is spent either near one saddle (HOM), near several (HET), or in the bottleneck of a fold (SNIC).
"""

import math
from collections.abc import Sequence

import numpy as np

from continuation.cycles.homoclinic import HomoclinicSystem
from continuation.cycles.omens import LONGEST, SETTLED
from continuation.cycles.periodic import PeriodicSystem
from continuation.equilibria.nearby import solve_critical
from continuation.equilibria.spectrum import eigenvalues_of
from continuation.native import Array
from continuation.results.kinds import End, Kind, Stop
from continuation.solver.mesh import interpolate, node_times
from continuation.solver.newton import refine
from continuation.solver.node import Node
from continuation.solver.system import Arrival

GROWTH = 1.25  # of the period, over which the parameter's drift is measured
NEAR = 0.03  # radius of a saddle's neighbourhood, relative to the orbit's size


def limit(system: PeriodicSystem, path: Sequence[Node], *, last_chance: bool = False) -> Arrival | None:
    """The end of the family, if its limit is clear. On a last chance a larger drift will do; errors then say so."""
    node, drift = path[-1], 0.0
    for earlier in reversed(path):
        drift = max(drift, abs(earlier.u[-1] - node.u[-1]) * node.weights[-1])
        if drift > 1e-2 or not earlier.inspected:
            return None
        if node.u[-2] - earlier.u[-2] > math.log(GROWTH):
            break
    else:
        return None
    endless = node.u[-2] - min(each.u[-2] for each in path) > math.log(LONGEST)
    last_chance = last_chance or endless
    if drift > SETTLED and not last_chance:
        return None
    approach = Approach(system, earlier, node, drift)
    saddles = approach.saddles()
    if len(saddles) > 1 and (drift < 1e-2 * SETTLED or last_chance):
        return approach.heteroclinic(saddles)
    found = approach.fold_on_cycle() or (approach.homoclinic(saddles[0], last_chance) if len(saddles) == 1 else None)
    if found is None and endless:
        return Arrival(End(Stop.INFINITE_PERIOD, system.place(node)))
    return found


class Approach:
    """Two cycles late in a family, the later one much longer."""

    def __init__(self, system: PeriodicSystem, earlier: Node, node: Node, drift: float) -> None:
        self.system, self.field, self.earlier, self.node, self.drift = system, system.field, earlier, node, drift
        self.states = self._states(node)
        swings = np.ptp(self.states, axis=0)
        self.sizes = np.maximum(swings, 1e-3 * system.scales * min((swings / system.scales).max(), 1))
        rates = self.field.jet(np.column_stack([self.states, np.full(len(self.states), node.u[-1])]))[0]
        self.speeds = abs(rates / self.sizes).max(axis=1)

    def _states(self, node: Node) -> Array:
        return self.system.unchart(node.signs, self.system.values(node.u))

    def _distances(self, states: Array, x: Array) -> Array:
        return abs((states - x) / self.sizes).max(axis=1)

    def _dwell(self, node: Node, x: Array) -> float:
        times = np.linspace(0, 1, 2000, endpoint=False)
        states = self.system.unchart(node.signs, interpolate(node.mesh, self.system.values(node.u), times))
        return self.system.period(node) * float((self._distances(states, x) < NEAR).mean())

    def _equilibrium(self, guess: Array) -> Array | None:
        def equations(x: Array) -> tuple[Array, Array]:
            values, jacobian = self.field.jet(np.append(x, self.node.u[-1]))
            return values, jacobian[:, :-1]

        x = refine(equations, guess, self.sizes)
        return None if x is None else np.where(abs(x) < 1e-12 * self.sizes, 0.0, x)

    def saddles(self) -> list[Array]:
        """The equilibria near which the later cycle spends its added time, in order along it."""
        speeds, added = self.speeds, self.system.period(self.node) - self.system.period(self.earlier)
        slow = np.flatnonzero((speeds <= np.roll(speeds, 1)) & (speeds <= np.roll(speeds, -1)))
        tried = np.zeros(len(speeds), dtype=bool)
        found: dict[int, Array] = {}
        for index in sorted(slow, key=speeds.__getitem__)[:200]:
            if tried[index] or speeds[index] > 0.1 * speeds.max():
                continue
            tried |= self._distances(self.states, self.states[index]) < NEAR
            x = self._equilibrium(self.states[index])
            if x is None or any(self._distances(other[None], x)[0] < 1e-6 for other in found.values()):
                continue
            if self._dwell(self.node, x) - self._dwell(self.earlier, x) > 0.02 * added:
                found[int(index)] = x
        return [found[index] for index in sorted(found)]

    def _eigenvalues(self, x: Array, parameter: float) -> Array:
        return eigenvalues_of(self.field.jet(np.append(x, parameter))[1])

    def _ending(self, kind: Kind, reason: Stop, x: Array, parameter: float, error: float, **facts: object) -> Arrival:
        """The last cycle stands in for the limiting loop."""
        system, end = self.system, self.node.as_limit()
        end.u[-1] = parameter
        end.point = system.point(
            x, end, kind=kind, error=error, period=math.inf, orbit=system.orbit(end), stable=self.node.stable,
            detail="stable" if self.node.stable else "unstable", eigenvalues=self._eigenvalues(x, parameter), **facts,
        )  # fmt: skip
        return Arrival(End(reason, system.place(end)), end)

    def heteroclinic(self, saddles: list[Array]) -> Arrival:
        """The drift left is at most that of a parameter converging as 1 / T."""
        names = tuple(self.field.named_state(x) for x in saddles)
        error = (self.drift / (GROWTH - 1) + 1e-3 * self.system.options.mesh_tolerance) / self.node.weights[-1]
        return self._ending(Kind.HET, Stop.HETEROCLINIC, saddles[0], self.node.u[-1], error, saddles=names)

    def fold_on_cycle(self) -> Arrival | None:
        """In a fold's bottleneck, p - p* falls as 1 / T^2."""
        node, scale = self.node, 1 / self.node.weights[-1]
        guess = np.append(self.states[self.speeds.argmin()], node.u[-1])
        fold = solve_critical(self.field, guess, np.append(self.sizes, scale))
        if fold is None or self._distances(guess[None, :-1], fold[0][:-1])[0] > NEAR:
            return None
        x, parameter = fold[0][:-1], float(fold[0][-1])
        late, early = ((each.u[-1] - parameter) * self.system.period(each) ** 2 for each in (node, self.earlier))
        if not abs(late - early) < 0.25 * abs(late):
            return None
        error = (1e-13 + self.field.equations.noise) * (scale + abs(parameter))
        return self._ending(Kind.SNIC, Stop.SNIC, x, parameter, error)

    def homoclinic(self, saddle: Array, last_chance: bool) -> Arrival | None:
        """Cut the cycle open at the saddle and solve. Of a cycle that passes the saddle twice, take one loop."""
        system, node = self.system, self.node
        distances = self._distances(self.states, saddle)[:-1]
        first = int(distances.argmin())
        if distances[first] > (NEAR if last_chance else 1e-3):
            return None
        order = (first + np.arange(len(distances) + 1)) % len(distances)
        away = int((distances[order] > 0.3).argmax())
        back = away + int((distances[order[away:]] < min(30 * distances[first], NEAR) + 1e-5).argmax())
        leaves_again = distances[order[back:]] > 0.3
        last = back + int(distances[order[back : back + leaves_again.argmax()]].argmin()) if leaves_again.any() else -1
        mesh, times = node.mesh, node_times(node.mesh, system.scheme.nodes)
        start, length = times[first], (times[order[last]] - times[first]) % 1 or 1.0
        inner = np.sort((mesh[:-1] - start) % 1) / length
        new_mesh = np.concatenate([[0], inner[(inner > 1e-9) & (inner < 1 - 1e-9)], [1]])
        values = interpolate(
            mesh, system.values(node.u), (start + length * node_times(new_mesh, system.scheme.nodes)) % 1
        )
        problem = HomoclinicSystem(self.field, system.options, system.scales)
        scalars = [node.u[-2] + math.log(length), node.u[-1]]
        loop = problem.locate(problem.unsolved(new_mesh, node.signs, values, scalars))
        if loop is None or abs(loop.u[-1] - node.u[-1]) * node.weights[-1] > 10 * self.drift + 0.1 * SETTLED:
            return None
        if loop.point is not None and loop.stable != node.stable and "focus" not in loop.point.detail:
            loop.point.detail += "; the cycles change stability too close to it to resolve"
        return Arrival(End(Stop.HOMOCLINIC, system.place(loop)), loop.as_limit(point=loop.point, witness=None))
