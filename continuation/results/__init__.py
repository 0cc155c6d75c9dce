"""What a computation returns: branches and diagrams."""
