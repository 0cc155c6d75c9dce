"""The images of a branch under the model's symmetry: which of them differ, and each as a branch of its own.

The rows of a copy are mapped, not solved. Like those read from a file, they are linearised when first asked for.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from continuation.arrays import Array
from continuation.cycles.families.system import CycleSystem
from continuation.equilibria.points.normal_forms import fold_coefficient
from continuation.equilibria.stability.spectrum import Equilibrium
from continuation.kinds import End
from continuation.model.field import Field
from continuation.solutions.orbit import unchart
from continuation.solutions.point import Point
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.structure.symmetry import Element, Symmetry, all_sizes

MOST_IMAGES = 1500  # of one solution
TESTED = 400  # states along a branch at which the symmetry is tested


class Images(NamedTuple):
    own: list[Element]  # take the branch to itself, but move its solutions
    others: list[Element]  # one for each further copy


class Outline:
    """What all copies of a branch of equilibria share: at each row, the magnitudes of the states in order of size."""

    def __init__(self, path: Path) -> None:
        self._path, self._field = path, path.system.field
        self._floor = 1e-3 * path.system.first_scales.max()
        self._take_rows()

    def _take_rows(self) -> None:
        u = np.array([node.u for node in self._path.nodes])
        states = self._field.lift(u[:, :-1])
        self._rows, self._steps = len(u), np.linalg.norm(np.diff(states, axis=0), axis=1)
        self._magnitudes, self._values = np.sort(abs(states[1:])), u[1:, -1]
        self._advances = abs(np.diff(u[:, -1])) + 1e-4 * (self._field.upper - self._field.lower)

    def may_hold(self, points: Array) -> Array:
        """False for the solutions (rows, n + 1) that surely lie on no copy; sorting increases no distance."""
        if len(self._path) != self._rows:  # it has since been joined to a branch point
            self._take_rows()
        magnitudes = np.sort(abs(self._field.lift(points[:, :-1])))
        rows, steps = np.nonzero(abs(points[:, -1:] - self._values) <= 1.5 * self._advances)
        misses = np.linalg.norm(magnitudes[rows] - self._magnitudes[steps], axis=1)
        close = misses <= 1.5 * self._steps[steps] + 1e-3 * np.linalg.norm(magnitudes[rows], axis=1) + self._floor
        return np.bincount(rows[close], minlength=len(points)) > 0


def states_of(path: Path, node: Node) -> Array:
    """(rows, all): the user's states at an equilibrium, or at the mesh's nodes along a cycle."""
    system = path.system
    x = unchart(node.signs, system.values(node.u)) if path.kind == "cycles" else node.u[None, :-1]
    return system.field.lift(x)


def is_symmetric_along(symmetry: Symmetry, path: Path, elements: Sequence[Element]) -> bool:
    """The second witness: a piecewise model may lose its symmetry where the search for it did not look."""
    rows = [(states_of(path, node), node.u[-1]) for node in path.nodes]
    x = np.concatenate([states for states, _ in rows])
    values = np.concatenate([np.full(len(states), value) for states, value in rows])
    every = 1 + len(x) // TESTED
    return symmetry.holds(elements, x[::every], values[::every], slopes=True)


def images_of(symmetry: Symmetry, x: Array, lies_on: Callable[[Array], Array]) -> Images | None:
    """From one state on a branch, and a test of which states (rows, all) lie on it too. None if there are too many."""
    if (elements := symmetry.orbit(x, MOST_IMAGES)) is None:
        return None
    labels, rest = symmetry.labels(x), elements[1:]
    own = [g for g, on in zip(rest, lies_on(np.array([g(x) for g in rest])) if rest else (), strict=True) if on]
    on_branch = np.array([labels, *(g(labels) for g in own)])
    covered, others = {row.tobytes() for row in on_branch}, []
    for g in rest:
        if g(labels).tobytes() not in covered:
            covered.update(row.tobytes() for row in g(on_branch))
            others.append(g)
    return Images(own, others)


def mapped_path(g: Element, path: Path) -> Path:
    """Its special points are new ones, even where they coincide with the branch's own."""
    old, field = path.system, path.system.field
    record = old.record()
    record |= {key: _mapped_sizes(g, field, record[key]) for key in ("scales", "largest_scales")}
    if path.kind == "cycles":
        system = CycleSystem(field, old.options, record["scales"])
    else:
        system = old.sibling(record["scales"])
    system.read_record(record)
    nodes, points = list(dict.fromkeys(path.nodes)), {}
    mapped = (
        [_mapped_cycle(g, system, node) for node in nodes]
        if path.kind == "cycles"
        else mapped_equilibria(g, field, nodes)
    )
    images = dict(zip(nodes, mapped, strict=True))
    for node, image in images.items():
        image.orientation, image.accuracy, image.stable = node.orientation, node.accuracy, node.stable
        image.neutral = node.neutral
        if node.point is not None:
            if node.point not in points:
                points[node.point] = mapped_point(g, node.point)
                points[node.point].tangent = _mapped_tangent(g, node.point, image)
                if "a" in node.point.coefficients:  # its sign goes by the null vector's largest entry
                    points[node.point].coefficients["a"] = fold_coefficient(system.algebra.expansion(image))
            image.point = points[node.point]
    first, last = (_mapped_end(g, field.model.states, end) for end in path.ends)
    copy = Path(system, [images[node] for node in path.nodes], (first, last))
    copy.symmetry_class, copy.added_columns = path.symmetry_class, path.added_columns
    return copy


def mapped_equilibria(g: Element, field: Field, nodes: Sequence[Node]) -> list[Node]:
    arrays = np.array([(node.u, node.tangent, node.weights) for node in nodes]).transpose(1, 0, 2).copy()
    arrays[..., :-1] = _mapped_rows(g, field, np.zeros(field.n), *arrays[..., :-1])
    return list(map(Equilibrium, *arrays))


def _mapped_cycle(g: Element, system: CycleSystem, node: Node) -> Node:
    field, n, row = system.field, system.n, system.row_record(node)
    arrays = np.array([node.u, node.tangent, node.weights])
    values, tangent, weights = map(system.values, arrays)
    # The states' scales are mapped as one more row of weights.
    rows = (np.vstack([values, values[0]]), np.vstack([tangent, tangent[0]]), np.vstack([weights, 1 / node.scale[:n]]))
    mapped = _mapped_rows(g, field, node.signs, *rows)
    arrays[:, : values.size] = mapped[:, :-1].reshape(3, -1)
    row["signs"] = g(_spread(field, node.signs, 0.0))[field.kept]
    row["scale"] = np.append(1 / mapped[2, -1], node.scale[n:])
    image = system.read_row(row)
    image.u, image.tangent, image.weights = arrays
    return image


def _mapped_rows(g: Element, field: Field, signs: Array, values: Array, tangent: Array, weights: Array) -> Array:
    """(3, rows, n) from those three. A logarithm stays one wherever it goes, and its sign is held apart."""
    rows = np.array([values, tangent, weights])
    if field.dependent:
        states = unchart(signs, values)
        units = np.where(signs, states, 1.0)
        sizes = all_sizes(field, abs(units) / np.maximum(weights, 1e-300))
        rows = _spread(
            field, rows, np.array([field.lift(states), field.lift(tangent * units, direction=True), 1 / sizes])
        )
    rows = rows[..., g.sources]
    rows[:2] *= np.where(g(_spread(field, signs, 0.0)), 1, g.signs)
    return rows[..., field.kept] + 0.0


def mapped_point(g: Element, point: Point) -> Point:
    """In the same class, and without a tangent."""
    assert point.scales is not None

    def named(state: dict[str, float]) -> dict[str, float]:
        return dict(zip(state, g(np.array(list(state.values()))).tolist(), strict=True))

    if (orbit := point.orbit) is not None:
        values = orbit.values[:, g.sources] * np.where(g(orbit.signs), 1, g.signs) + 0.0
        orbit = replace(orbit, values=np.ascontiguousarray(values), signs=g(orbit.signs))
    return replace(
        point,
        state=named(point.state),
        saddles=tuple(map(named, point.saddles)),
        orbit=orbit,
        coefficients=dict(point.coefficients),
        scales=abs(g(point.scales)),
        tangent=None,
        original=point,
    )


def _mapped_tangent(g: Element, point: Point, image: Node) -> Array | None:
    """A point that two branches share holds the tangent of the first, on that one's mesh."""
    if point.tangent is None:
        return None
    n, scalars = len(g.sources), 1 if point.orbit is None else 2
    if len(point.tangent) != scalars + n * (1 if point.orbit is None else len(point.orbit.values)):
        return image.tangent.copy() if len(image.tangent) == len(point.tangent) else None  # some states are dependent
    factors = g.signs if point.orbit is None else np.where(g(point.orbit.signs), 1, g.signs)
    return np.append(point.tangent[:-scalars].reshape(-1, n)[:, g.sources] * factors, point.tangent[-scalars:])


def _mapped_end(g: Element, states: Sequence[str], end: End) -> End:
    """Its detail may begin with a state, as in "x = 5" and "x, near p = 1"."""
    named = re.fullmatch(r"(\w+)( = |, )(.*)", end.detail)
    if named is None or named[1] not in states:
        return end
    place = g.sources.tolist().index(states.index(named[1]))
    rest = f"{-float(named[3]) + 0:g}" if named[2] == " = " and g.signs[place] < 0 else named[3]
    return End(end.reason, states[place] + named[2] + rest)


def _spread(field: Field, own: Array, full: Array | float) -> Array:
    """(..., all), with the independent states from `own` and the others from `full`."""
    if not field.dependent:
        return own
    spread = np.broadcast_to(full, (*own.shape[:-1], len(field.anchor))).copy()
    spread[..., field.kept] = own
    return spread


def _mapped_sizes(g: Element, field: Field, sizes: Array) -> Array:
    return abs(g(all_sizes(field, sizes)))[field.kept]
