"""The pseudo-arclength loop and the numerics that every defining system shares."""
