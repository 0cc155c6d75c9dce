"""States that are angles: equilibria a whole turn apart are the same one."""

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.newton.algebraic import TURNS
from continuation.errors import ModelError
from continuation.model.field import Field
from continuation.model.variants import with_time_as_parameter

MOST_STATES = 60  # larger systems are not examined


def find_periods(field: Field, sizes: Array) -> Array | None:
    """The period of f in each entry of z, 0 where it has none; None if no state is an angle."""
    n = field.n
    if n > MOST_STATES:
        return None
    turns = np.array(TURNS)
    wobble = np.sin(np.outer([1.0, 2.3], 1.7 * np.arange(n + 1) + 0.6))
    states = field.anchor[field.kept] + 0.3 * sizes * (1.1 + wobble[:, :n])
    generic = np.column_stack([states, field.lower + (field.upper - field.lower) * (0.5 + 0.4 * wobble[:, n])])
    values, jacobians = field.jet(generic)
    turned = field.jet(generic + (turns[:, None, None] * np.eye(n, n + 1))[:, :, None])[0]  # (turn, state, sample, f)
    with np.errstate(all="ignore"):
        swing = turns[:, None, None, None] * abs(jacobians[..., :n]).transpose(2, 0, 1)
        returns = (abs(turned - values) <= 1e-9 * swing + 1e-13 * abs(values)).all(axis=(2, 3))
        periodic = returns & (swing > 1e-6 * abs(values)).any(axis=(2, 3))
    return np.append(turns[periodic.argmax(axis=0)] * periodic.any(axis=0), 0.0) if periodic.any() else None


def nearest_image(z: Array, target: Array, periods: Array | None) -> Array:
    """z (..., n + 1), moved by whole periods as close as it comes to the target."""
    if periods is None:
        return z
    return z - periods * np.round((z - target) / np.where(periods > 0, periods, np.inf))


def check_angles(field: Field) -> None:
    """A state that is wrongly declared would make different equilibria one."""
    if not field.model.angles:
        return
    model = with_time_as_parameter(field.model, 0.37)
    states = field.anchor + 0.3 * np.sin(np.outer([1.0, 2.3], 1.7 * np.arange(len(field.anchor)) + 0.6)) ** 2
    inputs = np.column_stack([states, np.tile(list(model.parameters.values()), (2, 1))])
    for name in model.angles:
        shift = np.eye(1, inputs.shape[1], model.states.index(name))
        here, aside, turned = (model.equations.rates()(inputs + angle * shift) for angle in (0, 1, 2 * np.pi))
        if model.discrete:  # the next value of an angle may change by whole turns
            turned -= 2 * np.pi * np.rint((turned - here) / (2 * np.pi)) * np.isin(model.states, model.angles)
        for _, i in np.argwhere(abs(turned - here) > 1e-8 * (abs(aside - here) + abs(here)) + 1e-300):
            raise ModelError(
                f"{name} is declared an angle, but the rate of {model.states[i]} changes with a whole turn"
            )
