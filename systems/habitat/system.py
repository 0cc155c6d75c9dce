"""The habitat problem as a plugin system."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np

from continuation import Diagram, HopfoldWarning, InputError, Kind, Model, Point, continue_equilibria
from continuation.arrays import Array
from continuation.solver.path import early_ends
from systems.base import Preset, System
from systems.domain import POSITIVE
from systems.habitat.boundary import PROTECTED
from systems.habitat.galerkin import Galerkin

MODES = 48
SOLVER_ERROR = 1e-10  # the engine's default tolerance
HIGHEST_DENSITY = 5.0  # beyond the fold u grows without bound as α falls to 0


class Habitat(System):
    """A steady problem: its solutions have no stability. The states u0, u1, ... lie on the hunted arc; u0 = u(1, 0)."""

    name = "habitat"
    title = "Steady prey density in a partly protected habitat"
    citation = "Khan and Ghaleb (2003), A study of prey-predator relations for mammals, J. Theor. Biol."
    parameters = {"alpha": 0.05, "q0": 0.1}
    vary = ("alpha", (-0.1, 0.6))
    plane = ("q0", (0.08, 0.5))
    y = "u0"
    labels = {"alpha": r"\alpha", "q0": "q_0", "u0": "u(1, 0)"}
    domain = {"q0": POSITIVE}
    presets = {
        "large-prey": Preset("α > 0, group defence; continued in α through the fold (the default)"),
        "small-prey": Preset("α < 0; continued in the hunting rate q0", {"alpha": -0.05}, ("q0", (0.01, 2))),
    }

    @cached_property
    def _galerkin(self) -> Galerkin:
        return Galerkin(MODES)

    @cached_property
    def _compiled(self) -> Model:
        with warnings.catch_warnings():
            # differences cost no accuracy here: the Jacobian is given, and the residual is linear in each parameter
            warnings.filterwarnings("ignore", "the function could not be traced", HopfoldWarning)
            return Model.from_function(
                self._galerkin.residual,
                {f"u{node}": PROTECTED for node in range(MODES)},
                self.parameters,
                jacobian=self._galerkin.jacobian,
                name=self.name,
                labels=self.labels,
                dynamic=False,
            )

    def _compute(self, model: Model, name: str, span: tuple[float, float], **options: Any) -> Diagram:
        """Only the branch that the paper studies; for α > 0 there are also solutions far from it, some negative."""
        options = {key: value for key, value in options.items() if key not in ("cycles", "search")}
        options.setdefault("bounds", {"u0": (0, HIGHEST_DENSITY)})
        branch = continue_equilibria(model, name, span, **options)
        return Diagram(model, branch.ranges, [branch], early_ends([branch.path]))

    def explore_curves(self, diagram: Diagram, second: str, span: tuple[float, float], **options: Any) -> Diagram:
        """Without further slices, which would bring in the branches that `_compute` leaves out."""
        options["search"] = False
        return super().explore_curves(diagram, second, span, **options)

    def density(self, solution: Point, r: float | Array, theta: float | Array) -> Array:
        """u(r, θ) anywhere in the disc, for a solution from the diagram; r and θ broadcast."""
        return self._galerkin.density(_values(solution), r, theta)

    def truncation(self, solution: Point) -> float:
        """The size of the last term kept, which estimates the error of `density`."""
        return float(abs(self._galerkin.series(_values(solution))[-1]))

    def report(self, diagram: Diagram) -> list[str]:
        lines = []
        name = next(iter(diagram.ranges))
        for fold in diagram.find(Kind.LP):
            edge, centre = self.density(fold, np.array([1, 0]), 0)
            place = f"{name} = {fold.parameters[name]:.10g}"
            lines.append(f"Fold at {place}: u(1, 0) = {edge:.8g}, and u = {centre:.8g} at the centre")
        if diagram.find(Kind.BP):
            lines.append("The branches that cross at the branch points are not followed")
        errors = [self.truncation(branch.solution(row)) for branch in diagram.branches for row in range(len(branch))]
        if errors:
            lines.append(f"{MODES} modes; the error in u is at most about {max(*errors, SOLVER_ERROR):.0e}")
        return [*lines, "This is a steady problem with no dynamics, so no stability is claimed"]


def _values(solution: Point) -> Array:
    if not isinstance(solution, Point) or len(solution.state) != MODES:
        raise InputError("give a solution of the habitat problem, such as one from diagram.at(alpha=0.05)")
    return np.array(list(solution.state.values()))
