"""Khan and Ghaleb 2003: steady prey density u(r, θ) in a disc whose boundary is half protected, half hunted.

Δu = 0;    u = 2 for |θ| > π/2;    ∂u/∂r = -q0 (1 - α u²)(u - 1) for |θ| < π/2
"""

from systems.habitat.boundary import estimate
from systems.habitat.expansion import Expansion
from systems.habitat.system import Habitat

__all__ = ["Expansion", "Habitat", "estimate"]
