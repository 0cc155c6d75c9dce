"""Where an orbit passes close by an equilibrium: how close, for how long, and how to cut it open there."""

import math

import numpy as np

from continuation.cycles.adaptation import E_FOLDS, HIGH, LOW, size_up
from continuation.cycles.frames import dimensions_of, lay_out
from continuation.model.compiled import jet_at
from continuation.native import Array, kernel, subroutine
from continuation.native.records import copy, matrix, stack, vector
from continuation.solver.mesh import ABSCISSAE, NODES, fill_times, interpolate_into
from continuation.solver.node import MESH, SCALE, SIGNS, SUMMARY, TANGENT, VALUES, U
from continuation.solver.problem import GAUSS, SCALES

NEAR = 0.03  # radius of a saddle's neighbourhood, relative to the orbit's size
LONGEST_TAIL = 200  # intervals


@subroutine
def _state(node: Array, row: int, i: int) -> float:
    signs = vector(node, SIGNS)
    value = vector(node, U)[row * len(signs) + i]
    return signs[i] * math.exp(value) if signs[i] else value


@kernel
def trace(problem: Array, node: Array, states: Array, sizes: Array, speeds: Array) -> None:
    """At each node the states, and the speed relative to the orbit's `sizes`."""
    (rows, n), typical, relative = states.shape, vector(problem, SCALES), 0.0
    z, jet = np.empty(n + 1), np.empty(n * (n + 2))
    for i in range(n):
        low, high = math.inf, -math.inf
        for row in range(rows):
            x = states[row, i] = _state(node, row, i)
            low, high = min(low, x), max(high, x)
        sizes[i], relative = high - low, max(relative, (high - low) / typical[i])
    for i in range(n):
        sizes[i] = max(sizes[i], 1e-3 * typical[i] * min(relative, 1.0))
    z[n] = vector(node, U)[rows * n + 1]
    for row in range(rows):
        copy(states[row], z)
        jet_at(problem, z, jet)
        speeds[row] = 0.0
        for i in range(n):
            speeds[row] = max(speeds[row], abs(jet[i]) / sizes[i])


@kernel
def distance(x: Array, y: Array, sizes: Array) -> float:
    largest = 0.0
    for i in range(len(sizes)):
        largest = max(abs(x[i] - y[i]) / sizes[i], largest)
    return largest


@kernel
def slow_places(states: Array, sizes: Array, speeds: Array, rows: Array) -> int:
    """The rows at which the speed has a low minimum, slowest first and one in each neighbourhood; and their number."""
    count, fastest, waiting = 0, 0.0, np.empty(len(speeds))
    for row in range(len(speeds)):
        neighbours = speeds[(row + 1) % len(speeds)], speeds[(row - 1) % len(speeds)]
        waiting[row] = speeds[row] if speeds[row] <= min(neighbours[0], neighbours[1]) else math.inf
        fastest = max(fastest, speeds[row])
    while count < len(rows):
        best = 0
        for row in range(len(speeds)):
            best = row if waiting[row] < waiting[best] else best
        if not waiting[best] <= 0.1 * fastest:
            break
        rows[count], count = best, count + 1
        for row in range(len(speeds)):
            waiting[row] = math.inf if distance(states[row], states[best], sizes) < NEAR else waiting[row]
    return count


@kernel
def dwell(node: Array, times: Array, x: Array, sizes: Array) -> tuple[float, float]:
    """The share of the period spent near x, and the least distance. Between these times the distance is exponential."""
    state, total, after, least = np.empty(len(sizes)), 0.0, 0.0, math.inf
    for row in range(len(times)):
        for i in range(len(sizes)):
            state[i] = _state(node, row, i)
        before, after = after, math.log(distance(state, x, sizes) / NEAR + 1e-300)
        least = min(least, after)
        if row and min(before, after) < 0:
            total += (times[row] - times[row - 1]) * (min(before, 0.0) + min(after, 0.0)) / -(abs(before) + abs(after))
    return total, NEAR * math.exp(least)


@kernel
def one_loop(states: Array, saddle: Array, sizes: Array) -> tuple[int, int, float]:
    """The rows at which a cycle is closest to the saddle and next returns to it, and that least distance."""
    count, first, distances = len(states) - 1, 0, np.empty(len(states) - 1)
    for row in range(count):
        distances[row] = distance(states[row], saddle, sizes)
        first = row if distances[row] < distances[first] else first
    stage, last = 0, first  # it leaves, comes back, and perhaps leaves again
    for step in range(count):
        row = (first + step) % count
        if stage != 1 and distances[row] > 0.3:
            if stage == 2:
                return first, last, distances[first]
            stage = 1
        elif stage == 1 and distances[row] < min(30 * distances[first], NEAR) + 1e-5:
            stage, last = 2, row
        elif stage == 2 and distances[row] < distances[last]:
            last = row
    return first, first, distances[first]


@kernel
def remoteness(loop: Array, row: int) -> float:
    """Of one of a homoclinic orbit's nodes from its saddle, relative to the orbit's size."""
    summary, saddle, largest = matrix(loop, SUMMARY), vector(loop, VALUES), 0.0
    for i in range(len(saddle)):
        size = min(summary[HIGH, i] - summary[LOW, i], 1.0 if vector(loop, SIGNS)[i] else math.inf)
        offset = abs(vector(loop, U)[row * len(saddle) + i] - saddle[i])
        largest = max(largest, offset / max(size, 1e-3 * vector(loop, SCALE)[i]))
    return largest


@kernel
def plan_tails(loop: Array, times: Array, rates: Array, reach: float, edges: Array) -> int:
    """Mesh points, in the loop's own time, with the tails cut or lengthened to end at this distance; and their number.

    `rates` are those of the leading unstable and stable directions, and of the fastest growth.
    """
    mesh, first, last, count, margin = vector(loop, MESH), 0, len(times) - 1, 0, 1.0
    while first < last and remoteness(loop, first) <= reach:
        first += 1
    while first < last and remoteness(loop, last) <= reach:
        last -= 1
    for k in range(1, len(mesh)):
        margin = min(margin, 1e-3 * (mesh[k] - mesh[k - 1]))
    for end in range(2):
        length = max(math.log(remoteness(loop, end * (len(times) - 1)) / reach + 1e-300), 0.0) / rates[end]
        pieces = min(math.ceil(length * max(rates[end] / 2, rates[2] / E_FOLDS)), LONGEST_TAIL)
        for k in range(pieces + 1):
            edges[count] = (times[last] if end else times[first] - length) + length * k / max(pieces, 1)
            count += 1
        for k in range(0 if end else len(mesh)):
            if times[first] + margin < mesh[k] < times[last] - margin:
                edges[count], count = mesh[k], count + 1
    return count


@kernel
def recut(problem: Array, node: Array, edges: Array, rates: Array, out: Array) -> None:
    """A guess on the mesh points `edges`, given in the node's own time, into a record of zeros.

    Beyond its ends a cycle repeats. A loop, whose `rates` are given, follows the linear flow.
    """
    u, n, nodes = vector(node, U), len(vector(node, SIGNS)), stack(problem, GAUSS)[ABSCISSAE][NODES]
    s, rows, length = (
        len(vector(node, SCALE)) - n,
        (len(edges) - 1) * (len(nodes) - 1) + 1,
        edges[len(edges) - 1] - edges[0],
    )
    mesh, times, inside = np.empty(len(edges)), np.empty(rows), np.empty(rows)
    old, values, saddle = np.empty(((len(u) - s) // n, n)), np.empty((rows, n)), vector(node, VALUES)
    for k in range(len(edges)):
        mesh[k] = (edges[k] - edges[0]) / length
    fill_times(mesh, nodes, times)
    for row in range(rows):
        time = times[row] = edges[0] + length * times[row]
        inside[row] = min(max(time, 0.0), 1.0) if len(rates) else time - (time > 1)
    copy(u[: len(u) - s], old)
    interpolate_into(vector(node, MESH), nodes, old, inside, values)
    for row in range(rows if len(rates) else 0):
        decay = math.exp(-rates[int(times[row] > 1)] * abs(times[row] - inside[row]))
        for i in range(n):
            values[row, i] = saddle[i] + decay * (values[row, i] - saddle[i])
    lay_out(dimensions_of(problem), mesh, out)
    copy(vector(node, SIGNS), vector(out, SIGNS))
    copy(values, vector(out, U))
    copy(u[len(u) - s :], vector(out, U)[rows * n :])
    vector(out, U)[rows * n] += math.log(length)
    size_up(problem, out)
    copy(vector(node, TANGENT)[len(u) - s + 1 :], vector(out, TANGENT)[rows * n + 1 :])
