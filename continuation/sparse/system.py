"""The defining system f(x, p) = 0 of a large model. Special points are detected as for a small one."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from continuation.equilibria.algebraic import STATE_STRIDE, AlgebraicSystem
from continuation.equilibria.detection import classify
from continuation.equilibria.hurwitz import UNDECIDED
from continuation.equilibria.spectrum import NOISE, REAL, complex_values, rightmost_first
from continuation.equilibria.system import EquilibriumSystem, SolutionSystem
from continuation.errors import InputError
from continuation.native import Array
from continuation.options import Options
from continuation.results.kinds import End, Kind, Stop
from continuation.results.point import Point
from continuation.solver.newton import CONTINUE, FAILED, MAX_ITERATIONS, verdict
from continuation.solver.node import UNSTABLE, VALUES, Node
from continuation.solver.segment import Segment, Test
from continuation.solver.stepping import REJECT, begin
from continuation.solver.system import Arrival, Reject, System
from continuation.sparse.field import SparseField
from continuation.sparse.linear import Bordered, scaled
from continuation.sparse.local import SparseJunction, SparseLinearisation
from continuation.sparse.rates import Matrix
from continuation.sparse.rightmost import Eigensolver
from continuation.sparse.spectrum import ABSENT, analyse, at_stake, paired
from continuation.sparse.switching import sphere_crossings

COSTLY_STATES = 3000  # beyond this, steps may be twice as long
CHORD_RATE = 0.1  # a factorisation is kept while each correction is this much shorter than the last


class SparseAlgebra(AlgebraicSystem):
    """The corrector and the metric. A node keeps no matrix, so a branch costs a few vectors for each row."""

    field: SparseField

    def _focus(self, weights: Array) -> None:
        """Give the field the states' sizes that this metric stands for."""
        self.field.sizes = 1 / (STATE_STRIDE * math.sqrt(self.field.n / 3) * weights[:-1])

    def _bordered(self, u: Array, weights: Array, normal: Array) -> Bordered | None:
        jacobian = scaled(self.field.jacobian(u), np.ones(self.field.n), 1 / weights)
        if not np.isfinite(jacobian.data).all():
            return None
        matrix = Bordered(jacobian, normal / weights)
        return matrix if 0 < abs(matrix.schur) < math.inf else None

    def correct(self, base: Node, guess: Array, normal: Array, *, iterate: bool = True) -> Node | None:
        weights, u = base.weights, guess.copy()
        self._focus(weights)
        matrix, factorisations, drift = self._bordered(u, weights, normal), 1, 0.0  # drift: since the factorisation
        previous, done = math.inf, not iterate
        while True:
            residual = np.append(self.field.rates(u), 0.0)
            if matrix is None or factorisations > MAX_ITERATIONS or not np.isfinite(residual).all():
                return None
            step = matrix.solve(residual)
            size = float(np.linalg.norm(step))
            if drift > 1e-10 and (done or size > CHORD_RATE * previous):
                del matrix  # two factorisations at once would set the peak of memory
                matrix, factorisations, drift = self._bordered(u, weights, normal), factorisations + 1, 0.0
                continue
            if done or size < 1e-15:
                break
            outcome = verdict(size, previous, self.tolerance)
            if outcome == FAILED:
                return None
            u -= step / weights
            previous, done, drift = size, outcome != CONTINUE, drift + size
        tangent = matrix.solve(np.append(np.zeros(self.field.n), 1.0))
        tangent /= np.linalg.norm(tangent) * weights
        node = Node(np.empty(len(base.record)))
        begin(base.record, u, node.record)
        node.tangent, node.values, node.accuracy = tangent, residual[:-1], size
        node.orientation, node.log_determinant = matrix.determinant()
        return node

    def jacobian(self, node: Node) -> Matrix:
        self._focus(node.weights)
        return self.field.jacobian(node.u)

    def prepare(self, node: Node) -> Node:
        u, tangent = (np.append(self.field.pooled(v[:-1]), v[-1]) for v in (node.u, node.tangent))
        pooled = super().prepare(node.copy(u=u, tangent=tangent))
        return node.copy(weights=pooled.weights, longest=pooled.longest)

    def columns(self, nodes: Sequence[Node]) -> dict[str, Array]:
        """One state says little about a large solution."""
        measures = [(x.max(), x.min(), math.sqrt(x @ x / len(x))) for x in (node.u[:-1] for node in nodes)]
        return dict(zip(("max", "min", "rms"), np.reshape(measures, (-1, 3)).T, strict=True))

    def dead_end(self, node: Node) -> Arrival | list[Node]:
        ahead = node.u + 1e-4 * node.direction
        if not np.isfinite(self.field.rates(ahead)).all():
            return Arrival(End(Stop.DOMAIN_EDGE, self.place(node)))
        return System.dead_end(self, node)


class SparseSolutions(SolutionSystem, SparseAlgebra):
    compiled = False

    def __init__(self, field: SparseField, options: Options, scales: Array) -> None:
        super().__init__(field, options, scales)
        self.stride = 2.0 if field.n > COSTLY_STATES else 1.0
        self._unswitched: list[Node] = []

    def room(self) -> dict[int, tuple[int, ...]]:
        return {VALUES: (self.field.n,)}

    def fold(self, segment: Segment) -> Node:
        """On a fine mesh, rounding in f moves a special point by more than the search for it does."""
        node = super().fold(segment)
        assert node.point is not None
        node.point.error += self.linearisation(node).fold_rounding()
        return node

    def branch_point(self, segment: Segment, test: Test | None = None) -> Node:
        """Rounding of size e unfolds a pitchfork over a distance e^(1/3), so a search from its side stops early."""
        turned = self.turns_back(segment)
        zero = segment.singular_zero(test, 1e-5 if turned else 1e-9)
        heading = zero.node.tangent * zero.node.weights
        if turned and abs(heading[-1]) > 1e-3 * np.linalg.norm(heading):
            segment.doubt()  # a fold lies beside the branch point
        return self.mark_branch_point(zero.node, segment.parameter_error(zero, singular=True))

    def mark_branch_point(self, node: Node, error: float) -> Node:
        return super().mark_branch_point(node, error + self.junction(node).rounding)

    def departures(self, node: Node) -> Array:
        junction = self.junction(node)
        if junction.deficiency == 1:
            return junction.departures(node.tangent)
        directions = sphere_crossings(junction, node.tangent, self._bordered)
        if not len(directions):
            self._unswitched.append(node)
        return directions

    def caveats(self, nodes: Sequence[Node]) -> list[str]:
        return [
            f"no isolated branch leaves the multiple branch point at {self.place(node)}; "
            f"if a continuous symmetry such as translation is the cause, remove it by the boundary conditions"
            for node in self._unswitched
        ]

    def linearisation(self, node: Node) -> SparseLinearisation:
        self._focus(node.weights)
        return SparseLinearisation(self.field, node.u, node.weights)

    def fold_coefficient(self, node: Node) -> float:
        return self.linearisation(node).fold_coefficient()

    def null_direction(self, z: Array, weights: Array) -> Array | None:
        """A scaled unit vector that f_z takes to zero."""
        node = self.correct(
            self.unsolved(z, 1 / weights, weights), z, np.cos(np.arange(len(z))) * weights, iterate=False
        )
        return None if node is None else node.tangent * weights

    def junction(self, node: Node) -> SparseJunction:
        self._focus(node.weights)
        return SparseJunction(self.field, node.u, node.weights, node.tangent)


class SparseEquilibria(SparseSolutions, EquilibriumSystem):
    """Adds stability, from the rightmost eigenvalues. How many those are differs from node to node."""

    def __init__(self, field: SparseField, options: Options, scales: Array) -> None:
        super().__init__(field, options, scales)
        self._eigensolver = Eigensolver()

    def inspect(self, node: Node) -> None:
        self._focus(node.weights)
        node.witness = witness = analyse(self.field, self._eigensolver, node.u, node.tangent)
        node.inspected, node.record[UNSTABLE] = True, UNDECIDED
        node.stable = witness.complete and bool((witness.computed[:, REAL] < -witness.computed[:, NOISE]).all())

    def tracked(self, node: Node) -> Array:
        return node.witness.spectrum

    def _row(self, node: Node, k: int) -> tuple[float, ...]:
        return tuple(self.tracked(node)[k].tolist())

    def describe(self, node: Node) -> Point:
        table = node.witness.computed
        known = node.witness.complete or (table[:, REAL] > table[:, NOISE]).any()
        eigenvalues = rightmost_first(complex_values(table))
        return self.point(node.u[:-1], node, stable=node.stable if known else None, eigenvalues=eigenvalues)

    def special_points(self, segment: Segment) -> list[Node]:
        a, b = segment.a.witness, segment.b.witness
        before, after = paired(a.computed, segment.ka, b.computed, segment.kb)
        watched = at_stake(before, segment.ka) | at_stake(after, segment.kb)
        lone = (before[:, REAL] == ABSENT) | (after[:, REAL] == ABSENT)
        certain = a.complete and b.complete
        if (lone & (np.maximum(before[:, REAL], after[:, REAL]) > 0)).any() and (certain or segment.length > 1e-2):
            segment.doubt()  # an unstable eigenvalue from nowhere
        a.spectrum, b.spectrum = before[watched & ~lone], after[watched & ~lone]
        verdicts = np.empty(len(a.spectrum))
        flags = classify(segment.a.record, segment.b.record, a.spectrum, b.spectrum, verdicts)
        if flags == REJECT:
            raise Reject
        found = self._locate(segment, flags, verdicts)
        if not certain and all(node.point and node.point.kind == Kind.H for node in found):
            found += SolutionSystem.special_points(self, segment)
        return found

    def _real_part(self, segment: Segment, k: int) -> Test:
        def test(node: Node) -> float:
            self.inspect(node)
            s = segment.position(node.u)
            pace = s / float(segment.normal @ node.tangent)
            node.witness.spectrum = paired(self.tracked(segment.a), s * segment.ka, node.witness.computed, pace)[1]
            return float(node.witness.spectrum[k, REAL])

        return test

    def hopf_facts(self, node: Node, omega: float) -> dict[str, object]:
        return self.linearisation(node).hopf_facts(omega)

    def caveats(self, nodes: Sequence[Node]) -> list[str]:
        (name,) = self.field.ranges
        runs = groupby(nodes, lambda node: node.witness.complete)
        stretches = [[node.u[-1] for node in run] for complete, run in runs if not complete]
        where = ", ".join(f"[{min(values):.6g}, {max(values):.6g}]" for values in stretches)
        note = (
            f"for {name} in {where}, too many eigenvalues lie near the imaginary axis to be sure of all unstable ones: "
            f"no solution there is shown as stable, and Hopf points or branch points may be missing"
        )
        return super().caveats(nodes) + ([note] if stretches else [])

    def eigenvalues(self, nodes: Sequence[Node]) -> Array:
        """As many as every node has, rightmost first."""
        spectra = [rightmost_first(complex_values(node.witness.computed)) for node in nodes]
        return np.array([values[: min(map(len, spectra))] for values in spectra])

    def characteristic(self, nodes: Sequence[Node]) -> Array:
        raise InputError(f"Routh-Hurwitz coefficients overflow for {self.field.n} states; use the eigenvalues")
