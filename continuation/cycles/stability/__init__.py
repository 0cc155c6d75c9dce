"""Floquet multipliers, and the bifurcations at which they cross the unit circle."""
