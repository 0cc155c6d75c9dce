"""A map through the rest of the product: functions, files, simulation, saving, sweeps, pictures and refusals."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx

import diagrams
from continuation import (
    ConvergenceError,
    HopfoldWarning,
    InputError,
    Model,
    ModelError,
    continue_curve,
    continue_cycles,
    continue_equilibria,
    explore,
    explore_curves,
    load,
    load_model,
    manifolds,
    simulate,
    step_equilibria,
    sweep,
)
from diagrams.cli import main
from diagrams.page.content import page_content

HENON = Model({"x": "1 - a*x^2 + y", "y": "b*x"}, {"a": 0.2, "b": 0.3}, state={"x": 1, "y": 0.3}, discrete=True)
FLIPS = [0.3675, 0.9125]  # 3 (1 - b)^2 / 4 and (5 - 6 b + 5 b^2) / 4


@pytest.fixture(scope="module")
def henon():
    return explore(HENON, "a", (0.1, 1))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def flips(diagram):
    return [point.parameters["a"] for point in diagram.find("PD")]


def traced(y, a=0.2):
    return [1 - a * y[0] ** 2 + y[1], 0.3 * y[0]]


def opaque(y, a=0.2):
    return [1 - a * float(y[0]) ** 2 + y[1], 0.3 * y[0]]


@pytest.mark.filterwarnings("ignore::continuation.HopfoldWarning")
@pytest.mark.parametrize("function", [traced, opaque])
def test_python_functions(function):
    model = Model.from_function(function, {"x": 1, "y": 0.3}, discrete=True)
    assert flips(continue_cycles(continue_equilibria(model, "a", (0.1, 1)).points[0])) == approx(FLIPS, abs=1e-7)
    assert simulate(model.with_parameters(a=0.6), 200).cycle().duration == 2


@pytest.mark.parametrize(
    "name, text",
    [
        ("a.ode", "x(t+1)=1-a*x^2+y\nY(T + 1)=.3*x\npar a=.2\ninit x=1,y=.3\n"),
        ("b.ode", "x'=1-a*x^2+y\ny'=.3*x\npar a=.2\ninit x=1,y=.3\n@ total=9,METH=disc\n"),
        ("c.toml", 'discrete = true\n[equations]\nx = "1-a*x^2+y"\ny = "0.3*x"\n[parameters]\na = 0.2\n'),
    ],
)
def test_files_and_the_command(name, text, tmp_path, capsys):
    (path := tmp_path / name).write_text(text)
    assert load_model(path).discrete
    assert not main(["run", str(path), "--vary", "a", "0.1", "1", "--json"])
    assert [point["parameters"]["a"] for point in json.loads(capsys.readouterr().out)["points"]] == approx(FLIPS)


def test_simulation_gives_the_iterates():
    run = simulate(HENON.with_parameters(a=1.4), 2, {"x": 0, "y": 0})
    assert run.t.tolist() == [0, 1, 2] and run.values == approx(np.array([[0, 0], [1, 0], [-0.4, 0.3]]))
    assert run(2).tolist() == list(run.final.values())
    with pytest.warns(HopfoldWarning, match="without bound"):
        simulate(HENON, 100, {"x": 50})
    with pytest.raises(ConvergenceError, match="not settled"):
        simulate(HENON.with_parameters(a=1.4), 500, {"x": 0, "y": 0}).cycle()


def test_a_crash_is_no_extinction():
    ricker = Model({"N": "N*exp(6*(1 - N))"}, state={"N": 20}, discrete=True)
    assert simulate(ricker, 1).final["N"] / np.exp(-114) == approx(20)


def test_saving_keeps_branches_and_curves(henon, tmp_path):
    for diagram, where in (henon, {"a": 0.95}), (explore_curves(henon, "b", (0.2, 0.5), search=False), {"b": 0.4}):
        diagram.save(tmp_path / "saved.hopfold")
        for copy in load(tmp_path / "saved.hopfold"), pickle.loads(pickle.dumps(diagram)):
            assert copy.model.discrete and str(copy) == str(diagram)
            assert list(map(repr, copy.at(**where))) == list(map(repr, diagram.at(**where)))
    henon.save(tmp_path / "saved.hopfold")
    last = load(tmp_path / "saved.hopfold").points[-1]
    assert last.orbit.t.tolist() == [0, 1, 2] and continue_cycles(last).solution(-1).period == 4


def test_sweeps_steps_and_events():
    rows = sweep(HENON, "a", (0.1, 0.5), [{"b": 0.2}, {"b": 0.4}], workers=1).rows
    assert [row["a"] for row in rows] == approx([0.48, 0.27])
    assert [point.kind for point in step_equilibria(HENON, "a", (0.1, 1)) if point.kind] == ["PD"]
    events = [p for p in explore(HENON, "a", (0.3, 0.8), events={"high": "x - 1.3"}).find("EV") if p.period]
    assert [event.orbit["x"].max() for event in events] == approx([1.3, 1.3])


def test_the_orbit_diagram_has_a_line_for_each_point_of_an_orbit(henon):
    (cycle,) = [point for point in henon.at(a=1) if point.stable]
    lines = [line for line in diagrams.plot(henon, y="x").lines if line.get_label() == "stable cycles"]
    ends = [y for line in lines for x, y in line.get_xydata()[[0, -1]] if x == 1]
    assert sorted(ends) == approx(sorted(cycle.orbit["x"][:4]))
    assert diagrams.plot_orbit(cycle).lines[0].get_linestyle() == "None"
    (shown,) = [line for line in diagrams.plot_spectrum(cycle).lines if line.get_label() == "multipliers"]
    assert len(shown.get_xdata()) == 2
    assert page_content(henon, "a", "x", (False, False))["solutions"][-1][-1]["orbit"]["t"] == [0, 1, 2, 3, 4]


def test_what_is_for_flows_refuses_a_map(henon):
    logistic = Model({"x": "r*x*(1 - x) + e"}, {"r": 2, "e": 0}, discrete=True)
    (crossing,) = explore(logistic, "r", (0.5, 2)).points
    for call in (
        lambda: manifolds(henon.at(a=0.5)[0]),
        lambda: diagrams.plot_phase(HENON),
        lambda: diagrams.plot_phase(henon, 0.5),
        lambda: henon.branches[0].eigenvalues,
        lambda: henon.branches[0].routh_hurwitz,
        lambda: continue_curve(crossing, "e", (-1, 1)),
        lambda: continue_cycles(crossing),
        lambda: simulate(HENON, 2.5),
        lambda: simulate(HENON, -2),
        lambda: simulate(HENON, 2)(0.5),
    ):
        with pytest.raises(InputError, match="map"):
            call()
    with pytest.raises(ModelError, match="exclude each other"):
        Model({"x": "x/2"}, discrete=True, dynamic=False)
    with pytest.raises(ConvergenceError, match="no isolated fixed point"):
        explore(Model({"x": "x + r"}, {"r": 1}, discrete=True), "r", (1, 2))
