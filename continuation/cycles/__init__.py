"""Periodic and homoclinic orbits by collocation."""
