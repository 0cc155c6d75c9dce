"""The limits in which a family ends: infinite period, or the period doubling where it was born."""
