"""Linear algebra: small dense matrices in compiled code, large sparse ones through SciPy."""
