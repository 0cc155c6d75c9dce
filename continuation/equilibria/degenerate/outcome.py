"""Where the model's own start leads, and what that says about the lack of an isolated equilibrium."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.degenerate.continuum import is_singular, on_continuum, projected, resting_place, row_sizes
from continuation.equilibria.newton.scales import invariant_planes, state_scales
from continuation.equilibria.system import SolutionSystem
from continuation.errors import listed
from continuation.model.field import Field
from continuation.runs.flow import FlowRun
from continuation.runs.run import Status

TOLERANCE = 1e-8  # on a step of the run
LOOK = 250  # steps between looks at whether it is over
STEPS = 20_000  # of one run, and a tenth of that through Python


class Outcome(NamedTuple):
    value: float  # of the parameter
    status: Status
    times: Array
    path: Array  # (steps, all states)
    sizes: Array  # of the states at the start
    rest: Array | None  # (x, p), if the run ended at an equilibrium


def without_laws(field: Field) -> Field:
    """A state that is computed from a total has too much rounding to decay."""
    return field.through(field.anchor, ((), np.empty((0, len(field.anchor))))) if field.dependent else field


def run_from(system: SolutionSystem, z: Array, floors: Array, steps: int, scales: Array) -> FlowRun | None:
    """An accurate one from z = (all states, p), with room for so many steps. None if the model is not defined there.

    Its errors are relative down to the `floors`; `scales` are the states' typical sizes.
    """
    field, walls = without_laws(system.field), np.array([system.floors, system.ceilings])
    with np.errstate(all="ignore"):
        run = FlowRun(field, floors, invariant_planes(field, z, scales).tolist(), walls, steps + 2)
    run.tolerance = TOLERANCE
    return run if run.start(z) else None


def outcome(system: SolutionSystem, z: Array) -> Outcome | None:
    """Of a run from z = (all states, p). None if the model is not defined there."""
    field, steps = without_laws(system.field), STEPS if system.field.is_compiled else STEPS // 10
    with np.errstate(all="ignore"):
        scales = state_scales(field, z)
        if (run := run_from(system, z, scales, steps, scales)) is None:
            return None
        status = Status.RUNNING
        while status == Status.RUNNING and run.steps < steps:
            status = run.advance(run.steps + LOOK)
            if status == Status.RUNNING and _stands_still(run):
                status = Status.RESTING
        path, rest = run.states, None
        if status == Status.RESTING:
            sizes = np.maximum(abs(path).max(axis=0), 1e-3 * scales)
            rest = resting_place(field, np.append(path[-1], z[-1]), sizes)
    return Outcome(z.item(-1), status, run.times, path, scales, rest)


def _stands_still(run: FlowRun) -> bool:
    """For all but the first hundredth of its time. Its steps may stay short: a logarithm falls for ever."""
    late = run.states[max(np.searchsorted(run.times, 0.01 * run.times[-1]) - 1, 0) :]
    if (abs(late[-1]) > 2 * abs(late).min(axis=0))[run.signs != 0].any():  # however rare, a population grows
        return False
    return bool((np.ptp(late, axis=0) <= 1e-10 * abs(run.states).max(axis=0)).all())


def continuum_at(field: Field, rest: Array) -> str:
    """The description of the continuum through (all states, p), if there is one beyond what the laws account for."""
    here, z = field.through(rest[:-1]), rest[[*field.kept, -1]]
    on_continuum(here, z, state_scales(here, z), field.origin)
    return here.continuum


def trial_values(field: Field) -> list[float]:
    """The parameter's own value, and some across its range."""
    low, high = field.lower.item(0), field.upper.item(0)
    shares = np.array([0.52, 0.03, 0.97])
    others = low * (high / low) ** shares if low * high > 0 else low + (high - low) * shares
    return [min(max(field.defaults.item(0), low), high), *others.tolist()]


def causes_from_runs(system: SolutionSystem) -> Iterator[str]:
    """Why no isolated equilibrium was found, by where the start leads. Each comes with its remedy."""
    field, doubt = system.field, ""
    for value in trial_values(field):
        if (run := outcome(system, np.append(field.anchor, value))) and (cause := _cause(system, run)):
            yield f"from the start at {field.place(np.array([value]))}, {cause}{doubt}"
        doubt = f". At {field.place(np.array([value]))} the run was not conclusive, and a closer start may help"


def causes_at_rest(system: SolutionSystem) -> Iterator[str]:
    """The same without a run: a continuum near the start."""
    field = system.field
    z, sizes = np.append(field.origin[:-1], trial_values(field)[0]), system.first_scales
    with np.errstate(all="ignore"):
        nearest = projected(field, z, np.diag(10 * sizes), row_sizes(field, z, sizes))
    if field.continuum or (nearest is not None and on_continuum(field, nearest, sizes)):
        yield f"{field.continuum}. To single one out, make one state of each direction a parameter"


def _cause(system: SolutionSystem, run: Outcome) -> str | None:
    field, states = system.field, system.field.model.states
    if run.rest is not None:
        if not (continuum := continuum_at(field, run.rest)):
            return _lone_rest(field, run.rest, np.maximum(abs(run.path).max(axis=0), run.sizes))
        return f"the model comes to rest where {continuum}. `explore` shows which of them the start leads to"
    path = run.path
    sizes = abs(path).max(axis=0)
    for walls, sign, side in (system.floors, 1, "falls below"), (system.ceilings, -1, "rises above"):
        for i in np.flatnonzero(sign * (walls - path[-1]) > 1e-9 * sizes) if run.status == Status.ESCAPED else ():
            bounded = states[i] in system.options.bounds
            remedy = "Widen `bounds`" if bounded else "Check its equation, or allow that with positive=False"
            return f"{states[i]} {side} {walls[i]:g}. {remedy}"
    if growing := [state for state, grows in zip(states, _growing(run), strict=True) if grows]:
        if set(growing) <= set(field.model.angles):
            return f"{listed(growing)} keeps turning. `explore` follows rotations as cycles"
        growing = [state for state in growing if state not in field.model.angles]
        one, certain = len(growing) == 1, run.status != Status.RUNNING or (sizes > 1e4 * run.sizes).any()
        return (
            f"{listed(growing)} grow{'s' * one} without bound{'' if certain else ', as far as the run went'}. "
            f"Add a term that limits {'it, or make it a parameter' if one else 'them, or make them parameters'}; "
            f"`simulate` shows the growth"
        )
    if edges := _edges(field, run):
        return (
            f"{listed(edges)} reach{'es' * (len(edges) == 1)} 0 by t = {run.times[-1]:.4g}, "
            f"and beyond that the rates are undefined. `simulate` shows the run until then"
        )
    return None


def _lone_rest(field: Field, rest: Array, sizes: Array) -> str:
    here, z = field.through(rest[:-1]), rest[[*field.kept, -1]]
    shown = np.where(abs(rest[:-1]) < 1e-9 * sizes, 0, rest[:-1])
    place = listed([f"{state} = {x:.6g}" for state, x in zip(field.model.states, shown, strict=True)])
    with np.errstate(all="ignore"):
        if is_singular(here, z, sizes[field.kept]):
            return f"the model comes to rest at {place}, where its Jacobian is singular. Add a small linear loss"
    return f"the model comes to rest at {place}: give a closer start"


def _edges(field: Field, run: Outcome) -> list[str]:
    """The states that have come to zero, and on whose other side a rate is undefined."""
    x, peaks = run.path[-1], run.path[abs(run.path).argmax(axis=0), range(len(run.sizes))]
    beyond = np.where(np.eye(len(x), dtype=bool), -1e-6 * peaks, x)
    with np.errstate(all="ignore"):
        rates = without_laws(field).jet(np.column_stack([beyond, np.full(len(x), run.value)]))[0]
    edges = (abs(x) < 1e-6 * abs(peaks)) & ~np.isfinite(rates).all(axis=1)
    return [field.model.states[i] for i in np.flatnonzero(edges)]


def _growing(run: Outcome) -> Array:
    """Which states reach further in each of the last two stages of a run, by amounts that do not dwindle."""
    reach = np.maximum.accumulate(abs(run.path))
    growth = (reach / run.sizes).max(axis=1)
    # A blow-up takes no time, so its stages are those of the state that leads it.
    clock, ratio, least = (growth, 30, 1e4) if run.status == Status.ESCAPED else (run.times, 4, 10)
    if growth[-1] < least or not clock[-1] > 0:
        return np.zeros(reach.shape[1], bool)
    second = max(np.searchsorted(clock, clock[-1] / ratio, side="right") - 1, 0)
    first = max(np.searchsorted(clock, clock[second] * (clock[second] / clock[-1]), side="right") - 1, 0)
    a, b, c = reach[[first, second, -1]]
    return (a < b) & (c - b > 0.7 * (b - a)) & (c - b > 1e-3 * c) & (c > reach[len(reach) // 2])
