"""Bifurcation curves in two parameters and their codimension-two points."""
