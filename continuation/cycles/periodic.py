"""Periodic orbits with their multipliers: the common ground of families of cycles and of their bifurcation curves."""

import math
from dataclasses import dataclass

import numpy as np

from continuation.cycles import floquet
from continuation.cycles.boundary_value import BoundaryValueSystem, Resolution
from continuation.native import Array
from continuation.results.point import Point
from continuation.solver.system import Node

ACCURATE = 3.0  # interval length times rate up to which collocation gets a mode's decay right to six digits
FAITHFUL = 6.0  # the same, to one or two digits


@dataclass(slots=True)
class Stability:
    resolution: Resolution
    exponents: list[complex]  # logs of the nontrivial multipliers, by falling modulus
    noise: float


class PeriodicSystem(BoundaryValueSystem):
    def inspect(self, node: Node) -> None:
        resolution = self.resolve(node)
        noise = 1e-11 + 0.1 * self.options.mesh_tolerance * min(resolution.amplitude, 1.0) ** 2
        noise += 100 * self.field.equations.noise
        exponents = self.exponents(node, resolution)
        lag = node.work[1]  # Newton's matrix predates its last correction
        if lag > 1e-11 and min([abs(z.real) for z in exponents]) < 20 * lag:
            node.work = self.transfers(node), 0.0
            exponents = self.exponents(node, resolution)
        node.witness, node.stable = Stability(resolution, exponents, noise), exponents[0].real < -10 * noise

    def exponents(self, node: Node, resolution: Resolution) -> list[complex]:
        """On a canard a mode decays fast and then grows as much. An interval that is too long for that decay gets its
        size and even its sign wrong, though it resolves the orbit, so such intervals are split for this purpose."""
        grid, transfers, stiffness = node.frame, node.work[0], resolution.stiffness
        if self.n == 2:  # the product of the multipliers is exp of the integral of the divergence (Liouville)
            return [complex(transfers[-1, 0, 0] + transfers[-1, 1, 1])]
        slopes, rates = self.scheme.node_slopes[-1], resolution.edge_rates
        found = floquet.exponents(transfers, node.u, slopes if grid.damped else slopes[:0], rates, grid.scale)
        for _ in range(4 if resolution.stiffest > FAITHFUL else 0):
            _, dips, contraction = found
            if contraction > math.exp(-2 * FAITHFUL):
                break
            pieces = np.where((stiffness > FAITHFUL) & (dips < 0.14), 4, 1)  # an unresolved decay is below 0.14
            if pieces.max() == 1:
                break
            node, stiffness = self.finer(node, pieces), np.repeat(stiffness / pieces, pieces)
            found = floquet.exponents(self.transfers(node), node.u, slopes, rates, grid.scale)
        return found[0]

    def multipliers(self, node: Node) -> Array:
        """On a mesh fine enough for the fastest mode too, as far as memory allows."""
        stiffness, exponents = self.resolution(node).stiffness, node.witness.exponents
        if self.n > 2 and stiffness.max() > ACCURATE:
            pieces = np.ceil(stiffness / ACCURATE)
            affordable = max(min(20_000, 2e5 / self.n**2), len(pieces))
            fine = self.finer(node, np.ceil(pieces * min(1.0, affordable / pieces.sum())))
            solved = self.correct(fine, fine.u, fine.tangent * fine.weights**2)
            if solved is None or np.linalg.norm((solved.u - fine.u) * fine.weights) > 1e-4:
                solved = self.correct(fine, fine.u, fine.tangent * fine.weights**2, iterate=False)
            if solved is not None:
                exponents = self.exponents(solved, self.resolve(solved))
        return floquet.multipliers(exponents)

    def describe(self, node: Node) -> Point:
        start = self.unchart(node.frame.signs, node.u[: self.n])
        facts = {"period": self.period(node), "orbit": self.orbit(node), "multipliers": self.multipliers(node)}
        return self.point(start, node, stable=node.stable, **facts)
