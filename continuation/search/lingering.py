"""Runs that would never arrive, or too late: on a neutral orbit, on the way to infinity, or down a slow spiral."""

import math

import numpy as np

from continuation.arrays import Array
from continuation.runs.run import Status
from continuation.search.aperiodic import DRIFT, NOISE
from continuation.search.runner import RARE, Runner
from continuation.structure.switches import switches_of

# A flow or a map that keeps volumes
VOLUME_STEPS = 50  # over which that is measured
VOLUME_NOISE = 1e-12, 1e-7  # in one step: of an exact Jacobian, and of one by differences
AFAR = 1e3  # times its largest known size: out there a state may turn so fast that any damping is lost in rounding

# An escape
ON_ITS_WAY = 10.0  # times the largest known size
GAIN = 1.1  # in each part of the run; growth in proportion to the time gives 4/3 in the last

FAINT = 1e-9  # of its typical size: a population is rarer than this before a loop or an extinction can be told

# A spiral
WINDOWS = 4  # parts of the run, whose largest extents are compared
SHRUNK = 0.03  # e-folds, from the second to the last: more than the steps' own damping
LINEAR_SHARE = 0.5  # of the equilibrium's rate of decay; a run that is slower may be held up by a cycle


def keeps_volume(runner: Runner) -> bool:
    """At each step, and not just on average, so that nothing can attract. Populations count by their logarithms."""
    if switches_of(runner.field) is not None:  # a jump of the rates can take volume that no derivative shows
        return False
    if math.isinf(runner.dimension) or runner.run.align(1) != Status.RUNNING:
        return False
    stretch = runner.run.stretching(VOLUME_STEPS)
    noise = VOLUME_NOISE[0 if runner.field.is_compiled else 1]
    return bool(stretch.status == Status.RUNNING and stretch.turnover < noise * VOLUME_STEPS)


def _turns(runner: Runner) -> Array:
    """Which states are angles, whether or not the model says so."""
    periods = runner.system.periods
    return np.zeros(runner.field.n, bool) if periods is None else periods[:-1] > 0


def is_bounded(runner: Runner, extent: Array) -> bool:
    """Whether the later half of the run keeps to the extremes of the earlier half, but for turns of an angle.

    `extent` holds the largest known size of each state.
    """
    run, populations = runner.run, runner.populations
    coordinates = run.states / runner.scales
    is_near = abs(run.states).max(axis=0) < AFAR * extent
    coordinates[:, populations] = run.logarithms(0)[:, populations]
    early, late = (np.array([half.min(axis=0), half.max(axis=0)]) for half in np.array_split(coordinates, 2))
    stays = (abs(late - early) <= DRIFT * (early[1] - early[0]) + NOISE).all(axis=0) & is_near
    return bool((stays | _turns(runner)).all() and (late[1] > late[0]).any())


def is_depleted(runner: Runner) -> bool:
    """Whether a population is absent, or rare throughout: the run then tells of the others alone."""
    peaks = abs(runner.run.extremes(runner.run.late)).max(axis=0)
    return bool((peaks == 0).any() or (peaks < RARE * runner.scales)[runner.populations].any())


def runs_away(runner: Runner, extent: Array, *, is_first: bool) -> bool:
    """On its way to infinity a run may turn ever faster, so that no number of steps would take it there.

    The first such run at a value must have got further than those that follow it.
    """
    sizes = abs(runner.run.states / extent)[:, ~_turns(runner)]
    if len(sizes) < WINDOWS or not sizes.size:
        return False
    reaches = np.array([part.max() for part in np.array_split(sizes, WINDOWS)])
    is_far = reaches[-1] > (AFAR if is_first else ON_ITS_WAY)
    return bool(is_far and (reaches[1:] > GAIN * reaches[:-1]).all())


def has_vanished(runner: Runner) -> bool:
    """A quick test of whether any state has all but reached zero, as it must for an extinction or a loop."""
    run = runner.run
    least = np.where(run.states[-1] == 0, 0, np.inf)
    least[runner.populations] = abs(run.extremes(0)[:, runner.populations]).min(axis=0)
    return bool(((least < FAINT * runner.scales) & (run.states[0] != 0)).any())


def spirals_into(runner: Runner, x: Array, decay: float) -> bool:
    """Whether the run closes in on the equilibrium x as its leading eigenvalue says, at this rate in the run's time."""
    run = runner.run
    if run.rows < 2 * WINDOWS:
        return False
    offsets = runner.field.wrapped(run.states + runner.turns_home(run.states[-1] - x) - x)
    reaches = np.array([abs(part).max(axis=0) for part in np.array_split(offsets, WINDOWS)])[1:]
    moves = reaches[-1] > runner.capture * np.maximum(abs(x), runner.scales)
    if not moves.any():
        return False
    losses = -np.diff(np.log(reaches[:, moves] + 1e-300), axis=0)
    starts = np.array([part[0] for part in np.array_split(run.times, WINDOWS)])[1:]
    is_steady = (losses > LINEAR_SHARE * decay * np.diff(starts)[:, None]).all() and (losses.sum(axis=0) > SHRUNK).all()
    late = offsets[-(run.rows // WINDOWS) :, moves]
    return bool(is_steady and ((late.min(axis=0) < 0) & (late.max(axis=0) > 0)).any())
