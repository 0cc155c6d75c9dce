"""Piecewise polynomials on a mesh of [0, 1], held by their values at the Lobatto nodes of each interval."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from continuation.arrays import Array
from continuation.solutions.polynomials import evaluate


@dataclass(frozen=True)
class Scheme:
    """Collocation of degree m on the unit interval."""

    nodes: Array  # (m + 1,) Lobatto points
    node_weights: Array  # (m + 1,) their quadrature weights
    weights: Array  # (m,) quadrature weights of the collocation points
    values: Array  # (m, m + 1) node values -> values at the collocation points
    slopes: Array  # (m, m + 1) node values -> derivatives there
    node_slopes: Array  # (m + 1, m + 1) node values -> derivatives at the nodes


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
    )


def interpolate(mesh: Array, values: Array, times: Array) -> Array:
    """(N m + 1, n) node values -> (len(times), n)"""
    degree = (len(values) - 1) // (len(mesh) - 1)
    return evaluate(mesh, scheme(degree).nodes, np.ascontiguousarray(values), np.ascontiguousarray(times))
