import numpy as np
import pytest

import diagrams
from continuation import InputError, Model, explore, simulate


def lines(ax, label):
    found = [line.get_xydata() for line in ax.lines if line.get_label() == label]
    assert found, f"nothing is labelled {label}"
    return np.concatenate(found).T


def energy(x, y):
    return y**2 / 2 - x**2 / 2 + x**3 / 3


def cycle(diagram, stable, **where):
    return next(point for point in diagram.at(**where) if point.orbit is not None and point.stable == stable)


def test_series_of_a_trajectory():
    trajectory = simulate(Model({"x": "y", "y": "-x"}, {"p": 2}), 5, {"x": 1, "y": 0})
    t, values = lines(diagrams.plot_series(trajectory, y=["x", "p*y"]), "p*y")
    assert values == pytest.approx(-2 * np.sin(t), abs=1e-6)


def test_series_of_a_cycle_uses_its_own_parameters(bautin):
    ax = diagrams.plot_series(cycle(bautin, True, p=-0.75), y="x^2 + y^2 + p")
    t, values = ax.lines[0].get_data()
    assert (t[0], t[-1]) == pytest.approx((0, 2 * np.pi))
    assert values == pytest.approx(1.5 - 0.75, abs=1e-5)
    assert ax.get_title() == "stable cycle at p = -0.75"


def test_orbits_in_the_plane_and_in_space(bautin):
    inner, outer = cycle(bautin, False, p=-0.75), cycle(bautin, True, p=-0.75)
    flat = diagrams.plot_orbit([inner, outer])
    assert [line.get_linestyle() for line in flat.lines] == ["--", "-"]
    assert np.hypot(*flat.lines[0].get_data()) == pytest.approx(0.5**0.5, abs=1e-5)
    x, y, z = diagrams.plot_orbit(outer, z="x*y").lines[0].get_data_3d()
    assert z == pytest.approx(x * y)


def test_multipliers_and_one_that_is_off_the_scale(bautin):
    # The multiplier is exp(2π · 4 r² (1 - r²)).
    near = diagrams.plot_spectrum(cycle(bautin, True, p=-0.99))
    assert lines(near, "multipliers")[0] == pytest.approx([np.exp(-8 * np.pi * 0.11)], rel=1e-4)
    far = diagrams.plot_spectrum(cycle(bautin, False, p=-0.75))
    assert lines(far, f"off scale: modulus {np.exp(2 * np.pi):.3g}")[0] < 5


def test_eigenvalues_of_a_point_and_along_a_branch(bautin):
    real, imaginary = lines(diagrams.plot_spectrum(bautin.at(p=-1.5)[0]), "eigenvalues")
    assert (*real, *sorted(imaginary)) == pytest.approx((-1.5, -1.5, -1, 1))
    (dots,) = diagrams.plot_spectrum(bautin.branches[0]).collections
    assert np.asarray(dots.get_offsets()[:, 0]) == pytest.approx(np.asarray(dots.get_array()))


@pytest.mark.parametrize("order", ["xy", "yx"])
def test_phase_portrait_at_the_homoclinic_orbit(loop, order):
    ax = diagrams.plot_phase(loop, loop.find("HOM")[0], x=order[0], y=order[1])

    def xy(label):
        return lines(ax, label)[:: 1 if order == "xy" else -1]

    assert energy(*xy("homoclinic loop")) == pytest.approx(0, abs=1e-5)
    assert xy("homoclinic loop")[0].max() == pytest.approx(1.5, abs=1e-3)
    assert energy(*xy("unstable separatrices")) == pytest.approx(0, abs=1e-5)
    assert xy("saddle").ravel() == pytest.approx([0, 0], abs=1e-9)
    assert xy("unstable equilibrium").ravel() == pytest.approx([1, 0], abs=1e-9)
    assert xy("x nullcline")[1] == pytest.approx(0, abs=1e-9)
    x, y = xy("y nullcline")
    assert x - x**2 - y * energy(x, y) == pytest.approx(0, abs=1e-4)


def test_a_pole_is_no_nullcline():
    diagram = explore(Model({"x": "(p - x)/(x + 1)", "y": "-y"}, {"p": 1}), "p", (0.5, 2))
    x = lines(diagrams.plot_phase(diagram, 1.0, xlim=(-2, 2)), "x nullcline")[0]
    assert x == pytest.approx(1, abs=1e-3)


def test_a_projection_has_no_nullclines():
    diagram = explore(Model({"x": "p - x", "y": "x - y", "z": "y - z"}, {"p": 1}), "p", (0, 2))
    assert [line.get_label() for line in diagrams.plot_phase(diagram, 1.5, y="z").lines] == ["stable equilibrium"]


def test_what_cannot_be_drawn_is_named(bautin):
    with pytest.raises(InputError, match="equilibrium and has no orbit"):
        diagrams.plot_orbit(bautin.at(p=-1.5))
    with pytest.raises(InputError, match="outside the diagram"):
        diagrams.plot_phase(bautin, 7)
    with pytest.raises(InputError, match="needs two states"):
        diagrams.plot_phase(explore(Model({"x": "p - x"}, {"p": 0}), "p", (-1, 1)), 0)


@pytest.mark.parametrize(
    ("draw", "advice"),
    [
        (lambda diagram: diagrams.plot(diagram, y=["x", "y"]), "one name"),
        (lambda diagram: diagrams.plot(diagram, y=0), "one name"),
        (lambda diagram: diagrams.plot_phase(diagram, "H"), "value of p"),
        (lambda diagram: diagrams.plot_phase(diagram.branches[0], 0), "needs a model, or a diagram"),
        (lambda diagram: diagrams.plot_series(diagram.branches[0]), "not Branch"),
        (lambda diagram: diagrams.plot_orbit(diagram.find("LPC")[0].orbit), "not Orbit"),
        (diagrams.plot_spectrum, "not Diagram"),
        (lambda diagram: diagrams.write_page(diagram.branches[0], "page.html"), "not Branch"),
    ],
)
def test_the_wrong_kind_of_argument_is_named(bautin, draw, advice):
    with pytest.raises(InputError, match=advice):
        draw(bautin)
