"""The loop is the same whether its plain steps are taken in machine code or one by one."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from cycle_models import kinds, wolkowicz

from continuation import HopfoldWarning, Model, Stop, continue_curve, continue_equilibria, explore, explore_curves
from continuation.curves.fold import FoldCurve
from continuation.curves.hopf import HopfCurve
from continuation.cycles.system import CycleSystem
from continuation.equilibria.system import SolutionSystem

ROSSLER = Model({"x": "-y - z", "y": "x + a*y", "z": "b + z*(x - c)"}, {"a": 0.1, "b": 2, "c": 4})
BOGDANOV = Model({"x": "y", "y": "p + q*x + x^2 - x*y"}, {"p": -1, "q": -1}, state={"x": -0.6, "y": 0})


def all_kinds_of_branch():
    steady = continue_equilibria(BOGDANOV, "p", (-1, 1))
    return [
        *explore(wolkowicz(b=0.1, s=0.31), "K", (0.1, 4)).branches,
        *explore(ROSSLER, "a", (0.05, 0.35), {"x": 0.05, "y": -0.5, "z": 0.5}).branches,
        *(continue_curve(point, "q", (-2, 1)) for point in steady.points),
    ]


def test_compiled_runs_take_the_steps_of_the_plain_loop(monkeypatch):
    compiled = all_kinds_of_branch()
    for system in SolutionSystem, CycleSystem, FoldCurve, HopfCurve:
        monkeypatch.setattr(system, "compiled", False)
    assert {branch.kind for branch in compiled} == {"equilibria", "cycles", "LP", "H"}
    for fast, plain in zip(compiled, all_kinds_of_branch(), strict=True):
        assert fast._system.coasts and not plain._system.coasts
        assert kinds(fast) == kinds(plain) and fast.ends == plain.ends
        for name in fast.ranges:
            assert np.array_equal(fast[name], plain[name])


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
