from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.text import Text

import diagrams
from continuation import HopfoldWarning, InputError, Model, ModelError, continue_equilibria, explore
from diagrams.smoothing import PIECES, smooth


def drawn(ax, label):
    """(x, y) of all the lines with this label."""
    xy = np.concatenate([line.get_xydata() for line in ax.lines if line.get_label() == label])
    return xy[np.isfinite(xy).all(axis=1)].T


def patterns(ax):
    return {line.get_label(): line.get_linestyle() for line in ax.lines if not line.get_label().startswith("_")}


def labels(ax):
    ax.figure.canvas.draw()
    return [text for text in ax.texts if text.get_visible()]


@pytest.fixture(scope="module")
def circle():
    return explore(Model({"x": "1 - x^2 - p^2"}, {"p": 0}), "p", (-2, 2))


def test_stability_changes_exactly_at_the_folds(circle):
    ax = diagrams.plot(circle)
    assert patterns(ax) == {"stable equilibria": "-", "unstable equilibria": "--"}
    for label, sign in (("stable equilibria", 1), ("unstable equilibria", -1)):
        p, x = drawn(ax, label)
        assert (sign * x).min() == pytest.approx(0, abs=1e-7)
        assert (p.min(), p.max()) == pytest.approx((-1, 1), abs=1e-9)
    assert [text.get_text() for text in labels(ax)] == ["LP", "LP"]


def test_the_line_between_rows_is_far_closer_to_the_branch_than_chords_are(circle):
    (branch,) = circle.branches
    middles = [(branch[name][1:] + branch[name][:-1]) / 2 for name in "px"]
    chord_error = abs(np.hypot(*middles) - 1).max()
    assert abs(np.hypot(*drawn(diagrams.plot(circle), "stable equilibria")) - 1).max() < chord_error / 4


@given(st.lists(st.floats(0, 100), min_size=2, max_size=12), st.integers(0, 2**32))
def test_smoothing_passes_through_the_rows_and_keeps_rising_data_rising(rises, seed):
    rows = np.column_stack([np.arange(len(rises)), np.cumsum(rises)])
    curve = smooth(rows, np.random.default_rng(seed).normal(size=(len(rows), 1)), np.array([True, False]))
    assert np.array_equal(curve[::PIECES], rows)
    assert np.diff(curve, axis=0).min() >= -1e-12 * rows.max()


def test_a_corner_stays_a_corner():
    x = np.linspace(-1, 1, 9)
    curve = smooth(np.column_stack([x, abs(x)]), np.empty((9, 0)), np.array([True, False]))
    assert curve[:, 1] == pytest.approx(abs(curve[:, 0]), abs=1e-12)


def test_cycles_are_drawn_by_their_minimum_and_maximum(bautin):
    ax = diagrams.plot(bautin)
    for label, inside in (("stable cycles", False), ("unstable cycles", True)):
        p, x = drawn(ax, label)
        assert p == pytest.approx(x**4 - 2 * x**2, abs=0.01)
        assert x.min() == pytest.approx(-x.max(), abs=1e-3)
        assert (abs(x).max() if inside else abs(x).min()) == pytest.approx(1, abs=1e-3)
    assert patterns(ax)["unstable cycles"] == "--"


def test_any_expression_on_a_logarithmic_axis(bautin):
    ax = diagrams.plot(bautin, x="p + 3", y="x^2 + y^2", xscale="log", yscale="log")
    shifted, square = drawn(ax, "stable cycles")
    assert shifted - 3 == pytest.approx(square**2 - 2 * square, abs=0.01)
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_ylabel()) == ("log", "log", "x^2 + y^2")
    assert 1e-8 < ax.get_ylim()[0] < 1  # the zero at the Hopf point does not stretch the axis


def test_the_period_rises_to_an_asymptote_at_the_homoclinic_orbit(loop):
    ax = diagrams.plot(loop, y="period")
    p, period = drawn(ax, "stable cycles")
    assert (p[0], period[0]) == pytest.approx((-1 / 6, 2 * np.pi))
    assert np.diff(period).min() > 0
    assert "stable equilibria" not in patterns(ax)
    assert {text.get_text(): text.xy[0] for text in labels(ax)} == pytest.approx({"H": -1 / 6, "HOM": 0}, abs=1e-7)


def test_curves_tell_subcritical_from_supercritical_hopf(bautin_curves):
    ax = diagrams.plot(bautin_curves)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("p", "b")
    for label, extent in (("subcritical Hopf", (0, 2.5)), ("supercritical Hopf", (-1, 0))):
        b = drawn(ax, label)[1]
        assert (b.min(), b.max()) == pytest.approx(extent, abs=1e-7)
    p, b = drawn(ax, "fold of cycles")
    assert p == pytest.approx(-(b**2) / 4, abs=0.005)
    assert (
        len({line.get_color() for line in ax.lines if line.get_label() in ("subcritical Hopf", "fold of cycles")}) == 2
    )
    assert [text.get_text() for text in labels(ax)] == ["GH"]


def test_no_stability_is_claimed_for_a_plain_equation():
    ax = diagrams.plot(continue_equilibria(Model({"x": "p - x^2"}, {"p": 1}, dynamic=False), "p", (-1, 2)))
    assert list(patterns(ax)) == ["solutions"]


def test_mirror_images_do_not_fill_in_each_others_dashes():
    diagram = explore(Model({"x": "x*(p + x^2)"}, {"p": -0.5}), "p", (-1, 1))
    ax = diagrams.plot(diagram, y="x^2")
    assert sum(line.get_linestyle() == "--" and line.get_ydata().max() > 0.5 for line in ax.lines) == 1


def test_an_asymptote_does_not_squash_the_picture():
    branch = continue_equilibria(Model({"x": "1 - p*x"}, {"p": 1}), "p", (-1, 2))
    assert branch["x"].max() > 1e4
    assert 3 < diagrams.plot(branch).get_ylim()[1] < 30


def test_special_points_crowded_at_the_low_end_of_a_wide_range_get_a_logarithmic_axis():
    model = Model({"x": "(p - 30)*x - x^2"}, {"p": 2})
    scales = [diagrams.plot(explore(model, "p", (1, high))).get_xscale() for high in (100, 1e5)]
    assert scales == ["linear", "log"]


def test_a_branch_that_stopped_early_says_so():
    with pytest.warns(HopfoldWarning):
        branch = continue_equilibria(Model({"x": "p - x"}, {"p": 0}), "p", (-1, 1), max_steps=2)
    assert drawn(diagrams.plot(branch), "stopped early")[0] == pytest.approx(branch["p"][[0, -1]])


@pytest.mark.parametrize("size", [(7, 4), (3, 2.5)])
def test_crowded_labels_do_not_collide_at_any_size(size):
    events = {f"event{i}": f"x - {0.5 + 0.004 * i}" for i in range(10)}
    branch = continue_equilibria(Model({"x": "p - x"}, {"p": 0}), "p", (0, 1), events=events)
    ax = diagrams.plot(branch, ax=pyplot.subplots()[1])
    ax.figure.set_size_inches(size)
    boxes = [Text.get_window_extent(text) for text in labels(ax)]
    assert len(boxes) == 10
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_only_a_models_labels_are_mathtext():
    model = Model({"x": "p - x"}, {"p": 0}, labels={"p": r"\lambda"})
    name = r"$\nosuchsymbol$"  # mathtext would refuse to draw this
    ax = diagrams.plot(continue_equilibria(model, "p", (-1, 1), events={name: "x - 0.5"}))
    assert [text.get_text() for text in labels(ax)] == [name]
    assert ax.get_xlabel() == r"$\lambda$"


def test_a_second_diagram_widens_shared_axes(circle):
    ax = diagrams.plot(circle)
    diagrams.plot(continue_equilibria(Model({"x": "p - x"}, {"p": 4}), "p", (3, 5)), ax=ax)
    assert ax.get_xlim() == pytest.approx((-2.35, 5.35))  # from the circle's range, with margins


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": "xx"}, "did you mean 'x'"),
        ({"y": "period"}, "no branch"),
        ({"y": "-1 - x^2", "yscale": "log"}, "logarithmic"),
        ({"yscale": "logarithm"}, "unknown scale"),
    ],
)
def test_impossible_axes_are_named(circle, options, message):
    with pytest.raises((InputError, ModelError), match=message):
        diagrams.plot(circle, **options)


def test_a_smooth_peak_stays_round_and_a_kink_stays_sharp():
    x = np.linspace(-1, 1, 7)
    options = np.empty((len(x), 0)), np.array([True, False])
    kink = smooth(np.column_stack([x, abs(x)]), *options)
    assert kink[:, 1] == pytest.approx(abs(kink[:, 0]), abs=1e-12)
    selkov = Model({"u": "-u + a*v + u^2*v", "v": "b - a*v - u^2*v"}, {"a": 0.06, "b": 0.1})
    diagram = explore(selkov, "b", (0.05, 1.2))
    drawn = [line.get_xydata() for line in diagrams.plot(diagram, y="u").lines if line.get_label() == "stable cycles"]
    top = max(drawn, key=lambda xy: xy[:, 1].max())
    for b in (0.6, 0.72):
        (cycle,) = [point for point in diagram.at(b=b) if point.orbit is not None]
        assert np.interp(b, *top[np.argsort(top[:, 0])].T) == pytest.approx(cycle.orbit["u"].max(), abs=0.02)


def test_regions_are_shaded_and_named_within_the_box(bautin_curves):
    ax = diagrams.plot(bautin_curves)
    assert (ax.get_xlim(), ax.get_ylim()) == ((-2, 1), (-1, 2.5))
    (shade,) = (patch for patch in ax.patches if patch.get_path().contains_point((-0.5, 2.2)))
    assert shade.get_label() == "the origin or a cycle"
    assert shade.get_label() in [text.get_text() for text in ax.get_legend().get_texts()]
