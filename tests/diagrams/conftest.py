import pytest
from matplotlib import pyplot

from continuation import Model, explore, explore_curves


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def bautin():
    """r' = r (p + b r² - r⁴), θ' = 1. With b = 2: H at p = 0, and cycles r² = 1 ± √(1 + p) that fold at p = -1."""
    equations = {"x": "g*x - y", "y": "x + g*y"}
    model = Model(equations, {"p": -1.5, "b": 2}, define={"g": "p + b*(x^2 + y^2) - (x^2 + y^2)^2"}, name="bautin")
    return explore(model, "p", (-2, 1), start={"x": 0, "y": 0})


@pytest.fixture(scope="session")
def bautin_curves(bautin):
    """The Hopf curve is p = 0, subcritical for b > 0; the folds of cycles are p = -b²/4, from GH at the origin."""
    return explore_curves(bautin, "b", (-1, 2.5))


@pytest.fixture(scope="session")
def loop():
    """H = y²/2 - x²/2 + x³/3 relaxes to p: stable cycles on H = p, from H at p = -1/6 to a homoclinic loop at p = 0."""
    equations = {"x": "y", "y": "x - x^2 - y*(y^2/2 - x^2/2 + x^3/3 - p)"}
    return explore(Model(equations, {"p": -0.25}), "p", (-0.3, 0.1), start={"x": 1, "y": 0})
