"""Chaos has intervals of its own, whose ends are known to a hundredth of the range."""

import pytest

from continuation import Diagram, Model, explore, load, sweep

pytestmark = pytest.mark.filterwarnings("error::continuation.HopfoldWarning")

LORENZ = Model({"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - b*z"}, {"r": 1, "b": 8 / 3})


@pytest.fixture(scope="module")
def quadratic():
    return explore(Model({"x": "x^2 + c"}, {"c": 0.25}, discrete=True), "c", (-2.5, 0.5))


def test_chaos_reaches_from_feigenbaums_point_to_the_crisis(quadratic):
    chaotic = [each for each in quadratic.intervals if each.aperiodic]
    assert chaotic[0].low == pytest.approx(-2, abs=0.03)
    assert chaotic[-1].high == pytest.approx(-1.401155, abs=0.03)
    assert "escape" in quadratic.intervals[0].description and quadratic.complete


def test_a_window_displaces_the_chaos(quadratic):
    """Period 3 is born at c = -7/4."""
    (window,) = (each for each in quadratic.intervals if each.description == "a period-3 cycle")
    assert window.high == pytest.approx(-1.75) and not window.aperiodic


def test_thin_windows_share_a_row_until_all_are_asked_for(quadratic):
    assert "chaos, with" in str(quadratic) and len(str(quadratic).splitlines()) < 45
    assert "chaos, with" not in quadratic.summary(all_points=True)


def test_the_extent_is_saved(quadratic, tmp_path):
    quadratic.save(tmp_path / "map.hopfold")
    assert load(tmp_path / "map.hopfold").intervals == quadratic.intervals


def test_without_its_runs_a_diagram_claims_no_extent(quadratic):
    rebuilt = Diagram(quadratic.model, quadratic.ranges, quadratic.branches, aperiodic=quadratic.aperiodic)
    assert {each.description for each in rebuilt.intervals if each.aperiodic} == {"chaos at some values"}


def test_lorenzs_transient_is_no_chaos():
    """The attractor appears at r = 24.06 (Yorke and Yorke 1979), and the Hopf point is at 470/19."""
    diagram = explore(LORENZ, "r", (0, 30))
    _, rest, both, chaos = diagram.intervals
    assert [each.description for each in (rest, both, chaos)] == ["2 equilibria", "2 equilibria or chaos", "chaos"]
    assert 23.6 < both.low < 24.36 and both.high == pytest.approx(470 / 19)
    assert diagram.check.escaped == 0


def test_a_sweep_counts_chaos_as_oscillation():
    assert [row["oscillates"] for row in sweep(LORENZ, "r", (26, 30), [{"b": 8 / 3}], workers=1).sets] == [True]


def test_weak_chaos_is_no_torus():
    """Close to the end of Rossler's cascade the exponent is tiny, and the returns fill arcs."""
    model = Model({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}, {"c": 4.2})
    assert {each.kind for each in explore(model, "c", (4.15, 4.3)).aperiodic} == {"chaos"}
