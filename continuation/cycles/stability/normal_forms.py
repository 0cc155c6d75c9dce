"""The cubic coefficient at a period doubling or a torus bifurcation, by periodic normalisation.

Near the cycle, x = x_0(s) + z v(s) + ... with s' = 1 + a |z|^2 and z' = d z |z|^2. With L = d/ds - A(s) and the
critical multiplier m,

    L v   = 0                       v(1)   = m v(0)
    L h20 = B(v, v)                 h20(1) = m^2 h20(0)
    L h11 = B(v, r) - a f           h11(1) = h11(0),        r = conj(v)
    L h21 = C(v, v, r) / 2 + B(v, h11) + B(r, h20) / 2 - a A v - d v

At a doubling v is real, and the last is C(v, v, v) / 6 + B(v, h11) / 2 - a A v / 2 - d v. Under forcing a = 0.
The mean square of v is 1 in the user's states. All are solved on the whole mesh, so an unstable cycle does no harm.
"""

import cmath
import math
from typing import Any

import numpy as np
from scipy.linalg import solve_banded

from continuation.arrays import Array
from continuation.cycles.stability.floquet import Cycle
from continuation.cycles.stability.periodic import PeriodicSystem
from continuation.solutions.mesh import scheme
from continuation.solutions.orbit import unchart

DETUNED = 1 + 1e-9  # times a multiplier, so that L is never exactly singular
MOST_ENTRIES = 3e7  # in the intervals' matrices together


class Variation:
    """L and the derivatives of f along a cycle. A function is its values (N, m, n) at the collocation points, in units
    of each state's scale; for a state that is held as a logarithm, in units of its present size."""

    def __init__(self, system: PeriodicSystem, node: Cycle) -> None:
        field, n, m = system.field, system.n, system.degree
        self.field, self.table, self.steps = field, scheme(m, damped=node.damped), np.diff(node.mesh)
        count, table, self.period = len(self.steps), self.table, math.exp(node.u.item(-system.s))
        nodal = system.values(node.u)[m * np.arange(count)[:, None] + np.arange(m + 1)]
        x = unchart(node.signs, np.where(node.signs, np.maximum(table.values @ nodal, -100), table.values @ nodal))
        self.units = np.where(node.signs, x, 1.0) * node.scale[:n]
        self.inputs = field.inputs_at(np.concatenate([x, np.tile(node.u[-field.k :], (count, m, 1))], axis=2))
        if system.clock:
            times = node.mesh[:-1, None] + self.steps[:, None] * np.minimum(table.values @ table.nodes, 1 - 1e-9)
            self.inputs[..., system.clock] = self.period * times
        jet = field.equations.jet(field.free)(self.inputs)
        self.flow, self.jacobian = self.period * jet[..., :n] / self.units, self._scaled(jet[..., n:])
        self.quadrature = (self.steps[:, None] * table.weights)[..., None]

        a = self.jacobian - (np.where(node.signs, self.flow, 0) * node.scale[:n])[..., None] * np.eye(n)
        blocks = -(self.steps[:, None, None, None] * a)[:, :, :, None] * table.values[:, None, :, None]
        blocks = (blocks + table.slopes[:, None, :, None] * np.eye(n)[:, None]).reshape(count, m * n, -1)
        self._inverse = np.linalg.inv(blocks[..., n:])
        self._spread = -self._inverse @ blocks[..., :n]  # from an interval's left end to its other nodes

    def _scaled(self, entries: Array) -> Array:
        matrix = entries.reshape(*self.units.shape, -1)[..., : self.field.n]
        return self.period * matrix * self.units[..., None, :] / self.units[..., None]

    def curvature(self, v: Array) -> Array:
        """The matrices of B(v, .)"""
        if np.iscomplexobj(v):
            return self.curvature(v.real) + 1j * self.curvature(v.imag)
        inputs = np.concatenate([self.inputs, v * self.units, np.zeros((*v.shape[:2], self.field.k))], axis=2)
        return self._scaled(self.field.equations.curvature(self.field.free)(inputs))

    def third(self, v: Array) -> Array:
        """C(v, v, conj(v))"""

        def form(*vectors: Array) -> Array:
            inputs = np.concatenate([self.inputs, *(vector * self.units for vector in vectors)], axis=2)
            return self.period * self.field.equations.form(3)(inputs) / self.units

        a, b = v.real, v.imag
        if not np.iscomplexobj(v):
            return form(a, a, a)
        return form(a, a, a) + form(a, b, b) + 1j * (form(a, a, b) + form(b, b, b))

    def product(self, u: Array, v: Array) -> Any:
        return (self.quadrature * u.conj() * v).sum(axis=(-3, -2, -1))

    def solve(self, multiplier: complex, *sides: Array) -> Array:
        """h with L h = side and h(1) = multiplier h(0), for each side.

        The mesh points are numbered 0, N - 1, 1, N - 2, ..., which makes their cyclic system a band.
        """
        count, m, n = self.units.shape
        forced = self._inverse @ (self.steps[:, None, None] * np.stack(sides, axis=-1).reshape(count, m * n, -1))
        k, width = np.arange(count), 3 * n - 1
        rows = n * np.minimum(2 * k, 2 * (count - k) - 1)[:, None] + np.arange(n)
        after = rows[(k + 1) % count]
        band = np.zeros((2 * width + 1, count * n), np.result_type(multiplier, forced))
        band[width + after[:, :, None] - rows[:, None], rows[:, None]] = -self._spread[:, -n:]
        band[width, :n] += multiplier * DETUNED
        band[width, n:] += 1
        right = np.empty((count * n, len(sides)), band.dtype)
        right[after] = forced[:, -n:]
        starts = solve_banded((width, width), band, right, check_finite=False)[rows]
        nodal = np.concatenate([starts, self._spread @ starts + forced], axis=1).reshape(count, m + 1, -1)
        return np.moveaxis((self.table.values @ nodal).reshape(count, m, n, -1), -1, 0)


def _times(matrices: Array, v: Array) -> Array:
    return (matrices * v[..., None, :]).sum(axis=-1)


def _cubic(local: Variation, multiplier: complex, *, forced: bool) -> tuple[float, float]:
    (v,) = local.solve(multiplier, np.cos(1 + 2.4 * np.arange(local.units.size)).reshape(local.units.shape))
    (v,) = local.solve(multiplier, v)
    v = v / math.sqrt(local.product(*[local.field.lift(v * local.units, direction=True)] * 2).real)
    with_v, turning = local.curvature(v), 0 * v
    if forced:
        (h11,) = local.solve(1.0, _times(with_v, v.conj()).real)
    else:
        h11, drift = local.solve(1.0, _times(with_v, v.conj()).real, local.flow)
        a = local.product(local.flow, h11) / local.product(local.flow, drift)
        h11, turning = h11 - a * drift, -a * _times(local.jacobian, v)
    if np.iscomplexobj(v):
        (h20,) = local.solve(multiplier**2, _times(with_v, v))
        terms = [local.third(v) / 2, _times(with_v, h11), _times(with_v.conj(), h20) / 2, turning]
    else:
        terms = [local.third(v) / 6, _times(with_v, h11) / 2, turning / 2]
    # L is all but singular, so each solution is a huge multiple of v, in proportion to its side's part along v.
    own, *parts = local.product(v, local.solve(multiplier, v, *terms))
    shares, square = np.array(parts) / own, local.product(v, v).real
    if not abs(square / own) < 1e-3:  # the mesh does not resolve the mode, as beside a homoclinic orbit
        return math.nan, math.nan
    roughness = 100 * local.field.noise**0.6 if local.field.noise > 1e-15 else 0
    noise = (1e-6 + roughness + 30 * abs(square / own)) * abs(shares).sum() + 1e-9 * square
    return float(shares.sum().real), float(noise)


def cubic_coefficient(system: PeriodicSystem, node: Cycle, angle: float) -> tuple[float, float]:
    """Re d for the multiplier exp(i angle), and its noise. NaN on an orbit through a kink, which has no such form."""
    kinked = system.switches is not None and (len(system.kinks(node)) > 0 or system.has_jumps(node))
    node = system.exact(node)
    if kinked or len(node.mesh) * (system.degree * system.n) ** 2 > MOST_ENTRIES:
        return math.nan, math.nan
    with np.errstate(all="ignore"):
        try:
            multiplier = -1.0 if angle == math.pi else cmath.exp(1j * angle)
            return _cubic(Variation(system, node), multiplier, forced=bool(system.clock))
        except np.linalg.LinAlgError:
            return math.nan, math.nan


def criticality_facts(system: PeriodicSystem, node: Cycle, angle: float) -> dict[str, Any]:
    """Of a PD point if the angle is pi, else of an NS point. The signs of c and l1 are as for a map."""
    doubling = angle == math.pi
    coefficients = {} if doubling else {"angle": angle}
    if not doubling and any(abs(cmath.exp(1j * order * angle) - 1) < 1e-6 for order in (1, 2, 3, 4)):
        return {"coefficients": coefficients, "criticality": "degenerate"}
    d, noise = cubic_coefficient(system, node, angle)
    if not math.isfinite(d):
        return {"coefficients": coefficients}
    criticality = "degenerate" if not abs(d) > noise else "supercritical" if d < 0 else "subcritical"
    facts = {"coefficients": {"c": -d}} if doubling else {"coefficients": coefficients, "l1": d}
    return facts | {"criticality": criticality}
