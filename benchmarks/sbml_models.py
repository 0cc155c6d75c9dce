"""Compare the SBML files in a folder with libRoadRunner (pip install libroadrunner).

    python benchmarks/sbml_models.py FOLDER

Two independent checks: the rates at the file's start and at five random states, and the states after a simulation
from the start, which also covers the initial values.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import roadrunner
from scipy.integrate import solve_ivp

from continuation import ModelError, load_model

DURATION = 2.0
RATE_TOLERANCE = 1e-12
ORBIT_TOLERANCE = 1e-6


def differences(path: Path) -> tuple[float, float]:
    """The largest differences in the rates and in the final state, each relative to its largest entry."""
    model, peer = load_model(path), roadrunner.RoadRunner(str(path))
    assert peer.model is not None
    species = {*peer.model.getFloatingSpeciesIds(), *peer.model.getBoundarySpeciesIds()}
    # In libRoadRunner S is an amount and [S] a concentration.
    selectors = [
        f"[{name}]" if name in species and not peer.getHasOnlySubstanceUnits(name) else name for name in model.states
    ]
    volumes = np.array([_volume(peer, selector) for selector in selectors])
    start, parameters = np.array([model.state[name] for name in model.states]), list(model.parameters.values())

    def rates(_: float, state: np.ndarray) -> np.ndarray:
        return model.equations.rates()(np.array([*state, *parameters]))

    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-11, 1e-14
    theirs = np.array(peer.simulate(0, DURATION, 50, selectors))[-1]
    ours = solve_ivp(rates, (0, DURATION), start, method="LSODA", rtol=1e-11, atol=1e-14).y[:, -1]
    orbit = np.abs(ours - theirs).max() / np.abs(theirs).max()
    worst, random = 0.0, np.random.default_rng(0)
    for state in [start, *((start + 0.1) * random.uniform(0.5, 2, (5, len(start))))]:
        for selector, value in zip(selectors, state, strict=True):
            peer[selector] = value
        theirs = np.array([peer[f"{name}'"] for name in model.states]) / volumes
        worst = np.maximum(worst, np.abs(rates(0, state) - theirs).max() / (np.abs(theirs).max() or 1))
    return worst, orbit


def _volume(peer: roadrunner.RoadRunner, selector: str) -> float:
    if not selector.startswith("["):
        return 1.0
    saved, peer[selector] = peer[selector], 1.0
    volume, peer[selector] = peer[selector.strip("[]")], saved
    return float(volume)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    paths = sorted(parser.parse_args().folder.glob("*.xml"))
    agreeing = 0
    for path in paths:
        try:
            rates, orbit = differences(path)
        except ModelError as error:
            print(f"refused: {error}")
            continue
        agrees = rates < RATE_TOLERANCE and orbit < ORBIT_TOLERANCE
        agreeing += bool(agrees)
        print(f"{path.name}: rates {rates:.1e}, simulation {orbit:.1e}: {'agrees' if agrees else 'DIFFERS'}")
    print(f"{agreeing} of {len(paths)} agree")
    return int(not paths or agreeing < len(paths))


if __name__ == "__main__":
    sys.exit(main())
