"""The search's many quick runs, compiled. They are guides: what one finds is then solved for."""
