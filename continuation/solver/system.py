"""What the loop knows of a problem: a defining system F(u) = 0 with one more unknown than equations."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from continuation.arguments import box
from continuation.errors import ConvergenceError, InputError
from continuation.model.field import Field
from continuation.native import Array, address_of, raise_pending
from continuation.native.records import pack
from continuation.options import Options
from continuation.results.kinds import End, Kind, Stop
from continuation.results.point import Point
from continuation.solver import problem as names
from continuation.solver.node import SLACK, Node
from continuation.solver.stepping import REJECT, in_range

if TYPE_CHECKING:
    from continuation.solver.segment import Segment

GROWTH = 4  # `prepare` may make a record this many times longer
NO_RECORD = np.empty(0)


class Reject(Exception):
    """This step cannot be trusted; a shorter one may be."""


class Kernels(NamedTuple):
    """The compiled parts of a system's methods of the same names. Each takes the problem, then nodes as records."""

    prepare: Callable[[Array, Array, Array], int]  # node, out -> the length of out
    correct: Callable[[Array, Array, Array, Array, float, Array], int]  # base, guess, normal, tolerance, out -> solved
    inspect: Callable[[Array, Array], int]  # node -> QUIET
    examine: Callable[[Array, Array, Array, Array], int]  # before, a, b -> QUIET, REJECT, or flags
    foresee: Callable[[Array, Array, Array, Array], int]  # start, a, b -> omens


@dataclass(frozen=True)
class Arrival:
    """A natural end of the branch, with the limiting solution if there is one."""

    end: End
    node: Node | None = None


class System(ABC):
    kind: str
    kernels: Kernels
    compiled = False  # whether the kernels are all there is to a step in which nothing happens
    max_turn = 0.4  # radians between the tangents at the ends of a step
    stride = 1.0  # longest step, as a multiple of the option max_step
    tolerance: float  # on the last Newton correction

    def __init__(self, field: Field, options: Options, scales: Array) -> None:
        self.field, self.options = field, options
        self.scales = scales  # typical size of each independent state
        self.floors, self.ceilings = box(field.model, options.bounds)
        self.walled = field.model.positive or bool(options.bounds)
        self.coasts = self.compiled and field.equations.compiled and not options.events

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "problem"}  # it holds addresses

    @cached_property
    def problem(self) -> Array:
        """The system as its kernels see it."""
        numbers, arrays = self.settings()
        if self.coasts:
            numbers.update(enumerate(map(address_of, self.kernels), names.PREPARE))
        if self.walled:
            arrays[names.WALLS] = np.array([self.floors, self.ceilings]).take(self.field.places, axis=1)
        problem = pack(numbers, arrays, self.field.record)
        first = len(self.field.record)
        self.scales = problem[first : first + self.field.n]  # a view, since kernels may raise them
        return problem

    def settings(self) -> tuple[dict[int, float], dict[int, Array]]:
        """The numbers and the arrays of `problem`."""
        options = self.options
        steps = {names.MIN_STEP: options.min_step, names.MAX_STEP: self.stride * options.max_step}
        return steps | {names.TOLERANCE: self.tolerance, names.MAX_TURN: self.max_turn}, {names.SCALES: self.scales}

    def correct(self, base: Node, guess: Array, normal: Array, *, iterate: bool = True) -> Node | None:
        """Solve F(u) = 0, normal . (u - guess) = 0 in the frame of `base`; the tangent has normal . tangent > 0.

        Without `iterate`, linearise at the guess itself. None means failure.
        """
        return self._solve(base, guess, normal, self.tolerance if iterate else math.inf)

    def step(self, base: Node, guess: Array, normal: Array) -> Node | None:
        """Correct the end of a step, within the slack that `prepare` has allowed."""
        if slack := base.record.item(SLACK):
            return self._solve(base, guess, normal, self.tolerance * (1 + slack))
        return self.correct(base, guess, normal)

    def _solve(self, base: Node, guess: Array, normal: Array, tolerance: float) -> Node | None:
        record = np.empty(len(base.record))
        solved = self.kernels.correct(self.problem, base.record, guess, normal, tolerance, record)
        raise_pending()
        return Node(record) if solved else None

    def inspect(self, node: Node) -> None:
        """Fill in the stability and the test functions."""
        self.kernels.inspect(self.problem, node.record)
        raise_pending()

    def examine(self, segment: "Segment") -> int:
        """Flags of what happens within a step. Raises Reject if the witnesses leave doubt."""
        before = segment.before.record if segment.before else NO_RECORD
        flags = self.kernels.examine(self.problem, before, segment.a.record, segment.b.record)
        if flags == REJECT:
            raise Reject
        return flags

    @abstractmethod
    def special_points(self, segment: "Segment") -> list[Node]:
        """The located special points within a step. May raise Reject."""

    def foresee(self, start: Node | None, a: Node, b: Node) -> int:
        """The omens of the step from a to b, which b keeps."""
        return self.kernels.foresee(self.problem, start.record if start else NO_RECORD, a.record, b.record)

    def prepare(self, node: Node) -> Node:
        """The same solution with the metric, the frame and the longest length for the next step."""
        record = np.empty(GROWTH * len(node.record))
        return Node(record[: self.kernels.prepare(self.problem, node.record, record)], None, node.witness)

    @abstractmethod
    def describe(self, node: Node) -> Point: ...

    def outline(self, node: Node) -> Point:
        """What a special point shares with an ordinary solution."""
        return self.describe(node)

    @abstractmethod
    def samples(self, node: Node) -> Array:
        """The user's states: one row for an equilibrium, many along an orbit."""

    def peak(self, node: Node, function: Callable[[Array], Array]) -> tuple[float, float]:
        """The maximum over the solution of a function of `samples`, and how far discretisation may have moved it."""
        return float(function(self.samples(node)).max()), 0.0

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

    def sharpen(self, node: Node, index: int) -> Node:
        """A solution that was asked for at this value of u[index], as exact as the options demand."""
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

    def dead_end(self, node: Node) -> Arrival | list[Node]:
        """No step from `node` is accepted: the reason, or nodes that lead past the obstacle."""
        p, k = node.u[-self.field.k :], self.field.k
        gaps = np.minimum(p - self.field.lower, self.field.upper - p) * node.weights[-k:]
        on_bound = gaps.min() < 1e-7 and node.length > 0  # a singular point on the bound prevents landing
        return Arrival(End(Stop.BOUND if on_bound else Stop.STALLED, self.place(node)))

    def restore(self, node: Node) -> Node:
        """The node with its linearisation and its tests, which a row that was read from a file lacks."""
        if node.inspected or not (node.orientation or self.kind == "equilibria"):  # a family's limit has none
            return node
        if fresh := self.correct(node, node.u, node.across, iterate=False):
            with suppress(Reject):
                self.inspect(fresh)
        if fresh is None or not fresh.inspected:
            raise ConvergenceError(f"the model cannot be linearised at the saved solution at {self.place(node)}")
        fresh.tangent, fresh.orientation = node.tangent, node.orientation
        fresh.accuracy, fresh.stable = node.accuracy, node.stable
        node.record[:], node.witness = fresh.record, fresh.witness
        return node

    def closure(self, segment: "Segment", start: Node) -> Node | None:
        """The start, if the step passes through it again."""
        return start if segment.passes_through(start.u) else None

    def in_range(self, node: Node) -> bool:
        return in_range(self.problem, node.record, 0.0)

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
        return self.scales.copy()

    def point(self, x: Array, node: Node, **facts: Any) -> Point:
        """A Point at the state x and the node's parameters."""
        field, scales = self.field, self.sizes_at(node)
        if field.dependent:
            scales = np.concatenate([scales, abs(field.laws) @ scales])[field.places.argsort()]
        raise_pending()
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
            node = node.copy()
        node.stable = node.stable and kind == Kind.EV
        node.point = point = self.describe(node) if kind == Kind.EV else self.outline(node)
        point.kind, point.error = kind, float(error)
        point.stable = point.stable if kind == Kind.EV else None
        vars(point).update(facts)
        return node
