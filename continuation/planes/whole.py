"""From the curves through one diagram to the whole plane."""

from continuation.model.field import Ranges
from continuation.options import Options
from continuation.search.curves import all_curves
from continuation.search.dynamics import Dynamics
from continuation.solutions.check import Remark
from continuation.solutions.regions import Region
from continuation.solver.path import Path


def whole_plane(
    dynamics: Dynamics, branch: Path, curves: list[Path], ranges: Ranges, options: Options, *, cycles: bool
) -> tuple[list[Path], list[Region], list[str]]:
    """All curves, the regions, and notes. `branch` is one of the first diagram, whose model and start are used."""
    model = branch.model

    # Shapely is imported only now.
    from continuation.planes.probe import Probe
    from continuation.planes.survey import Survey

    # The start sets the conserved totals, which are the same on all curves.
    model = model.with_state(dict(zip(model.states, branch.system.field.anchor.tolist(), strict=True)))
    probe = Probe(dynamics, model, ranges, options, cycles=cycles)
    survey = Survey(probe, lambda points, known: all_curves(dynamics, points, ranges, options, known), curves)
    survey.run(regions=model.dynamic)
    if survey.regions and not cycles:
        survey.notes.append(Remark("cycles were left out, so the regions tell only of stable equilibria"))
    return survey.curves, survey.regions, survey.notes
