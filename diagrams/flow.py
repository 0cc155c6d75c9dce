"""The vector field of a model with two states: streamlines and nullclines."""

from collections.abc import Callable

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes

from continuation.arrays import Array
from continuation.model.model import Model
from diagrams.canvas import symbol
from diagrams.style import GREEN, ORANGE

GRID = 300  # points along each axis; even, so that the middle of a symmetric window is not among them

Rates = Callable[[Array], Array]


def draw_flow(ax: Axes, model: Model, names: list[str], window: Array) -> None:
    """`names` are the two states in the order of the axes; `window` is [[left, bottom], [right, top]]."""
    order = [model.states.index(name) for name in names]
    values = np.array(list(model.parameters.values()))

    def rates(xy: Array) -> Array:
        inputs = np.concatenate([xy[..., order], np.broadcast_to(values, (*xy.shape[:-1], len(values)))], axis=-1)
        return model.equations.rates()(inputs)[..., order]

    x, y = np.linspace(window[0], window[1], GRID).T
    grid = np.stack(np.meshgrid(x, y), axis=-1)
    cell = (window[1] - window[0]) / (GRID - 1)
    field = np.ma.masked_invalid(rates(grid))
    if model.positive:  # one cell of slack keeps the nullclines that lie on the axes
        field[(grid < -cell).any(axis=-1)] = np.ma.masked
    ax.streamplot(
        x, y, field[..., 0], field[..., 1], color="#0000002b", linewidth=0.6, arrowsize=0.7, density=0.9, zorder=0
    )
    for index, (name, colour) in enumerate(zip(names, (GREEN, ORANGE), strict=True)):
        for line in contour_generator(x, y, field[..., index]).lines(0.0):
            zeros = _without_poles(rates, index, np.asarray(line), cell)
            if np.isfinite(zeros).any():
                ax.plot(*zeros.T, color=colour, linewidth=1.1, zorder=1, label=f"{symbol(model, name)} nullcline")


def _without_poles(rates: Rates, index: int, line: Array, cell: Array) -> Array:
    """A rate also changes sign at a pole. There, unlike at a zero, its slope opposes its change across the cell."""

    def differences(steps: Array) -> Array:
        return (rates(line[:, None] + steps) - rates(line[:, None] - steps))[..., index]

    with np.errstate(invalid="ignore", over="ignore"):
        agreement = np.sum(differences(np.diag(cell)) * differences(np.diag(1e-4 * cell)), axis=1)
    return np.where(agreement[:, None] < 0, np.nan, line)
