"""Stopping in the midst of a step, and threads side by side."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from continuation import HopfoldWarning, Model, Stop, continue_cycles, continue_equilibria, explore, simulate


def watched_brusselator(on_call):
    """An untraced model that reports each evaluation, once `on_call["armed"]` is set."""

    def rates(t, y, b):
        x, w = float(y[0]), float(y[1])
        if "armed" in on_call:
            on_call["armed"]()
        return [1 - (b + 1) * x + x * x * w, b * x - x * x * w]

    with pytest.warns(HopfoldWarning, match="could not be traced"):
        return Model.from_function(rates, {"x": 1, "y": 1}, {"b": 1})


def test_a_step_is_abandoned_when_the_time_is_up():
    """A step of this family takes thousands of evaluations; a second's worth of them here is a hundred."""
    hopf, calls = continue_equilibria(watched_brusselator(hook := {}), "b", (1, 3)).find("H")[0], []
    hook["armed"] = lambda: calls.append(time.sleep(0.01))
    with pytest.warns(HopfoldWarning, match="time budget"):
        family = continue_cycles(hopf, time_limit=0.05)
    assert family.ends[1].reason == Stop.TIME_LIMIT and len(calls) < 100


def test_the_search_for_a_first_equilibrium_can_be_stopped():
    model, calls = watched_brusselator(hook := {}), []
    hook["armed"] = lambda: calls.append(time.sleep(0.005))
    with pytest.warns(HopfoldWarning, match="interrupted"):
        diagram = explore(model, "b", (1, 1.5), {"x": 30, "y": 0.01}, should_stop=lambda: len(calls) > 150)
    assert not diagram.complete and len(calls) < 350 and "interrupted" in str(diagram)


@pytest.mark.usefixtures("ctrl_c_raises")
@pytest.mark.parametrize("call", [1, 7, 300, 5000])
def test_ctrl_c_within_a_model_is_never_lost(call):
    model, calls = watched_brusselator(hook := {}), []
    hook["armed"] = lambda: calls.append(len(calls) + 1 == call and signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        explore(model, "b", (1, 3))
    assert len(calls) == call - 1


def test_a_finished_branch_has_no_time_limit():
    branch = continue_equilibria(Model({"x": "p - x"}, {"p": 0}), "p", (0, 1), time_limit=1e6)
    object.__setattr__(branch.path.system.options, "_started", -1e7)
    assert branch.at(p=0.3)[0].state["x"] == pytest.approx(0.3)


@pytest.mark.parametrize("attempt", range(4))
def test_threads_explore_and_simulate_copies_of_one_new_model(attempt):
    """Equal texts share machine code, so each attempt has a constant of its own."""
    a = 1 + attempt / 1000
    model = Model({"x": f"{a} - (b + 1)*x + c*x^2*y", "y": "b*x - c*x^2*y"}, {"b": 1, "c": 1}, state={"x": 1, "y": 2})

    def work(c):
        copy = model.with_parameters(c=c)
        return explore(copy, "b", (0.5, 4)).find("H")[0].parameters["b"], simulate(copy, 200).final["x"]

    with ThreadPoolExecutor(4) as pool:
        hopf, rest = zip(*pool.map(work, (0.8, 1.0, 1.5, 2.0)), strict=True)
    assert hopf == pytest.approx([1 + c * a * a for c in (0.8, 1.0, 1.5, 2.0)]) and rest == pytest.approx([a] * 4)


def test_a_thread_gets_only_its_own_exception():
    model, main = watched_brusselator(hook := {}), threading.get_ident()

    def fail_elsewhere():
        if threading.get_ident() != main:
            raise KeyError("planted")

    hook["armed"] = fail_elsewhere
    with ThreadPoolExecutor(1) as pool:
        failures = [pool.submit(continue_equilibria, model, "b", (1, 3)) for _ in range(50)]
        assert continue_equilibria(model, "b", (1, 3)).find("H")[0].parameters["b"] == pytest.approx(2)
    assert all(isinstance(failure.exception(), KeyError) for failure in failures)


def test_threads_share_a_finished_branch():
    branch = continue_equilibria(watched_brusselator({}), "b", (1, 3))
    values = [1 + i / 41 for i in range(1, 80)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda b: branch.at(b=b)[0].state["y"], values)) == pytest.approx(values)
