"""Values and derivatives where the formula as typed gives 0/0, 0*inf or inf/inf, against 120-digit arithmetic."""

import mpmath
import numpy as np
import pytest
from mpmath import asin, asinh, atan, atanh, cos, cosh, erf, exp, log, sin, sinh, sqrt, tan, tanh

from continuation import Model
from continuation.arrays import EPS

PARAMETERS = {"a": 0.25, "h": -35.0, "k": 8.0}


def derivatives(model, x, orders):
    values = [x, *model.parameters.values()]
    return [model.equations.form(order)(np.array(values + [1.0] * order))[0] for order in orders]


def ghk(x):
    return x / 8 * (2 - 3 * exp(-x / 16)) / (1 - exp(-x / 16))


# text, the same in mpmath, the singular point, the length over which the function changes
REMOVABLE = [
    ("x/(1 - exp(-x))", lambda x: x / (1 - exp(-x)), 0, 1),
    ("0.1*(25 - x)/(exp((25 - x)/10) - 1)", lambda x: (25 - x) / 10 / (exp((25 - x) / 10) - 1), 25, 10),
    ("(0.1*x + 4)/(1 - exp(-(x + 40)/10))", lambda x: (x / 10 + 4) / (1 - exp(-(x + 40) / 10)), -40, 10),
    ("(a*x - a*h)/(1 - exp(h/k - x/k))", lambda x: (x + 35) / 4 / (1 - exp(-(x + 35) / 8)), -35, 8),
    ("a*(x - h)/(1 - exp(-(x - h)/k))", lambda x: (x + 35) / 4 / (1 - exp(-(x + 35) / 8)), -35, 8),
    ("x/k*(2 - 3*exp(-2*a*x/k))/(1 - exp(-2*a*x/k))", ghk, 0, 16),
    ("(2*x - 3*x*exp(-x/16))/(k - k*exp(-x/16))", ghk, 0, 16),
    ("x/k*(2/(1 - exp(-x/16)) + 3/(1 - exp(x/16)))", ghk, 0, 16),
    ("(x/(exp(x) - 1))^3", lambda x: (x / (exp(x) - 1)) ** 3, 0, 1),
    ("sqrt(x/expm1(x))", lambda x: sqrt(x / (exp(x) - 1)), 0, 1),
    ("(exp(x) - 1)/x", lambda x: (exp(x) - 1) / x, 0, 1),
    ("(2^x - 1)/x", lambda x: (2**x - 1) / x, 0, 1),
    ("(exp(x) - exp(-2*x))/(1 - exp(3*x))", lambda x: (exp(x) - exp(-2 * x)) / (1 - exp(3 * x)), 0, 0.5),
    ("(exp(x) - 1 - x)/x^2", lambda x: (exp(x) - 1 - x) / x**2, 0, 1),
    ("sin(x)/x", lambda x: sin(x) / x, 0, 1),
    ("x/sinh(x)", lambda x: x / sinh(x), 0, 1),
    ("x/tanh(x)", lambda x: x / tanh(x), 0, 1),
    ("tan(x)/x", lambda x: tan(x) / x, 0, 0.3),
    ("(1 - cos(x))/x^2", lambda x: (1 - cos(x)) / x**2, 0, 1),
    ("(cosh(x) - 1)/(x*sin(x))", lambda x: (cosh(x) - 1) / x / sin(x), 0, 0.7),
    ("(x - sin(x))/x^3", lambda x: (x - sin(x)) / x**3, 0, 1),
    ("log(1 + x)/x", lambda x: log(1 + x) / x, 0, 0.25),
    ("(x - k)/log(x/k)", lambda x: (x - 8) / log(x / 8), 8, 2),
    ("(sqrt(1 + x) - 1)/x", lambda x: (sqrt(1 + x) - 1) / x, 0, 0.25),
    (
        "atan(x)*asin(x)*erf(x)/(x*atanh(x)*asinh(x))",
        lambda x: atan(x) * asin(x) * erf(x) / (x * atanh(x) * asinh(x)),
        0,
        0.25,
    ),
    ("x^2/(x + a*x^2)", lambda x: x**2 / (x + x**2 / 4), 0, 1),
]


@pytest.mark.parametrize(("text", "exact", "point", "length"), REMOVABLE, ids=[row[0] for row in REMOVABLE])
def test_removable_singularity_has_its_limit_to_fifth_order(text, exact, point, length):
    model = Model({"x": text}, PARAMETERS)
    orders = [0, 1, 2, 3, 5]
    for offset in [0, 1e-13, -1e-7, 1e-3, -0.07, 0.25, -0.37, 0.73, -1.45, 2.2, -3]:
        x = point + offset * length
        with mpmath.workdps(120):
            expected = [
                float(mpmath.diff(exact, x + mpmath.mpf(10) ** -25, n, h=mpmath.mpf(10) ** -12)) for n in orders
            ]
        for order, found, wanted in zip(orders, derivatives(model, x, orders), expected, strict=True):
            tolerance = 1e-14 * 8**order
            assert found == pytest.approx(wanted, rel=tolerance, abs=tolerance / length**order), (offset, order)


def test_singularity_split_across_definitions_is_removed_in_parameter_derivatives_too():
    define = {"u": "(v - h)/k", "gate": "1/(1 - exp(-u))", "drive": "a*(v - h)"}
    model = Model({"v": "drive*gate"}, PARAMETERS, define=define)
    a, h, k = PARAMETERS.values()
    # a k (1 + u/2 + ...), by v, a, h, k
    assert model.equations.jet((0, 1, 2))(np.array([h, a, h, k])) == pytest.approx([a * k, a / 2, k, -a / 2, a])
    assert model.evaluate("drive*gate", {"v": h}) == pytest.approx(a * k)


def test_a_true_pole_stays_a_pole():
    model = Model({"x": "(x + 1e-9)/(1 - exp(-x))"})
    assert np.isinf(derivatives(model, 0.0, [0])[0])


@pytest.mark.parametrize("text", ["x^n/(k^n + x^n)", "(x/k)^n/(1 + (x/k)^n)"])
@pytest.mark.parametrize(
    ("n", "expected"),
    [(1, [0, 1 / 2, -2 / 4, 6 / 8]), (2, [0, 0, 2 / 4, 0]), (3, [0, 0, 0, 6 / 8]), (3.5, [0, 0, 0, 0])],
)
def test_hill_term_is_smooth_at_zero(text, n, expected):
    model = Model({"x": text}, {"k": 2, "n": n})
    assert derivatives(model, 0.0, range(4)) == pytest.approx(expected)
    assert model.equations.jet((0, 1))(np.array([0.0, 2, n]))[2:] == pytest.approx([0, 0])


@pytest.mark.parametrize(
    ("text", "far_left", "far_right"),
    [
        ("1/(1 + exp(-x/k))", [0, 0], [1, 0]),
        ("exp(x/k)/(1 + exp(x/k))", [0, 0], [1, 0]),
        ("(1 + exp(x/k))^-3", [1, 0], [0, 0]),
        ("1/(exp(x/k) + 2*exp(-3*x/k))", [0, 0], [0, 0]),
        ("1/cosh(x/k)^2", [0, 0], [0, 0]),
        ("tanh(x/k)", [-1, 0], [1, 0]),
        ("k*log(1 + exp(x/k))", [0, 0], [5, 1]),
        ("x/(1 - exp(-x/k))", [0, 0], [5, 1]),
        ("x/sinh(x/k)", [0, 0], [0, 0]),
    ],
)
def test_saturated_sigmoid_has_finite_derivatives(text, far_left, far_right):
    for k in (1e-2, 1e-3):  # the third derivative is a sum 1 - 7 + 12 - 6, each term rounded
        model = Model({"x": text}, {"k": k})
        assert derivatives(model, -5.0, range(4)) == pytest.approx([*far_left, 0, 0], abs=26 * EPS / k**3)
        assert derivatives(model, 5.0, range(4)) == pytest.approx([*far_right, 0, 0], abs=26 * EPS / k**3)
