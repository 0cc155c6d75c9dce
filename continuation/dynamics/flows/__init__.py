"""Ordinary differential equations, and plain f(x, p) = 0."""
