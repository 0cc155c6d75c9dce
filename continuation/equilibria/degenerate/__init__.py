"""Models with no isolated equilibrium: continua, and where the start leads instead."""
