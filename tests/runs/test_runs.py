"""Whole runs against closed forms, and the choice between explicit and implicit steps."""

import math

import numpy as np
import pytest
from continuation.runs.delayed import DelayedRun
from continuation.runs.flow import FlowRun
from continuation.runs.run import Status
from scipy.special import lambertw

from continuation import Model
from continuation.dynamics.delays.field import DelayField
from continuation.model.field import Field

MANY = 10**6  # steps


def started(equations, start, *, capacity=4000, past=None):
    model, x = Model(equations), np.array(start, float)
    field, kind = (DelayField(model, {}, x), DelayedRun) if model.delays else (Field(model, {}, x), FlowRun)
    run = kind(field, np.ones(len(x)), [False] * len(x), np.outer([-np.inf, np.inf], np.ones(len(x))), capacity)
    if past:
        run.past = past
    assert run.start(x)
    return run


def at(run, *times):
    assert run.advance(MANY, max(times)) == Status.RUNNING
    return run.coordinates(np.array(times, float))


def test_chaos_that_is_not_stiff_takes_no_implicit_step():
    run = started({"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}, [1, 1, 20])
    run.advance(20_000)
    assert run.stiff_steps == 0


@pytest.mark.parametrize("rate", [1e3, 1e9])
def test_the_steps_do_not_grow_in_number_with_the_stiffness(rate):
    """z follows x = cos t, and lags behind it by 1 / rate."""
    run = started({"x": "-y", "y": "x", "z": f"{rate}*(x - z)"}, [1, 0, 3])
    assert at(run, 20)[0, 2] == pytest.approx(math.cos(20) + math.sin(20) / rate, abs=2e-4)
    assert run.steps < 1000 and run.is_stiff


def test_a_stiff_state_that_has_all_but_vanished_is_noticed():
    """Explicit steps would keep z alive at the size of their tolerance, and be no longer than 3.3 / 500."""
    run = started({"x": "-y", "y": "x", "z": "-500*z"}, [1, 0, 1])
    assert at(run, 100)[0, 0] == pytest.approx(math.cos(100), abs=1e-3)
    assert run.steps < 1000 and run.is_stiff


def test_a_run_is_explicit_again_once_the_stiffness_has_faded():
    run = started({"x": "-y", "y": "x", "z": "1e5*s*(x - z)", "s": "-s"}, [1, 0, 1, 1])
    at(run, 2)
    assert run.is_stiff
    assert at(run, 20)[0, 0] == pytest.approx(math.cos(20), abs=1e-3)
    assert not run.is_stiff


def test_a_delay_equation_by_steps():
    assert at(started({"x": "-delay(x, 1)"}, [1]), 1, 2, 3)[:, 0] == pytest.approx([0, -1 / 2, -1 / 6], abs=1e-4)


def test_a_given_past_is_carried_on_though_the_record_forgets():
    run = started({"x": "-delay(x, pi/2)"}, [1], capacity=100, past=lambda t: np.cos(t)[:, None])
    assert at(run, 200)[0, 0] == pytest.approx(math.cos(200), abs=5e-3)


@pytest.mark.parametrize("delay", [1e-7, 0.01, 0.1, 0.3])
def test_a_delay_within_the_step_shifts_the_rate_of_decay(delay):
    """The rightmost root of s = -exp(-s delay)."""
    run = started({"x": f"-delay(x, {delay})"}, [1])
    early, late = at(run, 5, 7)[:, 0]
    assert math.log(late / early) / 2 == pytest.approx(lambertw(-delay).real / delay, rel=1e-3)
    assert run.steps < 250  # which is fewer than there are short delays


def test_a_stiff_delay_equation_is_nearly_a_map():
    run = started({"x": "1e6*(3.2*delay(x*(1 - x), 1) - x)"}, [0.2])
    first = 3.2 * 0.2 * 0.8
    assert at(run, 0.5, 1.5)[:, 0] == pytest.approx([first, 3.2 * first * (1 - first)], rel=1e-4)
    assert run.steps < 1000


def test_a_sink_captures_only_a_whole_history():
    """x passes 1, where it is unstable, twice in each cycle."""
    run = started({"x": "2*x*(1 - delay(x, 1))"}, [0.5])
    run.aim_at(np.ones((1, 1)), np.full((1, 1), 0.3))
    assert run.advance(2000) == Status.RUNNING
