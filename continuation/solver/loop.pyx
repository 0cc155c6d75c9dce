"""The one pseudo-arclength loop. From a solution u with tangent t and acceleration t', a step of length h is

    predict   v = u + h t + h^2 t' / 2
    correct   F(w) = 0,  (t + h t') . (w - v) = 0
    judge     the step is shortened if the tangent turns too far, or if the system's test functions leave doubt
    locate    special points, the user's events, and whatever ends the branch

with lengths and products in the node's metric.
"""

from libc.math cimport INFINITY, copysign

from continuation.linalg.dense cimport new_vector
from continuation.solver.node cimport Node
from continuation.solver.segment cimport Segment, segment_between
from continuation.solver.system cimport System

from continuation.errors import HopfoldError
from continuation.interruption import Halted, watching
from continuation.kinds import End, Stop
from continuation.solver.events import Events
from continuation.solver.limits import bound_reached, meet_wall, place_of
from continuation.solver.path import Path
from continuation.solver.segment import Reject
from continuation.solver.system import Arrival

BREAKDOWNS = (ArithmeticError, ValueError, Reject)  # overflow; LAPACK and SciPy given what is not finite

cdef double SHRINK = 0.43  # not a round number, so that retries do not land on a singular point at a round value
cdef double GROW = 2.0
cdef double STRETCH = 1.1  # of a step that would otherwise stop just short of a bound
cdef int PATIENCE = 3  # failures in a row, after which the system may mend the node that they start from
cdef double TOUCHING = 1e-12  # scaled distance at which a node counts as lying on a bound

cdef enum Aim:
    FREE  # no bound is in the way
    AT_BOUND  # the guess and its plane now lie on a bound
    ON_BOUND  # the node lies on a bound, and heads out
    INWARDS  # it lies on a bound and heads inwards; only the long step came back out


cdef class Predictor:
    cdef double[::1] guess, normal  # the predicted point, and the normal of the plane in which to correct it
    cdef Py_ssize_t held  # the unknown that is held on a bound

    def __init__(self, Py_ssize_t size):
        self.guess, self.normal = new_vector(size), new_vector(size)

    cdef void predict(self, Node a, double step):
        s = step / a.c_speed()
        for i in range(a.c_u.shape[0]):
            change = 0.0 if a.c_acceleration is None else s * a.c_acceleration[i]
            self.guess[i] = a.c_u[i] + s * (a.c_tangent[i] + 0.5 * change)
            self.normal[i] = a.c_weights[i] * a.c_weights[i] * (a.c_tangent[i] + change)

    cdef Aim aim(self, System system, Node a, double stretch) except *:
        """If a parameter leaves its range within `stretch` times the way to the guess, aim there."""
        cdef double[::1] u = a.c_u, guess = self.guess
        cdef double bound = 0, fraction = INFINITY
        field = system.field
        for j in range(field.k):
            i = u.shape[0] - field.k + j
            farthest = guess[i] + (stretch - 1) * (guess[i] - u[i])
            nearest = min(max(farthest, field.c_lower[j]), field.c_upper[j])
            share = (nearest - u[i]) / (guess[i] - u[i]) if guess[i] != u[i] else 0.0
            if nearest != farthest and share < fraction:
                self.held, bound, fraction = i, nearest, share
        if fraction == INFINITY:
            return FREE
        heading, weight = a.c_tangent[self.held], a.c_weights[self.held]
        if abs(bound - u[self.held]) * weight < TOUCHING:
            return INWARDS if heading * (guess[self.held] - bound) < 0 else ON_BOUND
        for i in range(u.shape[0]):
            guess[i], self.normal[i] = u[i] + fraction * (guess[i] - u[i]), 0
        guess[self.held], self.normal[self.held] = bound, copysign(weight, heading)
        return AT_BOUND


cdef class Continuation:
    """A branch from `start` on, along its tangent or `backwards`. It `may_close` by coming back to the start."""

    cdef readonly list nodes  # so far, without the start; special points among them
    cdef readonly object end  # why it is over; None until then
    cdef System system
    cdef object options, events
    cdef list path  # the start, and the end of each step
    cdef Node base  # the last of the path, prepared for the next step
    cdef Node before  # the base of the step that led there
    cdef Node home  # the start, if it may come round again
    cdef object landing  # on a corner, if the step being tried ends in one
    cdef Predictor predictor
    cdef double step, max_turn, max_steps, cost
    cdef int failures  # since the last accepted step
    cdef bint backwards, haltable, has_corners

    def __init__(self, System system not None, Node start not None, double step, *, may_close=True, backwards=False):
        self.system, self.options, self.max_turn = system, system.options, system.max_turn
        self.events = Events(system) if system.options.events else None
        self.nodes, self.path, self.home = [], [start], start if may_close else None
        self.step, self.backwards, self.max_steps = step, backwards, self.options.max_steps
        self.has_corners = system.has_corners
        self.haltable = self.options.should_stop is not None or self.options.time_limit < INFINITY

    def run(self):
        """Step to the end. Returns the nodes and that end."""
        with watching(self.options):
            while self.end is None:
                self._advance()
        return self.nodes, self.end

    def __iter__(self):
        """The nodes, each computed only when it is asked for."""
        while self.end is None:
            known = len(self.nodes)
            with watching(self.options):
                self._advance()
            yield from self.nodes[known:]

    cdef _advance(self):
        """Try one step. A numerical failure ends the branch; it does not lose it."""
        self.end, known = self.options.halted() if self.haltable else None, len(self.nodes)
        if self.end is not None:
            return
        if max(len(self.path), self.cost) > self.max_steps:
            self.end = End(Stop.STEP_LIMIT, self.system.place(self.base))
            return
        try:
            if self.base is None:
                self._set_out()
            self._step()
        except Halted as halted:
            self.end = halted.end
        except HopfoldError:
            raise
        except BREAKDOWNS as error:
            self.end = End(Stop.STALLED, f"{self.system.place(self.path[len(self.path) - 1])}, after {error!r}")
        if self.end is None and len(self.nodes) > known and self.options.progress is not None:
            self.options.progress(f"{self.system.kind}: {self.system.place(self.nodes[len(self.nodes) - 1])}")

    cdef _set_out(self):
        cdef Node start = self.path[0]
        if self.backwards:
            start = self.system.correct(start, start.u, -start.across, iterate=False)
            if start is None:
                raise ArithmeticError("the linearisation is singular")
            self.path[0] = start
            self.system.inspect(start)
        self.base = self.system.prepare(start)

    cdef _step(self):
        self.step = min(self.step, self.base.longest)
        try:
            segment = self._attempt()
        except Reject:
            return self._retreat()
        if self.end is not None:
            return
        reached = segment.b
        reached.length, reached.c_acceleration = segment.length, new_vector(len(reached.c_u))
        for i in range(reached.c_u.shape[0]):
            reached.c_acceleration[i] = (
                reached.c_tangent[i] / segment.kb - self.base.c_tangent[i] * (segment.ka / segment.kb ** 2)
            )
        self.step *= min(1.0 if self.failures else GROW, 0.6 * self.max_turn / max(segment.turn, 1e-9))
        self.path.append(reached)
        self.cost += self.system.cost(reached)
        arrival = self.system.arrival(self.path)
        if arrival is not None:
            return self._arrive(arrival)
        if self.landing is not None:
            return self._pass(self.landing.onward, self.step)
        self.before, self.base, self.failures = self.base, self.system.prepare(reached), 0

    cdef _retreat(self):
        self.step, self.failures = self.step * SHRINK, self.failures + 1
        if self.failures == PATIENCE:
            self.base = self.system.recover(self.base)
        if self.step >= self.options.min_step:
            return
        self._pass(self.system.near_arrival(self.path) or self.system.dead_end(self.base), 1e-4)

    cdef _pass(self, beyond, double step):
        """End at an obstacle, or go on from the nodes that lead past it."""
        if isinstance(beyond, Arrival):
            return self._arrive(beyond)
        cdef Node last = beyond[len(beyond) - 1]
        last.event_values = self.path[len(self.path) - 1].event_values  # so that no zero is lost in between
        self.nodes += beyond
        self.path.append(last)
        self.before, self.base, self.step, self.failures = None, self.system.prepare(last), step, 0

    cdef _arrive(self, arrival):
        self.end = arrival.end
        if arrival.node is not None:
            self.nodes.append(arrival.node)

    cdef Segment _attempt(self):
        """A converged solution is only a candidate: anything here may raise Reject. Otherwise its nodes are kept."""
        system, a = self.system, self.base
        if self.predictor is None or len(self.predictor.guess) != len(a.c_u):
            self.predictor = Predictor(len(a.c_u))
        predictor = self.predictor
        predictor.predict(a, self.step)
        aim = predictor.aim(system, a, STRETCH)
        if aim != ON_BOUND and aim != INWARDS and self._lands(predictor.guess, False):
            return self._judged(self.landing.node, False)
        if aim == FREE:
            b = self._corrected(system.tolerance * (1 + a.slack))
            for i in range(b.c_u.shape[0]):
                predictor.guess[i] = b.c_u[i]
            aim = predictor.aim(system, a, 1.0)
        if aim == ON_BOUND:
            self.end = bound_reached(system, a)
            return None
        if aim == INWARDS:
            raise Reject
        if aim == AT_BOUND:
            b = self._corrected(system.tolerance)
            b.c_u[predictor.held] = predictor.guess[predictor.held]  # undo the rounding
        if self._lands(b.c_u, True):
            return self._judged(self.landing.node, False)
        return self._judged(b, aim == AT_BOUND)

    cdef bint _lands(self, double[::1] u, bint solved) except -1:
        """Whether a corner lies on the way to u, or so close behind it that the step may as well end there."""
        if not self.has_corners:
            return False
        target = u.base + (1e-3 if solved else STRETCH - 1) * (u.base - self.base.u)
        self.landing = self.system.landing(self.base, target, solved=solved)
        return self.landing is not None

    cdef Segment _judged(self, Node b, bint on_bound):
        system, segment = self.system, segment_between(self.base, b, self.before)
        if not (segment.turn < self.max_turn and segment.ka > 0 and segment.kb > 0):
            raise Reject
        if not b.inspected:
            system.inspect(b)
        self._keep(segment, bound_reached(system, b) if on_bound else None)
        return segment

    cdef Node _corrected(self, double tolerance):
        node = self.system.solve(self.base, self.predictor.guess, self.predictor.normal, tolerance)
        if node is None:
            raise Reject
        return node

    cdef _keep(self, Segment segment, end):
        """Keep the special points within the step and then its last node, in order, up to whatever ends the branch."""
        cdef Node node, last = segment.b
        system, position = self.system, 1.0
        nodes = system.special_points(segment)
        if self.events is not None:
            nodes += self.events.within(segment)
        wall = meet_wall(system, segment, nodes) if system.may_be_outside(last) else None
        if wall is not None:
            last, position, end = wall
        elif self.home is not None and len(self.path) > 2:
            node = system.closure(segment, self.home)
            if node is not None:
                last, position, end = node, place_of(system, segment, node), End(Stop.CLOSED_LOOP)
        special = len(nodes) > 0
        if len(nodes) > 1 or last is not segment.b or last in nodes:
            placed = sorted([(place_of(system, segment, node), rank) for rank, node in enumerate(nodes)])
            nodes = [nodes[rank] for s, rank in placed if s <= position + 1e-6 and nodes[rank] is not last]
        for node in nodes:
            if not system.in_range(node, 1e-9):  # a fold may lie outside although both ends of the step are inside
                raise Reject
        if last is not segment.a:
            nodes.append(last)
        for node in nodes:
            self.nodes.append(node)
            terminal = system.terminal(node) if special and node.point is not None else None
            if terminal is not None:
                end = terminal
                break
        self.end = end


def both_ways(System system not None, Node start not None, double step):
    """The whole branch through `start`."""
    ahead, last_end = Continuation(system, start, step).run()
    if last_end.reason == Stop.CLOSED_LOOP:
        return Path(system, [start, *ahead], (last_end, last_end))
    cdef Predictor behind = Predictor(len(start.c_u))
    behind.predict(start, -1e-6)
    if behind.aim(system, start, 1.0) == INWARDS:  # the branch enters its range here
        return Path(system, [start, *ahead], (bound_reached(system, start), last_end))
    nodes, first_end = Continuation(system, start, step, may_close=False, backwards=True).run()
    return Path(system, [*reversed(nodes), start, *ahead], (first_end, last_end))
