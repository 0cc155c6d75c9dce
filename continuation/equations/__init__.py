"""A right-hand side and its derivatives, as the solvers call them: compiled from formulas, or differenced."""
