"""Single solutions as plain values: points, and orbits on their meshes."""
