import numpy as np
import pytest

from continuation import Model, simulate
from continuation.errors import ConvergenceError

HOPF = Model({"x": "x*(m - x**2 - y**2) - 2*y", "y": "y*(m - x**2 - y**2) + 2*x"}, {"m": 4}, state={"x": 1, "y": 0})
ROSSLER = Model({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}, {"c": 2.5}, state={"x": 1, "y": 1, "z": 1})


def returns_to_its_start(model, orbit, tolerance):
    again = simulate(model, orbit.duration, dict(zip(model.states, orbit(0.0), strict=True)))
    return (abs(again(orbit.t) - orbit.samples) <= tolerance * np.ptp(orbit.samples, axis=0)).all()


def test_the_circle_of_the_hopf_normal_form():
    orbit = simulate(HOPF, 30).cycle()
    assert orbit.duration == pytest.approx(np.pi, rel=1e-8)
    assert np.hypot(orbit["x"], orbit["y"]) == pytest.approx(2, rel=1e-5)


def test_an_unstable_cycle_is_reached_backwards_and_returned_forwards():
    model = Model({"x": "x*(x**2 + y**2 - 1) - y", "y": "y*(x**2 + y**2 - 1) + x"})
    orbit = simulate(model, -60, {"x": 0.1, "y": 0}).cycle()
    (x, y), quarter = orbit(0.0), orbit(np.pi / 2)
    assert quarter == pytest.approx([-y, x], abs=1e-5)


# Rössler's cycle doubles at c = 2.832, 3.837 and 4.124; at 2.8 its multiplier is close to -1.
@pytest.mark.parametrize(("c", "loops"), [(2.5, 1), (2.8, 1), (3.5, 2), (4.0, 4)])
def test_the_period_is_minimal_through_a_cascade(c, loops):
    model = ROSSLER.with_parameters(c=c)
    orbit = simulate(model, 1000, tolerance=1e-8).cycle()
    assert orbit.duration / loops == pytest.approx(5.8, abs=0.1)
    assert returns_to_its_start(model, orbit, 5e-3)


def test_a_stiff_relaxation_cycle_has_dorodnitsyns_period():
    model = Model({"x": "m*(y + x - x**3/3)", "y": "-x/m"}, {"m": 1000})
    orbit = simulate(model, 8000, {"x": 1, "y": 0}).cycle()
    assert orbit.duration == pytest.approx((3 - 2 * np.log(2)) * 1000 + 7.0143 / 10, abs=0.01)
    assert abs(orbit["x"]).max() == pytest.approx(2, abs=1e-3)


def test_a_population_cycle_near_the_axes_beside_a_species_that_dies_out():
    model = Model({"x": "x*(1 - x/30) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.3)", "z": "z*(0.01*x - 1)"})
    orbit = simulate(model, 1000, {"x": 1, "y": 1, "z": 1}).cycle()
    assert 0 < orbit["x"].min() < 1e-20
    assert not orbit["z"].any()
    assert returns_to_its_start(model, orbit, 1e-4)


@pytest.mark.parametrize(
    ("model", "duration", "message"),
    [
        (HOPF.with_parameters(m=-1), 100, "come to rest"),
        (HOPF.with_parameters(m=-1e-5).with_state(x=1e-4), 300, "not settled"),
        (HOPF, 2, "not settled"),
        (ROSSLER.with_parameters(c=5.7), 1000, "not settled"),
    ],
    ids=["equilibrium", "slow spiral", "too short", "chaos"],
)
def test_what_is_no_cycle_is_refused(model, duration, message):
    with pytest.raises(ConvergenceError, match=message):
        simulate(model, duration, tolerance=1e-9).cycle()
