"""What a computation returns: points, branches and diagrams."""
