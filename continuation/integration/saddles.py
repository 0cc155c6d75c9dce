"""The one-dimensional stable and unstable manifolds of a saddle."""

from collections.abc import Mapping

import numpy as np

from continuation.arguments import box
from continuation.arrays import Array
from continuation.errors import InputError
from continuation.integration.flow import Flow
from continuation.integration.stepping import TOLERANCE, integrate
from continuation.integration.trajectory import Trajectory
from continuation.model.field import Field
from continuation.solutions.point import Point

Bounds = Mapping[str, tuple[float, float]]

OFFSET = 1e-6  # of the start from the saddle, in scaled units; its distance from the manifold is the square of this
REACH = 1e3  # without bounds, a manifold is followed this far from the saddle, in scaled units
MAX_STEPS = 10_000


def manifolds_of(saddle: Point, duration: float | None, bounds: Bounds | None) -> list[Trajectory]:
    model = saddle.model.with_parameters(**saddle.parameters)
    x = np.array(list(saddle.state.values()))
    scales = np.where(x == 0, abs(x).max() or 1.0, abs(x)) if saddle.scales is None else saddle.scales
    x = _snap(x, scales)
    eigenvalues, directions = _eigenvectors(Field(model, saddle.ranges, x), scales)
    rates = eigenvalues.real
    if abs(rates).min() <= 1e-13 * abs(eigenvalues).max() or not rates.min() < 0 < rates.max():
        raise InputError(f"this is no saddle: its eigenvalues are {', '.join(f'{z:.4g}' for z in eigenvalues)}")
    if (rates < 0).sum() > 1 and (rates > 0).sum() > 1:
        raise InputError("neither manifold of this saddle has dimension one")
    around = {name: (at - size, at + size) for name, at, size in zip(model.states, x, REACH * scales, strict=True)}
    walls = box(model, {**around, **(bounds or {})})
    span = float(duration or 200 / abs(rates).min())
    halves = []
    for kind, sign in (("stable", -1), ("unstable", 1)):
        chosen = directions[sign * rates > 0]
        for start in x + OFFSET * np.concatenate([chosen, -chosen]) if len(chosen) == 1 else ():
            if ((walls[0] <= start) & (start <= walls[1])).all():
                halves.append(integrate(Flow(model, start), sign * span, TOLERANCE, walls, MAX_STEPS))
                halves[-1].kind = kind
    return halves


def _snap(vector: Array, scales: Array) -> Array:
    """Rounding would push a manifold off the invariant plane that it lies in."""
    return np.where(abs(vector) < 1e-13 * scales, 0.0, vector)


def _eigenvectors(field: Field, scales: Array) -> tuple[Array, Array]:
    """The eigenvalues within the conserved totals, and as rows their vectors' real parts, of scaled length one."""
    sizes = scales[field.kept]
    jacobian = field.jet(np.concatenate([field.anchor[field.kept], field.defaults]))[1][:, : field.n]
    eigenvalues, vectors = np.linalg.eig(jacobian * sizes / sizes[:, None])
    return eigenvalues, _snap(field.lift(vectors.real.T * sizes, direction=True), scales)
