"""The eigenvalues of an equilibrium, and how they are tracked across a step."""
