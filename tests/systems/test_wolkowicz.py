import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from continuation import InputError, continue_cycles
from systems.wolkowicz import Wolkowicz, extinction_threshold

EXAMPLE = Wolkowicz()
FAMILIES = {
    "example": EXAMPLE,
    "theta-logistic": Wolkowicz(g="r*(1 - (x/K)**2)"),
    "ricker response": Wolkowicz(p="m*x*exp(-b*x)"),
    "sigmoidal conversion": Wolkowicz("no-group-defence"),
    "unrelated conversion": Wolkowicz(g="r*(K - x)/(K + x)", q="c*x**2*exp(-x)"),
}


@st.composite
def examples(draw, b=(-1.2, 2.0), height=(0.5, 0.97)):
    """Parameters of Appendix B with s below the peak of q, and the closed forms λ, μ and K̂."""
    a, c, m, r = (draw(st.floats(0.5, 2)) for _ in range(4))
    b = draw(st.floats(*b)) * math.sqrt(a)
    s = draw(st.floats(*height)) * c * m / (b + 2 * math.sqrt(a))
    lam, mu = np.sort(np.roots([a, b - c * m / s, 1]))
    assume(b + 2 * a * lam > 0.2)
    hopf = (1 + 2 * b * lam + 3 * a * lam**2) / (b + 2 * a * lam)
    return {"a": a, "b": b, "c": c, "m": m, "r": r, "s": s}, lam, mu, hopf


@given(examples())
def test_detected_points_are_the_closed_forms(example):
    values, lam, mu, k_hopf = example
    diagram = EXAMPLE.explore(("K", (lam / 2, 1.3 * max(mu, k_hopf))), values, cycles=False)
    (first, second), (hopf,) = diagram.find("BP"), diagram.find("H")
    assert len(diagram.points) == 3
    assert [point.parameters["K"] for point in (first, second, hopf)] == pytest.approx([lam, mu, k_hopf], rel=1e-9)
    assert "λ" in first.detail and "μ" in second.detail
    assert EXAMPLE.break_even(**values) == pytest.approx((lam, mu), rel=1e-12)


@st.composite
def hopf_points(draw, family):
    system = FAMILIES[family]
    values = {"b": draw(st.floats(0.1, 1.0)), "r": draw(st.floats(0.5, 2))}
    if family == "ricker response":
        values["b"] += 0.3
    values["s"] = system.model(**values).evaluate("q", {"x": draw(st.floats(0.2, 0.7))})
    found = system.explore(("K", (0.1, 30)), values, cycles=False).find("H")
    assume(found and abs(found[0].coefficients["w"]) > 0.02)
    return found[0]


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=6)
@given(data=st.data())
def test_w_gives_the_sign_of_l1_and_the_side_of_the_cycles(family, data):
    hopf = data.draw(hopf_points(family))
    w = hopf.coefficients["w"]
    assert np.sign(w) == np.sign(hopf.l1)
    x = hopf.state["x"]
    cycles = continue_cycles(hopf, bounds={"x": (0.97 * x, 1.03 * x)})
    row = int(np.argmax(cycles["x"]))
    assert np.sign(cycles["K"][row] - hopf.parameters["K"]) == -np.sign(w)
    assert cycles.stable[row] == (w < 0)


@settings(max_examples=8)
@given(st.one_of(examples(b=(0.3, 1.5), height=(0.85, 0.97)), examples(b=(-1.5, -1.4), height=(0.94, 0.98))))
def test_cycles_near_the_loop_have_the_stability_of_p_times_the_isoclines_slope(example):
    values, lam, mu, k_hopf = example
    diagram = EXAMPLE.explore(("K", (lam / 2, 2 * max(mu, k_hopf))), values)
    (loop,) = diagram.find("HOM")
    trace = loop.coefficients["p F_x"]
    assume(abs(trace) > 1e-3)
    (cycles,) = (branch for branch in diagram.branches if branch.kind == "cycles")
    longest = max((row for row in range(len(cycles)) if row not in cycles.special_rows), key=cycles["period"].item)
    assert cycles.stable[longest] == (trace < 0)
    assert loop.saddle_quantity == pytest.approx(trace, rel=1e-6)


@given(st.floats(0.2, 5), st.floats(0.1, 3), st.floats(0.05, 3))
def test_the_isoclines_shape_counts_its_turning_points(capacity, a, b):
    assume(abs(capacity * b - 1) > 0.01 and abs(b * capacity + a * capacity**2 + b**2 / a - 3) > 0.01)
    rising = np.diff(EXAMPLE.isocline(np.linspace(0, capacity, 20_000), K=capacity, a=a, b=b)) > 0
    assert EXAMPLE.isocline_shape(K=capacity, a=a, b=b) == "ead"[np.diff(rising).sum()]


def test_borderline_shapes():
    assert EXAMPLE.isocline_shape(K=2, b=0.5) == "b"
    assert EXAMPLE.isocline_shape(K=0.5, b=2) == "c"
    assert EXAMPLE.isocline_shape(K=math.sqrt(3), b=0) == "f"
    with pytest.raises(InputError, match="example"):
        FAMILIES["theta-logistic"].isocline_shape()


def test_own_functions_bring_their_own_parameters():
    system = Wolkowicz(p="x/(h + x)", q="e*p", parameters={"h": 0.5, "e": 0.9})
    assert set(system.parameters) == {"K", "s", "r", "h", "e"}
    (hopf,) = system.explore(cycles=False).find("H")
    assert hopf.parameters["K"] == pytest.approx(0.5 + 2 * 0.25)  # Rosenzweig and MacArthur: h + 2λ
    assert system.break_even() == (pytest.approx(0.25), None)


@pytest.mark.parametrize(("preset", "kind"), [("hopf-first", "HOM"), ("unstable-homoclinic", "H")])
def test_the_extinction_threshold_is_where_the_last_attractor_is_lost(preset, kind):
    diagram = Wolkowicz(preset).explore()
    assert extinction_threshold(diagram) == diagram.find(kind)[0].parameters["K"]


def test_no_threshold_is_claimed_that_the_diagram_does_not_show():
    assert extinction_threshold(EXAMPLE.explore(cycles=False)) is None
    assert extinction_threshold(EXAMPLE.explore(("K", (0.1, 1.9)))) is None
    assert extinction_threshold(Wolkowicz("no-group-defence").explore()) is None
    assert extinction_threshold(Wolkowicz("semistable-orbit").explore(("K", (1.777, 4)))) is None  # the fold is cut off
