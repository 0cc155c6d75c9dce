"""The points on a curve do not depend on the ranges through which it is seen."""

import pytest

from continuation import Model, continue_curve, continue_equilibria


@pytest.mark.parametrize("highest", [0.5, 1, 3])
def test_a_fold_curve_whose_null_vectors_turn_fast(highest):
    """Equilibria have y = z = x, so the folds are x² = 1 + k/3. The zero eigenvalue is double at k = -0.05."""
    model = Model({"x": "(k*y - x^3 + 3*x - la)/0.1", "y": "x - 2*y + z", "z": "y - z"}, {"k": -1.5, "la": 0})
    fold = continue_equilibria(model, "la", (-6, 6)).find("LP")[0]
    points = sorted(continue_curve(fold, "k", (-4, highest)).points, key=lambda point: point.parameters["la"])
    la = 2 * (1 - 0.05 / 3) ** 1.5
    assert [point.kind for point in points] == ["BT", "CP", "BT"]
    assert [p.parameters[name] for p in points for name in ("k", "la")] == pytest.approx([-0.05, -la, -3, 0, -0.05, la])


@pytest.mark.parametrize("highest", [0.06, 0.08, 0.11])
def test_two_close_zero_hopf_points(highest):
    """Lorenz-84 as extended by Kuznetsov, Meijer and van Veen (2004); it is symmetric in (u, T) -> -(u, T)."""
    equations = {
        "x": "-y^2 - z^2 - x/4 + F/4 - 0.987*u^2",
        "y": "x*y - x*z - y + 1/4",
        "z": "x*y + x*z - z",
        "u": "-1.04*u + 0.987*u*x + T",
    }
    model = Model(equations, {"F": 3, "T": 0.04}, state={"x": 2.98, "y": -0.04, "z": 0.06, "u": -0.02})
    hopf = max(continue_equilibria(model, "F", (1, 3.2)).find("H"), key=lambda point: point.omega)
    curve = continue_curve(hopf, "T", (-0.06, highest), first=(-0.1, 60 * highest + 1))
    assert sorted(point.parameters["T"] for point in curve.find("ZH")) == pytest.approx([-1.2654083e-4, 1.2654083e-4])
