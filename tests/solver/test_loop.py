"""The one loop: what watching it, breaking it and carrying its results elsewhere must not change."""

import json
import math
import pickle
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from cycle_models import circles, kinds, wolkowicz

from continuation import (
    ConvergenceError,
    HopfoldWarning,
    Model,
    Stop,
    continue_equilibria,
    explore,
    explore_curves,
    load,
    step_equilibria,
)
from continuation.curves.fold import FoldCurve

BOGDANOV = Model({"x": "y", "y": "p + q*x + x^2 - x*y"}, {"p": -1, "q": -1}, state={"x": -0.6, "y": 0})


def test_watching_the_progress_changes_no_step():
    reports = []
    watched = continue_equilibria(BOGDANOV, "p", (-1, 1), progress=reports.append)
    assert np.array_equal(watched["p"], continue_equilibria(BOGDANOV, "p", (-1, 1))["p"])
    assert len(reports) == len(watched) - len(watched.points) - 2  # all but the start and the end


def test_a_pickled_diagram_is_solved_on_in_another_process():
    """There the machine code lies at other addresses."""
    diagram = explore(wolkowicz(b=0.1, s=0.31), "K", (0.1, 4))
    program = "import pickle, sys; print([p.period or 0 for p in pickle.load(sys.stdin.buffer).at(K=1.8)])"
    answer = subprocess.run(
        [sys.executable, "-c", program], input=pickle.dumps(diagram), capture_output=True, check=True
    )
    periods = [point.period or 0 for point in diagram.at(K=1.8)]
    assert json.loads(answer.stdout) == pytest.approx(periods) and any(periods)


def test_a_breakdown_on_one_curve_keeps_it_so_far_and_the_others(monkeypatch):
    def failing(system, segment, zero):
        raise np.linalg.LinAlgError("planted")

    monkeypatch.setattr(FoldCurve, "mark_takens", failing)
    with pytest.warns(HopfoldWarning):
        plane = explore_curves(explore(BOGDANOV, "p", (-1, 1), cycles=False), "q", (-2, 1))
    assert any("planted" in note for note in plane.notes)
    fold, hopf = (next(curve for curve in plane.branches if curve.kind == kind) for kind in ("LP", "H"))
    assert Stop.STALLED in [end.reason for end in fold.ends]
    assert len(fold) > 5 and fold["p"] == pytest.approx(fold["q"] ** 2 / 4)
    assert hopf.complete and kinds(hopf) == ["BT"]


def test_stepping_computes_nothing_ahead(monkeypatch):
    steps = step_equilibria(BOGDANOV, "p", (-1, 1), time_limit=1e6)
    next(steps), next(steps)
    monkeypatch.setattr("continuation.options.time", SimpleNamespace(monotonic=lambda: math.inf))
    with pytest.warns(HopfoldWarning, match="time limit"):
        assert not list(steps)


def test_an_event_on_cycles_is_within_its_error_of_the_true_maximum():
    """On the circles of radius sqrt(p), x + y / 3 has the maximum sqrt(10 p) / 3."""
    diagram = explore(circles("p - R", "1 + x/3", p=-1), "p", (-1, 2), events={"peak": "x + y/3 - 1"})
    (event,) = diagram.find("EV")
    assert abs(event.parameters["p"] - 0.9) < event.error < 1e-4


def test_a_pair_of_eigenvalues_is_conjugate_with_the_upper_one_first():
    branch = continue_equilibria(Model({"x": "1 - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}, {"b": 1}), "b", (0.5, 3.5))
    upper, lower = np.array([branch.solution(row).eigenvalues for row in range(len(branch))]).T
    assert (upper == lower.conj()).all() and (upper.imag > 0).all()


def untraced_brusselator(mood):
    def rates(t, y, b):
        x, w = float(y[0]), float(y[1])
        if mood.get("raises"):
            raise KeyError("planted")
        return [1 - (b + 1) * x + x * x * w + mood.get("adds", 0), b * x - x * x * w]

    with pytest.warns(HopfoldWarning, match="could not be traced"):
        return Model.from_function(rates, {"x": 1, "y": 1}, {"b": 1})


def test_what_a_model_raises_reaches_the_call_that_caused_it():
    branch = continue_equilibria(untraced_brusselator(mood := {}), "b", (1, 2.1))
    mood["raises"] = True
    with pytest.raises(KeyError, match="planted"):
        branch.at(b=1.234)
    assert continue_equilibria(BOGDANOV, "p", (-1, 1)).complete


def test_saved_cycles_open_without_their_function_and_a_changed_one_gives_no_eigenvalues(tmp_path):
    model = untraced_brusselator(mood := {})
    diagram = explore(model, "b", (1, 2.1))
    diagram.save(tmp_path / "saved.zip")
    assert np.array_equal(load(tmp_path / "saved.zip").branches[-1]["x"], diagram.branches[-1]["x"])
    steady = load(tmp_path / "saved.zip", model=model).branches[0]
    mood["adds"] = math.nan
    with pytest.raises(ConvergenceError, match="saved solution"):
        steady.solution(1)
