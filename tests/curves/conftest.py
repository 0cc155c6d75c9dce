import numpy as np
import pytest
from cycle_models import wolkowicz

from continuation import Model


@pytest.fixture(scope="session")
def planted():
    """A normal form in y0, y1, ..., padded with decaying directions and written in random coordinates x."""

    def build(rates, parameters, size, seed):
        generator = np.random.default_rng(seed)
        rotation = np.linalg.qr(generator.normal(size=(size, size)))[0]
        centre = generator.uniform(-2, 2, size)
        rates = rates + [f"-{generator.uniform(0.7, 2):.3f}*y{i}" for i in range(len(rates), size)]
        define = {
            f"y{i}": " + ".join(f"({rotation[j, i]:.17g})*(x{j} - ({centre[j]:.17g}))" for j in range(size))
            for i in range(size)
        }
        equations = {
            f"x{j}": " + ".join(f"({rotation[j, i]:.17g})*({rates[i]})" for i in range(size)) for j in range(size)
        }

        def state(*y):
            return {f"x{j}": value for j, value in enumerate(centre + rotation[:, : len(y)] @ y)}

        return Model(equations, parameters, define=define), state

    return build


@pytest.fixture(scope="session")
def predator_prey():
    """Wolkowicz's example with b = 0.1: BT at (2, 1/2.1), GH at (1.7485607011, 0.3246842082)."""
    return wolkowicz(b=0.1, s=0.31)
