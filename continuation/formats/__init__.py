"""Model files: XPPAUT .ode, SBML and TOML."""
