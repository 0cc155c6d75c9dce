"""Plugin systems."""
