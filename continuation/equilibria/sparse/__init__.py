"""Equilibria of large systems, with a sparse Jacobian and nothing dense of size n x n."""
