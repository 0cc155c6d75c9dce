"""Solutions in time by SciPy's integrators: trajectories, the cycles that they settle on, and manifolds."""
