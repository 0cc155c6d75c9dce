"""Piecewise polynomials on a mesh of [0, 1], held by their values at the Lobatto nodes of each interval."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from continuation.native import Array, kernel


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


def node_times(mesh: Array, fractions: Array) -> Array:
    """The times at these fractions (from 0 to 1) of every interval, each once."""
    times = np.ones((len(mesh) - 1) * (len(fractions) - 1) + 1)
    times[:-1] = (mesh[:-1, None] + (mesh[1:] - mesh[:-1])[:, None] * fractions[:-1]).ravel()
    return times


def subdivide(mesh: Array, pieces: Array | int) -> Array:
    """Split each interval into equal pieces."""
    counts = np.zeros(len(mesh))
    counts[1:] = np.cumsum(np.broadcast_to(pieces, len(mesh) - 1))
    return np.interp(np.arange(counts[-1] + 1), counts, mesh)


@kernel
def _interpolate(mesh: Array, nodes: Array, values: Array, times: Array, out: Array) -> None:
    degree = len(nodes) - 1
    barycentric, basis = np.ones(degree + 1), np.empty(degree + 1)
    for j in range(degree + 1):
        for k in range(degree + 1):
            if k != j:
                barycentric[j] /= nodes[j] - nodes[k]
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


@kernel
def remesh(mesh: Array, nodes: Array, old: Array, n: int, new_mesh: Array, new: Array) -> None:
    """Carry rows that hold the node values of n states, and then some scalars, to another mesh."""
    degree = len(nodes) - 1
    count, new_count = (len(mesh) - 1) * degree + 1, (len(new_mesh) - 1) * degree + 1
    times, values, out = np.ones(new_count), np.empty((count, len(old) * n)), np.empty((new_count, len(old) * n))
    for node in range(new_count - 1):
        left = new_mesh[node // degree]
        times[node] = left + (new_mesh[node // degree + 1] - left) * nodes[node % degree]
    for row in range(len(old)):
        for node in range(count):
            for i in range(n):
                values[node, row * n + i] = old[row, node * n + i]
    _interpolate(mesh, nodes, values, times, out)
    for row in range(len(old)):
        for node in range(new_count):
            for i in range(n):
                new[row, node * n + i] = out[node, row * n + i]
        for j in range(old.shape[1] - count * n):
            new[row, new_count * n + j] = old[row, count * n + j]


def interpolate(mesh: Array, values: Array, times: Array) -> Array:
    """(N m + 1, n) node values -> (len(times), n)"""
    out = np.empty((len(times), values.shape[1]))
    degree = (len(values) - 1) // (len(mesh) - 1)
    _interpolate(mesh, scheme(degree).nodes, np.ascontiguousarray(values), np.ascontiguousarray(times), out)
    return out
