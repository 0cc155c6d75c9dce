"""The discretisation: its order, its multipliers and its error estimates."""

import math

import numpy as np
import pytest
from continuation.solutions.polynomials import node_times
from cycle_models import circles, cycles_at, explore_circles, families, wolkowicz
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson

from continuation import Model, explore
from continuation.cycles.families.system import CycleSystem
from continuation.model.field import Field
from continuation.options import Options
from continuation.solver.limits import pin


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_the_period_converges_at_twice_the_degree_and_the_orbit_at_one_more(degree):
    system = CycleSystem(Field(circles("p - R", p=1.0), {"p": (0.0, 2.0)}, np.zeros(2)), Options(), np.ones(2))
    system.degree, system.tolerance = degree, 1e-12
    errors = []
    for intervals in (12, 24):
        mesh = np.linspace(0, 1, intervals + 1)
        angles = 2 * math.pi * node_times(mesh, system.scheme.nodes)
        guess = system.unsolved(mesh, np.zeros(2), np.column_stack([np.cos(angles), np.sin(angles)]), [1.8, 1.0])
        orbit = system.orbit(pin(system, guess, guess.u, -1))
        errors.append([abs(orbit.duration - 2 * math.pi), abs(np.hypot(*orbit.samples.T) - 1).max()])
    period_order, orbit_order = np.log2(np.divide(*errors))
    assert period_order == pytest.approx(2 * degree, abs=0.3)
    assert degree + 0.7 < orbit_order < degree + 2.3  # the radius does not see an error along the circle


def test_multipliers_over_two_hundred_decades():
    diagram = explore_circles((-1, 2), "p - R", u="32*u + x", v="-40*v + u*y", w="-0.1*w + v")
    (cycle,) = cycles_at(diagram, p=1)
    assert np.log(abs(cycle.multipliers)) == pytest.approx(2 * math.pi * np.array([0, 32, -0.1, -2, -40]), rel=1e-5)
    assert not cycle.stable
    assert [point.kind for point in diagram.points] == ["H"]


def test_complex_multipliers():
    (cycle,) = cycles_at(explore_circles((-1, 2), "p - R", u="-0.1*u - 0.3*v", v="0.3*u - 0.1*v"), p=1)
    expected = np.exp(2 * math.pi * np.array([0, -0.1 + 0.3j, -0.1 - 0.3j, -2]))
    assert cycle.multipliers == pytest.approx(expected, rel=1e-5)
    assert cycle.stable


@pytest.mark.parametrize("capacity", [1.5, 1.8, 1.95])
def test_the_multiplier_is_that_of_wolkowiczs_lemma(capacity):
    """Lemma 3.2: it is exp of the integral of p(x) F_x(x, K), where y = F(x, K) is the prey's isocline."""
    (cycle,) = cycles_at(explore(wolkowicz(b=1, s=0.3), "K", (0.1, 4)), K=capacity)
    times = np.linspace(0, cycle.period, 20001)
    x = cycle.orbit(times)[:, 0]
    slope = (1 - x / capacity) * (2 * x + 1) - (x**2 + x + 1) / capacity
    assert math.log(cycle.multipliers[1].real) == pytest.approx(simpson(x / (x**2 + x + 1) * slope, x=times), rel=1e-5)


def bent(growth, bend, stretch):
    """The circles in the coordinates x = X / stretch, y = Y - bend x^2, in which no symmetry helps collocation."""
    define = {"x": f"X/{stretch}", "y": f"Y - {bend}*x**2", "R": "x**2 + y**2", "dx": f"({growth})*x - y"}
    equations = {"X": f"{stretch}*dx", "Y": f"x + ({growth})*y + 2*{bend}*x*dx"}
    return Model(equations, {"p": -1}, define=define, state={"X": 0, "Y": 0})


@settings(max_examples=15)
@given(fold=st.floats(0.05, 0.9), bend=st.floats(0, 1), decades=st.integers(-9, 9), coarse=st.booleans())
def test_a_planted_fold_is_found_within_ten_times_its_error(fold, bend, decades, coarse):
    model = bent(f"p + {2 * fold}*R - R**2", bend, 10.0**decades)
    diagram = explore(model, "p", (-1, 1), mesh_tolerance=1e-4 if coarse else 1e-6)
    (family,), (found,) = families(diagram), diagram.find("LPC")
    assert abs(found.parameters["p"] + fold**2) <= 10 * found.error + 1e-14
    assert found.error < (1e-4 if coarse else 1e-6)
    row = next(row for row, point in family.special_rows.items() if point is found)
    assert family.stable[row + 1 :].all() and not family.stable[: row + 1].any()


@settings(max_examples=15)
@given(centre=st.floats(0.5, 2), decades=st.floats(-2.5, -0.7))
def test_two_planted_folds_are_told_apart(centre, decades):
    gap = 10**decades
    diagram = explore_circles((-9, 3), f"p - (R - {centre})**3 + {3 * gap**2}*(R - {centre})")
    for found, sign in zip(diagram.find("LPC"), (-1, 1), strict=True):
        assert abs(found.parameters["p"] - sign * 2 * gap**3) <= 10 * found.error + 1e-14
