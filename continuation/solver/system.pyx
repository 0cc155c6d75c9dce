"""What the loop knows of a problem: a defining system F(u) = 0 with one more unknown than equations.

A subclass, compiled or in Python, supplies `prepare`, `solve`, `inspect`, `special_points`, `describe` and `samples`.
"""

from libc.math cimport INFINITY

from continuation.linalg.dense cimport copied

from collections import namedtuple

import numpy as np

from continuation.arguments import box
from continuation.errors import ConvergenceError, InputError
from continuation.kinds import End, Kind, Stop
from continuation.solutions.point import Point
from continuation.solver.segment import Reject

BESIDE_BOUND = 1e-7  # scaled distance within which a branch that can go no further has reached a bound

# A natural end of the branch, with the limiting solution if there is one
Arrival = namedtuple("Arrival", ["end", "node"], defaults=[None])
# The node on a corner of the branch, and what follows it: an Arrival, or nodes that lead into the next piece
Landing = namedtuple("Landing", ["node", "onward"])
# A cycle's first unknowns: the states (rows, n) at these shares of its period, as logarithms where there is a sign. It
# stays a solution if shifted by one of its `laps`, or by any time if those are 0.
Chart = namedtuple("Chart", ["phases", "values", "signs", "laps"])


cdef class System:
    kind = ""  # of its branches
    max_turn = 0.4  # radians between the tangents at the ends of a step
    stride = 1.0  # the longest step, as a multiple of the option max_step
    has_corners = False  # whether the loop asks for a `landing`

    def __init__(self, field, options, scales):
        self.field, self.options, self._scales = field, options, copied(scales)
        self.tolerance, self.max_step = options.tolerance, self.stride * options.max_step
        walls, self.walled = box(field.model, options.bounds), field.model.positive or bool(options.bounds)
        self.floors, self.ceilings, self._walls = walls[0], walls[1], walls.take(field.places, axis=1)

    @property
    def scales(self):
        return self._scales.base

    # One step

    cpdef Node prepare(self, Node node):
        """The same solution with the metric, the discretisation and the longest length for the next step."""
        raise NotImplementedError

    cpdef Node solve(self, Node base, double[::1] guess, double[::1] normal, double tolerance):
        """F(u) = 0 with normal . (u - guess) = 0, discretised like `base`; the tangent has normal . tangent > 0.

        With an infinite tolerance, only linearise at the guess. None means failure. A subclass in Python is given typed
        views, which `np.asarray` turns into arrays.
        """
        raise NotImplementedError

    cpdef inspect(self, Node node):
        """Fill in the stability and the test functions. May raise Reject."""
        raise NotImplementedError

    cpdef list special_points(self, Segment segment):
        """The located special points within a step. Raises Reject if the test functions leave doubt."""
        raise NotImplementedError

    cpdef bint may_be_outside(self, Node node) except -1:
        """A quick test before `margins`."""
        return self.walled

    cpdef Node closure(self, Segment segment, Node start):
        """The start, if the step passes through it again."""
        return None

    cpdef double cost(self, Node node):
        """How many ordinary steps the one to this node is worth, if it can be worth more than one."""
        return 0

    cpdef arrival(self, list path):
        """The end that the path has come to, if any."""
        return None

    def terminal(self, node):
        """The end, if the branch does not go on through this special point."""
        return None

    def landing(self, base, target, *, solved):
        """The first corner on the way to a predicted or a solved u, as a Landing. May raise Reject."""
        return None

    # When steps fail

    def recover(self, node):
        """A better version of a node from which steps keep failing."""
        return node

    def near_arrival(self, path):
        """The end that a path was clearly coming to when it stalled."""
        return None

    def dead_end(self, node):
        """No step from the node is accepted: an Arrival that says why, or nodes that lead past the obstacle."""
        gap, bound = self.nearest_bound(node)
        if gap < BESIDE_BOUND and node.length > 0:  # a singular point on the bound prevents landing
            return Arrival(bound)
        return Arrival(End(Stop.STALLED, self.place(node)))

    # Solving

    cpdef Node correct(self, Node base, double[::1] guess, double[::1] normal, bint iterate=True):
        return self.solve(base, guess, normal, self.tolerance if iterate else INFINITY)

    def ahead(self, node, distance):
        """The solution this far along the node's tangent, in scaled arclength; behind it if negative."""
        direction = node.direction
        return self.correct(node, node.u + distance * direction, direction * node.weights**2)

    def transfer(self, node, base):
        """The node in the discretisation of `base`."""
        return node

    def connects(self, a, b):
        """Whether the solutions between two neighbouring nodes can be solved for."""
        return True

    def sharpen(self, node, index):
        """A solution that was asked for at this value of u[index], as exact as the options demand."""
        return node

    def restore(self, Node node not None):
        """The node with its linearisation and its tests, which a row that was read from a file lacks."""
        if node.inspected or not (node.orientation or self.kind == "equilibria"):  # a family's limit has none
            return node
        fresh = self.correct(node, node.u, node.across, iterate=False)
        try:
            if fresh is None:
                raise Reject
            self.inspect(fresh)
        except Reject:
            place = self.place(node)
            raise ConvergenceError(f"the model cannot be linearised at the saved solution at {place}") from None
        fresh.c_tangent, fresh.orientation, fresh.point = node.c_tangent, node.orientation, node.point
        fresh.accuracy, fresh.stable, fresh.neutral = node.accuracy, node.stable, node.neutral
        return fresh

    # Ranges and bounds

    cpdef bint in_range(self, Node node, double slack=0):
        """Whether the free parameters lie within their ranges, or within this scaled distance of them."""
        field = self.field
        for j in range(field.k):
            i = node.c_u.shape[0] - field.k + j
            if not max(field.c_lower[j] - node.c_u[i], node.c_u[i] - field.c_upper[j]) * node.c_weights[i] <= slack:
                return False
        return True

    def nearest_bound(self, Node node not None):
        """The scaled distance to the nearest end of a parameter's range, and that as the end of a branch."""
        ranges, u, weights = self.field.ranges, node.u, node.weights
        gap, name, bound = min([
            (abs(u.item(index) - bound) * weights.item(index), name, bound)
            for index, (name, span) in enumerate(ranges.items(), -len(ranges))
            for bound in span
        ])
        return gap, End(Stop.BOUND, f"{name} = {bound:.10g}")

    cdef bint box_is_outside(self, double[::1] low, double[::1] high):
        """Whether independent states between these extremes, or those that depend on them, may lie beyond a wall."""
        cdef double lowest, highest
        field = self.field
        for i in range(self._walls.shape[1] if self.walled else 0):
            if i < field.n:
                lowest, highest = low[i], high[i]
            else:
                lowest = highest = field.c_totals[i - field.n]
                for j in range(field.n):
                    one, other = field.c_laws[i - field.n, j] * low[j], field.c_laws[i - field.n, j] * high[j]
                    lowest, highest = lowest - max(one, other), highest - min(one, other)
            if lowest < self._walls[0, i] or highest > self._walls[1, i]:
                return True
        return False

    def margins(self, node):
        """Distances of the states from their floors, then from their ceilings; negative outside."""
        samples = self.samples(node)
        return np.concatenate([samples.min(axis=0) - self.floors, self.ceilings - samples.max(axis=0)])

    # What the user sees

    def describe(self, node):
        """The node as a Point."""
        raise NotImplementedError

    def sketch(self, node):
        """The same, without what is costly and not needed to recognise it."""
        return self.describe(node)

    def outline(self, node):
        """What a special point shares with an ordinary solution."""
        return self.describe(node)

    def chart(self, node):
        """Of a cycle."""
        raise NotImplementedError

    def samples(self, node):
        """The user's states: one row for an equilibrium, many along an orbit."""
        raise NotImplementedError

    cpdef tuple peak(self, Node node, Formula formula):
        """The maximum of a formula over the solution, and how far discretisation may have moved it."""
        return formula.value(node.c_u, node.c_u), 0.0

    def caveats(self, nodes):
        """What is less certain than usual on the branch through these nodes."""
        return []

    def columns(self, nodes):
        return {}

    def eigenvalues(self, nodes):
        raise InputError("eigenvalues are tracked on branches of equilibria; here, see branch.solution(row)")

    def characteristic(self, nodes):
        raise InputError("Routh-Hurwitz coefficients exist on branches of equilibria with a dense Jacobian only")

    def place(self, Node node not None):
        return self.field.place(node.u[len(node.c_u) - self.field.k:])

    def sizes_at(self, node):
        """The states' typical sizes, for whatever is started from this node."""
        return copied(self._scales).base

    def point(self, x, Node node not None, **facts):
        """A Point at the state x and the node's parameters."""
        field, scales = self.field, self.sizes_at(node)
        if field.dependent:
            scales = np.concatenate([scales, abs(field.laws) @ scales])[field.places.argsort()]
        parameters, state = field.named_parameters(node.u[len(node.c_u) - field.k:]), field.named_state(x)
        if node.neutral and "stable" in facts:
            facts.setdefault("detail", "neutral")
        return Point(
            model=field.model, parameters=parameters, state=state, ranges=field.ranges, scales=scales, **facts
        )

    def mark(self, node, kind, error, **facts):
        """Make a node a special point; a copy of it, if it is one already."""
        if node.point is not None:
            node = node.copy()
        node.stable = node.stable and kind == Kind.EV
        node.neutral = node.neutral and kind == Kind.EV
        node.point = point = self.describe(node) if kind == Kind.EV else self.outline(node)
        point.kind, point.error = kind, float(error)
        point.stable = point.stable if kind == Kind.EV else None
        vars(point).update(facts)
        return node

    # Saving; docs/results.md specifies these records

    def record(self):
        """What a file holds of the system, besides its field and its options."""
        return {"scales": self.scales, "largest_scales": self.scales, "sparse": False, "degree": None}

    def read_record(self, record):
        self._scales = copied(record["largest_scales"])

    def row_record(self, node):
        """What a file holds of a node's discretisation."""
        return {}

    def read_row(self, row):
        """A node with that discretisation, and arrays of the right sizes."""
        raise NotImplementedError
