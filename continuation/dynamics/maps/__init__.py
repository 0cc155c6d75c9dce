"""Maps x -> F(x, p): fixed points, periodic orbits, their curves, and iteration."""
