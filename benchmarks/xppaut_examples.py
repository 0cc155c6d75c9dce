"""Compare the right-hand sides that hopfold reads from .ode files with those of XPPAUT, which must be installed.

    python benchmarks/xppaut_examples.py /usr/share/doc/xppaut

XPPAUT takes one very long Euler step, from the file's start and from three random states: (x1 - x0)/dt is its
right-hand side, to the single precision of its output. Files that depend on the time are compared at t = 0,
and `global` lines are left to benchmarks/events.py.
"""

import argparse
import gzip
import re
import subprocess
import sys
import tempfile
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

from continuation import Model, ModelError, load_model
from continuation.arrays import Array

LONG_STEPS = (2.0**40, 2.0**12)  # the second is for a model that overflows after the first
SHORT_STEP = 2.0**-60
TOLERANCE = 1e-6
ROUNDING = 1e-12  # what is left of a rate whose terms cancel


def euler_step(text: str, state: Array | None, step: float, folder: Path, method: str = "euler") -> Array | None:
    """XPPAUT's two rows of output without the time, or None if it gives none."""
    lines = [
        line for line in text.replace("\\\n", "").splitlines() if not re.match(r"\s*(@|only\s|set\s|global\s)", line)
    ]
    options = f"@ meth={method},dt={step!r},total={step!r},bound=1e37"
    (folder / "step.ode").write_text("\n".join([options, *lines, ""]), encoding="latin-1")
    command = ["xppaut", "step.ode", "-silent", "-internset", "0"]
    if state is not None:
        np.savetxt(folder / "step.ic", state)
        command += ["-icfile", "step.ic"]
    output = folder / "output.dat"
    output.unlink(missing_ok=True)
    subprocess.run(command, cwd=folder, capture_output=True, timeout=60, check=False)
    rows = np.loadtxt(output, ndmin=2) if output.exists() else np.empty((0, 1))
    return rows[:2, 1:] if len(rows) >= 2 else None


def has_every_aux(model: Model, text: str, state: Array, folder: Path) -> bool:
    """XPPAUT's first row comes before its network sums are computed, so take the row after a negligible step."""
    rows, values = euler_step(text, state, SHORT_STEP, folder), dict(zip(model.states, state, strict=True))
    ours = [*state, *model.parameters.values(), *(model.evaluate(name, values) for name in model.outputs)]
    return rows is not None and all(
        np.isclose(ours, aux, rtol=TOLERANCE, atol=ROUNDING).any() for aux in rows[1, len(state) :]
    )


def compare(model: Model, text: str, folder: Path) -> str:
    size, parameters = len(model.states), list(model.parameters.values())
    start = np.array([model.state[name] for name in model.states])
    random, compared = np.random.default_rng(0), 0
    for spread in (0, 0.01, 0.1, 1):
        state = start + spread * random.uniform(size=size) * np.maximum(np.abs(start), 0.5)
        for step in (1.0,) if model.discrete else LONG_STEPS:
            method = "discrete" if model.discrete else "euler"
            if (rows := euler_step(text, state if spread else None, step, folder, method)) is not None:
                break
        rates = model.equations.rates()(np.array([*state, *parameters]))
        if rows is None or (not spread and not np.isfinite(rates).all()):  # XPPAUT turns 1/0 into a large number
            continue
        rates -= state * model.discrete
        resolution = ROUNDING + TOLERANCE * np.abs(state) / step
        if not np.allclose(rows[0, :size], state, rtol=TOLERANCE, atol=0):
            return "DIFFERS in the start"
        if not np.allclose((rows[1, :size] - state) / step, rates, rtol=TOLERANCE, atol=resolution):
            return "DIFFERS in the right-hand side"
        if (
            spread == 0.1
            and not model.discrete
            and rows.shape[1] > size
            and not has_every_aux(model, text, state, folder)
        ):
            return "DIFFERS in an aux"
        compared += bool(spread)
    return "agrees" if compared else "loads, but XPPAUT gives no output"


def judge(content: bytes, folder: Path) -> str:
    path = folder / "model.ode"
    path.write_bytes(content)
    prefix = ""
    try:
        if (model := load_model(path)).depends_on_time:
            prefix = "depends on the time; at t = 0: "
            model = load_model(path, freeze_time=0)
        text = re.sub(r"(?im)^w(iener)?\s+(\w+)", r"par \2=0", content.decode("latin-1"))
        outcome = compare(model, text, folder)
        if "DIFFERS" in outcome and re.search(r"(?im)^[^#]*\b(ran|normal|poisson)\(", text):
            return "loads, with the means of the random numbers that XPPAUT draws"
        return prefix + outcome
    except ModelError as error:
        problem = str(error).partition(": ")[2].splitlines()[0]
    return prefix + "refused: " + re.sub(r" \(.*\)| are not supported", "", problem)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="searched for .ode and .ode.gz files, at any depth")
    root = parser.parse_args().folder
    outcomes = defaultdict(list)
    warnings.simplefilter("ignore")
    for path in sorted([*root.rglob("*.ode"), *root.rglob("*.ode.gz")]):
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        with tempfile.TemporaryDirectory() as folder:
            outcomes[judge(content, Path(folder))].append(path.name.partition(".")[0])
    for outcome, names in sorted(outcomes.items(), key=lambda item: -len(item[1])):
        print(f"{len(names):4} {outcome}: {' '.join(names)}")
    print(f"{sum(map(len, outcomes.values())):4} files")
    return int(not outcomes or any("DIFFERS" in outcome for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
