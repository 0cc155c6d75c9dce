"""The whole search in one parameter: by continuation within the range, beyond it, and by simulation."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from continuation.equilibria.system import SolutionSystem
from continuation.errors import ConvergenceError, listed
from continuation.interruption import Halted, watching
from continuation.options import Options
from continuation.problem import Problem
from continuation.search.beyond import Beyond
from continuation.search.dynamics import Dynamics
from continuation.search.inventory import Inventory
from continuation.search.simulations import Simulations
from continuation.search.station import FAIR_SHARE
from continuation.search.tally import Tally, undeclared_angles
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.check import Check, Remark
from continuation.solutions.visit import ONLY_IF_BARE, Visit
from continuation.solver.path import Path, caveats, early_ends


@dataclass
class Findings:
    problem: Problem  # that was solved
    branches: list[Path]
    notes: list[str]
    check: Check | None
    aperiodic: list[Aperiodic]
    visits: list[Visit]


def until_halted(options: Options, work: Callable[[], None]) -> str:
    """Returns why the work was cut short, if it was."""
    try:
        if end := options.halted():
            return end.cause
        with watching(options), np.errstate(all="ignore"):
            work()
    except Halted as halted:
        return halted.end.cause
    return ""


def search_range(dynamics: Dynamics, problem: Problem, *, cycles: bool, search: bool) -> Findings:
    """Without the `search`, only what continuation within the range leads to."""
    system, first = dynamics.begin(problem)
    if first is None and cycles and (names := undeclared_angles(dynamics, system)):
        return search_range(dynamics, _with_angles(problem, names), cycles=cycles, search=search)
    inventory, has_motion = Inventory(dynamics, system, cycles=cycles), problem.model.dynamic
    skipped = "" if search else "the search was turned off"
    if search and system.field.n > dynamics.most_states:
        skipped = f"that is done for up to {dynamics.most_states} states"
    inventory.families.precedes_runs = not skipped
    inventory.atlas.explore(first)
    inventory.follow_leads()
    simulations: Simulations | None = None

    def look_further() -> None:
        nonlocal simulations
        if not inventory.has_equilibria:
            Simulations(inventory).seed(everywhere=system.field.is_compiled)
        if skipped:
            return
        beyond = Beyond(inventory)
        beyond.look()
        if has_motion:
            simulations = Simulations(inventory)
            simulations.cover_range(beyond.look)

    halt = "" if skipped and inventory.has_equilibria else until_halted(problem.options, look_further)
    if not halt:
        inventory.follow_leads(minor=True)
    branches, tally = inventory.branches, simulations.tally if simulations else Tally(inventory, {})
    visits, counts = tally.visits, tally.check
    has_orbits = any(set(visit.motions) - ONLY_IF_BARE for visit in visits)
    added, notes = dynamics.supplement(system, is_lost=first is None and not branches)
    families = inventory.families
    in_chaos = (path for path in families.branches if families.doublings[path] and inventory.is_chaotic)
    slivers = {path.symmetry_class for path in (*families.slivers, *in_chaos)}
    notes += inventory.atlas.notes + families.notes + early_ends(branches)
    notes += caveats(path for path in branches if path.symmetry_class not in slivers)
    notes += map(Remark, caveats(path for path in branches if path.symmetry_class in slivers))
    if isolated := system.field.isolated:
        notes.append(Remark(f"{isolated}: no branch passes through it"))
    if multiple := system.field.multiple:
        notes.append(Remark(f"at {multiple} the Jacobian is singular, and that {dynamics.rest_noun} is not shown"))
    if halt:
        notes.append(f"the search beyond the range and by simulation was not finished: {halt}")
    if first is None and not (added or branches or has_orbits or isolated):
        wanders = counts.unsettled > FAIR_SHARE * counts.runs  # a note will say so
        if inventory.has_equilibria and (not wanders or _cause(dynamics, system)):
            raise no_equilibrium(dynamics, system, problem.notes)
        if not halt:
            notes.append("no cycle and no other attractor was found; try another start")
    check = counts if counts.runs else Check(skipped=halt or skipped)
    notes += simulations.notes if simulations else []
    return Findings(problem, added + branches, notes, check if has_motion else None, tally.aperiodic, visits)


def _with_angles(problem: Problem, names: list[str]) -> Problem:
    """As in polar form: with no equilibrium, there would be nothing to show but rotations."""
    model = problem.model
    angles = tuple(state for state in model.states if state in names or state in model.angles)
    note = f"there is no equilibrium, and every rate has the period 2π in {listed(names)}, so rotations count as cycles"
    return problem.noting(Remark(note), model=model.replaced(angles=angles))


def no_equilibrium(dynamics: Dynamics, system: SolutionSystem, notes: Iterable[str]) -> ConvergenceError:
    ((name, (low, high)),), model = system.field.ranges.items(), system.field.model
    where = " within the bounds" if system.options.bounds else " with positive states" if model.positive else ""
    cause = _cause(dynamics, system)
    return ConvergenceError(
        f"no isolated {dynamics.rest_noun}{where} was found for {name} in ({low:g}, {high:g}): "
        f"{cause or 'give a closer start, or check the equations'}" + "".join(f". Note: {note}" for note in notes)
    )


def _cause(dynamics: Dynamics, system: SolutionSystem) -> str | None:
    try:
        with watching(system.options):
            return system.field.isolated or next(dynamics.why_no_equilibrium(system), None)
    except Halted:
        return None
