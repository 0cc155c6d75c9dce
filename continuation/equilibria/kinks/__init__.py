"""Equilibria on switching surfaces."""
