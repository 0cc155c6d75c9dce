"""Khan and Ghaleb 2003, at q0 = 0.1. References: Galerkin projection, in which 100 and 400 modes agree to 1e-10."""

from collections.abc import Iterator

import numpy as np

from benchmarks.published.comparison import Comparison, only, places
from systems.habitat import Expansion, Habitat

# α: u at the centre, u(1, 0)
DENSITIES = {
    -0.1: (1.9227599730, 1.8060729266),
    -0.05: (1.9308909322, 1.8260773892),
    -0.01: (1.9378780241, 1.8433474558),
    0: (1.9396993379, 1.8478612226),
    0.01: (1.9415525450, 1.8524590954),
    0.05: (1.9493080387, 1.8717558149),
    0.1: (1.9598777522, 1.8981961669),
    0.25: (2, 2),
}


def comparisons() -> Iterator[Comparison]:
    system = Habitat()
    diagram, edge = system.explore(), []
    for alpha, (centre, hunted) in DENSITIES.items():
        solution = min(diagram.at(alpha=alpha), key=lambda point: point.state["u0"])
        edge.append(solution.state["u0"])
        yield Comparison(f"α = {alpha}: u at the centre", float(system.density(solution, 0, 0)), centre, 1e-8)
        yield Comparison(f"α = {alpha}: u(1, 0)", edge[-1], hunted, 1e-8)
    yield Comparison("with α, u(1, 0)", "rises" if np.all(np.diff(edge) > 0) else "does not rise", published="rises")
    yield Comparison("fold: α", only(places(diagram, "LP")), 0.5075778193)
    yield Comparison("fold: u(1, 0)", only([fold.state["u0"] for fold in diagram.find("LP")]), 2.673479, 1e-6)

    expansion = Expansion(alpha=0.05)
    residual = abs(expansion.error(np.linspace(0, np.pi, 40_001)))
    yield Comparison("paper's method: u(1, 0)", float(expansion.density(1, 0)), 1.86970, 5e-6)
    yield Comparison("paper's method: median |ER|", float(np.median(residual)), 0.37e-3, 5e-6)
    yield Comparison("paper's method: ε = sup |ER|", residual.max(), 1, 0.05, published=0.392e-3, disputed=True)
