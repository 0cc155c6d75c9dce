"""Redraw the pictures of docs/gallery.md: python -m benchmarks.gallery [FOLDER]"""

import argparse
from collections.abc import Callable
from pathlib import Path

from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import diagrams
import systems
from continuation import Model, explore, load_model

EXAMPLES = Path(__file__).parent.parent / "examples"


def example(file: str, name: str, span: tuple[float, float], y: str | None = None) -> Axes:
    return diagrams.plot(explore(load_model(EXAMPLES / file), name, span), y=y)


def rossler() -> Axes:
    model = Model({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}, {"c": 2}, state={"x": 1, "y": 1, "z": 0})
    return diagrams.plot(explore(model, "c", (2, 6.5)))


def pendulum() -> Axes:
    model = Model({"theta": "v", "v": "0.5 - 0.2*v - sin(theta)"}, angles=["theta"], labels={"theta": r"\theta"})
    return diagrams.plot_phase(model, basins=True)


PICTURES: dict[str, Callable[[], Axes]] = {
    "wolkowicz": lambda: diagrams.plot(systems.get("wolkowicz").explore(), y="x"),
    "plane": lambda: diagrams.plot(systems.get("wolkowicz").explore_plane()),
    "neuron": lambda: example("hodgkin_huxley.ode", "I", (0, 200)),
    "rossler": rossler,
    "pendulum": pendulum,
    "resonance": lambda: example("duffing.toml", "w", (0.6, 2.5), "amplitude(x)"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Redraw the gallery.")
    parser.add_argument("folder", nargs="?", type=Path, default=Path("docs/images"), help="default: %(default)s")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for name, draw in PICTURES.items():
        figure, path = draw().figure, folder / f"gallery-{name}.png"
        assert isinstance(figure, Figure)
        figure.savefig(path, dpi=100)
        pyplot.close(figure)
        print(path)


if __name__ == "__main__":
    main()
