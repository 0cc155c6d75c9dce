"""One solution of a defining system, held in a record that Python and kernels share.

What a kind of solution lacks is left empty. n counts the independent states, k the free parameters, N mesh intervals.
"""

import math
from collections.abc import Callable
from typing import Any

from continuation.native import Array, kernel
from continuation.native.records import ARRAYS, NUMBERS, vector, viewer
from continuation.results.point import Point

(
    ORIENTATION,  # sign of det [F_u; tangent]
    LOG_DETERMINANT,  # log |det [F_u; normal]|, up to a constant
    ACCURACY,  # scaled size of the error left by Newton's method
    INSPECTED,  # whether eigenvalues, multipliers and test functions are filled in
    STABLE,
    LENGTH,  # of the step that led here; 0 if none did
    LANDED,  # whether that step ended on a bound
    LONGEST,  # of the next step
    OMENS,  # flags of the ends that may be near
    # Equilibria, and their curves
    RATE,  # the unit of A in the bordered matrices
    UNSTABLE,  # eigenvalues to the right, by Routh-Hurwitz
    # Orbits
    DAMPED,  # collocation at Radau points instead of Gauss points
    SLACK,  # tolerances by which the next step may end its correction early
    LAG,  # the last correction, which TRANSFERS predate
    AMPLITUDE,  # relative to the states' sizes
    MESH_ERROR,  # in tolerances
    STIFFEST,
    JITTER,  # the noise in EXPONENTS
    YOUNG,  # whether the family has kept to its Hopf point's normal form so far
    WIDEST,  # the largest amplitude on the way here
    BRIEFEST,  # the smallest log of the period on the way here
    EFFORT,  # the intervals of all steps on the way here
) = NUMBERS[:22]
(
    U,  # its last entries are the free parameters
    TANGENT,  # of any length
    WEIGHTS,  # the metric: |v| = |weights * v|_2
    BEND,  # derivative of the tangent, for the predictor
    # Equilibria, and their curves
    VALUES,  # (n,) f
    JACOBIAN,  # (n, n + k) f_z, right after f
    BORDERS,  # bordering vectors, in scaled states
    NULL,  # (2 blocks, n) right, then left null vectors
    SPECTRUM,  # (n, 5), see equilibria/spectrum.py
    TESTS,  # (2, tests) on a curve: their values and their noise
    VERDICTS,  # what each eigenvalue or test did in the step that led here
    # Orbits
    SIGNS,  # (n,): 0 for a state held as it is, else the sign of one held as log|x|
    SCALE,  # (n + 1 + k,) of the states, the log of the period and the parameters
    SUMMARY,  # (6, n), see cycles/adaptation.py
    EXPONENTS,  # (n - 1, 2): logs of the nontrivial multipliers, by falling modulus
    MESH,  # (N + 1,)
    TRANSFERS,  # (N + 1, n, n): each interval's transfer matrix; last, the diagonal of the integral of F_u
    EDGE_RATES,  # (N + 1, n, n + k + 2) at the mesh points
    INTERVALS,  # (3, N), with the rows below
) = ARRAYS[:19]
DEMAND, STIFFNESS, DIP = range(3)  # intervals that each should become; length times fastest rate; see floquet.py


@kernel
def speed(node: Array) -> float:
    tangent, weights, square = vector(node, TANGENT), vector(node, WEIGHTS), 0.0
    for i in range(len(tangent)):
        square += (weights[i] * tangent[i]) ** 2
    return math.sqrt(square)


def _number(name: int, kind: Callable[[float], Any] = float) -> Any:
    def assign(node: "Node", value: float) -> None:
        node.record[name] = value

    return property(lambda node: kind(node.record.item(name)), assign)


def _array(name: int, dimensions: int = 1) -> Any:
    """Assignment copies into the record."""
    view = viewer(name, dimensions)

    def assign(node: "Node", value: Array) -> None:
        view(node)[...] = value

    return property(view, assign)


class Node:
    __slots__ = "point", "record", "witness"

    orientation, log_determinant, accuracy = _number(ORIENTATION), _number(LOG_DETERMINANT), _number(ACCURACY)
    inspected, stable, omens = _number(INSPECTED, bool), _number(STABLE, bool), _number(OMENS, math.trunc)
    length, landed, longest = _number(LENGTH), _number(LANDED, bool), _number(LONGEST)
    size = _number(U + 1, math.trunc)  # of u
    u, tangent, weights, bend = _array(U), _array(TANGENT), _array(WEIGHTS), _array(BEND)

    rate, values, jacobian = _number(RATE), _array(VALUES), _array(JACOBIAN, 2)
    borders, null, spectrum = _array(BORDERS, 2), _array(NULL, 2), _array(SPECTRUM, 2)
    tests, verdicts = _array(TESTS, 2), _array(VERDICTS)

    damped, amplitude, mesh_error = _number(DAMPED, bool), _number(AMPLITUDE), _number(MESH_ERROR)
    stiffest, jitter, logs = _number(STIFFEST), _number(JITTER), _array(EXPONENTS, 2)
    signs, scale, summary, mesh = _array(SIGNS), _array(SCALE), _array(SUMMARY, 2), _array(MESH)
    transfers, edge_rates, intervals = _array(TRANSFERS, 3), _array(EDGE_RATES, 3), _array(INTERVALS, 2)

    def __init__(self, record: Array, point: Point | None = None, witness: Any = None) -> None:
        self.record = record
        self.point = point  # set on special points
        self.witness = witness  # what a system that is not compiled keeps besides

    @property
    def exponents(self) -> list[complex]:
        return [complex(*row) for row in self.logs.tolist()]

    @property
    def speed(self) -> float:
        """The length of the tangent."""
        return speed(self.record)

    @property
    def direction(self) -> Array:
        """The tangent of unit length."""
        return self.tangent / self.speed

    @property
    def across(self) -> Array:
        """The normal of the plane at right angles to the tangent."""
        weights = self.weights
        return self.tangent * weights * weights

    def copy(self, **changes: Any) -> "Node":
        """An ordinary solution, even if this one is a special point."""
        node = Node(self.record.copy(), None, self.witness)
        for name, value in changes.items():
            setattr(node, name, value)
        return node

    def as_limit(self, **changes: Any) -> "Node":
        """A copy that stands for the end of a branch, where the defining system is singular."""
        return self.copy(orientation=0.0, stable=False, inspected=False, **changes)
