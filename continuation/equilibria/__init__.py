"""Branches of equilibria and their folds, branch points and Hopf points."""
