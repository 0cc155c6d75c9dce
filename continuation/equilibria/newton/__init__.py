"""Newton's method for f(x, p) = 0: its metric, and where it starts."""
