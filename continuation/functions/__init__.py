"""Models from Python functions: how they are called, and how they are traced into formulas."""
