"""A model at fixed parameters: its equilibria, its cycles and its other attractors, and which start leads to which.

The search is that of a diagram, over a spare parameter on which nothing depends.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from continuation.arguments import require_model
from continuation.arrays import Array
from continuation.equilibria.start import prepare_start
from continuation.errors import InputError
from continuation.model.model import Model
from continuation.model.variants import with_spare_parameter
from continuation.options import Options
from continuation.search.cycles import LARGEST
from continuation.search.region import Region
from continuation.search.simulations import Simulations
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.point import Point
from continuation.solver.node import Node

STARTS = 96


class Portrait:
    def __init__(self, model: Model, start: Mapping[str, float] | None, options: Options) -> None:
        require_model(model)
        if not model.dynamic:
            raise InputError("this model is a plain f(x, p) = 0: it has no motion, and so no attractors")
        if len(model.states) > LARGEST:
            raise InputError(f"attractors are sought in systems of up to {LARGEST} states")
        self.model, (padded, spare) = model, with_spare_parameter(model)
        simulations = self._simulations(padded, spare, start, replace(options, events={}, max_step=0.5))
        region = simulations.region
        self._fates = fates = simulations.visit_only(0.0, STARTS)
        fates.forgo_waypoints()
        self.start, self.is_compiled = fates.field.anchor, fates.field.is_compiled
        self._own: dict[str, Any] = {"model": model, "parameters": dict(model.parameters)}
        self._found: dict[Node | Aperiodic, Point | Aperiodic] = {}
        self._take_stock()
        self.check, notes = simulations.check, region.atlas.notes + simulations.notes
        self.notes = [note.replace(f" at {fates.field.place(np.zeros(1))}", "") for note in notes]
        if continuum := fates.field.continuum:
            self.notes.append(f"{continuum}; they are not listed")

    def _simulations(
        self, model: Model, spare: str, start: Mapping[str, float] | None, options: Options
    ) -> Simulations:
        system, first = prepare_start(model, spare, (-1, 1), start, options)
        region = Region(system, cycles=True)
        region.atlas.explore(first)
        return Simulations(region)

    def _take_stock(self) -> None:
        for path, node in self._fates.solutions:
            if node not in self._found:
                self._found[node] = replace(path.described(node), ranges={}, **self._own)
        for attractor in self._fates.aperiodic:
            self._found.setdefault(attractor, replace(attractor, **self._own))

    @property
    def solutions(self) -> list[Point | Aperiodic]:
        """Equilibria, then cycles, then the rest; stable or not."""
        found = self._found.values()
        return sorted(found, key=lambda each: (isinstance(each, Aperiodic), each.period or 0, *each.state.values()))

    def fate(self, state: Array) -> Point | Aperiodic | None:
        """The attractor that a start, given as all of the model's states, leads to."""
        with np.errstate(all="ignore"):
            fate = self._fates.of(state[self._fates.field.kept])
        if fate not in self._found:
            self._take_stock()
        found = self._found.get(fate)
        return found if found and found.stable else None
