"""Intervals of stability, and the folding of crowded points."""

import json
import math
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure

from continuation import HopfoldWarning, InputError, Model, explore, load
from diagrams import plot
from diagrams.cli import main
from diagrams.page.content import page_content

LOGISTIC = Model({"x": "r*x*(1 - x)"}, {"r": 2}, discrete=True)
ROESSLER = {"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HopfoldWarning)
        return explore(*arguments, **options)


def borders(diagram):
    return [diagram.intervals[0].low, *(each.high for each in diagram.intervals)]


def words(diagram):
    return [each.description for each in diagram.intervals]


def names(diagram, **options):
    return sorted(text.get_text() for text in plot(diagram, ax=Figure().add_subplot(), **options).texts)


@pytest.fixture(scope="module")
def bautin():
    """r' = r (p + 2 r^2 - r^4) about (1, 0): a fold of cycles at p = -1, a Hopf point at 0."""
    growth = "(p + 2*((x - 1)^2 + y^2) - ((x - 1)^2 + y^2)^2)"
    return explore(Model({"x": f"(x - 1)*{growth} - y", "y": f"y*{growth} + x - 1"}, {"p": -2}), "p", (-2, 1))


@pytest.fixture(scope="module")
def logistic():
    return quietly(LOGISTIC, "r", (2, 3.568), search=False)


def test_intervals_end_in_the_bifurcations(bautin):
    assert borders(bautin) == pytest.approx([-2, -1, 0, 1], abs=1e-6)
    assert words(bautin) == ["an equilibrium", "an equilibrium or a cycle", "a cycle"]
    assert repr(bautin).splitlines()[4].split("  ")[0] == "-1 to 0"
    assert repr(bautin) == bautin.summary(all_points=True)


def test_intervals_are_data(bautin, tmp_path):
    assert bautin.to_frame(rows="intervals")["cycles"].tolist() == [0, 1, 1]
    assert [each["equilibria"] for each in json.loads(json.dumps(bautin.to_dict()))["intervals"]] == [1, 1, 0]
    bautin.save(tmp_path / "bautin.hopfold")
    assert load(tmp_path / "bautin.hopfold").intervals == bautin.intervals


def test_a_function_prints_from_a_file_that_cannot_hold_it(tmp_path):
    model = Model.from_function(lambda t, u, a=1.0: [float(a) - float(u[0])], {"x": 1.0})
    assert model.to_dict()["equations"] is None
    quietly(model, "a", (1, 2), search=False).save(tmp_path / "function.hopfold")
    assert words(load(tmp_path / "function.hopfold")) == ["an equilibrium"]


def test_bistability_lies_between_the_folds():
    diagram, fold = explore(Model({"x": "p + x - x^3"}, {"p": -1}), "p", (-1, 1)), 2 / 27**0.5
    assert borders(diagram) == pytest.approx([-1, -fold, fold, 1])
    assert [each.equilibria for each in diagram.intervals] == [1, 2, 1]


def test_cycles_that_were_left_out_are_not_denied(bautin):
    diagram = explore(bautin.model, "p", (-2, 1), cycles=False)
    assert words(diagram) == ["an equilibrium", "no stable equilibrium: runs oscillate"]
    assert "of what was followed" in repr(diagram)


def test_intervals_of_a_delayed_model():
    model = Model({"x": "r*x*(1 - delay(x, 1))"}, {"r": 1})
    diagram = explore(model, "r", (-1, 1.7), search=False)
    assert borders(diagram) == pytest.approx([-1, 0, math.pi / 2, 1.7], abs=1e-7)
    assert words(diagram) == ["the origin", "an equilibrium", "a cycle"]


def test_a_cascade_is_one_entry(logistic):
    assert borders(logistic)[:3] == pytest.approx([2, 3, 1 + 6**0.5])
    assert words(logistic)[:3] == ["a fixed point", "a period-2 cycle", "a period-4 cycle"]
    assert len(logistic.find("PD")) == 4
    assert repr(logistic).count("\nPD ") == 1
    assert "cascade: 4 PD" in repr(logistic)
    assert logistic.summary(all_points=True).count("\nPD ") == 4
    assert names(logistic) == ["PD +3"]
    assert names(logistic, all_points=True) == ["PD"] * 4


@pytest.mark.parametrize(("all_points", "count"), [(False, 1), (True, 4)])
def test_the_page_folds_its_table_and_marks_alike(logistic, all_points, count):
    content = page_content(logistic, "r", "x", (False, False), all_points=all_points)
    assert len(content["table"]["rows"]) == len(content["places"]) == len(content["views"][0]["marks"]) == count


def test_points_among_unstable_cycles_are_one_entry():
    """A repelling direction beside the logistic map leaves its doublings where they are."""
    model = Model({"x": "r*x*(1 - x)", "y": "2*y"}, {"r": 2}, discrete=True)
    diagram = quietly(model, "r", (2, 3.55), search=False)
    assert words(diagram) == ["not known"]
    assert repr(diagram).count("\nPD ") == 1
    assert "among unstable cycles: 3 PD" in repr(diagram)


def test_labels_pick_kinds(bautin):
    assert names(bautin) == ["H", "LPC"]
    assert names(bautin, labels=["H"]) == names(bautin, labels="hopf") == ["H"]
    assert names(bautin, labels=[]) == names(bautin, labels=False) == []
    with pytest.raises(InputError, match="kind of point"):
        names(bautin, labels=["fold of something"])


@pytest.mark.parametrize("most", [0, 2])
def test_limit_on_the_doublings_of_a_map(most):
    diagram = quietly(LOGISTIC, "r", (2, 3.568), max_doublings=most)
    assert len(diagram.find("PD")) == most + 1
    assert any("max_doublings" in note for note in diagram.notes)


@pytest.mark.parametrize("most", [0, 1])
def test_limit_on_the_doublings_of_a_flow(most):
    diagram = quietly(Model(ROESSLER, {"c": 1}), "c", (0.3, 4), max_doublings=np.int64(most), search=False)
    assert len(diagram.find("PD")) == most + 1
    assert any("max_doublings" in note for note in diagram.notes)


@pytest.mark.parametrize("most", [-1, 1.5, "2", math.inf])
def test_a_bad_limit_is_refused(most):
    with pytest.raises(InputError, match="max_doublings"):
        explore(LOGISTIC, "r", (2, 3), max_doublings=most)


def test_the_command_lists_all_points_on_request(logistic, tmp_path, capsys):
    logistic.save(path := tmp_path / "logistic.hopfold")
    for flags, rows in ([], 1), (["--all-points"], 4):
        main(["show", str(path), *flags])
        assert capsys.readouterr().out.count("\nPD ") == rows
