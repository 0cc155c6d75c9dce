"""Pictures of hopfold's results. Each is imported on first use, so that the command starts without matplotlib."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from diagrams.bifurcation import plot
    from diagrams.page import write_page
    from diagrams.phase import plot_phase
    from diagrams.solutions import plot_orbit, plot_series, plot_spectrum
    from diagrams.strobe import plot_strobe

__all__ = ["plot", "plot_orbit", "plot_phase", "plot_series", "plot_spectrum", "plot_strobe", "write_page"]

_MODULES = {
    "plot": "bifurcation",
    "plot_orbit": "solutions",
    "plot_phase": "phase",
    "plot_series": "solutions",
    "plot_spectrum": "solutions",
    "plot_strobe": "strobe",
    "write_page": "page",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'diagrams' has no attribute {name!r}")
    return getattr(import_module(f"diagrams.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
