import math
import pickle
from functools import partial
from math import exp

import numpy as np
import pytest
from scipy.special import expit

from continuation import Model
from continuation.errors import HopfoldWarning, ModelError

VALUES = {"a": 0.7, "b": 1.9}
TEXT = Model({"u": "a*exp(u)*v - u^3", "v": "b/(1 + u^2) - sin(v)"}, VALUES)
POINTS = np.random.default_rng(1).normal(size=(12, 4))


def for_solve_ivp(t, y, a, b):
    u, v = y
    return [a * np.exp(u) * v - u**3, b / (1 + u**2) - np.sin(v)]


def for_odeint(y, t, b, a):
    rates = np.zeros(2)
    rates[0] = a * math.exp(y[0]) * y[1] - math.pow(y[0], 3)
    rates[1] = b / (1 + y[0] ** 2)
    rates[1] -= math.sin(y[1])
    return rates


def growth(u, v, a):
    return a * exp(u) * v - u * u * u


def with_tuple(t, y, p):
    a, b = p
    return growth(*y, a), b / (1 + y[0] ** 2) - np.sin(y)[1]


def with_arrays(_, y, *, a, b):
    y = np.asarray(y, dtype=float)
    rates = np.array([[-1.0, 0], [0, 0]]) @ y**3 - np.sin(y) * [0, 1]
    rates += np.array([a * np.exp(y[0]) * y[1], b / np.sum(np.square([1, y[0]]))])
    return rates


def opaque(t, y, a, b):
    return for_solve_ivp(t, np.array([float(entry) for entry in y]), a, b)


def opaque_jacobian(t, y, a, b):
    u, v = y
    return [[a * exp(u) * v - 3 * u**2, a * exp(u)], [-2 * b * u / (1 + u**2) ** 2, -math.cos(v)]]


def by_differences(*arguments, **options):
    with pytest.warns(HopfoldWarning, match="finite differences"):
        return Model.from_function(*arguments, **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "function",
    [
        for_solve_ivp,
        for_odeint,
        with_tuple,
        with_arrays,
        partial(for_solve_ivp, 0.0),
        lambda y, p: for_solve_ivp(0, y, p["a"], p.b),
        lambda t, y, *values: for_solve_ivp(t, y, *values),
        lambda t, y, **values: for_odeint(y, t, **values),
        lambda u, v, a, b: for_solve_ivp(0, (u, v), a, b),
    ],
)
def test_every_way_of_writing_the_function_is_traced_exactly(function):
    model = Model.from_function(function, ["u", "v"], VALUES)
    assert model.equations.jet((0, 1))(POINTS) == pytest.approx(TEXT.equations.jet((0, 1))(POINTS), rel=1e-13)
    assert Model.from_dict(model.to_dict()).to_dict() == model.to_dict()


@pytest.mark.filterwarnings("error")
def test_branches_and_kinks_are_traced_on_every_side():
    def kinked(t, y, a=0.5, b=-0.2):
        gain = y[0] ** 2 if y[0] > a else (3.0 if y[1] < b or y[0] < -1 else y[1])
        return np.where(y > 0, y, 0.1 * y) + np.clip(y, b, a) + [gain + max(y[0], b), abs(y[1]) + expit(y[0])]

    model = Model.from_function(kinked, {"u": 1, "v": 2})
    assert (dict(model.parameters), dict(model.state), model.outputs) == ({"a": 0.5, "b": -0.2}, {"u": 1, "v": 2}, ())
    expected = [kinked(0, point[:2], *point[2:]) for point in POINTS]
    assert model.equations.rates()(POINTS) == pytest.approx(np.array(expected), rel=1e-13)


def test_a_trace_that_differs_from_the_original_is_discarded():
    model = by_differences(lambda y, a: [a * y[0] if isinstance(y[0], float) else a], ["x"], {"a": 2})
    assert model.equations.rates()(np.array([3.0, 2.0])) == [6]


@pytest.mark.parametrize("jacobian", [None, opaque_jacobian])
@pytest.mark.parametrize("reduce", [False, True])
def test_differences_match_exact_derivatives(jacobian, reduce):
    model = pickle.loads(pickle.dumps(by_differences(opaque, ["u", "v"], VALUES, jacobian=jacobian)))
    found, exact = model.equations, TEXT.equations
    if reduce:
        found, exact = (equations.reduced((0,), np.array([[2.0]])) for equations in (found, exact))
    size, random = found.size, np.random.default_rng(2)
    points = POINTS[:4] / 2

    def agree(part, extra, tolerance):
        inputs = np.hstack([points, random.normal(size=(len(points), extra))])
        expected = part(exact)(inputs)
        assert part(found)(inputs) == pytest.approx(expected, abs=tolerance * np.abs(expected).max())

    agree(lambda equations: equations.jet((1,)), 0, found.noise)
    agree(lambda equations: equations.curvature((1,)), size + 1, 1e-8)
    for order, tolerance in [(2, 1e-8), (3, 1e-6), (5, 1e-3)]:
        agree(lambda equations, order=order: equations.form(order), order * size, tolerance)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("start", [0, 1])
def test_differences_do_not_depend_on_units(unit, start):
    def uptake(y, a):
        return [a - float(y[0]) / (unit + y[0])]

    equations = by_differences(uptake, {"x": start * unit}, {"a": 0.5}).equations
    for x in (0, 1e-20, 1, 3):
        assert equations.jet(())(np.array([x * unit, 0.5]))[1] * unit == pytest.approx(-1 / (1 + x) ** 2, rel=1e-9)
        assert equations.form(3)(np.array([x * unit, 0.5, *[unit] * 3])) == pytest.approx(-6 / (1 + x) ** 4, rel=1e-5)


def test_differences_work_on_the_edge_of_the_domain():
    equations = by_differences(lambda y: [math.sqrt(float(y[0])) ** 6 - 2 * y[0]], {"x": 1}).equations
    assert equations.jet(())(np.array([0.0])) == pytest.approx([0, -2], abs=1e-9)
    assert np.isnan(equations.rates()(np.array([-1.0])))


def test_noise_covers_the_error_of_a_single_precision_function():
    equations = by_differences(lambda y: [np.float32(np.exp(y[0]))], {"x": 1}).equations
    points = np.linspace(0.5, 1.5, 21)[:, None]
    errors = np.abs(equations.jet(())(points)[:, 1] / np.exp(points[:, 0]) - 1)
    assert np.median(errors) < equations.noise < 1e-3


def test_an_untraced_model_is_saved_without_its_equations():
    saved = Model.from_dict(by_differences(opaque, ["u", "v"], VALUES).to_dict())
    assert (saved.states, dict(saved.parameters)) == (("u", "v"), VALUES)
    with pytest.raises(ModelError, match="was a Python function"):
        saved.equations.rates()


def test_frozen_time_is_passed_on():
    model = Model.from_function(lambda t, y: np.cos(t) - y, ["x"], freeze_time=2)
    assert model.equations.rates()(np.array([0.0])) == pytest.approx(math.cos(2))


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda t, y, a, b: y * np.sin(t), {"period": 3}, "does not repeat"),
        (lambda y, a, b: y, {"period": 3}, "takes the time"),
        (lambda t, y, a, b: y + float(y[0]) * (10 < t < 10.1), {}, "depends on the time"),
        (lambda t, y, a, b: y * float(t > 50), {}, "depends on the time"),
        (lambda t, y, a, b: y + np.random.default_rng().normal(), {}, "must not be random"),
        (lambda t, y, a, b: [a], {}, "must return 2 numbers"),
        (lambda t, y, a, b: None, {}, "must return 2 numbers"),
        (lambda t, y, a, b: y[2], {}, "raised IndexError"),
        (lambda t, y, a, b, c: y, {}, "no value for the function's argument 'c'"),
        (lambda t, y, a, bb=1: y, {}, "did you mean 'bb'"),
        (opaque, {"jacobian": lambda t, y, a, b: np.transpose(opaque_jacobian(t, y, a, b))}, "does not match"),
        ("u + v", {}, "not a function"),
    ],
)
def test_unusable_function_is_refused_with_the_cause(function, options, message):
    with pytest.raises(ModelError, match=message):
        Model.from_function(function, ["u", "v"], VALUES, **options)
