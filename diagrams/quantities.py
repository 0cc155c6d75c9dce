"""What can stand on an axis, and its values on branches and single solutions."""

from collections.abc import Mapping, Sequence

import numpy as np

from continuation.arrays import Array
from continuation.dynamics import dynamics_of
from continuation.errors import InputError, unknown_name
from continuation.formulas.expressions import TIME
from continuation.integration.trajectory import Trajectory
from continuation.kinds import Stop
from continuation.model.model import Model
from continuation.model.variants import with_time_as_parameter
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram
from continuation.results.measures import measured
from continuation.solutions.point import Point
from diagrams.smoothing import spread

Solution = Point | Trajectory

MOST_STATES = 12
FAR = 3.0  # a multiplier beyond this modulus is drawn at it, so that the unit circle stays visible


def some_states(model: Model, most: int = MOST_STATES) -> list[str]:
    """All states of a small model; of a large one, a sample spread evenly."""
    count = len(model.states)
    return [model.states[int((i + 0.5) * count / min(count, most))] for i in range(min(count, most))]


def _check_axes(*expressions: object) -> None:
    for expression in expressions:
        if expression is not None and not isinstance(expression, str):
            raise InputError(f"an axis takes one name or expression as text, not {expression!r}")


def default_axes(diagram: Diagram | Branch, x: str | None, y: str | None) -> tuple[str, str]:
    """Fill in the free parameter and a state, or the two free parameters."""
    _check_axes(x, y)
    free = list(diagram.ranges)
    x = x or (free[-1] if y == free[0] else free[0])
    branches = diagram.branches if isinstance(diagram, Diagram) else [diagram]
    if y is None and len(free) == 2:
        y = free[0] if x == free[1] else free[1]
    return x, y or _telling_state(diagram.model, branches)


def default_scale(diagram: Diagram | Branch, name: str) -> str:
    """Logarithmic if the values are positive, span decades, and a linear axis would squeeze most against its end.

    For a free parameter those are the special points, if there are any; for anything else, the rows.
    """
    if name in diagram.ranges:
        low, high = diagram.ranges[name]
        values = np.array([point.parameters[name] for point in diagram.points] or [low])
    else:
        branches = diagram.branches if isinstance(diagram, Diagram) else [diagram]
        sides = [each for branch in branches if (each := on_branch(branch, name)) is not None and each.size]
        if not sides or any(end.reason == Stop.DIVERGED for branch in branches for end in branch.ends):
            return "linear"
        low, values = min(each.min() for each in sides), np.concatenate([each[0] for each in sides])
        high = values.max(where=np.isfinite(values), initial=0)
        if low < 1e-12 * high:  # zero, up to rounding
            return "linear"
    return "log" if 0 < 1000 * low <= high and np.mean(values < 0.02 * high) > 0.5 else "linear"


def _telling_state(model: Model, branches: Sequence[Branch]) -> str:
    """The first state that varies, angles last; in a large model, the sampled one that varies most."""
    names = sorted(some_states(model), key=lambda name: name in model.angles)
    if not branches:
        return names[0]
    values = [np.concatenate([side for branch in branches for side in branch.envelope(name)]) for name in names]
    sizes = spread(np.column_stack(values))
    return names[int(np.argmax(sizes if len(model.states) > MOST_STATES else sizes > 1e-12 * sizes.max()))]


def plane(model: Model, x: str | None, y: str | None) -> list[str]:
    """Fill in the first states that are not yet on an axis."""
    _check_axes(x, y)
    unused = [name for name in some_states(model) if name not in (x, y)]
    if len(unused) < (x, y).count(None):
        raise InputError("a picture of the state space needs two states; plot this model against time instead")
    return [name or unused.pop(0) for name in (x, y)]


def is_logarithmic(scale: str) -> bool:
    if scale not in ("linear", "log"):
        raise InputError(unknown_name("scale", scale, ("linear", "log")))
    return scale == "log"


def is_column(model: Model, name: str) -> bool:
    """Whether it belongs to a solution as a whole, and not to each of its states."""
    return measured(model, name) is not None


def check_expression(model: Model, expression: str) -> None:
    """Raise the parser's error now if the expression cannot be plotted."""
    if whole := measured(model, expression):
        for term in whole.terms.values():
            if term.kind != "column":
                check_expression(model, term.text)
        whole.evaluate(lambda _: np.ones(1))
    elif expression not in model.states:
        with_time_as_parameter(model).evaluate(expression, dict.fromkeys(model.states, 1.0))


def on_branch(branch: Branch, expression: str) -> Array | None:
    """(2, rows): the maximum, then the minimum, over each row's solution. None if this branch has no such column."""
    whole = measured(branch.model, expression)
    if whole and not all(name in branch.columns for name in whole.columns):
        return None
    if expression in branch.ranges or (whole and expression in branch.columns):
        return np.array([branch.columns[expression]] * 2, dtype=float)
    sides = np.array(branch.envelope(expression)[::-1])
    if expression in branch.model.angles:  # a rotation passes every angle, wherever its orbit begins
        sides[:, sides[0] - sides[1] > 2 * np.pi - 1e-6] = [[np.pi], [-np.pi]]
    return sides


def on_iterates(branch: Branch, expression: str) -> Array | None:
    """(period, rows): for a map, the value at each point of each row's orbit."""
    if not len(branch) or expression in branch.ranges:
        return None if (sides := on_branch(branch, expression)) is None else sides[:1]
    if is_column(branch.model, expression):
        return (
            None
            if on_branch(branch, expression) is None
            else branch.rows.sampled(expression).reshape(len(branch), -1).T
        )
    named = dict(zip(branch.model.states, np.transpose(branch.rows.samples), strict=True))
    values = branch.model.evaluate(expression, named | {name: branch.columns[name] for name in branch.ranges})
    if expression in branch.model.angles:  # by whole turns, so that each line is mostly within half a turn of zero
        values = values - 2 * np.pi * np.rint(np.median(values, axis=1, keepdims=True) / (2 * np.pi))
    return np.asarray(values)


def times(solution: Solution) -> Array:
    if not isinstance(solution, Point):
        return solution.t
    if solution.orbit is None:
        raise InputError(f"{solution!r} is an equilibrium and has no orbit; choose a cycle, or simulate")
    return solution.orbit.t


def along(solution: Solution, expression: str) -> Array:
    """An expression at `times(solution)`."""
    if not isinstance(solution, Point):
        return solution[expression]
    times(solution)  # refuses a solution with no orbit
    assert solution.orbit is not None
    states = dict(zip(solution.orbit.states, solution.orbit.samples.T, strict=True))
    if not dynamics_of(solution.model).is_autonomous:
        states[TIME] = solution.orbit.t
    return np.asarray(at_state(solution, states, expression))


def at_state(point: Point, state: Mapping[str, float | Array], expression: str) -> float | Array:
    """An expression at the point's parameters."""
    return state[expression] if expression in state else point.model.evaluate(expression, {**point.parameters, **state})


def spectrum(point: Point) -> tuple[str, Array]:
    """The name and values of what decides stability; for a homoclinic loop, the saddle's eigenvalues."""
    if point.multipliers is not None:
        return "multipliers", np.asarray(point.multipliers, dtype=complex)
    return "eigenvalues", np.asarray([] if point.eigenvalues is None else point.eigenvalues, dtype=complex)


def within_reach(multipliers: Array) -> Array:
    return np.where(abs(multipliers) > FAR, FAR * np.exp(1j * np.angle(multipliers)), multipliers)


def caption(point: Point) -> str:
    """Say which solution this is: "stable cycle at K = 1.9"."""
    stability = {True: "stable ", False: "unstable ", None: ""}[point.stable]
    return f"{stability}{point.noun} at {place(point)}"


def place(point: Point) -> str:
    return ", ".join(f"{name} = {point.parameters[name]:.7g}" for name in point.ranges)
