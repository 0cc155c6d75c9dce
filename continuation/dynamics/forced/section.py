"""Stroboscopic sections: the states of a forced model once in each period, at t = 0, P, 2 P, ..."""

import numpy as np

from continuation.arguments import box
from continuation.arrays import Array
from continuation.dynamics.forced.dynamics import Forced
from continuation.dynamics.forced.runner import MOST_STEPS
from continuation.equilibria.newton.scales import invariant_planes
from continuation.integration.trajectory import Trajectory
from continuation.model.field import Field
from continuation.runs.flow import FlowRun
from continuation.runs.run import Status
from continuation.search.budget import RUNS
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.point import Point

DOTS = 4000  # of a torus or of chaos
BATCH = 4  # periods, which fit into a run's record


def section(solution: Point | Aperiodic | Trajectory) -> Array:
    """(rows, n): one row for each lap of a cycle, or each period of a trajectory; many for a torus or chaos."""
    if isinstance(solution, Aperiodic):
        return _continued(solution)
    if isinstance(solution, Trajectory):
        period = solution.model.period_at(solution.model.parameters)
        return solution(np.copysign(period * np.arange(int(abs(solution.duration) / period) + 1), solution.duration))
    assert solution.orbit is not None
    period = solution.model.period_at(solution.parameters)
    return solution.orbit(period * np.arange(round(solution.orbit.duration / period)))


def _continued(attractor: Aperiodic) -> Array:
    """Its last sample lies at a whole period."""
    model, last = attractor.model.with_parameters(attractor.parameters), attractor.samples[-1]
    field = Field(model, {}, last)
    x, sizes = last[field.kept], abs(attractor.samples).max(axis=0)[field.kept]
    sizes = np.where(sizes > 0, sizes, 1.0)
    walls = box(model, None).take(field.places, axis=1)
    run = FlowRun(field, sizes, invariant_planes(field, x, sizes).tolist(), walls, BATCH * MOST_STEPS + 2)
    dots, costs = [x[None]], Forced().costs(field)
    while len(dots) <= DOTS / BATCH and costs.of_run(run) < RUNS and run.start(x):
        if run.advance(BATCH * MOST_STEPS, BATCH) != Status.RUNNING or run.times[-1] < BATCH:
            break
        dots.append(field.wrapped(run.states[run.times % 1 == 0][1:]))
        x = dots[-1][-1].copy()
    return field.lift(np.concatenate(dots))
