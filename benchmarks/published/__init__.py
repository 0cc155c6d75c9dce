"""Recompute the five papers' values with the generic engine: python -m benchmarks.published

"Published" is what a paper prints or claims. "Reference" was computed without this project; each module says how.
"""
