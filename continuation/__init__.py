"""Numerical continuation and bifurcation analysis."""

from continuation.api import (
    attractors,
    continue_curve,
    continue_cycles,
    continue_equilibria,
    explore,
    explore_curves,
    step_equilibria,
)
from continuation.errors import ConvergenceError, HopfoldError, HopfoldWarning, InputError, ModelError
from continuation.formats.load import load_model
from continuation.kinds import End, Kind, Stop
from continuation.model.model import Model
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram, load
from continuation.results.intervals import Interval
from continuation.simulation import Trajectory, manifolds, simulate
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.orbit import Orbit
from continuation.solutions.point import Point
from continuation.solutions.regions import Region
from continuation.sweeps.run import sweep
from continuation.sweeps.table import Sweep

__version__ = "0.1.0"

__all__ = [
    "Aperiodic",
    "Branch",
    "ConvergenceError",
    "Diagram",
    "End",
    "HopfoldError",
    "HopfoldWarning",
    "InputError",
    "Interval",
    "Kind",
    "Model",
    "ModelError",
    "Orbit",
    "Point",
    "Region",
    "Stop",
    "Sweep",
    "Trajectory",
    "attractors",
    "continue_curve",
    "continue_cycles",
    "continue_equilibria",
    "explore",
    "explore_curves",
    "load",
    "load_model",
    "manifolds",
    "simulate",
    "step_equilibria",
    "sweep",
]
