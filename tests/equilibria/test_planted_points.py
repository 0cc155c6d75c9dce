"""Normal forms hidden in random coordinates come back with their places and coefficients."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from continuation import Model, continue_equilibria

dimensions, seeds, places = st.integers(1, 8), st.integers(0, 10**6), st.floats(-0.8, 0.8)
coefficients = st.floats(0.2, 5) | st.floats(-5, -0.2)
RADIUS = "(y0^2 + y1^2)"
FORMS = {
    "fold": ["p - at - c*y0^2"],
    "transcritical": ["(p - at)*y0 - c*y0^2"],
    "pitchfork": ["(p - at)*y0 - c*y0^3"],
    "hopf": [f"(2*(p - at) + c*{RADIUS})*y0 - w*y1", f"w*y0 + (2*(p - at) + c*{RADIUS})*y1"],
}


@cache
def template(form, n):
    """y = M (x - o) obeys the normal form, with further states that decay; x' = W y' with W the inverse of M."""
    rates = FORMS[form] + [f"-{0.7 + 0.4 * i}*y{i}" for i in range(len(FORMS[form]), n)]
    define = {f"y{i}": " + ".join(f"M{i}{j}*(x{j} - o{j})" for j in range(n)) for i in range(n)}
    equations = {f"x{i}": " + ".join(f"W{i}{j}*({rates[j]})" for j in range(n)) for i in range(n)}
    names = [f"{matrix}{i}{j}" for matrix in "MW" for i, j in np.ndindex(n, n)] + [f"o{i}" for i in range(n)]
    return Model(equations, dict.fromkeys(["p", "at", "c", "w", *names], 1.0), define=define)


def plant(form, n, seed, *, y0=0.0, decades=0, **values):
    """The branch, and the matrix W whose first columns span the critical directions."""
    random = np.random.default_rng(seed)
    left, right = np.linalg.qr(random.normal(size=(2, n, n)))[0]
    mixing, origin = left * random.uniform(0.5, 2, n) @ right, random.normal(size=n)
    units, order = 10 ** random.uniform(-decades, decades, n), random.permutation(n) if decades else np.arange(n)
    mixing, origin = (units[:, None] * mixing)[order], (units * origin)[order]
    inverse = np.linalg.inv(mixing / units[order, None]) / units[order]
    for i, j in np.ndindex(n, n):
        values |= {f"W{i}{j}": mixing[i, j], f"M{i}{j}": inverse[i, j], f"o{i}": origin[i]}
    model = template(form, n).with_parameters(**values)
    start = dict(zip(model.states, origin + y0 * mixing[:, 0], strict=True))
    branch = continue_equilibria(model, "p", (-1, 1), start)
    assert branch.complete
    return branch, mixing


def only_point(branch, kind, at):
    (point,) = branch.points
    assert point.kind == kind
    assert abs(point.parameters["p"] - at) <= 10 * point.error + 1e-14
    assert point.error < 1e-9
    return point


@given(dimensions, seeds, places, coefficients)
def test_fold(n, seed, at, c):
    p = np.copysign(0.9, c)
    branch, mixing = plant("fold", n, seed, y0=np.sqrt((p - at) / c), p=p, at=at, c=c)
    fold = only_point(branch, "LP", at)
    assert abs(fold.coefficients["a"]) == pytest.approx(abs(c) / np.linalg.norm(mixing[:, 0]), rel=1e-6)


@given(st.sampled_from(["transcritical", "pitchfork"]), dimensions, seeds, places, coefficients)
def test_branch_point(form, n, seed, at, c):
    branch, _ = plant(form, n, seed, p=-0.9, at=at, c=c)
    assert only_point(branch, "BP", at).detail == form


@given(st.integers(2, 8), seeds, places, coefficients, st.floats(0.01, 100), st.sampled_from([0, 10]))
def test_hopf_point_in_any_units_and_order(n, seed, at, c, w, decades):
    branch, mixing = plant("hopf", n, seed, decades=decades, p=-0.9, at=at, c=c, w=w)
    hopf = only_point(branch, "H", at)
    assert (hopf.omega, hopf.crossing_speed) == pytest.approx((w, 2), rel=1e-8)
    # l1 is 2 c / w for q = (1, -i) / sqrt 2, and goes with 1 / |W q|^2.
    assert hopf.l1 == pytest.approx(4 * c / (w * (mixing[:, :2] ** 2).sum()), rel=1e-6, abs=0)
    assert hopf.criticality == ("supercritical" if c < 0 else "subcritical")


@given(st.permutations(["x", "y"]), st.lists(st.floats(-12, 12), min_size=4, max_size=4))
def test_units_and_order_of_states_do_not_matter(order, exponents):
    """The points of an exothermic reactor, from a solution of their defining equations in 40 digits."""
    units = dict(zip(["X", "Y", "P", "T"], 10 ** np.array(exponents), strict=True))
    model = reactor(tuple(order)).with_parameters(**units, Da=0.15 * units["P"])
    span = 0.13 * units["P"], 0.16 * units["P"]
    branch = continue_equilibria(model, "Da", span, {"x": 0.4 * units["X"], "y": 0.4 * units["Y"]})
    found = sorted((point.parameters["Da"] / units["P"], point.kind) for point in branch.points)
    assert [kind for _, kind in found] == ["LP", "H", "LP", "H"]
    expected = [0.13120135299213, 0.13155128618053, 0.13180269963844, 0.1325023564021]
    assert [place for place, _ in found] == pytest.approx(expected, rel=1e-10)


@cache
def reactor(order):
    equations = {"x": "T*X*(rate - x/X)", "y": "T*Y*(7.06*rate - 1.74*y/Y)"}
    parameters = dict.fromkeys(["Da", "X", "Y", "P", "T"], 1.0)
    return Model({name: equations[name] for name in order}, parameters, define={"rate": "Da/P*(1 - x/X)*exp(y/Y)"})
