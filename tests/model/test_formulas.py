import contextlib
import math
from functools import reduce

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from continuation import Model, ModelError
from continuation.formulas.functions import FUNCTIONS, SHORTHANDS
from continuation.formulas.syntax import parse, to_text

X, Y = 0.7, -1.3
PLANE = Model({"x": "0", "y": "0"})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 2^-x*3", -(X**2) + 2**-X * 3),
        ("x**2**3 - x/y/2 - y - 1", X**8 - X / Y / 2 - Y - 1),
        ("−x² · y⁻¹ + 1.5e−1 + .5 + 2.", -(X**2) / Y + 2.65),
        ("if(x > 1, 1, 2) + if(y < 0)then(10)else(20)*2 + (100 if x < 1 and not y > 0 else 200)", 122),
        ("(0 < x < 0.5) + 2*(y <= x <= 1) + 4*(x == y or x != y)", 6),
        ("min(3, x, y, 2, 5) + max(x, y, 0) + abs(y) + sign(y) + floor(y) + ceil(y)", X - 4),
        ("heaviside(x - 0.7) + heav(y) + mod(y, 1)", 1.7),
        (
            "ln(x) + log10(x) + log2(x) + cbrt(y) + hypot(x, y)",
            math.log(X) + math.log10(X) + math.log2(X) + np.cbrt(Y) + math.hypot(X, Y),
        ),
        ("atan2(y, x) + sech(x) + cot(y)*pi", math.atan2(Y, X) + 1 / math.cosh(X) + math.pi / math.tan(Y)),
        ("atan2(-x, x) + atan2(0, y) + atan2(x, 0)", 1.25 * math.pi),
        ("sqrt(x^2) + sqrt(y^2) + (y^2)^1.5 + sqrt(-2*y) + log(exp(y))", X + abs(Y) ** 3 + math.sqrt(-2 * Y)),
        ("if(0, 1/0, x)", X),
    ],
)
def test_formula_has_its_usual_meaning(text, expected):
    assert PLANE.evaluate(text, {"x": X, "y": Y}) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("name", ["lambda", "E", "I", "S", "N", "gamma", "pi", "δ1", "exp", "if", "not", "x0", "t"])
def test_any_name_works(name):
    model = Model({"u": f"{name}*exp(u + 1) + (u + 1)^2"}, {name: 3})
    assert model.equations.jet((0,))(np.array([-1.0, 3.0])) == pytest.approx([3, 3, 1])


def test_the_branch_not_taken_does_not_spoil_derivatives():
    model = Model({"x": "if(x > 0, x^n*log(x), x^3) + max(x, 0)^n + sqrt(max(x, 0)) + abs(x)^3"}, {"n": 2.5})
    assert [model.equations.form(k)(np.array([-1, 2.5, *[1] * k]))[0] for k in range(6)] == [0] * 6
    assert list(model.equations.jet((0,))(np.array([-1, 2.5]))) == [0, 0, 0]


def doubling(levels):
    return {"d0": "x", **{f"d{i + 1}": f"sin(d{i}) + cos(d{i})" for i in range(levels)}}


@pytest.mark.parametrize(
    ("text", "define", "message"),
    [
        ("gama*x", {}, "unknown name 'gama'; did you mean 'gamma'"),
        ("x + * 2", {}, r"unexpected '\*'\n    x \+ \* 2\n        \^"),
        ("2x", {}, r"is a \* missing"),
        ("gamma(x)", {}, "not a function"),
        ("(x + 1", {}, "'\\)' is missing"),
        ("", {}, "ends too early"),
        ("sinn(x)", {}, "did you mean 'sin"),
        ("exp(x, 2)", {}, "takes 1 argument"),
        ("sin(time)", {}, "the time is written t"),
        ("__import__('os').getcwd()", {}, "syntax error"),
        ("x.real", {}, "syntax error"),
        ("x + 9^9^9^9", {}, "not a finite real number"),
        ("x*sqrt(-1)", {}, "not a finite real number"),
        ("log(x - x)", {}, "not a finite real number"),
        ("x/0", {}, "division by zero"),
        ("(x*1e200)^2*1e200", {}, "not a finite real number"),
        ("1e999", {}, "too large"),
        pytest.param("(" * 5000 + "x" + ")" * 5000, {}, "limit is 100 levels", id="brackets"),
        pytest.param("-" * 5000 + "x", {}, "limit is 100 levels", id="signs"),
        pytest.param("x" + "<x" * 5000, {}, "limit is 100 levels", id="comparisons"),
        pytest.param("x+" * 100_001 + "x", {}, "limit is 200,000", id="length"),
        ("d60", doubling(60), "limit of 1,000,000 terms"),
        ("d0", {f"d{i}": f"sin(d{i + 1})" for i in range(3000)} | {"d3000": "x"}, "limit of 200 nested"),
        ("a", {"a": "b", "b": "a + 1"}, "depends on itself"),
        ("x", {"gamma": "1"}, "used twice"),
    ],
)
def test_bad_formula_is_refused_with_the_cause(text, define, message):
    with pytest.raises(ModelError, match=message):
        Model({"x": text}, {"gamma": 1}, define=define)


def test_formulas_near_the_limits_compile():
    long_sum = Model({"x": " + ".join(f"x^2/{k}" for k in range(1, 3001))})
    assert long_sum.equations.form(2)(np.ones(3)) == pytest.approx(2 * sum(1 / k for k in range(1, 3001)))
    deep = Model({"x": "d0"}, define={f"d{i}": f"if(x > {i}, d{i + 1}, x)" for i in range(190)} | {"d190": "x^2"})
    assert list(deep.equations.jet(())(np.array([200.0]))) == [40000, 400]
    tower = Model({"x": "(" * 30 + "(x + x)" + "^999)" * 30})
    assert tower.equations.rates()(np.array([0.5])) == [1]


@pytest.mark.parametrize(
    ("text", "step"),
    [
        ("1/(1 + exp(-4*{0} + 2))", lambda u: 1 / (1 + mpmath.exp(2 - 4 * u))),
        ("1.1*sin({0})", lambda u: 1.1 * mpmath.sin(u)),
        ("({0} + 0.5)^0.9", lambda u: (u + 0.5) ** 0.9),
    ],
)
def test_a_deep_cascade_has_the_derivatives_of_120_digit_arithmetic(text, step):
    depth, orders = 28, range(4)
    define = {"d0": "x"} | {f"d{i + 1}": text.format(f"d{i}") for i in range(depth)}
    equations = Model({"x": f"d{depth}"}, define=define).equations
    with mpmath.workdps(120):
        expected = [float(mpmath.diff(lambda x: reduce(lambda u, _: step(u), range(depth), x), X, n)) for n in orders]
    assert [equations.form(n)(np.array([X, *[1] * n]))[0] for n in orders] == pytest.approx(expected, rel=1e-10)
    assert equations.curvature(())(np.array([X, 1])) == pytest.approx(expected[2], rel=1e-10)


ARITIES = {name: entry[0] for name, entry in (FUNCTIONS | SHORTHANDS).items()} | {"+": 3, "*": 3, "^": 2}
COMMON = ["+", "*", "^", "inv", "neg", "exp"]


def compound(operands):
    names = st.sampled_from(COMMON) | st.sampled_from(sorted(ARITIES))
    return names.flatmap(lambda name: st.tuples(st.just(name), *[operands] * ARITIES[name]))


TREES = st.recursive(st.sampled_from(["x", "y", "x", "y", 1.0, -1.0, 2.0, 0.0, -0.5, 3.0]), compound, max_leaves=10)


def by_python(tree, values):
    """Raises outside the domain."""
    if not isinstance(tree, tuple):
        return values.get(tree, tree)
    name, *operands = tree
    operands = [by_python(operand, values) for operand in operands]
    if name in SHORTHANDS:
        return by_python(SHORTHANDS[name][1](*operands), values)
    if name in "+*^":
        return sum(operands) if name == "+" else math.prod(operands) if name == "*" else math.pow(*operands)
    return float(FUNCTIONS[name].on_numbers(*operands))


@settings(max_examples=120)
@given(TREES)
def test_printing_parsing_and_compiling_keep_the_value(tree):
    try:
        expected, nearby = (by_python(tree, {"x": X + shift, "y": Y + shift}) for shift in (0, 1e-9))
    except (ArithmeticError, ValueError):
        return
    assert by_python(parse(to_text(tree)), {"x": X, "y": Y}) == pytest.approx(expected, rel=1e-9, abs=1e-12)
    if abs(expected - nearby) < 1e-3:
        assert PLANE.evaluate(to_text(tree), {"x": X, "y": Y}) == pytest.approx(expected, rel=1e-9, abs=1e-12)


PIECES = [*"xy+-*/^(),<=&|² 019.", "1e308", "if", "else", "then", "not ", "exp(", "sqrt(", "min(", "log(", "\0"]


@settings(max_examples=150)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | TREES.map(to_text))
def test_any_text_gives_a_model_that_compiles_or_a_model_error(text):
    with contextlib.suppress(ModelError):
        assert Model({"x": text}, {"y": 1}).equations.curvature((0,))(np.ones(4)).shape == (2,)


@pytest.mark.parametrize(("n", "value"), [(2.5, 0), (0, 1), (-1, math.inf)])
def test_zero_to_a_variable_power(n, value):
    assert Model({"x": "0^n - x"}, {"n": n}).evaluate("0^n", {}) == value


def test_a_quotient_of_constants_is_rounded_once():
    assert Model({"x": "-x"}).evaluate("floor(49/49)", {}) == 1
