"""Wolkowicz 1988 prints claims, but no numbers.

References, for r = m = a = c = 1: closed forms; homoclinic orbits and folds of cycles by shooting at tolerance 1e-13,
confirmed to six digits with AUTO-07p.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from benchmarks.published.comparison import Comparison, only, places
from continuation import Diagram, manifolds, simulate
from systems.wolkowicz import Wolkowicz, extinction_threshold

# preset: λ, μ, Hopf point, w, l1
CLOSED_FORMS = {
    "hopf-first": (0.5657414541, 1.7675918792, 1.4504798865, -3.92236216, -2.20277474),
    "exchange-first": (0.8404157183, 1.1898873120, 1.7903875304, -6.27588175, -9.31403412),
    "semistable-orbit": (0.3617927008, 2.7640137508, 1.7788567067, 0.27007350, 0.05403720),
    "hopf-at-minimum": (0.4296461503, 2.3274967068, 1.7092982738, -0.47960444, -0.11872068),
    "unstable-homoclinic": (0.8504037253, 1.1759120642, 3.0793096085, 17.56147360, 3.85269306),
}
# preset: fold of cycles, homoclinic orbit, its stability, order in K
SHOOTING: dict[str, tuple[float | str, float, str, str]] = {
    "hopf-first": ("none", 1.9828550552, "stable", "BP H BP HOM"),
    "exchange-first": ("none", 1.8741976909, "stable", "BP BP H HOM"),
    "semistable-orbit": (1.7748181627, 2.8495988242, "stable", "BP LPC H BP HOM"),
    "hopf-at-minimum": ("none", 2.4881136969, "stable", "BP H BP HOM"),
    "unstable-homoclinic": ("none", 2.5350898146, "unstable", "BP BP HOM H"),
}
# preset: what is stable before, between and after those points, by the paper's claims on equilibria and cycles
PREY, BOTH, CYCLE = "x alone", "an equilibrium", "a cycle"
STABLE = {
    "hopf-first": (PREY, BOTH, CYCLE, f"{PREY} or {CYCLE}", PREY),
    "exchange-first": (PREY, BOTH, f"{PREY} or {BOTH}", f"{PREY} or {CYCLE}", PREY),
    "semistable-orbit": (PREY, BOTH, f"{BOTH} or {CYCLE}", CYCLE, f"{PREY} or {CYCLE}", PREY),
    "hopf-at-minimum": (PREY, BOTH, CYCLE, f"{PREY} or {CYCLE}", PREY),
    "unstable-homoclinic": (PREY, BOTH, f"{PREY} or {BOTH}", f"{PREY} or {BOTH}", PREY),
}


def comparisons() -> Iterator[Comparison]:
    diagrams = {preset: Wolkowicz(preset).explore() for preset in CLOSED_FORMS}
    for preset, diagram in diagrams.items():
        yield from _table_row(preset, diagram)
    yield from _claims(diagrams["hopf-first"])
    yield from _separatrix()
    yield from _without_group_defence()
    yield Comparison("semistable-orbit: K at period 400", _at_period(diagrams["semistable-orbit"], 400), 2.8455, 5e-5)
    yield from _two_parameters(diagrams)
    yield from _regions()


def _table_row(preset: str, diagram: Diagram) -> Iterator[Comparison]:
    lam, mu, k_hopf, w, l1 = CLOSED_FORMS[preset]
    fold, homoclinic, stability, order = SHOOTING[preset]
    exchanges, (hopf,) = places(diagram, "BP"), diagram.find("H")
    yield Comparison(f"{preset}: order", " ".join(str(point.kind) for point in diagram.points), order)
    yield Comparison(f"{preset}: λ", exchanges[0], lam)
    yield Comparison(f"{preset}: μ", exchanges[-1], mu)
    yield Comparison(f"{preset}: Hopf", hopf.parameters["K"], k_hopf)
    yield Comparison(f"{preset}: w", hopf.coefficients["w"], w, 1e-8)
    yield Comparison(f"{preset}: l1", hopf.l1 or math.nan, l1, 1e-8)
    yield Comparison(f"{preset}: fold of cycles", only(places(diagram, "LPC")), fold)
    yield Comparison(f"{preset}: homoclinic", only(places(diagram, "HOM")), homoclinic)
    (loop,) = diagram.find("HOM")
    claimed = "stable" if loop.coefficients["p F_x"] < 0 else "unstable"
    found = "stable" if (loop.saddle_quantity or math.nan) < 0 else "unstable"
    yield Comparison(f"{preset}: the loop is", found, stability, published=claimed)


def _claims(diagram: Diagram) -> Iterator[Comparison]:
    """For b = 1, s = 0.3, where p = q = x/(x² + x + 1) and F = (1 - x/K)(x² + x + 1)."""
    (hopf,) = diagram.find("H")
    x, y = hopf.state.values()
    p, slope = x / (x * x + x + 1), (1 - x * x) / (x * x + x + 1) ** 2
    omega = hopf.omega or math.nan
    yield Comparison("ω² = F p q' (Appendix A)", omega**2, published=y * p * slope, published_tolerance=1e-9)
    yield Comparison("ω² = F q' (eq. 4.2 as scanned)", omega**2, y * p * slope, published=y * slope, disputed=True)

    capacity = 1.8
    (cycle,) = (point for point in diagram.at(K=capacity) if point.orbit)
    assert cycle.orbit is not None and cycle.multipliers is not None
    orbit = cycle.orbit

    def p_times_slope(t: float) -> float:
        x = orbit(t)[0]
        return x * ((1 - x / capacity) * (2 * x + 1) / (x * x + x + 1) - 1 / capacity)

    lemma = quad(p_times_slope, 0, orbit.duration, epsabs=1e-7, limit=500)[0]
    yield Comparison("Lemma 3.2: log multiplier at K = 1.8", math.log(cycle.multipliers[1].real), published=lemma)

    threshold = extinction_threshold(diagram) or "none"
    yield Comparison("Theorem 3.7: extinction threshold", threshold, SHOOTING["hopf-first"][1])
    enriched = diagram.model.with_parameters(K=3)
    fates = {_fate(simulate(enriched, 2000, {"x": x, "y": y}).final) for x in (0.2, 0.6, 2.5) for y in (0.2, 1.5, 3)}
    yield Comparison("Theorem 3.7: nine starts at K = 3", " or ".join(sorted(fates)), published="extinction")


def _separatrix() -> Iterator[Comparison]:
    """Prop. 3.8 needs a falling isocline and K > μ, which in the example takes b < 0."""
    diagram = Wolkowicz("unstable-homoclinic").explore(cycles=False)
    capacity = 1.3
    (saddle,) = (point for point in diagram.at(K=capacity) if point.state["y"] > 1e-6 and not point.stable)
    model = diagram.model.with_parameters(K=capacity)
    stable_half = next(half for half in manifolds(saddle) if half.t[-1] < 0)
    centre = np.array(list(saddle.state.values()))
    x, y = stable_half.values[np.argmax(np.linalg.norm(stable_half.values - centre, axis=1) > 0.03)]
    fates = [_fate(simulate(model, 2000, {"x": x + shift, "y": y}).final) for shift in (-1e-4, 1e-4)]
    yield Comparison("Prop. 3.8: beside the separatrix", "/".join(fates), published="survival/extinction")


def _fate(state: dict[str, float]) -> str:
    return "extinction" if state["y"] < 1e-6 and state["x"] > 1 else "survival"


def _without_group_defence() -> Iterator[Comparison]:
    diagram = Wolkowicz("no-group-defence").explore()
    order = " ".join(str(point.kind) for point in diagram.points)
    yield Comparison("no-group-defence: order", order, published="BP LPC H")
    yield Comparison("no-group-defence: Hopf is", diagram.find("H")[0].criticality or "", published="subcritical")


def _at_period(diagram: Diagram, period: float) -> float:
    (cycles,) = (branch for branch in diagram.branches if branch.kind == "cycles")
    row = int(np.flatnonzero(np.diff(cycles["period"] > period))[0])
    return brentq(lambda k: (cycles.at(K=k)[0].period or math.nan) - period, *cycles["K"][row : row + 2], xtol=1e-7)


def _regions() -> Iterator[Comparison]:
    """Each case is a line across a plane. Just before and just after each of its points, the region is the paper's."""
    planes: dict[float, Diagram] = {}
    for preset, expected in STABLE.items():
        system = Wolkowicz(preset)
        b, s = system.parameters["b"], system.parameters["s"]
        if b not in planes:
            planes[b] = system.explore_plane()
            yield Comparison(f"regions, b = {b:g}: complete", str(planes[b].complete), "True")
        cuts = sorted(k for k in (*CLOSED_FORMS[preset][:3], *SHOOTING[preset][:2]) if not isinstance(k, str))
        for cut, before, after in zip(cuts, expected[:-1], expected[1:], strict=True):
            sides = (planes[b].region_at(K=cut + shift, s=s).description for shift in (-1e-3, 1e-3))
            yield Comparison(f"{preset}: regions at K = {cut:.4f}", " | ".join(sides), published=f"{before} | {after}")


def _two_parameters(diagrams: dict[str, Diagram]) -> Iterator[Comparison]:
    """The (K, s) plane for b = 0.1, started at s = 0.35; the curves must pass through the values found at s = 0.31."""
    plane = Wolkowicz("hopf-at-minimum").explore_curves(diagrams["hopf-at-minimum"], "s", (0.3, 0.5), search=False)
    for kind, capacity, s in (("BT", 2, 1 / 2.1), ("GH", 1.7485607011, 0.3246842082)):
        for name, value in (("K", capacity), ("s", s)):
            yield Comparison(f"(K, s): {kind} {name}", only([p.parameters[name] for p in plane.find(kind)]), value)
    yield Comparison("(K, s): w at GH", only([point.coefficients["w"] for point in plane.find("GH")]), 0, 1e-8)
    fold, homoclinic, _, _ = SHOOTING["semistable-orbit"]
    for kind, end, reference in (("LPC", "GH", fold), ("HOM", "BT", homoclinic)):
        curves = [branch for branch in plane.branches if branch.kind == kind]
        crossings = [point.parameters["K"] for curve in curves for point in curve.at(s=0.31)]
        yield Comparison(f"(K, s): {kind} curve at s = 0.31", only(crossings), reference)
        yield Comparison(f"(K, s): {kind} curve ends in", " ".join(str(p.kind) for c in curves for p in c.points), end)
