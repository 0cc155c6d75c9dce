"""Folds, Hopf points and branch points: their own defining systems, normal forms and departures."""
