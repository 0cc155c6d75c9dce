"""How the regions of a plane are shown, in any renderer: their colours, and the motion at each one's sample."""

import warnings
from contextlib import suppress

import numpy as np

from continuation import Diagram, HopfoldError, HopfoldWarning, Point, Region, simulate
from continuation.arrays import Array
from continuation.dynamics import dynamics_of
from continuation.solutions.regions import Attractor, states_on

# Pale, so that every curve shows on them.
SHADES = ("#dbe9f6", "#fdeccb", "#d8efdf", "#f5dce9", "#e4e0f3", "#f7f6c8", "#fbd9cb", "#d2f0f0", "#e6dccf", "#e4e4e4")
RUNS, MOST_STEPS, ITERATIONS = 8, 1500, 60
LAPS = 6  # of the slowest motion, in one run


def shades(diagram: Diagram) -> dict[str, str]:
    """A colour for each label."""
    labels = dict.fromkeys(region.label for region in diagram.regions)
    return {label: SHADES[position % len(SHADES)] for position, label in enumerate(labels)}


def axis_order(diagram: Diagram, x: str, y: str) -> int:
    """1 if the axes are the plane's parameters, -1 if they are swapped, and 0 otherwise."""
    names = list(diagram.ranges)
    return 1 if names == [x, y] else -1 if names == [y, x] else 0


def approaches(diagram: Diagram, region: Region) -> list[Array]:
    """(rows, n) each: short runs at the region's sample, from starts around the attractors of the whole plane."""
    if not region.attractors:
        return []
    model = region.attractors[0].model.with_parameters(region.sample)
    own = np.vstack([states_on(each) for each in region.attractors])
    known = np.vstack([states_on(each) for other in diagram.regions for each in other.attractors])
    low, high = known.min(axis=0), known.max(axis=0)
    room = 0.2 * np.where(high - low > 1e-9 * abs(known).max(), high - low, abs(known).max() or 1)
    low, high = np.maximum(low - room, 0) if model.positive else low - room, high + room
    starts = np.random.default_rng(0).uniform(low, high, (RUNS, own.shape[1]))
    duration = ITERATIONS if dynamics_of(model).is_iterated else LAPS * max(map(_time_scale, region.attractors))
    runs = []
    for start in starts:
        with warnings.catch_warnings(), suppress(HopfoldError):
            warnings.simplefilter("ignore", HopfoldWarning)  # a run that escapes is shown as far as it got
            state = dict(zip(model.states, start.tolist(), strict=True))
            values = simulate(model, duration, state, tolerance=1e-7, max_steps=MOST_STEPS).values
            near = (abs(values - (low + high) / 2) < 2 * (high - low)).all(axis=1)
            runs.append(values[np.logical_and.accumulate(near)])
    return runs


def _time_scale(attractor: Attractor) -> float:
    if not isinstance(attractor, Point):
        return float(np.ptp(attractor.t)) / (4 * LAPS)
    if attractor.period or attractor.eigenvalues is None:
        return attractor.period or 1.0
    return 2 * np.pi / max(float(abs(attractor.eigenvalues).min()), 1e-12)
