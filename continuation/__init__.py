"""Numerical continuation and bifurcation analysis."""
