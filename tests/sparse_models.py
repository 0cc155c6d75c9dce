"""Discretised PDEs whose spectra have closed forms."""

import numpy as np
from scipy import sparse

from continuation import Model


def laplacian(m, dimension=1):
    """On m interior points a side of the unit interval or square, with zero boundary values."""
    line = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(m, m)) * (m + 1) ** 2
    return sparse.csr_array(line if dimension == 1 else sparse.kronsum(line, line))


def wave_number(m, j):
    """Minus the j-th eigenvalue of the Laplacian on the interval."""
    return (2 * (m + 1) * np.sin(j * np.pi / (2 * (m + 1)))) ** 2


def build(rates, jacobian, start, parameters, exact=True, **keywords):
    """With the exact Jacobian, or only its pattern."""
    if exact:
        return Model.from_function(rates, start, parameters, jacobian=jacobian, **keywords)
    return Model.from_function(rates, start, parameters, sparsity=jacobian(start + 0.3, **parameters), **keywords)


def bratu(m, dimension=1, exact=True, **keywords):
    operator = laplacian(m, dimension)
    return build(
        lambda u, lam: operator @ u + lam * np.exp(u),
        lambda u, lam: operator + sparse.diags_array(lam * np.exp(u)),
        np.zeros(m**dimension),
        {"lam": 1.0},
        exact,
        **keywords,
    )


def cubic(operator, r=1.0, exact=True, **keywords):
    """u' = operator u + r u - u^3: branches leave u = 0 where -r is an eigenvalue of the operator."""
    return build(
        lambda u, r: operator @ u + r * u - u**3,
        lambda u, r: operator + sparse.diags_array(r - 3 * u**2),
        np.zeros(operator.shape[0]),
        {"r": r},
        exact,
        **keywords,
    )


def brusselator(m, exact=True, a=2.0, d1=0.008, d2=0.004, unit=1.0):
    """Held at the uniform equilibrium on the boundary. The second species is counted in `unit`s."""
    operator = laplacian(m)

    def rates(y, b):
        u, v = y[:m], y[m:] * unit
        du = d1 * (operator @ (u - a)) + a - (b + 1) * u + u * u * v
        return np.concatenate([du, (d2 * (operator @ (v - b / a)) + b * u - u * u * v) / unit])

    def jacobian(y, b):
        u, v, diagonal = y[:m], y[m:] * unit, sparse.diags_array
        top = [d1 * operator + diagonal(2 * u * v - b - 1), diagonal(u * u * unit)]
        return sparse.block_array([top, [diagonal((b - 2 * u * v) / unit), d2 * operator - diagonal(u * u)]])

    return build(rates, jacobian, np.repeat([a, 2 / unit], m), {"b": 4.0}, exact)


def rotating(m, exact=True, omega=3.0, cubic=-1.0):
    """z' = z_xx + (r + i omega) z + cubic |z|^2 z, as real and imaginary parts."""
    operator = laplacian(m)

    def rates(y, r):
        z = y[:m] + 1j * y[m:]
        change = operator @ z + (r + 1j * omega + cubic * abs(z) ** 2) * z
        return np.concatenate([change.real, change.imag])

    def jacobian(y, r):
        u, v, diagonal = y[:m], y[m:], sparse.diags_array
        top = [operator + diagonal(r + cubic * (3 * u * u + v * v)), diagonal(2 * cubic * u * v - omega)]
        bottom = [diagonal(2 * cubic * u * v + omega), operator + diagonal(r + cubic * (u * u + 3 * v * v))]
        return sparse.block_array([top, bottom])

    return build(rates, jacobian, np.zeros(2 * m), {"r": 1.0}, exact)
