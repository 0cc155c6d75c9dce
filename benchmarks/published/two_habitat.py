"""Bhatt, Khan and Jaju 1999; Hashem and Siddique 2014. References: the root of a1 a2 = a3 in 30 digits."""

from collections.abc import Iterator

import numpy as np

from benchmarks.published.comparison import Comparison, only, places
from continuation import Diagram, simulate
from systems.two_habitat import TwoHabitat

# stable side; printed and reference for n = 1, then for n = 2
TABLE_1 = [
    ("above", (0.75123, 0.751234965352), (0.78142, 0.781417015385)),
    ("below", (0.19968, 0.199671217287), (0.19196, 0.191958963072)),
    ("below", (0.16448, 0.164479902020), (0.16651, 0.166514105232)),
    ("above", (0.91196, 0.911965523799), (0.90083, 0.900824586548)),
    ("below", (0.42507, 0.425066954411), (0.41291, 0.412919956187)),
]
# printed value and side; reference value and side with the printed parameters; reference with the inferred ones.
# The sides of rows 3 and 4 follow from Table I's first two rows, which have the same ratio δ1/δ2.
TABLE_2 = [
    (0.04331, "above", 0.039331612, "neither", 0.043306763692),
    (0.69273, "below", 0.762745242, "neither", 0.692732438129),
    (0.00256, "below", 0.038391793, "below", 0.002568173810),
    (0.11682, "above", 0.007814170, "above", 0.116814523543),
]
TABLE_3 = ["stable", "unstable", "stable", "unstable"]


def comparisons() -> Iterator[Comparison]:
    for row, (side, *values) in enumerate(TABLE_1, 1):
        for n, (printed, reference) in enumerate(values, 1):
            diagram, title = _diagram(f"table1-row{row}-n{n}"), f"Table I, row {row}, n = {n}"
            yield Comparison(title, only(places(diagram, "H")), reference, published=printed)
            yield Comparison(f"{title}: stable", _stable_side(diagram), published=side)
    speed = _diagram("table1-row1-n1").find("H")[0].crossing_speed or np.nan
    direction = "left" if speed < 0 else "right"
    yield Comparison("row 1: as δ1 grows the pair moves", direction, "left", published="right", disputed=True)
    yield from _table_2()
    yield from _table_3()
    for n, reference in ((3, 0.801984358537), (5, 0.834652071528)):
        yield Comparison(f"2014, n = {n}", only(places(_diagram(f"2014-n{n}"), "H")), reference)
    yield from _ray()


def _diagram(preset: str) -> Diagram:
    return TwoHabitat(preset).explore(cycles=False)


def _stable_side(diagram: Diagram) -> str:
    (name,), (place,) = diagram.ranges, places(diagram, "H")
    sides = {"below": 0.99 * place, "above": 1.01 * place}
    return " ".join(side for side, at in sides.items() if any(p.stable for p in diagram.at(**{name: at}))) or "neither"


def _table_2() -> Iterator[Comparison]:
    for row, (printed, side, reference, true_side, inferred) in enumerate(TABLE_2, 1):
        diagram, title = _diagram(f"table2-row{row}"), f"Table II, row {row}, printed parameters"
        yield Comparison(title, only(places(diagram, "H")), reference, published=printed, disputed=True)
        yield Comparison(f"{title}: stable", _stable_side(diagram), true_side, published=side, disputed=True)
        diagram, title = _diagram(f"table2-row{row}-inferred"), f"Table II, row {row}, inferred parameters"
        yield Comparison(title, only(places(diagram, "H")), inferred, published=printed)
        yield Comparison(f"{title}: stable", _stable_side(diagram), published=side)


def _table_3() -> Iterator[Comparison]:
    for row, n in [(1, 2), (2, 2), (3, 2), (4, 2), (3, 1), (4, 1)]:
        system, title, verdict = TwoHabitat(f"table3-row{row}"), f"Table III, row {row}, n = {n}", TABLE_3[row - 1]
        diagram = system.explore(parameters={"n": n}, cycles=False)
        point = max(diagram.at(delta2=system.parameters["delta2"]), key=lambda point: point.state["y"])
        yield Comparison(f"{title}: eigenvalues", "stable" if point.stable else "unstable", published=verdict)
        # the period is about 900: compare the swing of y in the first and the last of ten stretches of 2000
        run = simulate(system.model(n=n), 20_000, point.state | {"y": 1.001 * point.state["y"]})
        swings = np.ptp(run(np.linspace(0, 20_000, 10_000))[:, 2].reshape(10, -1), axis=1)
        yield Comparison(f"{title}: simulation", "stable" if swings[-1] < swings[0] else "unstable", published=verdict)


def _ray() -> Iterator[Comparison]:
    system, ray = TwoHabitat(), TABLE_1[0][1][1] / 0.3
    plane = system.explore_curves(system.explore(("delta1", (0.05, 1)), cycles=False), "delta2", (0.02, 0.5))
    (curve,) = (branch for branch in plane.branches if branch.kind == "H")
    ratios = curve["delta1"] / curve["delta2"]
    yield Comparison("(δ1, δ2): least δ1/δ2 on the Hopf curve", ratios.min(), ray)
    yield Comparison("(δ1, δ2): greatest δ1/δ2 on it", ratios.max(), ray)
    yield Comparison("(δ1, δ2): it spans δ1 from", curve["delta1"].min(), 0.02 * ray)
    yield Comparison("(δ1, δ2): to", curve["delta1"].max(), 1)
