"""The search for the cycles and other attractors of a periodically forced model."""
