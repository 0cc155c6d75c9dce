"""A defining system as kernels see it: the record of its field, extended by these names."""

from continuation.model.compiled import FREE_ARRAYS, FREE_NUMBERS

PREPARE, CORRECT, INSPECT, EXAMINE, FORESEE = FREE_NUMBERS[:5]  # addresses of the system's `Kernels`
TOLERANCE, MIN_STEP, MAX_STEP, MAX_TURN = FREE_NUMBERS[5:9]
(
    MESH_TOLERANCE,  # orbits: the option
    MESH_TARGET,  # the tolerance that meshes are built for
    MAX_INTERVALS,
    MAX_EFFORT,  # intervals in all the steps of one direction
    ORIGIN,  # the last parameter's value at the start
    WIDTH,  # the distance from there within which the branch may be over
) = FREE_NUMBERS[9:15]
(
    SCALES,  # (n,) the states' typical sizes
    FIRST_SCALES,  # (n,) equilibria: the same at the start
    WALLS,  # (2, n + m) floors and ceilings in the order of PLACES; empty if there are none
    GAUSS,  # orbits: `Scheme.stacked`
    RADAU,
    SEAM,  # (n, 2 n + s + 1) periodicity
    BASIS,  # (n - 1, n - 1) orthonormal rows in general position
) = FREE_ARRAYS[:7]
