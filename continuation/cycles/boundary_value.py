"""What all defining systems of orbits share beyond Newton's method: the mesh's adaptation, and the metric."""

from collections.abc import Sequence

import numpy as np

from continuation.cycles import adaptation, frames, omens
from continuation.cycles.adaptation import MEAN
from continuation.cycles.discretised import CollocationSystem
from continuation.native import Array
from continuation.results.kinds import End, Stop
from continuation.solver.limits import pin
from continuation.solver.mesh import subdivide
from continuation.solver.node import DEMAND, Node
from continuation.solver.problem import MAX_EFFORT, MAX_INTERVALS, MESH_TARGET, MESH_TOLERANCE
from continuation.solver.segment import Segment
from continuation.solver.stepping import CRAMPED, DIVERGING
from continuation.solver.system import Arrival, Reject, System

INTERVALS_PER_STEP = 100  # a step on a larger mesh counts as several towards max_steps


class BoundaryValueSystem(CollocationSystem):
    max_turn = 0.7
    stride = 2.5
    strictness = 1.0  # divides the mesh tolerance

    def settings(self) -> tuple[dict[int, float], dict[int, Array]]:
        (numbers, arrays), options = super().settings(), self.options
        numbers |= {MESH_TOLERANCE: options.mesh_tolerance, MESH_TARGET: options.mesh_tolerance / self.strictness}
        numbers |= {MAX_INTERVALS: options.max_intervals, MAX_EFFORT: INTERVALS_PER_STEP * options.max_steps}
        return numbers, arrays

    def require_resolution(self, segment: Segment) -> None:
        if adaptation.outran(self.problem, segment.a.record, segment.b.record):
            raise Reject

    def unsolved(self, mesh: Array, signs: Array, values: Array, scalars: Sequence[float] | Array) -> Node:
        """A node to start Newton's method from, heading along the last parameter."""
        node = self.blank(mesh)
        u, node.signs = node.u, signs
        u[: -self.s], u[-self.s :] = values.ravel(), scalars
        adaptation.size_up(self.problem, node.record)
        return node

    def on_mesh(self, node: Node, mesh: Array, frame: Node) -> Node:
        """The node interpolated, not solved, on another mesh, with the scales and the scheme of `frame`."""
        record = np.empty(frames.record_size(self.dimensions, len(mesh) - 1))
        frames.carry(self.problem, node.record, mesh, frame.scale[: self.n], frame.damped, record)
        return Node(record)

    def transfer(self, node: Node, base: Node) -> Node:
        return node if node.mesh.tobytes() == base.mesh.tobytes() else self.on_mesh(node, base.mesh, base)

    def resolved(self, node: Node) -> Node | None:
        """Solve again in the plane across the tangent, and inspect."""
        fresh = self.correct(node, node.u, node.across)
        if fresh is not None:
            self.inspect(fresh)
        return fresh

    def settle(self, node: Node) -> Node | None:
        """Solve and adapt the mesh until the error is within tolerance."""
        fresh = self.resolved(node)
        for _ in range(8):
            if fresh is None or (fresh.mesh_error < 2 and max(fresh.intervals[DEMAND].tolist()) < 1.5):
                break
            fresh = self.resolved(System.prepare(self, fresh))
        return fresh

    def sharpen(self, node: Node, index: int) -> Node:
        """A step's mesh was made for its start, and a sharp front may since have moved out of the fine part.

        Where the parameter moves slowly, as beside a canard, holding it magnifies the error that is left.
        """
        for _ in range(3):
            if node.mesh_error > 2:
                guess = System.prepare(self, node)
            elif node.mesh_error * node.speed > 10 * abs(node.tangent.item(index) * node.weights.item(index)):
                guess = self.finer(node)
            else:
                break
            fresh = pin(self, guess, guess.u, index)
            if fresh is None or np.linalg.norm((fresh.u - guess.u) * guess.weights) > 1e-2:
                break  # the parameter hardly tells the orbits apart here
            self.inspect(node := fresh)
        return node

    def finer(self, node: Node, pieces: Array | int = 2) -> Node:
        return self.on_mesh(node, subdivide(node.mesh, pieces), node)

    def recover(self, node: Node) -> Node:
        """Interpolation leaves a node slightly off the branch, which short steps notice."""
        fresh = self.settle(node) if node.inspected else None
        if fresh is None:
            return node
        # Test functions stay as the last step saw them, so that no zero is lost or counted twice.
        fresh.logs, fresh.length = node.logs, node.length
        return fresh

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        node = path[-1]
        if node.omens & (CRAMPED | DIVERGING):
            return Arrival(End(Stop.MESH_LIMIT if node.omens & CRAMPED else Stop.DIVERGED, self.place(node)))
        return None

    def deviation(self, node: Node) -> Array:
        """u less the orbit's mean, with zeros for all but the states."""
        deviation = np.zeros(len(node.u))
        self.values(deviation)[:] = self.values(node.u) - node.summary[MEAN]
        return deviation

    def invariants(self, node: Node) -> Array:
        values = np.empty(2 * self.n + self.s)
        omens.invariants(self.problem, node.record, values)
        return values

    def closure(self, segment: Segment, start: Node) -> Node | None:
        """The start comes round again with another phase and mesh, so it is sought by its invariants."""
        target = self.invariants(start)
        before, after = (self.invariants(node) - target for node in (segment.a, segment.b))
        if before @ after > 0:
            return None
        chord = after - before

        def ahead(node: Node) -> float:
            self.inspect(node)
            return float((self.invariants(node) - target) @ chord)

        node = segment.zero(ahead, (before @ chord, after @ chord), 1e-7).node
        self.inspect(node)
        return node if abs(self.invariants(node) - target).max() < 1e-5 else None
