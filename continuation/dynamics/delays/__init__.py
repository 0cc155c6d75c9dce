"""Delay equations: equilibria and their roots, cycles and their multipliers, curves, and runs."""
