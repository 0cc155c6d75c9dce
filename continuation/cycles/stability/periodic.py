"""Periodic orbits with their multipliers: the common ground of families of cycles and of their bifurcation curves."""

import math

import numpy as np

from continuation.arrays import Array
from continuation.cycles.discretisation.alignment import AlignedSystem
from continuation.cycles.stability.crossings import CENTRE, clearance, is_centre
from continuation.cycles.stability.floquet import NEGLIGIBLE, Cycle, Floquet
from continuation.model.field import Field
from continuation.options import Options
from continuation.solutions.orbit import unchart
from continuation.solutions.point import Point

ACCURATE = 3.0  # interval length times rate up to which collocation gets a mode's decay right to six digits
FAITHFUL = 6.0  # the same, to one or two digits
UNRESOLVED_DECAY = 0.14  # a mode that is too fast for its interval shrinks at least this much in it


class PeriodicSystem(AlignedSystem):
    node_type = Cycle

    def __init__(self, field: Field, options: Options, scales: Array) -> None:
        super().__init__(field, options, scales)
        self._floquet = Floquet(field.n, bool(self.clock))

    def inspect(self, node: Cycle) -> None:
        if node.twin is not None:
            return
        self.estimate_errors(node)
        self._fill_exponents(node)
        lag = node.last_correction  # which the transfer matrices predate
        # On the upright branch of a linear forced model, a lagging tangent would grow into false folds.
        upright = self.clock and self.field.k == 1 and _is_upright(node)
        if upright or (lag > 1e-11 and any(abs(z.real) < 20 * lag for z in node.exponents.tolist())):
            if lag <= self.tolerance and not upright:
                self.renew_transfers(node)
            else:  # after a step with slack, the tangent and the orientation are renewed too
                self.newton(node, self.seam(node), node.across / node.speed**2, math.inf)
            self._fill_exponents(node)
        discretised = self.options.mesh_tolerance * min(node.amplitude, 1.0) ** 2 * max(1.0, 0.1 * node.mesh_error)
        node.exponent_noise = 1e-11 + 0.1 * discretised + 100 * self.field.noise
        if self.dimension == 1:  # there is no direction in which to leave it
            node.stable = True
        else:
            growth, noise = node.exponents.item(0).real, 10 * node.exponent_noise
            node.neutral = abs(growth) <= noise or (is_centre(node) and growth < CENTRE)
            node.stable = growth < 0 and not node.neutral
        node.inspected = True

    def _fill_exponents(self, node: Cycle) -> None:
        """On a canard a mode decays fast and then grows as much. An interval that is too long for that decay gets its
        size and even its sign wrong, though it resolves the orbit, so such intervals are split for this purpose."""
        contraction, coarse = self._floquet(node, self.scheme.node_slopes[-1] if node.damped else None), node
        for _ in range(4 if node.stiffest > FAITHFUL else 0):
            if contraction > math.exp(-2 * FAITHFUL):
                break
            pieces = np.where((coarse.stiffness > FAITHFUL) & (coarse.contraction < UNRESOLVED_DECAY), 4, 1)
            if pieces.max() == 1:
                break
            fine = self.finer(coarse, pieces)
            fine.stiffness = (coarse.stiffness / pieces).repeat(pieces)
            self.renew_transfers(fine)
            contraction, coarse = self._floquet(fine, self.scheme.node_slopes[-1]), fine
            node.exponents = fine.exponents

    def recover(self, node: Cycle) -> Cycle:
        fresh = super().recover(node)
        fresh.exponents = node.exponents
        return fresh

    def multipliers(self, node: Cycle) -> Array:
        """On a mesh fine enough for the fastest mode too, as far as memory allows."""
        if node.last_correction > 1e-2 * self.tolerance:  # multipliers feel the last correction, not its square
            node = self.resolved(node) or node
        node = self.exact(node)
        if self.dimension > 2 and node.stiffest > ACCURATE and not _has_lone_fast_mode(node):
            pieces = np.ceil(node.stiffness / ACCURATE)
            affordable = max(min(20_000, 2e5 / self.n**2), len(pieces))
            fine = self.finer(node, np.ceil(pieces * min(1.0, affordable / pieces.sum())))
            solved = self.correct(fine, fine.u, fine.across)
            if solved is None or np.linalg.norm((solved.u - fine.u) * fine.weights) > 1e-4:
                solved = self.correct(fine, fine.u, fine.across, iterate=False)
            if solved is not None:
                self.inspect(node := self.exact(solved))
        return _multipliers(node)[1 if self.clock else 0 :]

    def sketch(self, node: Cycle) -> Point:
        """The point without its multipliers, which can be costly."""
        start, orbit = unchart(node.signs, node.u[: self.n]), self.orbit(node)
        return self.point(start, node, stable=node.stable, period=orbit.duration, orbit=orbit)

    def describe(self, node: Cycle) -> Point:
        point = self.sketch(node)
        point.multipliers = self.multipliers(node)
        return point


def _is_upright(node: Cycle) -> bool:
    slope = node.tangent.item(-1) * node.weights.item(-1)
    return clearance(node.exponents, 0.0) < 1e-3 and abs(slope) < 1e-4 * node.speed


def _has_lone_fast_mode(node: Cycle) -> bool:
    """Whether the mesh is too coarse for the last multiplier only."""
    sizes = node.exponents.real.tolist()
    if len(sizes) < 2 or node.stiffest <= ACCURATE or not sizes[-1] < NEGLIGIBLE < sizes[-2]:
        return False
    return bool(node.contraction.min() > UNRESOLVED_DECAY)


def _multipliers(node: Cycle) -> Array:
    """All n, the trivial one first; those beyond the range of floats are zero or about 1e308.

    A lone fast mode comes from Liouville's formula: the product of all is exp of the integral of the divergence.
    """
    exponents = node.exponents.tolist()
    if _has_lone_fast_mode(node):
        others = exponents[:-1]
        negative = sum(z.imag == math.pi for z in others) % 2
        exponents[-1] = complex(sum(node.growth.tolist()) - sum(z.real for z in others), math.pi * negative)
    directions = (complex(math.cos(z.imag), 0.0 if z.imag == math.pi else math.sin(z.imag)) for z in exponents)
    return np.array(
        [1 + 0j, *(math.exp(min(z.real, 709.0)) * unit for z, unit in zip(exponents, directions, strict=True))]
    )
