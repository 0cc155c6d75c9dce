"""Periodic orbits with their multipliers: the common ground of families of cycles and of their bifurcation curves."""

import math

import numpy as np

from continuation.cycles import adaptation, collocation, crossings, floquet, omens
from continuation.cycles.boundary_value import BoundaryValueSystem
from continuation.cycles.floquet import ANGLE, MODULUS, NEGLIGIBLE, exponents
from continuation.cycles.frames import carry, dimensions_of, record_size
from continuation.model.compiled import ROUGHNESS
from continuation.native import Array, kernel, subroutine
from continuation.native.records import copy, matrix, stack, vector
from continuation.results.point import Point
from continuation.solver.mesh import NODE_SLOPES, split
from continuation.solver.node import (
    AMPLITUDE,
    DAMPED,
    DIP,
    EDGE_RATES,
    EXPONENTS,
    INSPECTED,
    INTERVALS,
    JITTER,
    LAG,
    MESH,
    MESH_ERROR,
    SCALE,
    STABLE,
    STIFFEST,
    STIFFNESS,
    TANGENT,
    TRANSFERS,
    WEIGHTS,
    Node,
    U,
    speed,
)  # fmt: skip
from continuation.solver.problem import BASIS, GAUSS, MESH_TOLERANCE, SEAM, TOLERANCE
from continuation.solver.stepping import QUIET
from continuation.solver.system import Kernels

ACCURATE = 3.0  # interval length times rate up to which collocation gets a mode's decay right to six digits
FAITHFUL = 6.0  # the same, to one or two digits
UNRESOLVED_DECAY = 0.14  # a mode that is too fast for its interval shrinks at least this much in it


@subroutine
def _exponents_on_mesh(problem: Array, node: Array, by_slope: bool) -> float:
    """Fill in the exponents and the dips, and return the product of the dips."""
    slopes, transfers, logs = stack(problem, GAUSS)[NODE_SLOPES], stack(node, TRANSFERS), matrix(node, EXPONENTS)
    if len(logs) == 1:  # the product of the multipliers is exp of the integral of the divergence (Liouville)
        integral = transfers[len(transfers) - 1]
        logs[0, MODULUS], logs[0, ANGLE] = integral[0, 0] + integral[1, 1], 0.0
        return 1.0
    return exponents(
        transfers, vector(node, U), slopes[len(slopes) - 1][: len(slopes) * by_slope], stack(node, EDGE_RATES),
        vector(node, SCALE), matrix(problem, BASIS), logs, matrix(node, INTERVALS)[DIP],
    )  # fmt: skip


@subroutine
def _fill_exponents(problem: Array, node: Array) -> None:
    """On a canard a mode decays fast and then grows as much. An interval that is too long for that decay gets its size
    and even its sign wrong, though it resolves the orbit, so such intervals are split for this purpose."""
    contraction, coarse = _exponents_on_mesh(problem, node, node[DAMPED] != 0), node
    for _ in range(4 if node[STIFFEST] > FAITHFUL else 0):
        table = matrix(coarse, INTERVALS)
        pieces, total = np.empty(table.shape[1]), 0
        for k in range(len(pieces)):
            pieces[k] = 4 if table[STIFFNESS, k] > FAITHFUL and table[DIP, k] < UNRESOLVED_DECAY else 1
            total += int(pieces[k])
        if contraction > math.exp(-2 * FAITHFUL) or total == len(pieces):
            break
        mesh, fine, place = np.empty(total + 1), np.empty(record_size(dimensions_of(problem), total)), 0
        split(vector(coarse, MESH), pieces, mesh)
        carry(problem, coarse, mesh, vector(node, SCALE)[: len(matrix(node, EXPONENTS)) + 1], node[DAMPED] != 0, fine)
        for k in range(len(pieces)):
            for _ in range(int(pieces[k])):
                matrix(fine, INTERVALS)[STIFFNESS, place], place = table[STIFFNESS, k] / pieces[k], place + 1
        collocation.renew_transfers(problem, fine)
        contraction, coarse = _exponents_on_mesh(problem, fine, True), fine
        copy(matrix(fine, EXPONENTS), matrix(node, EXPONENTS))


@subroutine
def _linearise_again(problem: Array, node: Array) -> None:
    """After a step with slack, the tangent and the orientation are renewed too."""
    if node[LAG] <= problem[TOLERANCE]:
        collocation.renew_transfers(problem, node)
        return
    tangent, weights, across = vector(node, TANGENT), vector(node, WEIGHTS), np.empty(len(vector(node, U)))
    length = speed(node)
    for i in range(len(across)):
        across[i] = tangent[i] * (weights[i] / length) ** 2
    collocation.newton(problem, node, matrix(problem, SEAM), across, math.inf)


@kernel
def inspect(problem: Array, node: Array) -> int:
    adaptation.survey(problem, node)
    _fill_exponents(problem, node)
    logs = matrix(node, EXPONENTS)
    for k in range(len(logs)):
        if node[LAG] > 1e-11 and abs(logs[k, MODULUS]) < 20 * node[LAG]:  # the matrix predates the last correction
            _linearise_again(problem, node)
            _fill_exponents(problem, node)
    discretised = 0.1 * problem[MESH_TOLERANCE] * min(node[AMPLITUDE], 1.0) ** 2 * max(1.0, 0.1 * node[MESH_ERROR])
    node[JITTER] = 1e-11 + discretised + 100 * problem[ROUGHNESS]
    node[INSPECTED], node[STABLE] = 1.0, logs[0, MODULUS] < -10 * node[JITTER]
    return QUIET


@kernel
def _read_multipliers(node: Array, out: Array) -> bool:
    """All n, the trivial one first; those beyond the range of floats are zero or about 1e308.

    Returns whether the mesh is fine enough for all. A lone fast mode comes from Liouville's formula instead.
    """
    logs, dips, integral = matrix(node, EXPONENTS), matrix(node, INTERVALS)[DIP], stack(node, TRANSFERS)
    fast, resolved = len(logs) - 1, len(logs) == 1 or node[STIFFEST] <= ACCURATE
    alone = not resolved and logs[fast, MODULUS] < NEGLIGIBLE < logs[fast - 1, MODULUS]
    for interval in range(len(dips)):
        alone &= dips[interval] > UNRESOLVED_DECAY
    out[0], divergence, negative = 1, 0.0, False
    for i in range(len(out)):
        divergence += integral[len(dips), i, i]
    for k in range(len(logs)):
        size, angle = (divergence, math.pi * negative) if alone and k == fast else (logs[k, MODULUS], logs[k, ANGLE])
        modulus, divergence, negative = math.exp(min(size, 709.0)), divergence - size, negative != (angle == math.pi)
        out[k + 1] = complex(modulus * math.cos(angle), modulus * math.sin(angle) if angle != math.pi else 0.0)
    return resolved or alone


class PeriodicSystem(BoundaryValueSystem):
    kernels = Kernels(adaptation.prepare, collocation.correct, inspect, crossings.examine, omens.foresee)

    def settings(self) -> tuple[dict[int, float], dict[int, Array]]:
        numbers, arrays = super().settings()
        return numbers, arrays | {BASIS: floquet.generic_basis(self.n - 1)}

    def multipliers(self, node: Node) -> Array:
        """On a mesh fine enough for the fastest mode too, as far as memory allows."""
        if node.record.item(LAG) > 1e-2 * self.tolerance:  # multipliers feel the last correction, not its square
            node = self.resolved(node) or node
        multipliers = np.empty(self.n, complex)
        if not _read_multipliers(node.record, multipliers):
            pieces = np.ceil(node.intervals[STIFFNESS] / ACCURATE)
            affordable = max(min(20_000, 2e5 / self.n**2), len(pieces))
            fine = self.finer(node, np.ceil(pieces * min(1.0, affordable / pieces.sum())))
            solved = self.correct(fine, fine.u, fine.across)
            if solved is None or np.linalg.norm((solved.u - fine.u) * fine.weights) > 1e-4:
                solved = self.correct(fine, fine.u, fine.across, iterate=False)
            if solved is not None:
                self.inspect(solved)
                _read_multipliers(solved.record, multipliers)
        return multipliers

    def describe(self, node: Node) -> Point:
        start, orbit, multipliers = self.unchart(node.signs, node.u[: self.n]), self.orbit(node), self.multipliers(node)
        return self.point(start, node, stable=node.stable, period=orbit.duration, orbit=orbit, multipliers=multipliers)
