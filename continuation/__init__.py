"""Numerical continuation and bifurcation analysis."""

from continuation.model.model import Model

__all__ = ["Model"]
