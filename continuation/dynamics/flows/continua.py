"""What a diagram shows of a continuum of equilibria: those that the model's own start leads to."""

from collections.abc import Iterator

import numpy as np

from continuation.equilibria.degenerate.outcome import continuum_at, trial_values, without_laws
from continuation.equilibria.degenerate.settled import SettledSystem, settled_branch
from continuation.equilibria.newton.scales import state_scales
from continuation.equilibria.system import SolutionSystem
from continuation.interruption import Halted, watching
from continuation.solutions.check import Remark
from continuation.solver.path import Path, caveats, early_ends
from continuation.structure.totals import started_by


def settled_branches(given: SolutionSystem) -> tuple[list[Path], list[str]]:
    """The branches, and the notes on them."""
    field, branches, notes = given.field, list[Path](), list[str]()
    try:
        with watching(given.options):
            if field.model.dynamic and not given.algebra.sparse:
                branches.extend(_branches(given))
    except Halted as halted:
        notes.append(f"where the start leads was not found out: {halted.end.cause}")
    if branches:
        continuum = continuum_at(field, branches[0].nodes[0].u)
        notes.append(Remark(f"{continuum}; of these, the diagram shows the one that the start leads to"))
    elif field.continuum:
        notes.append(f"{field.continuum}; they are not shown. To see one of them, give a start that leads there")
    return branches, notes + early_ends(branches) + caveats(branches)


def _branches(given: SolutionSystem) -> Iterator[Path]:
    field, options, (name,) = without_laws(given.field), given.options, given.field.ranges
    formulas = {state: field.model.start_formulas[state] for state in started_by(field.model, name)}
    scout = SettledSystem(field, options, np.ones(field.n), formulas)
    rests = [z for z in map(scout.rest, trial_values(field)) if z is not None]
    if rests:
        scales = np.maximum(np.abs(rests).max(axis=0)[:-1], state_scales(field, rests[0]))
    while rests:
        if branch := settled_branch(SettledSystem(field, options, scales, formulas), rests.pop(0)):
            yield branch
            values = [node.u[-1] for node in branch.nodes]
            rests = [z for z in rests if not min(values) <= z[-1] <= max(values)]
