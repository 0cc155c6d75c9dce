"""On a continuum of equilibria, the branch of those that the start leads to, such as the final size of an epidemic.

The start picks one equilibrium at each value of the parameter, as it does through a conserved total. But the law is not
known here, so each solution is a simulation, and its tangent the difference from another. There are no special points.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.algebra import DenseAlgebra
from continuation.equilibria.degenerate.continuum import neutral_directions
from continuation.equilibria.degenerate.outcome import continuum_at, outcome
from continuation.equilibria.newton.scales import state_scales
from continuation.equilibria.stability.spectrum import Equilibrium
from continuation.equilibria.system import FIRST_STEP, SolutionSystem
from continuation.model.field import Field
from continuation.options import Options
from continuation.solutions.check import Remark
from continuation.solutions.point import Point
from continuation.solver.limits import pin
from continuation.solver.loop import both_ways
from continuation.solver.path import Path
from continuation.solver.segment import Segment
from continuation.solver.system import Arrival, System

SHIFT = 1e-4  # scaled change of the parameter, for the tangent
SHORTEST_STEP = 1e-4  # a jump shows as a stall, and each attempt costs two runs
MOST_CORNERS = 4


class SettledSystem(SolutionSystem):
    """`formulas` give the start of some states from the parameters; the others start at the field's anchor.

    The field keeps all states: see `without_laws`.
    """

    max_turn = 0.8

    def __init__(self, field: Field, options: Options, scales: Array, formulas: Mapping[str, str]) -> None:
        coarse = replace(options, min_step=max(options.min_step, min(SHORTEST_STEP, 0.1 * options.max_step)))
        super().__init__(DenseAlgebra(field), coarse, scales)
        self.formulas, self._corners = dict(formulas), 0

    @cached_property
    def reduced(self) -> Field:
        """The field with its conservation laws removed."""
        return Field(self.field.model, self.field.ranges, self.field.anchor)

    def rest(self, value: float) -> Array | None:
        """z, if at this value of the parameter the start leads to a continuum."""
        field, x = self.field, self.field.anchor.copy()
        for state, text in self.formulas.items():
            x[field.model.states.index(state)] = field.model.evaluate(text, dict.fromkeys(field.ranges, value))
        run = outcome(self, np.append(x, value))
        return run.rest if run and run.rest is not None and continuum_at(self.reduced, run.rest) else None

    def solve(self, base: Equilibrium, guess: Any, normal: Any, tolerance: float) -> Equilibrium | None:
        """At the guess's parameter, whatever the plane."""
        field, node = self.field, base.moved_to(guess)
        if tolerance < math.inf:
            value = node.u.item(-1)
            shift = math.copysign(SHIFT / node.weights[-1], field.lower[0] + field.upper[0] - 2 * value)
            if (z := self.rest(value)) is None or (beside := self.rest(value + shift)) is None:
                return None
            node.u, node.tangent = z, (beside - z) / abs((beside - z) * node.weights).max()
        node.tangent = node.tangent * math.copysign(1, node.tangent @ np.asarray(normal))
        node.orientation = 1.0
        return node

    def prepare(self, node: Equilibrium) -> Equilibrium:
        """A state that is small beside its largest size needs no detail."""
        np.maximum(self.scales, abs(node.u[:-1]), out=self.scales)
        return node.copy(weights=self.weights_at(node.u, 0.3 * self.scales), longest=self.max_step)

    def spectrum(self, node: Equilibrium) -> Array:
        """Rightmost first, with an exact zero for each direction of the continuum."""
        field, z = self.reduced.through(node.u[:-1]), node.u[[*self.reduced.kept, -1]]
        sizes = state_scales(field, z)
        values = np.linalg.eigvals(field.jet(z)[1][:, :-1] * sizes / sizes[:, None]).astype(complex)
        values[abs(values).argsort()[: len(neutral_directions(field, z, sizes))]] = 0
        return np.sort(values)[::-1]

    def inspect(self, node: Equilibrium) -> None:
        """Stable means that whatever starts close by comes to rest close by."""
        values = self.spectrum(node)
        node.inspected, node.stable = True, bool((values[values != 0].real < -1e-14 * abs(values).max()).all())

    def describe(self, node: Equilibrium) -> Point:
        return self.point(node.u[:-1], node, stable=node.stable, eigenvalues=self.spectrum(node), detail="continuum")

    def eigenvalues(self, nodes: Sequence[Equilibrium]) -> Array:
        return np.array(list(map(self.spectrum, nodes)))

    def characteristic(self, nodes: Sequence[Equilibrium]) -> Array:
        return np.array([np.poly(values)[1:].real for values in self.eigenvalues(nodes)])

    def special_points(self, segment: Segment) -> list[Equilibrium]:
        return []

    def closure(self, segment: Segment, start: Equilibrium) -> None:
        return None

    def dead_end(self, node: Equilibrium) -> Arrival | list[Equilibrium]:
        """At the threshold of an outbreak from a tiny seed, the branch turns too sharply to be resolved."""
        guess = node.u.copy()
        guess[-1] += math.copysign(10 * SHORTEST_STEP / node.weights[-1], node.tangent[-1])
        beyond = pin(self, node, guess, -1) if self._corners < MOST_CORNERS else None
        if beyond is not None and self.in_range(beyond) and abs((beyond.u - node.u) * node.weights).max() < 0.05:
            self._corners += 1
            self.inspect(beyond)
            return [beyond]
        return System.dead_end(self, node)

    def caveats(self, nodes: Sequence[Equilibrium]) -> list[str]:
        """Where the start is itself an equilibrium, this is the threshold of an outbreak."""
        (name,) = self.field.ranges
        return [
            Remark(f"the continuum changes stability between {name} = {a.u[-1]:.4g} and {b.u[-1]:.4g}")
            for a, b in pairwise(nodes)
            if a.stable != b.stable
        ]

    def record(self) -> dict[str, Any]:
        return super().record() | {"settled": self.formulas}


def settled_branch(system: SettledSystem, z: Array) -> Path | None:
    """Through one place of rest."""
    base = system.prepare(Equilibrium(z, np.eye(len(z))[-1], np.ones(len(z))))
    if (first := pin(system, base, z, -1)) is None:
        return None
    system.inspect(first)
    branch: Path = both_ways(system, first, FIRST_STEP)
    return branch
