"""The cycles that are born where an equilibrium crosses a kink.

Close to the corner the model is piecewise linear, so its cycles there grow in proportion to the parameter's distance,
and have no normal form. They wind round a focus x* with eigenvalues a +- i omega. With x = x* + size y,

    y' = f(x) / size - damping y

has a Hopf point at damping = a, and the family from that point is followed to damping = 0. This finds unstable cycles
too. A node has no small cycles round it, but a large one may appear at once; that is left to a simulation.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from continuation.arguments import box
from continuation.arrays import Array
from continuation.cycles.families import start
from continuation.cycles.families.system import CycleSystem
from continuation.equilibria.kinks.corners import Corner, Ray
from continuation.equilibria.newton.descent import descend
from continuation.errors import ConvergenceError
from continuation.formulas.syntax import to_text, unused_name
from continuation.integration.flow import Flow
from continuation.integration.stepping import integrate
from continuation.kinds import Kind, Stop
from continuation.linalg.eigen import eigenvalues
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.options import Options
from continuation.solutions.orbit import full_orbit
from continuation.solutions.point import Point
from continuation.solver.loop import Continuation
from continuation.solver.node import Node
from continuation.solver.segment import Segment
from continuation.solver.system import Arrival
from continuation.structure.switches import switches_of

BESIDE = 1e-3  # scaled distance from the corner at which small cycles are sought
FARTHER = 1e-2  # and a large one
LARGEST = 100.0  # a cycle that is so many times larger than that distance is not born in the corner
MOST_FOCI = 2  # pairs of eigenvalues on each side, the least damped first
MOST_STEPS, SIMULATED_STEPS = 80, 3000


def is_corner(point: Point) -> bool:
    return point.orbit is None and (point.kind == Kind.BC or point.detail == "corner")


def born_in(point: Point, options: Options) -> Iterator[Point]:
    """Rough cycles beside a corner."""
    field, scales = start.field_of(point, point.ranges)
    if (switches := switches_of(field)) is None or field.n < 2 or not field.model.dynamic:
        return
    z = field.origin
    sizes = np.append(np.maximum(scales, abs(z[:-1])), field.parameter_scale(0, z[-1]))
    for ray in Corner(switches, z, 1 / sizes).rays:
        values = eigenvalues(ray.f_z).tolist()
        foci = sorted((value for value in values if value.imag > 0), key=lambda value: abs(value.real / value.imag))
        small = []
        if foci and (beside := _beside(field, ray, sizes, BESIDE)) is not None:
            small = [_undamped(field, beside, BESIDE * sizes[:-1], focus, options) for focus in foci[:MOST_FOCI]]
        if not any(small) and point.kind == Kind.BC and ray.growth[0] > 1:
            beside = _beside(field, ray, sizes, FARTHER)
            small = [None if beside is None else _simulated(field, beside, sizes[:-1], values, options)]
        yield from (replace(cycle, ranges=point.ranges, scales=point.scales) for cycle in small if cycle)


def _beside(field: Field, ray: Ray, sizes: Array, distance: float) -> Array | None:
    """The equilibrium this far along a ray, if it lies within the range."""
    guess = field.origin + distance * ray.direction * sizes
    if not ray.heading or not field.lower[0] < guess[-1] < field.upper[0]:
        return None
    found = descend(field, guess[None], sizes[:-1])
    return found[0] if len(found) and abs((found[0] - guess) / sizes).max() < distance else None


class _Undamping(CycleSystem):
    """Only the far end of this family matters."""

    def special_points(self, segment: Segment) -> list[Node]:
        self.require_resolution(segment)
        return []

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        return None

    def near_arrival(self, path: Sequence[Node]) -> Arrival | None:
        return None


def _undamped(field: Field, z: Array, sizes: Array, focus: complex, options: Options) -> Point | None:
    values = eigenvalues(field.jet(z)[1])
    focus = values[abs(values - focus).argmin()].item()
    if not (focus.imag > 0 and abs(focus.real) > 1e-9 * focus.imag):
        return None
    model, damping = _magnified(field, z, sizes, focus.real)
    ranges = {damping: (min(0.0, 4 * focus.real), max(0.0, 4 * focus.real))}
    walls = dict.fromkeys(model.states, (-LARGEST, LARGEST))
    modest = replace(options, bounds=walls, events={}, progress=None, max_steps=MOST_STEPS, min_step=1e-6)
    system = _Undamping(Field(model, ranges, np.zeros(field.n), ((), np.empty((0, field.n)))), modest, np.ones(field.n))
    facts = {"kind": Kind.H, "omega": focus.imag, "eigenvalues": values - focus.real}
    hopf = Point(model=model, parameters=dict(model.parameters), state={}, ranges=ranges, **facts)
    nodes, end = Continuation(system, start.at_hopf(system, hopf), start.FIRST_STEP_FROM_HOPF, may_close=False).run()
    if end.reason != Stop.BOUND or nodes[-1].u[-1] != 0:
        return None
    last = system.exact(nodes[-1])
    states = z[:-1] + sizes * system.values(last.u)
    orbit = full_orbit(field, system.period(last), last.mesh.copy(), states, np.zeros(field.n))
    parameters, state = field.named_parameters(z[-1:]), field.named_state(states[0])
    return Point(model=field.model, parameters=parameters, state=state, ranges={}, period=orbit.duration, orbit=orbit)


def _magnified(field: Field, z: Array, sizes: Array, damping: float) -> tuple[Model, str]:
    """The damped model in y, and the name of its new parameter. The user's states become definitions."""
    text = field.model.to_dict()
    taken = {*text["states"], *text["parameters"], *text["define"], *text["outputs"]}
    name, ys = unused_name("damping", taken), [unused_name(f"y_{i}", taken) for i in range(field.n)]
    centre, axes = field.lift(z[:-1]).tolist(), field.lift(np.diag(sizes), direction=True).T.tolist()
    states = {
        state: " + ".join([to_text(x), *(f"({to_text(c)})*{y}" for c, y in zip(axis, ys, strict=True) if c)])
        for state, x, axis in zip(text["states"], centre, axes, strict=True)
    }
    rates = {
        y: f"({text['equations'][text['states'][i]]})/{to_text(size)} - {name}*{y}"
        for y, i, size in zip(ys, field.kept, sizes.tolist(), strict=True)
    }
    parameters = field.named_parameters(z[-1:]) | {name: damping}
    return Model(rates, parameters, define=states | text["define"], outputs=text["outputs"]), name


def _simulated(field: Field, z: Array, sizes: Array, values: list[complex], options: Options) -> Point | None:
    model = field.model.with_parameters(field.named_parameters(z[-1:]))
    x, walls = field.lift(z[:-1] + BESIDE * sizes * np.cos(1 + np.arange(field.n))), box(model, options.bounds)
    duration = 300 / max(min(map(abs, values)), 1e-4 * max(map(abs, values)))
    if np.isfinite(field.jet(np.append(x[field.kept], z[-1]))[0]).all() and ((walls[0] <= x) & (x <= walls[1])).all():
        with suppress(ConvergenceError):
            return start.cycle_point(integrate(Flow(model, x), duration, 1e-7, walls, SIMULATED_STEPS))
    return None
