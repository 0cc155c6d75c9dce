"""Measurements of hopfold; run them from the root of the repository."""
