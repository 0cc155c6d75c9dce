"""Basins of attraction: each start in a window, shaded by the attractor that it leads to."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from scipy.ndimage import maximum_filter, minimum_filter

from continuation.arrays import Array
from continuation.errors import InputError
from continuation.search.portrait import Portrait
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.point import Point
from diagrams.canvas import symbol
from diagrams.style import PALETTE

COARSEST, HALVINGS = 24, 4  # cells along each axis, and how often those on a boundary are halved
MOST_STARTS = 20_000  # a fractal boundary is left coarse; a hundredth of this through a Python function
TINT = 0.2


def draw_basins(ax: Axes, portrait: Portrait, names: list[str], window: Array) -> None:
    """States on no axis start as the model does. A start that leads to no attractor stays white."""
    model = portrait.model
    if not set(names) <= set(model.states) or names[0] == names[1]:
        raise InputError(f"basins are drawn in the plane of two states, not of {names[0]} and {names[1]}")
    axes, start = [model.states.index(name) for name in names], portrait.field.anchor.copy()
    attractors: list[Point | Aperiodic | None] = [None]

    def number_at(shares: Array) -> int:
        start[axes] = window[0] + shares * (window[1] - window[0])
        fate = None if model.positive and start.min() < 0 else portrait.fate(start)
        if fate not in attractors:
            attractors.append(fate)
        return attractors.index(fate)

    landmarks = np.reshape([[each.state[name] for name in names] for each in portrait.attractors], (-1, 2))
    numbers = refined(
        number_at,
        (landmarks - window[0]) / (window[1] - window[0]),
        MOST_STARTS if portrait.field.is_compiled else MOST_STARTS // 100,
    )
    colours = np.zeros((len(attractors), 4))
    for rank, attractor in enumerate(each for each in portrait.solutions if each in attractors):
        colour = colours[attractors.index(attractor)] = to_rgba(PALETTE[rank % len(PALETTE)], TINT)
        label = f"basin of {_name(attractor, names)}"
        ax.plot([], [], "s", markersize=9, markeredgewidth=0, color=colour, label=label)
    (left, bottom), (right, top) = window
    ax.imshow(colours[numbers.T], extent=(left, right, bottom, top), origin="lower", aspect="auto", zorder=-1)


def refined(number_at: Callable[[Array], int], landmarks: Array, most: int) -> Array:
    """A function on the unit square, at the centres of small cells.

    It is asked on a coarse grid, then only along its changes and at the landmarks (k, 2), which may lie in slivers.
    """
    numbers = np.array(
        [[number_at((np.array([i, j]) + 0.5) / COARSEST) for j in range(COARSEST)] for i in range(COARSEST)]
    )
    for _ in range(HALVINGS):
        finer = numbers.repeat(2, axis=0).repeat(2, axis=1)
        asked, doubtful = np.zeros(finer.shape, dtype=bool), _beside_a_change(finer)
        doubtful[tuple((landmarks * len(finer)).astype(int).clip(0, len(finer) - 1).T)] = True
        while doubtful.any():
            if (most := most - int(doubtful.sum())) < 0:
                return finer
            for cell in np.argwhere(doubtful):
                finer[tuple(cell)] = number_at((cell + 0.5) / len(finer))
            asked |= doubtful
            doubtful = _beside_a_change(finer) & ~asked
        numbers = finer
    return numbers


def _beside_a_change(numbers: Array) -> Array:
    return maximum_filter(numbers, 3) != minimum_filter(numbers, 3)


def _name(attractor: Point | Aperiodic, names: list[str]) -> str:
    if isinstance(attractor, Aperiodic):
        return f"the {attractor.kind}"
    if attractor.period:
        return f"the cycle of period {attractor.period:.3g}"
    size = max(abs(value) for value in attractor.state.values())
    values = [value * (abs(value) > 1e-12 * size) + 0.0 for value in map(attractor.state.__getitem__, names)]
    return ", ".join(
        f"{symbol(attractor.model, name)} = {value:.3g}" for name, value in zip(names, values, strict=True)
    )
