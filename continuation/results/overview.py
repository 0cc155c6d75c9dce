"""The printed table of what is stable where, in which short intervals and thin windows share a row."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from continuation.reports.text import Grid
from continuation.results.intervals import Interval
from continuation.results.motions import WORDS
from continuation.solutions.visit import Motion

SHORT = 0.01  # of the range, and of the parameter's own size
FEWEST_FOLDED = 4  # short intervals in a row
THIN = 0.005  # of the same: a window in chaos or among tori that gets no row; the logistic map's period 3 is wider
WIDE = 0.05  # one that always gets its rows
MOST_WINDOWS = 2  # of those between, the widest


class Row(NamedTuple):
    low: float
    high: float
    words: str
    has_windows: bool = False


def overview(intervals: Sequence[Interval]) -> list[Row]:
    first, last = intervals[0].low, intervals[-1].high

    def share(each: Interval | Row) -> float:
        size = max(abs(each.low), abs(each.high)) if first > 0 and last > 100 * first else last - first
        return (each.high - each.low) / size

    groups = [list(group) for _, group in groupby(intervals, lambda each: bool(each.aperiodic))]
    widths = {k: share(_joined(groups[k], "")) for k in range(1, len(groups) - 1) if not groups[k][0].aperiodic}
    widest = sorted((k for k in widths if widths[k] < WIDE), key=widths.__getitem__, reverse=True)
    hidden = {k for rank, k in enumerate(widest) if rank >= MOST_WINDOWS or widths[k] < THIN}
    rows: list[Row] = []
    for is_irregular, places in groupby(range(len(groups)), lambda k: k in hidden or bool(groups[k][0].aperiodic)):
        run = [each for k in places for each in groups[k]]
        if is_irregular:
            rows += _with_windows(run, lambda each: not each.aperiodic or share(each) < THIN)
            continue
        for is_short, group in groupby(run, lambda each: share(each) < SHORT):
            short = list(group)
            if is_short and len(short) >= FEWEST_FOLDED:
                rows.append(_joined(short, _summary(short)))
            else:
                rows += map(_row, short)
    return rows


def _with_windows(run: Sequence[Interval], is_window: Callable[[Interval], bool]) -> Iterator[Row]:
    """A row takes in the windows that follow it, and goes on beyond them. Equilibria are never passed over."""
    for _, group in groupby(run, lambda each: each.equilibria):
        parts: list[list[Interval]] = [[]]
        for each in group:
            earlier = [other.description for other in parts[-1] if not is_window(other)]
            if earlier and not is_window(each) and each.description != earlier[0]:
                parts.append([])
            parts[-1].append(each)
        yield from map(_windowed, parts)


def _windowed(part: Sequence[Interval]) -> Row:
    words = max(part, key=lambda each: (bool(each.aperiodic), each.high - each.low)).description
    windows = sum(not is_main for is_main, _ in groupby(each.description == words for each in part))
    suffix = f", with {windows} window{'s' * (windows > 1)}" if windows else ""
    return Row(part[0].low, part[-1].high, words + suffix, has_windows=bool(windows))


def _row(interval: Interval) -> Row:
    return Row(interval.low, interval.high, interval.description)


def _joined(run: Sequence[Interval], words: str) -> Row:
    return Row(run[0].low, run[-1].high, words)


def _summary(run: Sequence[Interval]) -> str:
    present = {
        "equilibria": any(each.equilibria for each in run),
        "cycles": any(each.cycles for each in run),
        "gaps that are not known": any(each.description == WORDS[Motion.UNKNOWN] for each in run),
    }
    return f"{len(run)} short intervals: {', '.join(words for words, found in present.items() if found)}"


def windowed_spans(intervals: Sequence[Interval]) -> list[tuple[float, float]]:
    """The rows that hide windows."""
    return [(row.low, row.high) for row in overview(intervals) if row.has_windows] if intervals else []


def interval_grid(intervals: Sequence[Interval], name: str, *, checked: bool, fold: bool) -> Grid:
    """Unless the diagram is complete and `checked` by simulation, the heading claims less."""
    rows = overview(intervals) if fold else list(map(_row, intervals))
    borders = [rows[0].low, *(row.high for row in rows)]
    cells = [[f"{_digits(row.low, borders)} to {_digits(row.high, borders)}", row.words] for row in rows]
    return Grid([name, "stable" if checked else "stable, of what was followed"], "<<", cells)


def _digits(value: float, borders: Sequence[float]) -> str:
    """Six, or as many as tell it from the other borders."""
    for digits in range(6, 17):
        text = f"{value:.{digits}g}"
        if all(other == value or f"{other:.{digits}g}" != text for other in borders):
            break
    return text
