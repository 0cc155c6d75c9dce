"""Print every comparison, and exit with 1 if any fails."""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping

from benchmarks.published import habitat, khan, two_habitat, wolkowicz
from benchmarks.published.comparison import FAILS, Comparison

SOURCES = {
    "wolkowicz": wolkowicz.comparisons,
    "khan": khan.comparisons,
    "two-habitat": two_habitat.comparisons,
    "habitat": habitat.comparisons,
}
HEADER = ["source", "quantity", "published", "reference", "computed", "off paper", "off reference", "verdict"]


def run(sources: Mapping[str, Callable[[], Iterable[Comparison]]]) -> int:
    rows = []
    for source, comparisons in sources.items():
        try:
            for comparison in comparisons():
                rows.append([source, *comparison.cells()])
        except Exception as error:  # the other papers are still worth seeing
            print(f"{source}: {type(error).__name__}: {error}", file=sys.stderr)
            rows.append([source, *Comparison("the remaining values", type(error).__name__, "computed").cells()])
    widths = [max(map(len, column)) for column in zip(HEADER, *rows, strict=True)]
    for row in (HEADER, *rows):
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    verdicts = Counter(row[-1] for row in rows)
    print(f"\n{len(rows)} comparisons: " + "; ".join(f"{verdict}: {count}" for verdict, count in verdicts.items()))
    return int(FAILS in verdicts)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Recompute the published values and compare.")
    parser.add_argument("--only", choices=SOURCES, help="one source")
    chosen = parser.parse_args().only
    sys.exit(run({chosen: SOURCES[chosen]} if chosen else SOURCES))
