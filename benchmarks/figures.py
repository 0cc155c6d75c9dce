"""Redraw the papers' figures, and the diagrams that the manual shows: python -m benchmarks.figures [FOLDER]"""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure

import diagrams
import systems
from continuation import Point, simulate
from diagrams.style import PALETTE
from systems.habitat import Expansion, Habitat
from systems.wolkowicz import Wolkowicz


def panels(rows: int, columns: int, height: float = 3.2, **options: Any) -> tuple[Figure, Any]:
    figure, axes = pyplot.subplots(rows, columns, figsize=(10, height * rows), layout="constrained", **options)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, np.ravel(axes)


def shared_legend(figure: Figure) -> Figure:
    """One legend below all the panels, in place of their own."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        if legend := ax.get_legend():
            entries |= {t.get_text(): h for t, h in zip(legend.get_texts(), legend.legend_handles, strict=True)}
            legend.remove()
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=min(5, len(entries)), frameon=False)
    return figure


def preset_diagrams(name: str, presets: list[str], scale: str = "linear") -> Figure:
    figure, axes = panels(len(presets) // 2, 2)
    for ax, preset in zip(axes, presets, strict=True):
        system = systems.get(name, preset)
        diagrams.plot(system.explore(), y=system.y, xscale=scale, yscale=scale, ax=ax).set_title(preset)
    return shared_legend(figure)


def isocline_shapes() -> Figure:
    figure, axes = panels(2, 3, 2.4)
    system, inflection = Wolkowicz(), (math.sqrt(12 - 3 * 0.1**2) - 0.1) / 2  # Q = 3 at a = 1, b = 0.1
    for ax, (k, b) in zip(axes, [(2, 1), (2, 0.5), (0.5, 2), (2.2, 0.1), (1.2, 0.1), (inflection, 0.1)], strict=True):
        x = np.linspace(0, k, 200)
        ax.plot(x, system.isocline(x, K=k, b=b), color=PALETTE[0])
        title = f"({system.isocline_shape(K=k, b=b)})  $K$ = {k:.3g}, $b$ = {b:g}"
        ax.set(title=title, xlabel="$x$", ylabel="$F(x, K)$", xlim=0, ylim=0)
    return figure


def saddle_manifolds() -> Figure:
    figure, axes = panels(1, 3, 3.8, sharey=True)
    diagram = Wolkowicz().explore()
    places: list[float | Point] = [1.85, diagram.find("HOM")[0], 2.15]
    for ax, at in zip(axes, places, strict=True):
        diagrams.plot_phase(diagram, at, xlim=(0, 2.3), ylim=(0, 2.6), ax=ax)
    return shared_legend(figure)


def enrichment() -> Figure:
    figure, (portrait, series) = panels(1, 2, 3.8)
    system = Wolkowicz()
    diagrams.plot_phase(system.explore(), 3, xlim=(0, 3.3), ylim=(0, 4), ax=portrait)
    shared_legend(figure)
    diagrams.plot_series(simulate(system.model(K=3), 80, {"x": 0.6, "y": 1.5}), ax=series)
    series.set_title("from beside the coexistence equilibrium")
    return figure


def basins() -> Figure:
    figure, axes = panels(1, 3, 3.9, sharey=True)
    for ax, capacity in zip(axes, (1.8, 1.9, 2.15), strict=True):
        diagrams.plot_phase(Wolkowicz().model(K=capacity), xlim=(0, 2.4), ylim=(0, 4.8), basins=True, ax=ax)
        ax.set_title(f"$K$ = {capacity:g}")
        shaded = [line for line in ax.lines if str(line.get_label()).startswith("basin")]
        ax.legend(handles=shaded, loc="upper right", fontsize="small")
    return figure


def wolkowicz_plane() -> Figure:
    figure, (whole, detail) = panels(1, 2, 3.8)
    figure.set_figwidth(11)
    plane = Wolkowicz("hopf-at-minimum").explore_plane()
    for ax in whole, detail:
        diagrams.plot(plane, ax=ax)
    detail.set(xlim=(1.7, 2), ylim=(0.25, 0.35))
    return shared_legend(figure)


def khan_series() -> Figure:
    figure, axes = panels(2, 3, 2.6)
    for column, (preset, duration) in enumerate([("figure-1", 15), ("figure-3", 100), ("figure-5", 60)]):
        system = systems.get("khan-switching", preset)
        rest = system.equilibria()["symmetric"]
        for ax, name in zip(axes[column::3], ("x2", "y"), strict=True):
            pushed = rest | {"y": 1.02 * rest["y"]}
            starts = {"$x_1 = x_2$": pushed, "$x_1$ larger by 1%": pushed | {"x1": 1.01 * rest["x1"]}}
            for colour, (label, start) in zip(PALETTE, starts.items(), strict=False):
                run = simulate(system.model(), duration, start)
                ax.plot(run.t, run[name], color=colour, label=label)
            ax.set(xlabel="time", ylabel=f"${system.labels[name]}$", title=preset if name == "x2" else "")
            if preset != "figure-1":  # the run that leaves the plane would dwarf the other
                ax.set_ylim(0.85 * rest[name], 1.15 * rest[name])
            ax.legend()
    return shared_legend(figure)


def two_habitat_series() -> Figure:
    figure, axes = panels(3, 2, 2.4)
    for ax, (row, n) in zip(axes, [(1, 2), (2, 2), (3, 2), (4, 2), (3, 1), (4, 1)], strict=True):
        model = systems.get("two-habitat", f"table3-row{row}").model(n=n)
        diagrams.plot_series(simulate(model, 25_000 if row <= 2 else 80_000, {"y": 1.05 * model.state["y"]}), ax=ax)
        pyplot.setp(ax.lines, linewidth=0.7)
        ax.set_title(f"Table III, row {row}, $n$ = {n}")
    return shared_legend(figure)


def default_planes(*names: str) -> Figure:
    figure, axes = panels(1, len(names), 3.8)
    figure.set_figwidth(5.5 * len(names))
    for ax, name in zip(axes, names, strict=True):
        diagrams.plot(systems.get(name).explore_plane(), ax=ax)
        ax.set_title(name)
    return figure


def habitat_profiles() -> Figure:
    figure, axes = panels(1, 3, 3.6, sharey=True)
    system, theta = Habitat(), np.linspace(0, np.pi, 721)
    diagram = system.explore(("alpha", (-0.2, 0.2)))
    for colour, alpha in zip(PALETTE, (-0.1, -0.05, -0.01, 0.01, 0.05, 0.1), strict=False):
        (solution,), expansion = diagram.at(alpha=alpha), Expansion(alpha=alpha)
        for ax, r in zip(axes, (1, 0.9, 0.6), strict=True):
            ax.plot(theta, system.density(solution, r, theta), color=colour, label=rf"$\alpha$ = {alpha:g}")
            ax.plot(theta, expansion.density(r, theta), ":", color="black", linewidth=0.8)
            ax.set(title=f"$r$ = {r:g}", xlabel=r"$\theta$", xlim=(0, np.pi))
            ax.set_xticks([0, np.pi / 2, np.pi], ["0", r"$\pi/2$", r"$\pi$"])
    axes[0].set_ylabel("$u$")
    axes[0].lines[-1].set_label("the paper's method")
    axes[0].legend()
    return shared_legend(figure)


def habitat_overview() -> Figure:
    figure, (branch, disc, error) = panels(1, 3, 3.0)
    system = Habitat()
    diagram = system.explore()
    diagrams.plot(diagram, y=system.y, legend=False, ax=branch)
    (solution,) = diagram.at(alpha=0.05)
    r, theta = np.meshgrid(np.linspace(0, 1, 80), np.linspace(-np.pi, np.pi, 361))
    density = np.minimum(system.density(solution, r, theta), 2)  # rounding would leave holes in the top contour
    figure.colorbar(disc.contourf(r * np.cos(theta), r * np.sin(theta), density, 14), label="$u$", shrink=0.8)
    disc.set(aspect="equal", title=r"$\alpha$ = 0.05, hunted on the right")
    disc.set_axis_off()
    angles = np.linspace(0, np.pi, 4001)
    error.semilogy(angles, abs(Expansion(alpha=0.05).error(angles)), color=PALETTE[0], linewidth=0.6)
    error.set(xlabel=r"$\theta$", ylabel=r"$|ER(\theta)|$", ylim=(1e-5, 2), title="the paper's method")
    return figure


FIGURES: dict[str, Callable[[], Figure]] = {
    "wolkowicz": lambda: preset_diagrams("wolkowicz", list(Wolkowicz.presets)),
    "wolkowicz-isoclines": isocline_shapes,
    "wolkowicz-manifolds": saddle_manifolds,
    "wolkowicz-enrichment": enrichment,
    "wolkowicz-basins": basins,
    "wolkowicz-plane": wolkowicz_plane,
    "khan-switching": lambda: preset_diagrams("khan-switching", list(systems.get("khan-switching").presets), "log"),
    "khan-general": lambda: preset_diagrams("khan-general", ["switch", "small-habitats"]),
    "khan-planes": lambda: default_planes("khan-switching", "khan-general"),
    "tansky-plane": lambda: default_planes("tansky"),
    "khan-series": khan_series,
    "two-habitat": lambda: preset_diagrams("two-habitat", ["table1-row1-n1", "table1-row2-n1"]),
    "two-habitat-series": two_habitat_series,
    "two-habitat-plane": lambda: default_planes("two-habitat"),
    "tansky": lambda: preset_diagrams("tansky", ["n1", "n2"]),
    "habitat": habitat_overview,
    "habitat-plane": lambda: default_planes("habitat"),
    "habitat-profiles": habitat_profiles,
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Redraw the figures of the built-in systems.")
    parser.add_argument("folder", nargs="?", type=Path, default=Path("build/figures"), help="default: %(default)s")
    parser.add_argument("--only", nargs="+", choices=FIGURES, default=list(FIGURES), metavar="NAME")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.only:
        figure, path = FIGURES[name](), arguments.folder / f"{name}.png"
        figure.savefig(path, dpi=100)
        pyplot.close(figure)
        print(path)


if __name__ == "__main__":
    main()
