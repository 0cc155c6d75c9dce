"""What is drawn agrees with what `at` gives, and quantities of whole cycles have their closed forms."""

import re

import numpy as np
import pytest

import diagrams
import systems
from continuation import HopfoldError, Model, continue_equilibria, explore, explore_curves, load
from diagrams.page.content import page_content


def worst_miss(diagram, y, count=23):
    """The largest gap between a solution and the nearest line at the same parameter, as a share of the axis."""
    ax = diagrams.plot(diagram, y=y, yscale="linear")
    lines = [line.get_xydata() for line in ax.lines if not line.get_label().startswith("_")]
    a, b = np.concatenate([xy[:-1] for xy in lines]), np.concatenate([xy[1:] for xy in lines])
    (name,) = diagram.ranges
    misses = []
    for branch in diagram.branches:
        for value in np.linspace(branch[name].min(), branch[name].max(), count)[1:-1]:
            over = (a[:, 0] - value) * (b[:, 0] - value) <= 0
            drawn = a[over, 1] + (b - a)[over, 1] * (value - a[over, 0]) / (b - a)[over, 0]
            for point in branch.at(**{name: value}):
                if y == "period":
                    true = [point.period] if point.period else []
                else:
                    true = [point.orbit[y].min(), point.orbit[y].max()] if point.orbit else [point.state[y]]
                misses += [np.nanmin(abs(drawn - each)) for each in true]
    return max(misses) / np.ptp(ax.get_ylim())


@pytest.fixture(scope="module")
def morris_lecar():
    equations = {
        "V": "(I - 2*(V + 60) - 2*(1 + tanh((V + 1.2)/18))*(V - 120) - 8*w*(V + 84))/20",
        "w": "0.23*((1 + tanh((V - 12)/17.4))/2 - w)*cosh((V - 12)/34.8)",
    }
    return explore(Model(equations, {"I": 0}, labels={"I": r"I_{\mathrm{app}}", "w": r"\lambda"}), "I", (-20, 120))


@pytest.mark.parametrize("y", ["V", "w", "period"])
def test_lines_are_within_a_fifth_of_a_percent(morris_lecar, y):
    assert worst_miss(morris_lecar, y) < 2e-3


@pytest.mark.parametrize(
    ("name", "preset"),
    [
        ("wolkowicz", "hopf-first"),
        ("wolkowicz", "semistable-orbit"),
        ("wolkowicz", "unstable-homoclinic"),
        ("tansky", "n1"),
    ],
)
def test_the_papers_diagrams_are_drawn_as_truly(name, preset):
    system = systems.get(name, preset)
    assert worst_miss(system.explore(search=False), system.model().states[0], count=11) < 2e-3


def test_a_saved_diagram_is_drawn_as_truly(morris_lecar, tmp_path):
    morris_lecar.save(tmp_path / "saved.hopfold")
    assert worst_miss(load(tmp_path / "saved.hopfold"), "period") < 2e-3


def test_saved_curves_are_drawn_with_their_columns(tmp_path):
    """The Bogdanov-Takens normal form: on the Hopf curve a = 0, and omega² = -b."""
    model = Model({"x": "y", "y": "a + b*x + x^2 - x*y"}, {"a": -0.3, "b": -0.5})
    explore_curves(explore(model, "a", (-0.3, 0.2)), "b", (-0.7, 0.2)).save(tmp_path / "curves.hopfold")
    curves = load(tmp_path / "curves.hopfold")
    assert "homoclinic" in [line.get_label() for line in diagrams.plot(curves).lines]
    b, omega = diagrams.plot(curves, x="b", y="omega").lines[0].get_xydata().T
    assert omega**2 == pytest.approx(-b, abs=1e-3)


def test_a_narrow_peak_of_an_expression_is_drawn_to_its_top():
    branch = continue_equilibria(Model({"x": "p - x"}, {"p": 0}), "p", (-1, 1))
    ax = diagrams.plot(branch, y="1/(1 + 900*(x - 0.31)^2)", yscale="linear")
    p, y = ax.lines[0].get_xydata().T
    assert y == pytest.approx(1 / (1 + 900 * (p - 0.31) ** 2), abs=2e-3)
    assert ax.get_ylim()[1] > 1


def test_the_page_has_the_true_period_the_labels_and_an_axis_for_each_size(morris_lecar):
    content = page_content(morris_lecar, "I", "period", (False, False))
    (stroke,) = (each for each in content["views"][0]["strokes"] if each["pen"]["label"] == "stable cycles")
    xy = np.array([stroke["x"], stroke["y"]], float)
    xy = xy[:, np.isfinite(xy).all(axis=0)]
    assert np.interp(36.6, *xy[:, xy[0].argsort()]) == pytest.approx(36.136, rel=2e-3)  # by direct integration
    branch, first = stroke["place"]
    rows = morris_lecar.branches[branch]["I"][first:][: len(stroke["knots"])]
    assert np.array(stroke["x"], float)[stroke["knots"]][1:-1] == pytest.approx(rows[1:-1])
    assert dict(content["labels"]) == {"I": "I_{app}", "w": "λ"}
    assert content["solutions"][branch][first + 1]["orbit"]["sizes"] == [0, 1]


def test_means_amplitudes_and_periods_of_circles(bautin):
    (cycles,) = (branch for branch in bautin.branches if branch.kind == "cycles")
    square = cycles["x^2 + y^2"]
    assert cycles["1000/period"] == pytest.approx(1000 / (2 * np.pi))
    assert cycles["mean(x + p)"] == pytest.approx(cycles["p"], abs=1e-5)
    assert cycles["2*mean((x - mean(x))^2)"] == pytest.approx(square, abs=1e-4)
    assert cycles["amplitude(3*x)^2"] == pytest.approx(9 * square, rel=2e-3, abs=1e-9)
    lines = diagrams.plot(bautin, y="1000/period").lines
    assert not any("equilibria" in line.get_label() for line in lines)


def test_the_mean_of_a_homoclinic_loop_is_its_saddle(loop):
    (cycles,) = (branch for branch in loop.branches if branch.kind == "cycles")
    assert sorted(cycles["mean(x)"][[0, -1]]) == pytest.approx([0, 1], abs=1e-3)


def test_the_mean_of_a_maps_orbit():
    diagram = explore(Model({"x": "r*x*(1 - x)"}, {"r": 2.8}, discrete=True), "r", (2.8, 3.3))
    (cycles,) = (branch for branch in diagram.branches if branch.kind == "cycles")
    assert cycles["mean(x)"] == pytest.approx((cycles["r"] + 1) / (2 * cycles["r"]))
    assert diagrams.plot(diagram, y="mean(x)").lines


def test_the_models_names_come_first_and_mistakes_are_named():
    branch = continue_equilibria(Model({"x": "p - x"}, {"p": 0, "period": 4}), "p", (-1, 1))
    assert branch["mean(x)/period"] == pytest.approx(branch["p"] / 4)
    for text, message in (("mean(xx)", "did you mean 'x'"), ("mean(x", "not closed"), ("1/omega", "no 'omega'")):
        with pytest.raises(HopfoldError, match=message):
            branch[text]


def test_two_diagrams_share_axes_by_colour(bautin, loop):
    ax = diagrams.plot(loop, color="red", name="B", ax=diagrams.plot(bautin, color="green", name="A"))
    legend = ax.get_legend()
    entries = {(t.get_text()[0], line.get_color()) for t, line in zip(legend.texts, legend.get_lines(), strict=True)}
    assert entries == {("A", "green"), ("B", "red")}
    with pytest.raises(HopfoldError, match="color"):
        diagrams.plot(loop, color="reddish")


def test_values_that_span_decades_get_a_logarithmic_axis():
    branch = continue_equilibria(Model({"x": "p - x"}, {"p": 0}), "p", (0, 1))
    assert [diagrams.plot(branch, y=y).get_yscale() for y in ("exp(12*x)", "x + 1e-5")] == ["log", "linear"]


def test_arrows_point_with_the_flow(loop):
    ax = diagrams.plot_phase(loop, -0.05)
    styles = {line.get_label(): line.get_linestyle() for line in ax.lines}
    assert len({styles[name] for name in ("stable cycles", "stable separatrices", "unstable separatrices")}) == 3
    arrows = [patch for patch in ax.patches if patch.get_zorder() > 3]
    assert len(arrows) >= 4
    for arrow in arrows:
        (x, y), tip = np.array(arrow._posA_posB)
        flow = np.array([y, x - x**2 - y * (y**2 / 2 - x**2 / 2 + x**3 / 3 + 0.05)])
        assert flow @ (tip - (x, y)) > 0.9 * np.linalg.norm(flow) * np.linalg.norm(tip - (x, y))


@pytest.mark.parametrize("label", ["50%", r"\alpha_{50%}", r"\nosuch", "cost in $", "rate $k_1$ (1/s)"])
def test_any_label_draws_and_text_is_saved_as_text(label, tmp_path):
    branch = continue_equilibria(Model({"x": "p - x"}, {"p": 0}, labels={"x": label}), "p", (0, 1))
    figure = diagrams.plot(branch).figure
    figure.savefig(tmp_path / "a.svg")
    assert re.search("<text[^>]*>stable equilibria<", (tmp_path / "a.svg").read_text("utf-8"))
    if label == "50%":
        figure.savefig(tmp_path / "a.pdf")
        assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()
