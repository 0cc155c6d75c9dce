"""Pictures of single solutions: against time, in state space, and their spectra in the complex plane."""

from collections.abc import Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from continuation.dynamics import dynamics_of
from continuation.errors import InputError
from continuation.model.model import Model
from continuation.results.branch import Branch
from continuation.solutions.point import Point
from diagrams.canvas import add_arrow, add_legend, marker_style, new_axes, plain, symbol
from diagrams.quantities import (
    FAR,
    Solution,
    along,
    at_state,
    caption,
    is_logarithmic,
    plane,
    some_states,
    spectrum,
    times,
    within_reach,
)
from diagrams.style import BLUE, GREY, PALETTE, SADDLE, Marker


def plot_series(
    solution: Solution, *, y: str | Sequence[str] | None = None, yscale: str = "linear", ax: Axes | None = None
) -> Axes:
    """States or expressions against time, for a trajectory from `simulate`, one period of a cycle, or a loop."""
    _check_solution(solution)
    model, t = solution.model, times(solution)
    names = [y] if isinstance(y, str) else list(y or some_states(model))
    columns = [along(solution, name) for name in names]
    is_logarithmic(yscale)  # refuses an unknown scale
    own = ax is None
    ax = ax or new_axes()
    for name, column, (pattern, colour) in zip(names, columns, cycle(product(("solid", "dotted"), PALETTE))):
        style: dict[str, Any] = (
            {"marker": "o", "markersize": 3, "linewidth": 0.5} if dynamics_of(model).is_iterated else {"linewidth": 1.4}
        )
        ax.plot(t, column, color=colour, linestyle=pattern, label=symbol(model, name), **style)
    ax.set(xlabel="time", yscale=yscale, ylabel=symbol(model, names[0]) if len(names) == 1 else "")
    ax.margins(x=0)
    if isinstance(solution, Point):
        ax.set_title(plain(caption(solution)), fontsize="medium")
        moving = t[np.any([abs(column - column[0]) > 1e-3 * np.ptp(column) for column in columns], axis=0)]
        if solution.period == np.inf and len(moving) > 1:  # leave out the long rest at the saddle
            ax.set_xlim(moving[0], moving[-1])
    if len(names) > 1:
        add_legend(ax, beside=own)
    return ax


def plot_orbit(
    solutions: Solution | Sequence[Solution],
    *,
    x: str | None = None,
    y: str | None = None,
    z: str | None = None,
    xscale: str = "linear",
    yscale: str = "linear",
    ax: Axes | None = None,
) -> Axes:
    """Cycles, loops or trajectories in the plane of `x` and `y` (the first two states), or in space with `z`."""
    solutions = _several(solutions)
    model = solutions[0].model
    names = plane(model, x, y) + ([z] if z else [])
    curves = [[along(solution, name) for name in names] for solution in solutions]
    if (is_logarithmic(xscale) | is_logarithmic(yscale)) and z:
        raise InputError("an orbit in three dimensions has linear axes; plot an expression such as log10(x) instead")
    if ax is not None and (ax.name == "3d") != bool(z):
        raise InputError("z and axes with projection='3d' go together; give both or neither")
    own = ax is None
    ax = ax or new_axes("3d" if z else None)
    for solution, curve, colour in zip(solutions, curves, cycle(PALETTE)):
        if not isinstance(solution, Point):
            ax.plot(*curve, color=colour, linewidth=0.8, **_dots(model, 1.5))
            ax.plot(*(column[:1] for column in curve), label="start", **marker_style(Marker("circle", "white")))
            continue
        pattern = "dashed" if solution.stable is False else "solid"
        label = plain(caption(solution)) + (f",\nperiod {solution.period:.5g}" if solution.period != np.inf else "")
        style = _dots(model, 6, hollow=solution.stable is False) or {"linestyle": pattern}
        ax.plot(*curve, color=colour, linewidth=1.5, label=label, **style)
        if not z and not dynamics_of(model).is_iterated:
            xy = np.column_stack(curve)
            if np.ptp(xy, axis=0).min() > 0:
                add_arrow(ax, xy, np.array([xy.min(axis=0), xy.max(axis=0)]), colour)
        for saddle in solution.saddles:
            place = np.array([[at_state(solution, saddle, name)] for name in names])
            ax.plot(*place, **marker_style(SADDLE))
    ax.set(**{f"{axis}label": symbol(model, name) for axis, name in zip("xyz", names, strict=False)})
    if z:
        ax.locator_params(nbins=4)  # more would overlap on the slanted axes
    else:
        ax.set(xscale=xscale, yscale=yscale)
    if len(solutions) == 1 and isinstance(solutions[0], Point):
        ax.set_title(plain(caption(solutions[0])), fontsize="medium")
    else:
        add_legend(ax, beside=own)
    return ax


def _dots(model: Model, size: float, *, hollow: bool = False) -> dict[str, Any]:
    """A map's iterates are not joined by a line."""
    style = {"linestyle": "none", "marker": "o", "markersize": size, "fillstyle": "none" if hollow else "full"}
    return style if dynamics_of(model).is_iterated else {}


def plot_spectrum(solution: Point | Branch, *, ax: Axes | None = None) -> Axes:
    """A cycle's multipliers, or the eigenvalues of an equilibrium; for a branch of equilibria, their paths."""
    if isinstance(solution, Branch):
        return _plot_paths(solution, ax)
    if not isinstance(solution, Point):
        raise InputError(f"plot_spectrum draws a Point or a Branch, not {type(solution).__name__}")
    name, values = spectrum(solution)
    if not len(values):
        raise InputError(f"{solution!r} has no eigenvalues or multipliers")
    own = ax is None
    ax = _complex_plane(ax or new_axes(), name)
    few = solution.orbit is None and len(solution.state) <= 3
    where = "\n" + ", ".join(f"{state} = {value:.4g}" for state, value in solution.state.items()) if few else ""
    ax.set_title(plain(caption(solution) + where), fontsize="medium")
    if name == "eigenvalues":  # with room around the origin, a real part of 1e-17 is seen to be zero
        ax.update_datalim(0.1 * abs(values).max() * np.array([[-1, -1], [1, 1]]))
    else:
        angles = np.linspace(0, 2 * np.pi, 200)
        ax.plot(np.cos(angles), np.sin(angles), color=GREY, linewidth=0.8)
        ax.set_aspect("equal", adjustable="datalim")
        if dynamics_of(solution.model).has_trivial_multiplier:
            ax.plot(values[0].real, values[0].imag, "+", color=GREY, markersize=12, label="trivial multiplier")
            values = values[1:]
        far = abs(values) > FAR
        for value, edge in zip(values[far], within_reach(values[far]), strict=True):
            label = f"off scale: modulus {abs(value):.3g}"
            ax.plot(edge.real, edge.imag, label=label, **marker_style(Marker("triangle", BLUE)))
        values = values[~far]
    if len(values):
        ax.plot(values.real, values.imag, label=name, **marker_style(Marker("circle", BLUE)))
    if name == "multipliers":
        add_legend(ax, beside=own, inside="upper right")
    return ax


def _plot_paths(branch: Branch, ax: Axes | None) -> Axes:
    paths = branch.eigenvalues
    name = next(iter(branch.ranges))
    ax = _complex_plane(ax or new_axes(), "eigenvalues")
    ax.plot(paths.real, paths.imag, color=GREY, linewidth=0.5, zorder=1)
    colours = np.broadcast_to(branch.columns[name][:, None], paths.shape)
    dots = ax.scatter(paths.real, paths.imag, c=colours, s=12, cmap="viridis")
    ax.figure.colorbar(dots, ax=ax, label=symbol(branch.model, name))
    return ax


def _complex_plane(ax: Axes, name: str) -> Axes:
    ax.axhline(0, color=GREY, linewidth=0.4, zorder=0)
    ax.axvline(0, color=GREY, linewidth=0.8 if name == "eigenvalues" else 0.4, zorder=0)
    ax.set(xlabel="real part", ylabel="imaginary part")
    return ax


def _several(solutions: Solution | Sequence[Solution]) -> list[Solution]:
    listed = list(solutions) if isinstance(solutions, Sequence) else [solutions]
    if not listed:
        raise InputError("there is no orbit to draw")
    for solution in listed:
        _check_solution(solution)
    return listed


def _check_solution(solution: object) -> None:
    if not isinstance(solution, Solution):
        wanted = "a Point, as from diagram.at(...), or the Trajectory from simulate"
        raise InputError(f"give {wanted}, not {type(solution).__name__}")
