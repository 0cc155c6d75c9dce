"""The whole search in one parameter: by continuation within the range, beyond it, and by simulation."""

from dataclasses import dataclass, field

from continuation.equilibria.stability.spectrum import Equilibrium
from continuation.equilibria.system import SolutionSystem
from continuation.interruption import Halted, watching
from continuation.kinds import End
from continuation.search.beyond import Beyond
from continuation.search.continua import settled_branches
from continuation.search.cycles import LARGEST
from continuation.search.region import Region
from continuation.search.simulations import Simulations
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.check import Check
from continuation.solver.path import Path, caveats, early_ends


@dataclass
class Findings:
    branches: list[Path]
    notes: list[str]
    check: Check | None
    aperiodic: list[Aperiodic] = field(default_factory=list)


def why_unsearched(states: int, *, search: bool) -> str:
    """Empty if the search is to be made."""
    if not search:
        return "the search was turned off"
    return f"that is done for up to {LARGEST} states" if states > LARGEST else ""


def everything(system: SolutionSystem, first: Equilibrium | End | None, *, cycles: bool, search: bool) -> Findings:
    """`first` is None if no equilibrium was found to begin with."""
    region, simulations, notes = Region(system, cycles=cycles), None, []
    region.atlas.explore(first)
    region.follow_leads()
    skipped = why_unsearched(system.field.n, search=search)
    if not skipped:
        try:
            if end := system.options.halted():
                raise Halted(end)
            with watching(system.options):
                beyond = Beyond(region)
                beyond.look()
                if system.field.model.dynamic:
                    simulations = Simulations(region)
                    simulations.search(beyond.look)
        except Halted as halted:
            skipped = halted.end.cause
            notes.append(f"the search beyond the range and by simulation was not finished: {skipped}")
    branches = region.branches
    notes = region.atlas.notes + region.families.notes + early_ends(branches) + caveats(branches) + notes
    if system.field.continuum or (first is None and not branches):
        settled, remarks = settled_branches(system)
        branches, notes = settled + branches, remarks + notes
    if simulations is None:
        return Findings(branches, notes, Check(skipped=skipped) if system.field.model.dynamic else None)
    return Findings(branches, notes + simulations.notes, simulations.check, simulations.aperiodic)
