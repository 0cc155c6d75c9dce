"""A periodic solution of a delay equation by collocation: y'(s) = T g(y(s), y(s - tau_1 / T), ...) for s in [0, 1].

The unknowns are u = (y at the nodes but the last, log T, p), with y = log|x| where there is a sign and y = x elsewhere.
A delayed value lies in some earlier interval. With the columns wrapped round the period, the derivative is Newton's
matrix; left unwrapped, it is the map from one period's history to the next (Engelborghs et al. 2000).
"""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.polynomial import legendre

from continuation.arrays import Array, Matrix
from continuation.model.delayed import DelayedRates
from continuation.solutions.mesh import scheme

DEGREE = 7  # high, since a delay spoils the superconvergence at the mesh points
SCHEME = scheme(DEGREE, damped=True)  # so that fast decay gives no false multipliers near the unit circle
POINTS = SCHEME.values @ SCHEME.nodes
TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * SCHEME.nodes - 1, DEGREE))
_POWERS = np.linalg.inv(np.vander(2 * SCHEME.nodes - 1, increasing=True))
LEADING = 0.75  # every multiplier beyond this modulus is found
RESOLVED_GROWTH = 2 * DEGREE  # a state's own rate of growth times an interval, beyond which collocation may damp it
MOST_STEPS = 300  # of Arnoldi's method


class Collocation:
    """The equations and their derivatives at one u. Their rows are in units of the states' `scales`."""

    def __init__(self, rates: DelayedRates, mesh: Array, signs: Array, scales: Array, u: Array) -> None:
        n, widths, period, p = rates.n, np.diff(mesh), np.exp(u[-2]), u[-1:]
        self.y, self.mesh, self.scales = u[:-2].reshape(-1, n), mesh, scales
        delays, delay_slopes = rates.delays(p)
        times = (mesh[:-1, None] + widths[:, None] * POINTS).reshape(-1, 1) - delays / period  # (rows, count)
        turns = np.ceil(times - 1e-13) - 1
        intervals = (np.searchsorted(mesh, times - turns - 1e-13) - 1).clip(0, len(widths) - 1)
        turns = turns.astype(int)
        within = (times - turns - mesh[intervals]) / widths[intervals]
        basis = (np.vander(2 * within.ravel() - 1, DEGREE + 1, increasing=True) @ _POWERS).reshape(*times.shape, -1)
        basis_slopes = basis @ SCHEME.node_slopes / widths[intervals][..., None]
        self.nodes = ((turns * len(widths) + intervals) * DEGREE)[..., None] + np.arange(DEGREE + 1)
        near = self.y[self.nodes % len(self.y)]  # (rows, count, DEGREE + 1, n)
        y, slopes = (basis[:, :, None] @ near)[:, :, 0], (basis_slopes[:, :, None] @ near)[:, :, 0]
        x = np.where(signs, signs * np.exp(y.clip(-600, 600)), y)
        stretch = np.where(signs, x, 1)  # dx/dy
        f, f_x, f_p = rates.jet(x, p)
        g = f / stretch[:, 0]
        g_y = f_x * stretch[:, None] / stretch[:, 0, :, None, None]
        g_y[:, range(n), 0, range(n)] -= g * abs(signs)
        drift = np.einsum("rikj,rkj->rik", g_y, slopes)  # as each delayed time advances
        rows = np.repeat(widths, DEGREE)[:, None] / scales
        self.growth = float((period * np.repeat(widths, DEGREE)[:, None] * g_y[:, range(n), 0, range(n)]).max())
        self.residual = (rows * (slopes[:, 0] - period * g)).ravel()
        self.by_period = (rows * (-period * g - drift @ delays)).ravel()
        self.by_parameter = (rows * (drift @ delay_slopes[:, 0] - period * f_p[..., 0] / stretch[:, 0])).ravel()
        entries = -period * g_y[..., None] * basis[:, None, :, None]  # (rows, n, count, n, DEGREE + 1)
        entries[:, range(n), 0, range(n)] += basis_slopes[:, None, 0]
        entries *= rows[:, :, None, None, None] * scales[:, None]
        used = entries.any(axis=(0, 4))
        equation, lag, state = np.nonzero(used)
        self.entries = entries[:, used].ravel()
        self.columns = (self.nodes[:, lag] * n + state[:, None]).ravel()  # negative in the history
        self.rows = np.repeat((np.arange(len(times))[:, None] * n + equation).ravel(), DEGREE + 1)

    def bordered(self, units: Array, phase: Array, normal: Array) -> Matrix:
        """Newton's matrix for the scaled unknowns, with these two last rows."""
        size = self.y.size
        inner, whole = np.arange(size), np.arange(size + 2)
        values = [self.entries, self.by_period * units[-2], self.by_parameter * units[-1], phase, normal]
        rows = [self.rows, inner, inner, np.full(size, size), np.full(size + 2, size + 1)]
        columns = [self.columns % size, np.full(size, size), np.full(size, size + 1), inner, whole]
        places = np.concatenate(rows), np.concatenate(columns)
        return scipy.sparse.csc_array((np.concatenate(values), places), shape=(size + 2, size + 2))

    def multipliers(self) -> tuple[Array, float]:
        """The leading ones but for the trivial one, by Arnoldi's method; and how far that one is from 1."""
        size, n = self.y.size, self.y.shape[1]
        first = min(self.columns.min() // n, 0)
        known = (1 - first) * n
        places = self.rows, self.columns - first * n
        matrix = scipy.sparse.csc_array((self.entries, places), shape=(size, size + known))
        past, solver = matrix[:, :known], scipy.sparse.linalg.splu(matrix[:, known:], permc_spec="NATURAL")

        def advanced(history: Array) -> Array:
            return np.concatenate([history, -solver.solve(past @ history)])[-known:]

        values = _leading_eigenvalues(advanced, known)
        if values is None:
            return np.zeros(1, complex), np.inf
        values, defect = _without_trivial(values)
        is_damped = self.growth > RESOLVED_GROWTH and abs(values[0]) < 1
        return values, max(defect, 1.0) if is_damped else defect


def _leading_eigenvalues(operator: Callable[[Array], Array], size: int) -> Array | None:
    """By Arnoldi's method, with no restarts since the operator is compact. None if they are too many."""
    random, steps = np.random.default_rng(0), 20
    basis = [_orthogonalised(random.standard_normal(size), np.empty((0, size)))[0]]
    columns: list[Array] = []
    while True:
        vector, column = _orthogonalised(operator(basis[-1]), np.array(basis))
        columns.append(column)
        if len(basis) in (size, steps):
            hessenberg = np.transpose([np.pad(each, (0, len(basis) + 1 - len(each))) for each in columns])
            values, vectors = np.linalg.eig(hessenberg[:-1])
            errors = abs(vectors[-1]) * column[-1] * (len(basis) < size)
            if (errors[abs(values) > LEADING] < 1e-10).all() and (errors < 1e-6).any():
                return values[errors < 1e-6].astype(complex)
            if (steps := steps + steps // 2) > MOST_STEPS:
                return None
        basis.append(vector if column[-1] else _orthogonalised(random.standard_normal(size), np.array(basis))[0])


def _orthogonalised(vector: Array, basis: Array) -> tuple[Array, Array]:
    """A unit vector across the basis, and the components in both. The last is 0 if only rounding is left."""
    shares, lengths = np.zeros(len(basis)), []
    for _ in range(2):
        shares += (more := basis @ vector)
        vector = vector - more @ basis
        lengths.append(np.linalg.norm(vector))
    return vector / (lengths[1] or 1), np.append(shares, lengths[1] * (lengths[1] > 0.7 * lengths[0]))


def _without_trivial(values: Array) -> tuple[Array, float]:
    """Two multipliers close to 1 are sensitive, as at a fold, but their product is not."""
    values = np.append(values[np.argsort(abs(values - 1))], [0] * (len(values) < 2))
    defect, product = float(abs(values[0] - 1)), values[0] * values[1]
    if abs(values[1] - 1) < 0.05 and abs(product.imag) < 1e-14:
        defect, values[1] = defect**2, product.real
    values = values[1:][np.argsort(-abs(values[1:]), kind="stable")]
    return values[: max(1, (abs(values) > 1e-3).sum())], defect


def pieces(y: Array) -> Array:
    """(N m, n) -> (N, m + 1, n)"""
    return y[(np.arange(0, len(y), DEGREE)[:, None] + np.arange(DEGREE + 1)) % len(y)]


def node_slopes(mesh: Array, y: Array) -> Array:
    return (SCHEME.node_slopes[:-1] @ pieces(y) / np.diff(mesh)[:, None, None]).reshape(y.shape)


def quadrature(mesh: Array) -> Array:
    """The weights of the nodes but the last."""
    weights = np.diff(mesh)[:, None] * SCHEME.node_weights
    weights[:, 0] += np.roll(weights[:, -1], 1)
    return weights[:, :-1].ravel()


def interval_errors(y: Array, scales: Array) -> Array:
    """The top Legendre coefficient in each interval, which exceeds the error."""
    return (abs(TO_LEGENDRE[-1] @ pieces(y)) / scales).max(axis=1)
