"""The zeros of the user's expressions along a branch; on an orbit, of their maximum."""

from continuation.kinds import Kind
from continuation.solver.node import Node
from continuation.solver.segment import Segment
from continuation.solver.system import System
from continuation.solver.zeros import Pair, parameter_error, regular_zero, solve_on


class Events:
    def __init__(self, system: System) -> None:
        self.system = system
        self.formulas = {name: system.field.formula(text) for name, text in system.options.events.items()}

    def _values(self, node: Node) -> list[float]:
        if node.event_values is None:
            node.event_values = [self.system.peak(node, formula)[0] for formula in self.formulas.values()]
        return node.event_values

    def within(self, segment: Segment) -> list[Node]:
        starts, stops, found = self._values(segment.a), self._values(segment.b), []
        earlier = segment.before and self._values(segment.before)
        for k, name in enumerate(self.formulas):
            start, stop = starts[k], stops[k]
            if earlier and segment.may_dip(earlier[k], start, stop, 1e-9 * (abs(start) + abs(stop))):
                segment.doubt()
            if start != 0 and start * stop <= 0:
                found += self._located(segment, name, (start, stop))
        return found

    def _located(self, segment: Segment, name: str, ends: Pair) -> list[Node]:
        system, formula = self.system, self.formulas[name]
        zero = regular_zero(system, segment, lambda node: system.peak(node, formula)[0], ends)
        if zero.error >= 1e-3:  # a pole or a jump
            return []
        node = solve_on(system, segment, zero.position)
        system.inspect(node)
        zero.error += system.peak(node, formula)[1] / abs(ends[1] - ends[0])
        return [system.mark(node, Kind.EV, parameter_error(system, segment, zero), detail=name)]
