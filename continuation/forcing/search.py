"""The whole search for a forced model. It has no equilibria to start from, so its first cycles come from a simulation,
and from Newton's method beside the equilibria that the model has while its forcing is held still."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from continuation.arguments import checked_range, checked_start
from continuation.arrays import Array
from continuation.equilibria.algebra import DenseAlgebra
from continuation.equilibria.newton.angles import check_angles
from continuation.equilibria.newton.descent import descend
from continuation.equilibria.newton.guesses import scattered_guesses, true_roots
from continuation.equilibria.newton.scales import state_scales
from continuation.equilibria.start import check_start_in_range, event_texts, warn_of_guessed_totals
from continuation.equilibria.system import make_system
from continuation.errors import InputError
from continuation.forcing.fates import StroboscopicFates
from continuation.formulas.expressions import TIME
from continuation.interruption import Halted, watching
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.options import Options
from continuation.search.beyond import Beyond
from continuation.search.cycles import LARGEST
from continuation.search.diagram import Findings, why_unsearched
from continuation.search.portrait import Portrait
from continuation.search.region import Region
from continuation.search.simulations import Simulations
from continuation.solutions.check import Check, Remark
from continuation.solutions.orbit import full_orbit
from continuation.solver.path import caveats, early_ends
from continuation.structure.dependence import dependence

HELD_PHASES = 0.0, 0.25  # at one of which a sine or a cosine has its mean
HELD_STARTS, MOST_HELD = 40, 8  # of Newton's method at one value and phase, and the equilibria that are then tried
REACHES = 1.0, 30.0, 1e3  # a resonant response can be far larger than the held equilibrium suggests
SEEDED_SHARES = 0.07, 0.52, 0.94  # of the range


class ForcedSimulations(Simulations):
    fates_type = StroboscopicFates

    def seed(self, value: float, *, everywhere: bool) -> None:
        """The families beside the held equilibria, the one that the start leads to, and all that branch off them."""
        for other in [value, *(map(self._ruler.value, SEEDED_SHARES) if everywhere else ())]:
            fates = StroboscopicFates(self.region, self.run, other, self.scales)
            for x in _held_equilibria(self.field, other, self.scales):
                self._include_near(fates, x)
        fates = StroboscopicFates(self.region, self.run, value, self.scales)
        start = self.field.anchor[self.field.kept]
        fates.of(start, patient=True)
        self._include_near(fates, start)
        self.region.follow_leads()

    def _include_near(self, fates: StroboscopicFates, x: Array) -> None:
        field, mesh = self.field, np.linspace(0, 1, 13)
        orbit = full_orbit(field, field.time_unit([fates.value]), mesh, np.tile(x, (49, 1)), np.zeros(field.n))
        if cycle := next(filter(None, (fates.cycle_near(orbit, reach) for reach in REACHES)), None):
            self.region.families.include(cycle)

    def _advice_on_angles(self) -> list[str]:
        return []


def _held_equilibria(field: Field, value: float, scales: Array) -> list[Array]:
    """Each once, those nearest to the start first."""
    start, found = field.anchor[field.kept], []
    guesses = scattered_guesses(field, scales, HELD_STARTS if field.is_compiled else 4, 2)
    guesses[0, :-1], guesses[:, -1] = start, value
    for phase in HELD_PHASES:
        held = field.held_at(phase)
        found += list(held.wrapped(true_roots(held, descend(held, guesses, scales), scales)[:, :-1]))
    distinct: list[Array] = []
    for x in sorted(found, key=lambda x: abs((x - start) / scales).max()):
        if all(abs(field.wrapped(x - other) / (scales + abs(x))).max() > 1e-3 for other in distinct):
            distinct.append(x)
    return distinct[:MOST_HELD]


def _region(model: Model, name: str, span: Any, start: Mapping[str, float] | None, options: Options) -> Region:
    """With an atlas that stays empty."""
    ranges, given = {name: checked_range(model, name, span)}, checked_start(model, start)
    (low, high), value = ranges[name], model.parameters[name]
    check_start_in_range(start, name, value, low, high)
    if len(model.states) > LARGEST:
        raise InputError(f"periodic forcing is analysed in systems of up to {LARGEST} states")
    model.check_period(ranges)
    guess = np.array([given.get(state, 1.0) for state in model.states], dtype=float)
    field = Field(model.with_parameters({name: min(max(value, low), high)}), ranges, guess)
    for expression in event_texts(options):
        field.formula(expression)
    warn_of_guessed_totals(field, given)
    check_angles(field)
    return Region(make_system(DenseAlgebra(field), options, state_scales(field, field.origin)), cycles=True)


def forced_findings(
    model: Model, name: str, span: Any, start: Mapping[str, float] | None, options: Options, *, search: bool
) -> Findings:
    region, notes = _region(model, name, span, start, options), []
    simulations, skipped = ForcedSimulations(region), why_unsearched(region.field.n, search=search)
    try:
        if end := options.halted():
            raise Halted(end)
        with watching(options), np.errstate(all="ignore"):
            simulations.seed(region.field.defaults.item(0), everywhere=region.field.is_compiled)
            if search:
                beyond = Beyond(region)
                beyond.look()
                simulations = ForcedSimulations(region)  # with the sizes of the cycles
                simulations.search(beyond.look)
    except Halted as halted:
        skipped = halted.end.cause
        notes.append(f"the search for cycles was not finished: {skipped}")
    branches = region.branches
    notes = region.families.notes + early_ends(branches) + caveats(branches) + notes
    uses = dependence(model, [name])
    if uses and TIME not in uses.needed:
        notes.append(Remark("the forcing's amplitude is zero: equilibria show as cycles, and free cycles as tori"))
    if not (branches or simulations.aperiodic or notes):
        notes.append("no cycle and no other attractor was found; try another start")
    if skipped:
        return Findings(branches, notes, Check(skipped=skipped))
    return Findings(branches, notes + simulations.notes, simulations.check, simulations.aperiodic)


class ForcedPortrait(Portrait):
    def _simulations(
        self, model: Model, spare: str, start: Mapping[str, float] | None, options: Options
    ) -> Simulations:
        region = _region(model, spare, (-1, 1), start, options)
        first = ForcedSimulations(region)
        first.watched(lambda: first.seed(0.0, everywhere=False))
        return ForcedSimulations(region)
