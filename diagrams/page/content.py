"""The data that the page's script shows, as plain lists and dictionaries."""

import re
import unicodedata
from contextlib import suppress
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.dynamics import dynamics_of
from continuation.errors import InputError
from continuation.reports.text import Grid
from continuation.results.diagram import Diagram
from continuation.results.folding import Crowd, folded_points, listed_points
from continuation.results.measures import COLUMNS
from continuation.solutions.point import Point
from continuation.solutions.regions import Region, states_on
from diagrams.quantities import (
    MOST_STATES,
    caption,
    is_column,
    some_states,
    spectrum,
    within_reach,
)
from diagrams.regions import approaches, axis_order, shades
from diagrams.scene import Projector, Scene
from diagrams.style import EARLY_END, PALETTE, PENS

# These keep the page to a few megabytes, whatever the model.
MOST_AXES = 24
MOST_SAMPLES = 400  # of an orbit in time, or of a large state along its index

MOST_PANELS = 4  # of series in time
FAIR_SHARE = 0.15


def page_content(
    diagram: Diagram, x: str, y: str, log: tuple[bool, bool], *, all_points: bool = False
) -> dict[str, Any]:
    model, branches = diagram.model, diagram.branches
    columns = [name for name in COLUMNS if is_column(model, name) and any(name in b.columns for b in branches)]
    others = [*diagram.ranges, *some_states(model, MOST_AXES), *model.outputs[:MOST_AXES], *columns]
    others += [f"amplitude({state})" for state in some_states(model, 4) if not dynamics_of(model).is_autonomous]
    if any(branch.kind == "cycles" for branch in branches):
        others += [f"mean({state})" for state in some_states(model, 2)]
    projector = Projector(diagram, all_points=all_points)
    places = {point: [index, row] for index, b in enumerate(branches) for row, point in b.special_rows.items()}
    views = [_view(y, projector.scene(x, y, log), places)]
    for name in others:
        if name not in (x, y):
            with suppress(InputError):  # a quantity that has no finite value is not offered
                views.append(_view(name, projector.scene(x, name, (log[0], False)), places))
    for view in views:
        view["order"] = order = axis_order(diagram, x, view["y"])
        view["window"] = list(diagram.ranges.values())[::order] if order else view["window"]
    return {
        "x": x,
        "regions": [_region(diagram, region) for region in diagram.regions],
        "log": log,
        "labels": [[name, _readable(label)] for name, label in model.labels.items()],
        "palette": PALETTE,
        "earlyEnd": EARLY_END,
        "legend": [pen.label for pen in PENS.values()],
        "views": views,
        "fixed": ", ".join(
            f"{name} = {value:g}" for name, value in model.parameters.items() if name not in diagram.ranges
        ),
        "notes": diagram.notes,
        "check": str(diagram.check or ""),
        "table": _table(diagram.points, list(diagram.ranges), projector.crowds),
        "places": [places[point] for point in listed_points(diagram.points, projector.crowds)],
        "solutions": [[_solution(branch.solution(row), places) for row in range(len(branch))] for branch in branches],
    }


def _readable(label: str) -> str:
    """Mathtext with its Greek letters spelt in Unicode. The script sets what follows _ and ^."""

    def letter(command: re.Match[str]) -> str:
        name = command[1].removeprefix("var")
        case = "CAPITAL" if name[:1].isupper() else "SMALL"
        try:
            return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")
        except KeyError:
            return {"infty": "∞", "cdot": "·", "times": "×"}.get(name, name)

    label = re.sub(r"\\(?:math[a-z]+|text|operatorname)\{([^{}]*)\}", r"\1", label.replace("$", ""))
    label = re.sub(r"\\[,; ]", " ", label).replace(r"\%", "%")
    return re.sub(r"\\([A-Za-z]+)", letter, label)


def _numbers(values: Array, digits: int = 10) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in values.tolist()]


def _table(points: list[Point], free: list[str], crowds: dict[Point, Crowd] | None = None) -> dict[str, Any]:
    """The cells that `print(diagram)` shows; the last column holds a point's facts."""
    block = folded_points(points, crowds or {}, free)
    return {"header": block.header, "rows": block.rows} if isinstance(block, Grid) else {"header": [block], "rows": []}


def _view(name: str, scene: Scene, places: dict[Point, list[int]]) -> dict[str, Any]:
    strokes = [
        {
            "pen": s.pen._asdict(),
            "x": _numbers(s.xy[:, 0]),
            "y": _numbers(s.xy[:, 1]),
            "place": [s.branch, s.first],
            "knots": s.knots.tolist(),
        }
        for s in scene.strokes
    ]
    marks = [
        {
            "text": mark.text,
            "marker": mark.marker._asdict(),
            "x": _numbers(mark.xy[:, 0]),
            "y": _numbers(mark.xy[:, 1]),
            "place": places[mark.point],
        }
        for mark in scene.marks
    ]
    early = [_numbers(end) for end in scene.early_ends]
    peaks = [
        {"pen": pen._asdict(), "x": _numbers(xy[:, 0]), "y": _numbers(xy[:, 1], 5)} for pen, xy in scene.peaks.items()
    ]
    window = scene.window.T.tolist()
    return {"y": name, "strokes": strokes, "marks": marks, "peaks": peaks, "earlyEnds": early, "window": window}


def _solution(point: Point, places: dict[Point, list[int]]) -> dict[str, Any]:
    name, values = spectrum(point)
    drawn = within_reach(values) if name == "multipliers" else values
    shown: dict[str, Any] = {
        "place": places.get(point),
        "caption": caption(point),
        "facts": _table([point], list(point.ranges))["rows"][0][-1],
        "spectrum": {
            "name": name,
            "x": _numbers(drawn.real, 6),
            "y": _numbers(drawn.imag, 6),
            "text": [f"{value:.6g}".replace("j", "i") if value.imag else f"{value.real:.6g}" for value in values],
            "far": (drawn != values).tolist(),
        },
    }
    if point.orbit is not None:
        kept = _thinned(len(point.orbit.t))
        series = [[state, _numbers(point.orbit[state][kept], 5)] for state in some_states(point.model)]
        shown["orbit"] = {
            "t": _numbers(point.orbit.t[kept], 7),
            "series": series,
            "sizes": _size_groups(point),
            "discrete": dynamics_of(point.model).is_iterated,
        }
    elif len(point.state) <= MOST_STATES:
        shown["state"] = [[state, f"{value:.10g}"] for state, value in point.state.items()]
    else:
        kept = _thinned(len(point.state))
        shown["profile"] = {"x": kept.tolist(), "y": _numbers(np.fromiter(point.state.values(), float)[kept], 6)}
    return shown


def _size_groups(point: Point) -> list[int]:
    """The axis of each state's series. States share one if each still fills a fair part of it."""
    assert point.orbit is not None
    groups: list[list[Array]] = []
    chosen = []
    for state in some_states(point.model):
        span = np.array([point.orbit[state].min(), point.orbit[state].max()])
        shares = [min(map(np.ptp, [span, *group])) / (np.ptp([span, *group]) or 1) for group in groups]
        if len(groups) < MOST_PANELS and max(shares, default=0) < FAIR_SHARE:
            groups.append([])
            shares.append(np.inf)
        chosen.append(int(np.argmax(shares)))
        groups[chosen[-1]].append(span)
    return chosen


def _region(diagram: Diagram, region: Region) -> dict[str, Any]:
    """Its phase portrait shows the first two states, or a single one against the steps of each run."""
    states = diagram.model.states[:2]

    def projected(values: Array) -> dict[str, Any]:
        values = values[np.linspace(0, len(values) - 1, min(len(values), 3 * MOST_SAMPLES)).astype(int)]
        across = values[:, 0] if len(states) > 1 else np.linspace(1, 0, len(values))[::-1]  # an equilibrium at 1
        return {"x": _numbers(across, 5), "y": _numbers(values[:, len(states) - 1], 5)}

    return {
        "label": region.label,
        "colour": shades(diagram)[region.label],
        "rings": [[_numbers(side, 8) for side in ring.T] for ring in (region.outline, *region.holes)],
        "sample": ", ".join(f"{name} = {value:.6g}" for name, value in region.sample.items()),
        "axes": ["share of the run", *states][-2:],
        "discrete": dynamics_of(diagram.model).is_iterated,
        "attractors": [projected(states_on(each)) | {"text": repr(each)[1:-1]} for each in region.attractors],
        "runs": [projected(run) for run in approaches(diagram, region)],
    }


def _thinned(count: int) -> Array:
    return np.linspace(0, count - 1, min(count, MOST_SAMPLES)).round().astype(int)
