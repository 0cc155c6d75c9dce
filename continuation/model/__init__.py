"""Models: equations, their derivatives, and the files they come from."""
