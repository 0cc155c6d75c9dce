"""Khan, Balakrishnan and Wake 2004. References: the factored characteristic polynomial of system (2.2)."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from benchmarks.published.comparison import Comparison, only
from continuation import Branch, Diagram, simulate
from systems.khan import KhanSwitching

# preset: printed A, printed behaviour, A, real eigenvalue, complex eigenvalue, pitchfork
FIGURES = {
    "figure-1": (0.63, "stable", 0.634127, -1.763492, -0.515873 + 0.338159j, 12.380952),
    "figure-3": (1.1, "stable", 1.37, 0.68, -0.03 + 0.404351j, 1.35),
    "figure-5": (1.1, "limit cycle", 1.099982, 0.199928, -1.8e-5 + 1.148903j, 36),
}


def comparisons() -> Iterator[Comparison]:
    for preset in FIGURES:
        yield from _figure(preset)
    yield from _neutral_saddles()


def _symmetric(diagram: Diagram) -> Branch:
    (branch,) = (b for b in diagram.branches if np.allclose(b["x1"], b["x2"]) and b["y"].max() > 1)
    return branch


def _figure(preset: str) -> Iterator[Comparison]:
    printed, behaviour, threshold, real, pair, pitchfork = FIGURES[preset]
    system = KhanSwitching(preset)
    diagram, k, disputed = system.explore(), system.parameters["k"], preset != "figure-1"
    (point,) = _symmetric(diagram).at(k=k)
    eigenvalues = sorted(np.asarray(point.eigenvalues), key=lambda value: value.imag)
    a = system.parameters["beta"] * point.state["y"] / 4
    yield Comparison(f"{preset}: A", a, threshold, 1e-6, printed, 0.005, disputed=preset == "figure-3")
    yield Comparison(f"{preset}: real eigenvalue", eigenvalues[1].real, real, 1e-6)
    yield Comparison(f"{preset}: complex pair", eigenvalues[2], pair, 1e-6)
    found, reference = ("stable" if stable else "unstable" for stable in (point.stable, real < 0))
    yield Comparison(f"{preset}: the equilibrium is", found, reference, published=behaviour, disputed=disputed)

    start = point.state | {"y": 1.05 * point.state["y"]}
    y = simulate(system.model(), 30, start)(np.linspace(0, 30, 30001))[:, 2] - point.state["y"]
    yield Comparison(f"{preset}: inside x1 = x2, y", "decays" if y[15000:].max() < y[0] else "persists", "decays")

    def where(detail: str) -> list[float]:
        return [point.parameters["k"] for point in diagram.find("BP") if detail in point.detail]

    yield Comparison(f"{preset}: invasion", only(where("transcritical")), system.invasion())
    yield Comparison(f"{preset}: pitchfork", only(where("pitchfork")), pitchfork, 1e-6)
    beyond = [point for point in diagram.at(k=1.5 * pitchfork) if point.stable]
    unequal = sum(not math.isclose(point.state["x1"], point.state["x2"], rel_tol=1e-3) for point in beyond)
    yield Comparison(f"{preset}: stable asymmetric states", unequal, 2)
    yield Comparison(f"{preset}: Hopf points", len(diagram.find("H")), 0)


def _neutral_saddles() -> Iterator[Comparison]:
    diagram = KhanSwitching("neutral-saddles").explore()
    branch = _symmetric(diagram)
    found = "a Hopf point" if diagram.find("H") else "no Hopf point"
    yield Comparison("Theorem 2", found, "no Hopf point", published="a Hopf point", disputed=True)

    def coefficients(k: float) -> list[float]:
        return np.poly(np.asarray(branch.at(k=k)[0].eigenvalues)).real[1:].tolist()

    def determinant(k: float) -> float:
        a1, a2, a3 = coefficients(k)
        return a1 * a2 - a3

    p1, mu1, x = 5, 0.06, 0.3
    papers_roots = np.sort(
        np.roots([mu1 * (p1 + 1) + (p1 - 1) ** 2, -p1 * x * (mu1 + 5 * (p1 - 1)), 6 * (p1 * x) ** 2])
    )
    for bracket, published in zip([(0.5, 0.9), (0.9, 2)], papers_roots, strict=True):
        k = brentq(determinant, *bracket)
        yield Comparison("Theorem 2: root of a1 a2 = a3", k, published=published, published_tolerance=1e-9)
        kind = "neutral saddle" if coefficients(k)[1] < 0 else "Hopf point"
        yield Comparison("Theorem 2: that root is a", kind, "neutral saddle", published="Hopf point", disputed=True)
