"""An orbit as a boundary-value problem: collocation, its linear algebra, and the mesh."""
