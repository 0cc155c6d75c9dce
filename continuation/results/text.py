"""Results for reading: aligned text, and the same tables as HTML for notebooks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from continuation.results.kinds import Kind

if TYPE_CHECKING:
    from continuation.results.branch import Branch
    from continuation.results.diagram import Diagram
    from continuation.results.point import Point

SHOWN_STATES = 6  # with more, a point shows its least and its greatest state
LOOPS = (Kind.HOM, Kind.HET, Kind.SNIC)


@dataclass(frozen=True)
class Grid:
    """Cells of text under a header. Each letter of `alignment` is < or >."""

    header: Sequence[str]
    alignment: str
    rows: Sequence[Sequence[str]]

    def text(self) -> str:
        lines = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip(self.alignment, widths, strict=True))
        return "\n".join(layout.format(*line).rstrip() for line in lines)

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            sides = ("left" if side == "<" else "right" for side in self.alignment)
            pairs = zip(sides, cells, strict=True)
            return "".join(f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>' for side, cell in pairs)

        body = "".join(f"<tr>{line('td', row)}</tr>" for row in self.rows)
        return f"<table><thead><tr>{line('th', self.header)}</tr></thead><tbody>{body}</tbody></table>"


Block = Grid | str


def as_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(block.text() if isinstance(block, Grid) else printable(block) for block in blocks)


def as_html(blocks: Iterable[Block]) -> str:
    parts = (block.html() if isinstance(block, Grid) else f"<p>{escape(block)}</p>" for block in blocks)
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def printable(text: str) -> str:
    """A name from a model's file must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def diagram_blocks(diagram: "Diagram") -> list[Block]:
    ranges = " and ".join(f"{name} from {low:g} to {high:g}" for name, (low, high) in diagram.ranges.items())
    title = f"{diagram.model.name or 'Diagram'}: {ranges}"
    free = list(diagram.ranges)
    branches = [branch_grid(diagram.branches, free)] if diagram.branches else []
    return [title, point_block(diagram.points, free), *branches, *(f"Note: {note}" for note in diagram.notes)]


def point_block(points: Sequence["Point"], free: Sequence[str]) -> Block:
    if not points:
        return "No special points."
    states = list(points[0].state)
    states = states if len(states) <= SHOWN_STATES else ["least state", "greatest state"]
    rows = [
        [
            str(point.kind or ("equilibrium" if point.orbit is None else "cycle")),
            *(_parameter(point.parameters[name], _noise(point, name, free[0])) for name in free),
            *_states(point),
            f"{point.error:.0e}",
            _detail(point),
        ]
        for point in points
    ]
    return Grid(["kind", *free, *states, "error", "detail"], "<" + ">" * (len(free) + len(states) + 1) + "<", rows)


def _noise(point: "Point", name: str, first: str) -> float:
    """The size below which a parameter is shown as zero. Only the first has an error estimate."""
    return point.error if name == first else _rounding(*point.ranges.get(name, (0, 0)))


def _rounding(low: float, high: float) -> float:
    return 1e-13 * (high - low) if low <= 0 <= high else 0


def _parameter(value: float, error: float) -> str:
    if value == 0 or abs(value) <= error < 1e-10:
        return f"{0:.10f}"
    return f"{value:.10f}" if 1e-3 <= abs(value) < 1e4 else f"{value:.9e}"


def _states(point: "Point") -> list[str]:
    """For a cycle, the range of each state."""
    cycle = point.orbit if point.kind not in LOOPS else None
    values = np.array([list(point.state.values())]) if cycle is None else cycle.samples
    if cycle is None and point._scales is not None:
        values[abs(values) < 1e-11 * point._scales] = 0  # rounding
    if values.shape[1] > SHOWN_STATES:
        return [f"{values.min():.6g}", f"{values.max():.6g}"]
    if cycle is None:
        return [f"{value + 0.0:.6g}" for value in values[0]]
    return [f"{low:.4g}..{high:.4g}" for low, high in zip(values.min(axis=0), values.max(axis=0), strict=True)]


def _detail(point: "Point") -> str:
    words = [] if point.stable is not None and point.detail in ("stable", "unstable") else [point.detail]
    if point.criticality and point.criticality not in point.detail:
        words.append(point.criticality)
    if point.stable is not None and "stable" not in "".join(words):
        words.append(("stable" if point.stable else "unstable") + (" loop" if point.kind in LOOPS else ""))
    numbers = {"omega": point.omega, "l1": point.l1, "period": point.period, "saddle quantity": point.saddle_quantity}
    words += [
        f"{name} = {value:.6g}"
        for name, value in (numbers | point.coefficients).items()
        if value is not None and np.isfinite(value)
    ]
    return ", ".join(filter(None, words))


def branch_grid(branches: Sequence["Branch"], free: Sequence[str]) -> Grid:
    rows = [
        [
            str(number),
            branch.kind if branch.kind in ("equilibria", "cycles") else f"{branch.kind} curve",
            *(_extent(branch, name) for name in free),
            _stability(branch),
            " ".join(_counted(branch)),
            "; ".join(
                f"{end.reason} ({end.detail})" if end.detail else end.reason for end in dict.fromkeys(branch.ends)
            ),
        ]
        for number, branch in enumerate(branches)
    ]
    header = ["branch", "of", *free, "stability", "points", "ends"]
    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    return Grid([header[i] for i in used], "<" * len(used), [[row[i] for i in used] for row in rows])


def _extent(branch: "Branch", name: str) -> str:
    values = np.where(abs(branch[name]) <= _rounding(*branch.ranges[name]), 0, branch[name])
    return f"{values.min():.6g}..{values.max():.6g}" if len(branch) else ""


def _stability(branch: "Branch") -> str:
    ordinary = np.delete(branch.stable, list(branch.special_rows))
    if not branch.has_stability or not len(ordinary):
        return ""
    return "stable" if ordinary.all() else "partly stable" if ordinary.any() else "unstable"


def _counted(branch: "Branch") -> list[str]:
    kinds = [str(point.kind) for point in branch.points]
    return kinds if len(kinds) <= 8 else [f"{kinds.count(kind)}×{kind}" for kind in dict.fromkeys(kinds)]
