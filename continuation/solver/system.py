"""What the loop knows of a problem: a defining system F(u) = 0 with one more unknown than equations."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from continuation.arguments import box
from continuation.errors import InputError
from continuation.model.field import Field
from continuation.native import Array
from continuation.options import Options
from continuation.results.kinds import End, Kind, Stop
from continuation.results.point import Point

if TYPE_CHECKING:
    from continuation.solver.segment import Segment


class Reject(Exception):
    """This step cannot be trusted; a shorter one may be."""


@dataclass(slots=True, eq=False)
class Node:
    """A solution u, whose last entries are the free parameters."""

    u: Array
    tangent: Array  # of any length
    weights: Array  # the metric: |v| = |weights * v|_2
    frame: Any = None  # what else fixes the equations: a mesh, bordering vectors
    orientation: float = 0.0  # sign of det [F_u; tangent]
    log_determinant: float = 0.0  # log |det [F_u; normal]|, up to a constant
    accuracy: float = 0.0  # scaled size of the error left by Newton's method
    work: Any = None  # left by `correct` for `inspect`
    witness: Any = None  # left by `inspect`: eigenvalues, multipliers, test functions
    bend: Array | None = None  # derivative of the tangent, for the predictor
    stable: bool = False
    point: Point | None = None  # set on special points

    @property
    def direction(self) -> Array:
        """The tangent of unit length."""
        return self.tangent / np.linalg.norm(self.tangent * self.weights)

    def reframed(self, weights: Array, frame: Any) -> "Node":
        """A copy to step from. Faster than dataclasses.replace, which would be a fifth of a step."""
        return Node(
            self.u, self.tangent, weights, frame, self.orientation, self.log_determinant, self.accuracy,
            self.work, self.witness, self.bend, self.stable,
        )  # fmt: skip


@dataclass(frozen=True)
class Arrival:
    """A natural end of the branch, with the limiting solution if there is one."""

    end: End
    node: Node | None = None


class System(ABC):
    kind: str
    max_turn = 0.4  # radians between the tangents at the ends of a step
    stride = 1.0  # longest step, as a multiple of the option max_step

    def __init__(self, field: Field, options: Options, scales: Array) -> None:
        self.field, self.options = field, options
        self.scales = scales  # typical size of each independent state
        self.floors, self.ceilings = box(field.model, options.bounds)
        self.walled = field.model.positive or bool(options.bounds)

    @abstractmethod
    def correct(self, base: Node, guess: Array, normal: Array, *, iterate: bool = True) -> Node | None:
        """Solve F(u) = 0, normal . (u - guess) = 0 in the frame of `base`; the tangent has normal . tangent > 0.

        Without `iterate`, linearise at the guess itself. None means failure.
        """

    @abstractmethod
    def inspect(self, node: Node) -> None:
        """Fill in `witness` and `stable`."""

    @abstractmethod
    def special_points(self, segment: "Segment") -> list[Node]:
        """The located special points within a step. Raises Reject if the witnesses leave doubt."""

    @abstractmethod
    def prepare(self, node: Node) -> Node:
        """The same solution with the metric and frame for the next step."""

    @abstractmethod
    def describe(self, node: Node) -> Point: ...

    @abstractmethod
    def samples(self, node: Node) -> Array:
        """The user's states: one row for an equilibrium, many along an orbit."""

    def ahead(self, node: Node, distance: float) -> Node | None:
        """The solution this far along the node's tangent, in scaled arclength; behind it if negative."""
        direction = node.direction
        return self.correct(node, node.u + distance * direction, direction * node.weights**2)

    def transfer(self, node: Node, base: Node) -> Node:
        """`node` expressed in the frame of `base`."""
        return node

    def recover(self, node: Node) -> Node:
        """A better version of a node from which steps keep failing."""
        return node

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        """The end that the path has come to, if any."""
        return None

    def near_arrival(self, path: Sequence[Node]) -> Arrival | None:
        """The end that a path was clearly coming to when it stalled."""
        return None

    def terminal(self, node: Node) -> End | None:
        """The end, if the branch does not go on through this special point."""
        return None

    def connects(self, a: Node, b: Node) -> bool:
        """Whether the solutions between two neighbouring nodes can be solved for."""
        return True

    def longest_step(self, node: Node) -> float:
        return self.stride * self.options.max_step

    def dead_end(self, node: Node) -> Arrival | list[Node]:
        """No step from `node` is accepted: the reason, or nodes that lead past the obstacle."""
        p, k = node.u[-self.field.k :], self.field.k
        gaps = np.minimum(p - self.field.lower, self.field.upper - p) * node.weights[-k:]
        on_bound = gaps.min() < 1e-7 and node.bend is not None  # a singular point on the bound prevents landing
        return Arrival(End(Stop.BOUND if on_bound else Stop.STALLED, self.place(node)))

    def restore(self, node: Node) -> None:
        """Rebuild `work` and `witness` of a node that was read from a file."""
        fresh = self.correct(node, node.u, node.tangent * node.weights**2, iterate=False)
        if fresh is not None:
            self.inspect(fresh)
            node.work, node.witness = fresh.work, fresh.witness

    def closure(self, segment: "Segment", start: Node) -> Node | None:
        """The start, if the step passes through it again."""
        return start if segment.passes_through(start.u) else None

    def margins(self, node: Node) -> Array:
        """Distances of the states from their floors, then from their ceilings; negative outside."""
        samples = self.samples(node)
        return np.concatenate([samples.min(axis=0) - self.floors, self.ceilings - samples.max(axis=0)])

    def caveats(self, nodes: Sequence[Node]) -> list[str]:
        """What is less certain than usual on the branch through these nodes."""
        return []

    def columns(self, nodes: Sequence[Node]) -> dict[str, Array]:
        return {}

    def eigenvalues(self, nodes: Sequence[Node]) -> Array:
        raise InputError("eigenvalues are tracked on branches of equilibria; here, see branch.solution(row)")

    def characteristic(self, nodes: Sequence[Node]) -> Array:
        raise InputError("Routh-Hurwitz coefficients exist on branches of equilibria with a dense Jacobian only")

    def place(self, node: Node) -> str:
        return self.field.place(node.u[-self.field.k :])

    def sizes_at(self, node: Node) -> Array:
        """The states' typical sizes, for whatever is started from this node."""
        return self.scales

    def point(self, x: Array, node: Node, **facts: Any) -> Point:
        """A Point at the state x and the node's parameters."""
        field = self.field
        scales, sizes = np.empty(len(field.anchor)), self.sizes_at(node)
        scales[field.kept] = sizes
        scales[list(field.dependent)] = abs(field.laws) @ sizes
        return Point(
            model=field.model,
            parameters=field.named_parameters(node.u[-field.k :]),
            state=field.named_state(x),
            ranges=field.ranges,
            _scales=scales,
            **facts,
        )

    def mark(self, node: Node, kind: Kind, error: float, **facts: Any) -> Node:
        """Make a node a special point; a copy of it, if it is one already."""
        if node.point is not None:
            node = node.reframed(node.weights, node.frame)
        node.stable = node.stable and kind == Kind.EV
        node.point = point = self.describe(node)
        point.kind, point.error = kind, float(error)
        if kind != Kind.EV:
            point.stable = None
        for name, value in facts.items():
            setattr(point, name, value)
        return node
