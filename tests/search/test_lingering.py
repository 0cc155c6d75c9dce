"""Runs that never arrive, or too late, are explained by where they are heading."""

import numpy as np
import pytest

from continuation import HopfoldWarning, InputError, Model, attractors, explore, load

pytestmark = pytest.mark.filterwarnings("error::continuation.HopfoldWarning")

MAY_LEONARD = {"x": "x*(1 - x - a*y - 0.7*z)", "y": "y*(1 - y - a*z - 0.7*x)", "z": "z*(1 - z - a*x - 0.7*y)"}
RATIO = Model({"x": "x*(1 - x) - a*x*y/(x + y)", "y": "y*(x/(x + y) - 0.5)"}, {"a": 1.2}, positive=True)


def words(diagram):
    return [each.description for each in diagram.intervals]


def test_may_and_leonards_loop_attracts_beyond_a_plus_b_equal_to_two():
    diagram = explore(Model(MAY_LEONARD, {"a": 1.2}, positive=True), "a", (1.1, 2))
    assert words(diagram) == ["an equilibrium", "a heteroclinic loop"]
    assert diagram.intervals[0].high == pytest.approx(1.3)


def test_a_little_immigration_turns_that_loop_into_a_cycle():
    model = Model({name: f"{rate} + 1e-4" for name, rate in MAY_LEONARD.items()}, {"a": 1.2}, positive=True)
    assert words(explore(model, "a", (1.1, 2))) == ["an equilibrium", "a cycle"]


@pytest.mark.parametrize(
    ("model", "start"),
    [
        (Model({"x": "y - y^3", "y": "-a*x - y^2"}, {"a": 1.5}), "a neutral centre"),
        (Model({"x": "u", "u": "-x - 2*a*x*y", "y": "v", "v": "-y - a*(x^2 - y^2)"}, {"a": 1.5}), "neutral orbits"),
        (Model({"x": "y", "y": "a*y - x"}, {"a": 1.5}, discrete=True), "neutral orbits"),
    ],
    ids=["reversible", "Hamiltonian", "a map that keeps areas"],
)
def test_conservative_motion_is_neutral(model, start):
    (only,) = words(explore(model, "a", (1.4, 1.6)))
    assert only.startswith(start)


def test_weak_damping_is_not_neutral():
    diagram = explore(Model({"x": "y", "y": "-x - d*y"}, {"d": 1e-3}), "d", (1e-3, 2e-3))
    assert words(diagram) == ["the origin"] and diagram.check.unsettled == 0


def test_a_state_that_grows_by_fourteen_decades_has_not_escaped():
    diagram = explore(Model({"x": "a*x*(1 - (x/2e14)^8)"}, {"a": 1}, state={"x": 1}, positive=True), "a", (0.5, 2))
    assert [point.state["x"] for point in diagram.at(a=1) if point.stable] == pytest.approx([2e14])
    assert diagram.check.escaped == 0


def test_a_slow_state_settles_on_a_known_cycle():
    """z averages x^2 over some 1,600 laps of the circle of radius 1."""
    rates = {"x": "g*x - w*y", "y": "w*x + g*y", "z": "1e-4*(x^2 - z)"}
    diagram = explore(Model(rates, {"w": 1}, define={"g": "1 - x^2 - y^2"}), "w", (1, 2))
    assert words(diagram) == ["a cycle"] and diagram.check.unsettled <= diagram.check.runs / 4


def test_extinction_attracts_under_ratio_dependent_predation(tmp_path):
    """Close to the origin (x/y)' = (1.5 - a) x/y, so a sector leads there for a > 1.5."""
    diagram = explore(RATIO, "a", (0.5, 3))
    assert words(diagram) == ["an equilibrium", "extinction or an equilibrium", "extinction or a cycle", "extinction"]
    assert diagram.intervals[0].high == pytest.approx(1.5, abs=0.025)
    assert len(diagram.find("HET")) == 1
    diagram.save(tmp_path / "ratio.hopfold")
    for each in diagram, load(tmp_path / "ratio.hopfold"):
        (origin,) = (point for point in each.at(a=2.5) if point.stable)
        assert origin.state == {"x": 0, "y": 0} and origin.detail == "singular"
    with pytest.raises(InputError, match="no derivative"):
        _ = next(branch for branch in diagram.branches if not branch["x"].any()).eigenvalues
    assert [point.state for point in attractors(RATIO.with_parameters({"a": 2.5}))] == [{"x": 0, "y": 0}]


def test_a_herd_dies_out_in_a_finite_time():
    """Where x is small, (sqrt x)' is about -y/2, whatever s is."""
    model = Model({"x": "x*(1 - x) - sqrt(x)*y", "y": "y*(sqrt(x) - s)"}, {"s": 0.7}, positive=True)
    diagram = explore(model, "s", (0.3, 1.2))
    assert all(each.startswith("extinction") for each in words(diagram))
    assert diagram.find("H")[0].parameters["s"] == pytest.approx(np.sqrt(1 / 3))


def test_each_state_that_survives_an_extinction_is_shown():
    model = Model({"x": "-(x - 1)*(x - 2)*(x - 3) - y", "y": "-k*sqrt(y)"}, {"k": 1})
    stable = [point.state["x"] for point in explore(model, "k", (0.5, 2)).at(k=1) if point.stable]
    assert sorted(stable) == pytest.approx([1, 3], abs=1e-4)


def test_a_loop_need_not_lie_where_populations_vanish():
    """Rock, paper and scissors with the third share eliminated: the boundary attracts if a loss outweighs a win."""
    rates = {"x": "x*(z - a*y - mean)", "y": "y*(x - a*z - mean)"}
    model = Model(rates, {"a": 0.5}, define={"z": "1 - x - y", "mean": "(1 - a)*(x*y + y*z + z*x)"}, positive=True)
    below, above = explore(model, "a", (0.5, 1.5)).intervals
    assert below.high == pytest.approx(1) and "heteroclinic" in above.description


def test_troughs_that_deepen_on_the_way_to_infinity_are_no_loop():
    """In this chain x z grows or decays as exp((1 - g) t)."""
    model = Model({"x": "x*(1 - y)", "y": "y*(x - 1 - z)", "z": "z*(y - g)"}, {"g": 1}, positive=True)
    escape, neutral = words(explore(model, "g", (0.5, 2)))
    assert "escape" in escape and neutral.startswith("neutral")


def test_dry_friction_is_not_neutral():
    model = Model({"x": "v", "v": "-x - m*sign(v)"}, {"m": 0.3})
    with pytest.warns(HopfoldWarning, match="settle on nothing"):
        assert words(explore(model, "m", (0.1, 1))) == ["not known"]
