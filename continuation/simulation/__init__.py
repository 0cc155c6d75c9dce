"""Solutions in time: trajectories, the cycles that they settle on, and the manifolds of saddles."""

from continuation.simulation.integrate import simulate
from continuation.simulation.saddles import manifolds
from continuation.simulation.trajectory import Ending, Trajectory

__all__ = ["Ending", "Trajectory", "manifolds", "simulate"]
