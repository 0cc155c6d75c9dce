"""Compare runs of the model files that have stimuli or events with XPPAUT's (.ode) and libRoadRunner's (.xml).

    python benchmarks/events.py FOLDER

XPPAUT must be installed for the first, and `pip install libroadrunner` for the second. A difference is the largest at
any of 200 times, relative to that state's largest size. XPPAUT's noise terms are set to zero.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from continuation import InputError, Model, ModelError, load_model, simulate
from continuation.arrays import Array
from continuation.timing.history import History

SAMPLES = 200
MAX_STEPS = 20_000  # a longer run is compared as far as this gets
XPPAUT_STEPS = 100  # between two samples; it places an event by linear interpolation within one
XPPAUT_SOLVER = "@ meth=qualrk,tol=1e-9,dtmin=1e-14,bound=1e30"  # its CVODE steps over short pulses
TOLERANCES = {".ode": 2e-3, ".xml": 1e-5}


def duration_of(model: Model) -> float:
    """Past the first few switches, and in step with none."""
    ends = [span.end for span in History(model).spans(8, of_rates=True) if 1e-3 < span.end < 1e6]
    return 1.3719 * max(ends, default=100.0)


def by_xppaut(path: Path, model: Model, duration: float) -> Array:
    text = re.sub(r"(?im)^wiener\s+(\w+)", r"par \1=0", path.read_text("latin-1").replace("\\\n", ""))
    lines = [line for line in text.splitlines() if not re.match(r"\s*(@|only\s|set\s)", line)]
    step = duration / SAMPLES / XPPAUT_STEPS
    options = f"{XPPAUT_SOLVER},dt={step!r},total={duration + 1.5 * step!r},maxstor=100000"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "run.ode").write_text("\n".join([options, *lines, ""]), encoding="latin-1")
        np.savetxt(folder / "run.ic", [model.state[state] for state in model.states])
        command = ["xppaut", "run.ode", "-silent", "-internset", "0", "-icfile", "run.ic"]
        subprocess.run(command, cwd=folder, capture_output=True, timeout=20, check=False)
        return np.loadtxt(folder / "output.dat", ndmin=2)[::XPPAUT_STEPS, 1 : len(model.states) + 1]


def by_roadrunner(path: Path, model: Model, duration: float) -> Array:
    import roadrunner

    peer = roadrunner.RoadRunner(str(path))
    assert peer.model is not None
    species = {*peer.model.getFloatingSpeciesIds(), *peer.model.getBoundarySpeciesIds()}

    def selector(name: str) -> str:
        """In libRoadRunner S is an amount and [S] a concentration."""
        if name not in species:
            return name.removesuffix("_amount") if name.removesuffix("_amount") in species else name
        return name if peer.getHasOnlySubstanceUnits(name) else f"[{name}]"

    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-10, 1e-16
    peer.integrator.maximum_time_step, peer.integrator.maximum_num_steps = duration / 20_000, 1_000_000
    return np.array(peer.simulate(0, duration, SAMPLES + 1, list(map(selector, model.states))))


def judge(path: Path, model: Model) -> tuple[str, str]:
    signed = Model.from_dict(model.to_dict() | {"positive": False})  # the peers let a species go negative
    try:
        run = simulate(signed, duration_of(model), max_steps=MAX_STEPS)
    except InputError as error:
        return "cannot start", str(error)
    facts = f"to t = {run.duration:.6g} ({run.reason}), {len(run.events)} events"
    try:
        theirs = (by_xppaut if path.suffix == ".ode" else by_roadrunner)(path, model, run.duration)
    except (OSError, RuntimeError, ImportError, subprocess.TimeoutExpired) as error:
        return "no peer", f"{facts}: {error!s:.80}"
    if len(theirs) <= SAMPLES:
        return "no peer", f"{facts}: it stops early"
    ours = run(np.linspace(0, run.duration, SAMPLES + 1))
    sizes = abs(run.values).max(axis=0)
    difference = (abs(ours - theirs)[1:] / (sizes + 1e-9 * sizes.max())).max()
    return "agrees" if difference < TOLERANCES[path.suffix] else "DIFFERS", f"{facts}: {difference:.1e}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="searched at any depth")
    warnings.simplefilter("ignore")
    tally = Counter[str]()
    for path in sorted(path for path in parser.parse_args().folder.rglob("*") if path.suffix in TOLERANCES):
        try:
            model = load_model(path)
        except ModelError:
            continue
        if model.depends_on_time or model.events:
            outcome, facts = judge(path, model)
            print(f"{path.name}: {outcome}, {facts}", flush=True)
            tally[f"{path.suffix} {outcome}"] += 1
    print(*(f"{count:4} {outcome}" for outcome, count in sorted(tally.items())), sep="\n")
    return int(not tally or any("DIFFERS" in outcome for outcome in tally))


if __name__ == "__main__":
    sys.exit(main())
