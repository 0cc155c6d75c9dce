"""The three-species models: detected points against closed forms, at random admissible parameters."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from systems.khan import KhanGeneral, KhanSwitching
from systems.tansky import Tansky
from systems.two_habitat import TwoHabitat, routh_hurwitz

KHAN, GENERAL, TANSKY, TWO_HABITAT = KhanSwitching(), KhanGeneral(), Tansky(), TwoHabitat()


def between(**ranges):
    return st.fixed_dictionaries({name: st.floats(*span) for name, span in ranges.items()})


def coexisting(diagram, **where):
    found = [point for point in diagram.at(**where) if min(point.state.values()) > 1e-8]
    return sorted(found, key=lambda point: next(iter(point.state.values())))


def assert_same_states(points, states):
    expected = sorted(list(state.values()) for state in states if min(state.values()) > 0)
    assert np.array([list(point.state.values()) for point in points]) == pytest.approx(np.array(expected), rel=1e-8)


@given(between(p1=(1.1, 6), beta=(0.2, 2), mu1=(0.02, 1), delta=(0.1, 1)))
def test_khan_has_an_invasion_and_a_pitchfork_but_no_hopf_point(values):
    invasion, pitchfork = KHAN.invasion(**values), KHAN.pitchfork(**values)
    diagram = KHAN.explore(("k", (invasion / 2, 2 * pitchfork)), values)
    assert [(point.kind, point.parameters["k"]) for point in diagram.points] == [
        ("BP", pytest.approx(invasion, rel=1e-9)),
        ("BP", pytest.approx(pitchfork, rel=1e-9)),
    ]
    assert "pitchfork" in diagram.points[1].detail
    assert diagram.points[1].coefficients["A"] == pytest.approx((values["p1"] + 3) / 4)
    assert_same_states(coexisting(diagram, k=1.5 * pitchfork), KHAN.equilibria(**values, k=1.5 * pitchfork).values())


@given(between(p1=(0.2, 6), beta=(0.2, 2), mu1=(0.02, 1), delta=(0.1, 1)), st.floats(0.01, 1))
def test_a_threshold_of_at_most_one_implies_stability(values, fraction):
    threshold = fraction * min(1, 0.49 * (values["p1"] + 1))
    k = KHAN.invasion(**values) / (1 - 2 * threshold / (values["p1"] + 1))
    assert KHAN.threshold(**values, k=k) == pytest.approx(threshold)
    (point,) = coexisting(KHAN.explore(("k", (k / 2, 2 * k)), values), k=k)
    assert point.stable
    assert values["beta"] * point.state["y"] / 4 == pytest.approx(threshold)


@given(between(k2=(0.5, 4), g1=(1, 3), g2=(1, 3), beta1=(0.5, 1), p12=(0.3, 1), p21=(0.3, 1)), st.floats(0.5, 2.9))
def test_the_general_khan_diagram_holds_every_root_of_the_cubic(values, k1):
    diagram = GENERAL.explore(parameters=values, cycles=False)
    assert_same_states(coexisting(diagram, k1=k1), GENERAL.equilibria(**values, k1=k1).values())


@given(between(r1=(0.3, 2), r2=(0.3, 2), r3=(0.2, 1), a=(0.5, 2), b=(0.5, 2), a2=(0.3, 2), n=(1, 4)))
def test_tanskys_hopf_point_and_its_stable_side(values):
    assume(abs(values["r1"] - values["r2"]) > 0.05)
    a1 = values["a2"] * TANSKY.hopf_ratio(**values)
    diagram = TANSKY.explore(("a1", (a1 / 2, 3 * a1)), values, cycles=False)
    assert [point.parameters["a1"] for point in diagram.points] == pytest.approx([a1], rel=1e-9)
    (above,) = coexisting(diagram, a1=1.02 * a1)
    assert above.stable == (values["r1"] > values["r2"])


two_habitats = between(n=(1, 6), beta1=(0.005, 0.03), beta2=(0.005, 0.03), mu=(0.005, 0.05), p21=(0.2, 0.5))


@given(two_habitats, st.floats(0.05, 2), st.floats(0.05, 2))
def test_the_two_habitat_hopf_point_depends_on_the_ratio_of_the_deltas_alone(values, delta1, delta2):
    (ratio,) = TWO_HABITAT.hopf_ratios(**values)
    lower, upper = TWO_HABITAT.existence_bounds(**values)
    for name, fixed, place in (
        ("delta1", {"delta2": delta2}, ratio * delta2),
        ("delta2", {"delta1": delta1}, delta1 / ratio),
    ):
        (hopf,) = TWO_HABITAT.explore((name, (place / 3, 2 * place)), values | fixed, cycles=False).points
        assert hopf.parameters["delta1"] / hopf.parameters["delta2"] == pytest.approx(ratio, rel=1e-9)
        assert lower < hopf.state["x1"] / hopf.state["x2"] < upper
        a1, a2, a3 = routh_hurwitz(hopf)
        assert (a1 * a2, a2) == pytest.approx((a3, hopf.omega**2), rel=1e-7)


def test_the_report_gives_the_computed_direction_and_marks_inferred_parameters():
    def report(preset):
        system = TwoHabitat(preset)
        return "\n".join(system.report(system.explore(cycles=False)))

    assert "crosses to the left as delta1 grows: stable above" in report("table1-row1-n1")
    assert "unstable on both sides" in report("table2-row1")
    assert "not published" in report("table2-row1-inferred")
