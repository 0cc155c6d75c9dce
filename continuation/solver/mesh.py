"""Piecewise polynomials on a mesh of [0, 1], held by their values at the Lobatto nodes of each interval."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from continuation.native import Array, kernel, subroutine
from continuation.native.lanes import LANES, lanes

VALUES, SLOPES, NODE_SLOPES, PHASE, ABSCISSAE = range(5)
NODES, NODE_WEIGHTS, POINT_WEIGHTS = range(3)  # the rows of ABSCISSAE


@dataclass(frozen=True)
class Scheme:
    """Collocation of degree m on the unit interval."""

    nodes: Array  # (m + 1,) Lobatto points
    node_weights: Array  # (m + 1,) their quadrature weights
    weights: Array  # (m,) quadrature weights of the collocation points
    values: Array  # (m, m + 1) node values -> values at the collocation points
    slopes: Array  # (m, m + 1) node values -> derivatives there
    node_slopes: Array  # (m + 1, m + 1) node values -> derivatives at the nodes
    to_legendre: Array  # (m + 1, m + 1) node values -> Legendre coefficients

    @cached_property
    def stacked(self) -> Array:
        """(5, m + 1, m + 1): the tables named above, padded with zeros."""
        tables = np.zeros((5, *self.node_slopes.shape))
        tables[VALUES, :-1], tables[SLOPES, :-1], tables[NODE_SLOPES] = self.values, self.slopes, self.node_slopes
        tables[PHASE] = self.node_weights[:, None] * self.node_slopes
        rows = tables[ABSCISSAE]
        rows[NODES], rows[NODE_WEIGHTS], rows[POINT_WEIGHTS, :-1] = self.nodes, self.node_weights, self.weights
        return tables


@cache
def scheme(degree: int, *, damped: bool = False) -> Scheme:
    """At the Gauss points, of order 2m; or, if `damped`, at the Radau points, which is L-stable and of order 2m - 1."""
    top = np.eye(degree + 1)[degree]
    nodes = np.concatenate([[-1.0], np.sort(legendre.legroots(legendre.legder(top)).real), [1.0]])
    points = np.sort(legendre.legroots(top - damped * np.eye(degree + 1)[degree - 1]).real)
    to_legendre = np.linalg.inv(legendre.legvander(nodes, degree))
    derivative = 2 * legendre.legder(to_legendre)
    return Scheme(
        nodes=(nodes + 1) / 2,
        node_weights=to_legendre[0].copy(),
        weights=np.linalg.inv(legendre.legvander(points, degree - 1))[0].copy(),
        values=legendre.legvander(points, degree) @ to_legendre,
        slopes=legendre.legvander(points, degree - 1) @ derivative,
        node_slopes=legendre.legvander(nodes, degree - 1) @ derivative,
        to_legendre=to_legendre,
    )


@kernel
def fill_times(mesh: Array, fractions: Array, times: Array) -> None:
    degree = len(fractions) - 1
    for interval in range(len(mesh) - 1):
        for j in range(degree):
            times[interval * degree + j] = mesh[interval] + (mesh[interval + 1] - mesh[interval]) * fractions[j]
    times[len(times) - 1] = 1.0


def node_times(mesh: Array, fractions: Array) -> Array:
    """The times at these fractions (from 0 to 1) of every interval, each once."""
    times = np.empty((len(mesh) - 1) * (len(fractions) - 1) + 1)
    fill_times(mesh, fractions, times)
    return times


@kernel
def split(mesh: Array, pieces: Array, out: Array) -> None:
    place = 0
    for interval in range(len(pieces)):
        for j in range(int(pieces[interval])):
            out[place], place = mesh[interval] + (mesh[interval + 1] - mesh[interval]) * j / pieces[interval], place + 1
    out[place] = mesh[len(pieces)]


def subdivide(mesh: Array, pieces: Array | int) -> Array:
    """Split each interval into equal pieces."""
    counts = np.empty(len(mesh) - 1)
    counts[:] = pieces
    out = np.empty(int(sum(counts.tolist())) + 1)
    split(mesh, counts, out)
    return out


@kernel
def interpolate_into(mesh: Array, nodes: Array, values: Array, times: Array, out: Array) -> None:
    """The rows of `values` and `out` hold numbers, or lanes of them."""
    degree = len(nodes) - 1
    barycentric, basis = np.empty(degree + 1), np.empty(degree + 1)
    for j in range(degree + 1):
        product = 1.0
        for k in range(degree + 1):
            product *= nodes[j] - nodes[k] if k != j else 1.0
        barycentric[j] = 1 / product
    interval = 0
    for row in range(len(times)):
        while interval < len(mesh) - 2 and times[row] > mesh[interval + 1]:
            interval += 1
        while interval > 0 and times[row] < mesh[interval]:
            interval -= 1
        s = (times[row] - mesh[interval]) / (mesh[interval + 1] - mesh[interval])
        left = right = 1.0
        for j in range(degree + 1):
            basis[j] = barycentric[j] * left
            left *= s - nodes[j]
        for j in range(degree, -1, -1):
            basis[j] *= right
            right *= s - nodes[j]
        first = interval * degree
        for i in range(values.shape[1]):
            total = 0.0
            for j in range(1, degree + 1):
                total += basis[j] * (values[first + j, i] - values[first, i])
            out[row, i] = values[first, i] + total


@subroutine
def remesh(mesh: Array, nodes: Array, n: int, old: Array, new_mesh: Array, new: Array) -> None:
    """Carry three vectors that lie end to end, each the node values of n states and then some scalars."""
    degree, size, new_size = len(nodes) - 1, len(old) // 3, len(new) // 3
    count, new_count = (len(mesh) - 1) * degree + 1, (len(new_mesh) - 1) * degree + 1
    times, values, out = np.empty(new_count), np.empty((count, n, LANES)), np.empty((new_count, n, LANES))
    fill_times(new_mesh, nodes, times)
    for node in range(count):
        for i in range(n):
            for row in range(LANES):
                values[node, i, row] = old[min(row, 2) * size + node * n + i]
    interpolate_into(mesh, nodes, lanes(values), times, lanes(out))
    for row in range(3):
        for node in range(new_count):
            for i in range(n):
                new[row * new_size + node * n + i] = out[node, i, row]
        for k in range(count * n, size):
            new[(row + 1) * new_size - size + k] = old[row * size + k]


def interpolate(mesh: Array, values: Array, times: Array) -> Array:
    """(N m + 1, n) node values -> (len(times), n)"""
    out = np.empty((len(times), values.shape[1]))
    degree = (len(values) - 1) // (len(mesh) - 1)
    interpolate_into(mesh, scheme(degree).nodes, np.ascontiguousarray(values), np.ascontiguousarray(times), out)
    return out
