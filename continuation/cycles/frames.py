"""An orbit's record on a mesh: its layout, its metric, and how a solution is carried to another mesh."""

import math

from continuation.model.compiled import LOWER, STATES, UPPER
from continuation.native import Array, kernel, subroutine
from continuation.native.records import HEADER, SIZE, copy, reserve, stack, vector
from continuation.solver.mesh import ABSCISSAE, NODE_WEIGHTS, NODES, remesh
from continuation.solver.node import (
    BEND,
    DAMPED,
    EDGE_RATES,
    EXPONENTS,
    INTERVALS,
    JACOBIAN,
    MESH,
    SCALE,
    SIGNS,
    SPECTRUM,
    SUMMARY,
    TANGENT,
    TRANSFERS,
    VALUES,
    WEIGHTS,
    U,
)  # fmt: skip
from continuation.solver.problem import GAUSS, ORIGIN, WIDTH
from continuation.solver.scales import parameter_scale

LOG_PERIOD_SCALE = 1.5
Dimensions = tuple[int, int, int]  # states, scalars, and the degree


@subroutine
def dimensions_of(problem: Array) -> Dimensions:
    return int(problem[STATES]), 1 + len(vector(problem, LOWER)), stack(problem, GAUSS).shape[1] - 1


@kernel
def record_size(dimensions: Dimensions, intervals: int) -> int:
    n, s, degree = dimensions
    unknowns = (intervals * degree + 1) * n + s
    return HEADER + n * (n + s + 14) + s + 4 * unknowns + (intervals + 1) * (4 + n * (2 * n + s + 1))


@kernel
def lay_out(dimensions: Dimensions, mesh: Array, out: Array) -> None:
    """Reserve the arrays. Those that come before the mesh have the same place on every mesh."""
    n, s, degree = dimensions
    points, unknowns = len(mesh), ((len(mesh) - 1) * degree + 1) * n + s
    out[SIZE] = HEADER
    for name, rows, columns, depth in (
        (SIGNS, n, 1, 1), (SCALE, n + s, 1, 1), (SUMMARY, 6, n, 1), (EXPONENTS, n - 1, 2, 1),
        (VALUES, n, 1, 1), (JACOBIAN, n, n + s + 1, 1), (SPECTRUM, n, 2, 1), (MESH, points, 1, 1),
        (U, unknowns, 1, 1), (TANGENT, unknowns, 1, 1), (BEND, unknowns, 1, 1), (WEIGHTS, unknowns, 1, 1),
        (TRANSFERS, points, n, n), (EDGE_RATES, points, n, n + s + 1), (INTERVALS, 3, points - 1, 1),
    ):  # fmt: skip
        reserve(out, name, rows, columns, depth)
    copy(mesh, vector(out, MESH))


@subroutine
def weigh(problem: Array, node: Array, metric: Array) -> None:
    """Set the scales, and the weights of the integral of (U / scale)^2 plus (scalars / scale)^2."""
    u, mesh, scale, weights = vector(node, U), vector(node, MESH), vector(node, SCALE), vector(node, WEIGHTS)
    lower, upper, quadrature = vector(problem, LOWER), vector(problem, UPPER), stack(problem, GAUSS)[ABSCISSAE]
    n, degree, intervals = len(metric), len(quadrature) - 1, len(mesh) - 1
    copy(metric, scale)
    scale[n] = LOG_PERIOD_SCALE
    for j in range(len(lower)):
        scale[n + 1 + j] = parameter_scale(u[len(u) - len(lower) + j], lower[j], upper[j])
    if problem[WIDTH] > 0:
        scale[n + 1] = min(scale[n + 1], 30 * (problem[WIDTH] + abs(u[len(u) - 1] - problem[ORIGIN])))
    for interval in range(intervals + 1):
        length = mesh[interval + 1] - mesh[interval] if interval < intervals else 0.0
        for j in range(degree if interval < intervals else 1):
            share = length + (mesh[interval] - mesh[interval - 1] if j == 0 and interval > 0 else 0.0)
            root = math.sqrt(share * quadrature[NODE_WEIGHTS, j])
            for i in range(n):
                weights[(interval * degree + j) * n + i] = root / scale[i]
    for j in range(n, len(scale)):
        weights[len(weights) - len(scale) + j] = 1 / scale[j]


@kernel
def carry(problem: Array, node: Array, mesh: Array, metric: Array, damped: bool, out: Array) -> int:
    """The node interpolated, not solved, on another mesh; on its own if that one is empty. Returns the length."""
    if len(mesh):
        copy(node[: int(node[MESH])], out)
        lay_out(dimensions_of(problem), mesh, out)
        nodes, new = stack(problem, GAUSS)[ABSCISSAE][NODES], out[int(out[U]) : int(out[WEIGHTS])]
        remesh(vector(node, MESH), nodes, len(metric), node[int(node[U]) : int(node[WEIGHTS])], mesh, new)
    else:
        copy(node[: int(node[SIZE])], out)
    out[DAMPED] = damped
    weigh(problem, out, metric)
    return int(out[SIZE])
