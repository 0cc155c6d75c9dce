import json
import math
import pickle

import numpy as np
import pytest
import sympy

from continuation import InputError, Model, ModelError
from continuation.model.field import Field

MODEL = Model(
    {"x": "r*x*(1 - x/μ) - y*p", "y": "y*(p - 0.1)"},
    {"r": 1 / 3, "μ": 2},
    define={"p": "x/_half", "_half": "1 + x"},
    outputs={"total": "x + y"},
    state={"x": 0.1},
    positive=True,
    name="prey",
    labels={"μ": r"\mu"},
)


def test_copies_share_their_equations_and_leave_the_original_alone():
    copy = MODEL.with_parameters({"r": 2}, µ=3).with_state(y=4)
    assert (dict(copy.parameters), dict(copy.state)) == ({"r": 2, "μ": 3}, {"x": 0.1, "y": 4})
    assert (dict(MODEL.parameters), dict(MODEL.state)) == ({"r": 1 / 3, "μ": 2}, {"x": 0.1})
    assert copy.equations is MODEL.equations
    with pytest.raises(TypeError):
        copy.parameters["r"] = 5


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"R": 1}, "did you mean 'r'"),
        *(({"r": bad}, "finite real") for bad in (math.nan, math.inf, "1", None, 1j, [1, 2])),
    ],
)
def test_bad_parameter_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        MODEL.with_parameters(values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({},), "at least one equation"),
        ((["x"],), "must be a dictionary"),
        ((lambda t, y: y,), "from_function"),
        (({"x''": "1"},), "cannot name a state"),
        (({"x": None},), "must be text"),
        (({"x": "1"}, {"x": 1}), "used twice"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ModelError, match=message):
        Model(*arguments)


def test_evaluate_broadcasts_and_knows_definitions_and_outputs():
    x, y = np.array([[1.0], [3.0]]), np.array([1.0, 2.0, 4.0])
    assert MODEL.outputs == ("p", "total")
    assert MODEL.evaluate("μ*p + total", {"x": x, "y": y}) == pytest.approx(2 * x / (1 + x) + x + y)
    assert MODEL.evaluate("μ", {"y": y, "μ": 5}).tolist() == [5, 5, 5]
    with pytest.raises(InputError, match="needs a value for y"):
        MODEL.evaluate("total", {"x": 1})
    with pytest.raises(InputError, match="did you mean 'total'"):
        MODEL.evaluate("totl", {})


@pytest.mark.parametrize(
    "copy", [lambda m: pickle.loads(pickle.dumps(m)), lambda m: Model.from_dict(json.loads(json.dumps(m.to_dict())))]
)
def test_model_survives_a_round_trip_exactly(copy):
    again, point = copy(MODEL), np.array([0.3, 0.4, 1 / 3, 2])
    assert again.to_dict() == MODEL.to_dict()
    assert repr(again) == "<Model 'prey': states x, y; parameters r=0.333333, μ=2>"
    assert np.array_equal(again.equations.jet((0,))(point), MODEL.equations.jet((0,))(point))


def test_damaged_dictionary_is_refused():
    with pytest.raises(ModelError, match="not a saved model"):
        Model.from_dict(MODEL.to_dict() | {"equations": {"x": "1"}})


def test_sympy_expressions_have_sympys_derivatives():
    x, y, rate = sympy.symbols("x y lambda", real=True)
    rates = [
        rate * sympy.exp(-(x**2)) / 3 + sympy.sqrt(y) * sympy.pi - sympy.E * sympy.Abs(x - 2) + y**rate,
        sympy.Piecewise((x * y, (x < 1) & (y > 0)), (x, True)) + sympy.Max(x, y, 0) * sympy.Heaviside(x),
    ]
    model = Model({x: rates[0], y: rates[1]}, {rate: 1.5})
    exact = [*rates, *sympy.Matrix(rates).jacobian([x, y, rate])]
    expected = [float(entry.subs({x: 0.4, y: 0.9, rate: 1.5})) for entry in exact]
    assert model.equations.jet((0,))(np.array([0.4, 0.9, 1.5])) == pytest.approx(expected, rel=1e-14)
    for unusable, message in [(sympy.besselj(0, x), "besselj"), (sympy.I * x, "not a finite real")]:
        with pytest.raises(ModelError, match=message):
            Model({x: unusable})


def test_second_derivatives_survive_compilation():
    """LLVM's optimiser, with the fast-math flags that SymEngine sets, gets this reduced system wrong."""
    define = {
        "S": "1.24*(x + 5.42) + 0.02*(y + 3.78) - 0.12*(z + 0.35)",
        "I": "-0.31*(x + 5.42) + 0.9*(y + 3.78)",
        "R": "-0.11*(x + 5.42) + 0.52*(y + 3.78) + 1.4*(z + 0.35)",
        "dS": "m*R - p*S*I/(S + I + R)",
        "dI": "p*S*I/(S + I + R) - g*I",
        "dR": "g*I - m*R",
    }
    equations = {
        "x": "0.7982039144933559*dS - 0.057267963389047126*dI + 0.0684174783851448*dR",
        "y": "0.2749369038810448*dS + 1.091385479277106*dI + 0.023566020332660986*dR",
        "z": "-0.039403399588481554*dS - 0.409871375140636*dI + 0.7109082800352731*dR",
    }
    model = Model(equations, {"p": 0.5, "m": 0.01, "g": 0.1}, define=define)
    field = Field(model, {"p": (0, 1)}, np.array([784.2291957145319, 279.32138963500546, -43.458079344003096]))
    z, along = np.array([271.0, -30, 0.5]), np.array([0.0, 0, 1])
    difference = field.jet(z + along)[1] - field.jet(z)[1]  # exact, as f is linear in p
    assert field.curvature(z, along) == pytest.approx(difference, abs=1e-12)
