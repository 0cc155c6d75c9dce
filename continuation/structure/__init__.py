"""What can be read off a model: dependence, counters, totals, symmetry and kinks."""
