"""Identical cells, in a ring or all coupled alike."""

import numpy as np

from continuation import Model


def cells(count, cell, parameters, start, *, shuffled=False, **keywords):
    """In a formula, @ stands for the cell's own number, < and > for its neighbours', and OTHERS for their sum of x."""
    equations = {}
    for i in range(count):
        others = "(" + " + ".join(f"x{j}" for j in range(count) if j != i) + ")"
        numbers = str.maketrans({"@": str(i), "<": str((i - 1) % count), ">": str((i + 1) % count)})
        equations |= {f"{name}{i}": text.translate(numbers).replace("OTHERS", others) for name, text in cell.items()}
    names = np.random.default_rng(0).permutation([*equations]).tolist() if shuffled else equations
    state = {name: start[name[0]] for name in names}
    return Model({name: equations[name] for name in names}, parameters, state=state, **keywords)


def brusselators(count, **keywords):
    cell = {"x": "3 - 3*x@ + x@**2*y@ + d*(x< + x> - 2*x@)", "y": "2*x@ - x@**2*y@ + 8*(y< + y> - 2*y@)"}
    return cells(count, cell, {"d": 0.6}, {"x": 3, "y": 2 / 3}, positive=True, **keywords)


def competitors(count):
    return cells(count, {"x": "x@*(1 - x@ - a*OTHERS)"}, {"a": 0.5}, {"x": 0.4}, positive=True)


def cubic_ring(count, **keywords):
    return cells(count, {"x": "p*x@ - x@**3 + x< + x> - 2*x@"}, {"p": -1}, {"x": 0}, **keywords)


def oscillators(count, **keywords):
    """Mode k is born at p = -0.2 (1 - cos(2 pi k / count)), with period 2 pi."""
    cell = {
        "x": "(p - x@**2 - y@**2)*x@ - y@ - 0.1*(x< + x> - 2*x@)",
        "y": "x@ + (p - x@**2 - y@**2)*y@ - 0.1*(y< + y> - 2*y@)",
    }
    return cells(count, cell, {"p": -0.6}, {"x": 0, "y": 0}, **keywords)


def exchanging_cells(count):
    """The sum of all states is conserved."""
    conversion = "(y@*(0.067 + g*x@**2/(1 + x@**2)) - x@)"
    cell = {"x": f"{conversion} + 0.02*(x< + x> - 2*x@)", "y": f"-{conversion} + 2*(y< + y> - 2*y@)"}
    return cells(count, cell, {"g": 0.5}, {"x": 0.2, "y": 2.1}, positive=True)
