"""How well a mesh resolves an orbit, and the next mesh."""

import math

import numpy as np

from continuation.cycles.condensation import flow
from continuation.cycles.frames import carry, weigh
from continuation.equilibria.hurwitz import LARGEST_WITNESSED, unstable_count
from continuation.native import Array, kernel, subroutine
from continuation.native.lanes import LANES
from continuation.native.records import copy, matrix, stack, vector
from continuation.solver.dense import factor, solve
from continuation.solver.eigen import eigen
from continuation.solver.mesh import ABSCISSAE, NODE_SLOPES, NODE_WEIGHTS
from continuation.solver.node import (
    AMPLITUDE,
    DAMPED,
    DEMAND,
    EDGE_RATES,
    INSPECTED,
    INTERVALS,
    LONGEST,
    MESH,
    MESH_ERROR,
    SCALE,
    SIGNS,
    STIFFEST,
    STIFFNESS,
    SUMMARY,
    TANGENT,
    TRANSFERS,
    WEIGHTS,
    U,
    speed,
)  # fmt: skip
from continuation.solver.problem import GAUSS, MAX_INTERVALS, MAX_STEP, MESH_TARGET, SCALES
from continuation.solver.stepping import measure

UNRESOLVED = 300.0  # a candidate whose mesh error is this many tolerances is rejected
STIFF = 40.0  # interval length times rate beyond which Gauss collocation no longer damps a fast mode
LOW, HIGH, MEAN, SPREAD, METRIC, ERROR = range(6)
SMALL = 0.05  # relative amplitude up to which it may grow severalfold in a step
E_FOLDS = 4.0  # of growth that one interval may hold; collocation misjudges more than that
GRACE = 1.12  # a demand that one interval may still meet: the error is then within tolerance, not a third of it
LEAST_DEMAND, MOST_DEMAND = 0.5, 4.0  # intervals that one interval becomes in one adaptation


@subroutine
def _moments(mesh: Array, node_weights: Array, u: Array, summary: Array) -> None:
    """Each state's lowest and highest node value, its mean, and its standard deviation."""
    degree, d = len(node_weights) - 1, summary.shape[1]
    for i in range(d):
        low = high = u[i]
        first = second = 0.0
        for interval in range(len(mesh) - 1):
            for j in range(degree + 1):
                value, weight = (
                    u[(interval * degree + j) * d + i],
                    (mesh[interval + 1] - mesh[interval]) * node_weights[j],
                )
                low, high = min(low, value), max(high, value)
                first, second = first + weight * (value - u[i]), second + weight * (value - u[i]) ** 2
        summary[LOW, i], summary[HIGH, i], summary[MEAN, i] = low, high, u[i] + first
        summary[SPREAD, i] = math.sqrt(max(second - first * first, 0.0))


@subroutine
def _summarise(problem: Array, node: Array) -> None:
    """Fill in the amplitude and the summary, which ends with the scales for steps and for errors."""
    signs, summary, typical = vector(node, SIGNS), matrix(node, SUMMARY), vector(problem, SCALES)
    _moments(vector(node, MESH), stack(problem, GAUSS)[ABSCISSAE][NODE_WEIGHTS], vector(node, U), summary)
    n, amplitude, metric, error = len(signs), 0.0, summary[METRIC], summary[ERROR]
    for i in range(n):
        metric[i] = 1.0 if signs[i] != 0 else max(typical[i], abs(summary[MEAN, i]))
        amplitude = max(amplitude, (summary[HIGH, i] - summary[LOW, i]) / metric[i])
    for i in range(n):
        swing = summary[HIGH, i] - summary[LOW, i]
        reach = metric[i] if signs[i] != 0 else max(-summary[LOW, i], summary[HIGH, i], 1e-3 * metric[i])
        error[i] = max(swing, 0.03 * min(amplitude, 1.0) * min(reach, metric[i]), 1e-9 * metric[i])
        metric[i] = max(swing, metric[i] * 8 * min(SMALL, amplitude))
        if signs[i] != 0:
            error[i] = min(error[i], 2.0)
            metric[i] = max(metric[i], 2 * (math.log(typical[i]) - summary[HIGH, i] - 2))  # fading away
        metric[i] *= max(1.0, math.sqrt(n / 2))
    node[AMPLITUDE] = amplitude


@kernel
def size_up(problem: Array, node: Array) -> None:
    """Give a guess its scheme, its metric, and a tangent along the last parameter."""
    u, mesh, rates = vector(node, U), vector(node, MESH), stack(node, EDGE_RATES)
    flow(problem, vector(node, SIGNS), u, stack(problem, GAUSS).shape[1] - 1, u, rates)
    for point in range(1, len(mesh)):
        trace = 0.0
        for i in range(rates.shape[1]):
            trace += rates[point, i, i]
        node[DAMPED] = node[DAMPED] != 0 or (mesh[point - 1] - mesh[point]) * trace > STIFF
    _summarise(problem, node)
    weigh(problem, node, matrix(node, SUMMARY)[METRIC])
    vector(node, TANGENT)[len(u) - 1] = 1 / vector(node, WEIGHTS)[len(u) - 1]


@subroutine
def _growth_beyond(rates: Array, time: float, level: float) -> float:
    """The level, or if larger the real part of the rightmost eigenvalue times the time."""
    d = len(rates)
    shifted, values = np.empty((d, d)), np.empty((2, d))
    for i in range(d):
        for j in range(d):
            shifted[i, j] = time * rates[i, j] - level * (i == j)
    excess = 0.0
    if d > LARGEST_WITNESSED or unstable_count(shifted, d) != 0:
        eigen(shifted, values, np.empty((0, 0, 0)))
        for i in range(d):
            excess = max(excess, values[0, i])
    return level + excess


@subroutine
def survey(problem: Array, node: Array) -> None:
    """Fill in the summary, each interval's demand and stiffness, and the worst error in tolerances.

    The error comes from the defect u' - F at the interval's ends, where it is largest. It is
    (4 m - h F_u)^-1 h (u' - F): the defect's integral in slow directions, and less in those that damp it. A state that
    keeps its sign is also resolved relative to its own value.
    """
    u, mesh, signs, summary = vector(node, U), vector(node, MESH), vector(node, SIGNS), matrix(node, SUMMARY)
    edge_rates, transfers, node_slopes = (
        stack(node, EDGE_RATES),
        stack(node, TRANSFERS),
        stack(problem, GAUSS)[NODE_SLOPES],
    )
    demand, stiffness = matrix(node, INTERVALS)[DEMAND], matrix(node, INTERVALS)[STIFFNESS]
    degree, d, scale = len(node_slopes) - 1, len(signs), summary[ERROR]
    _summarise(problem, node)
    flow(problem, signs, u, degree, u, edge_rates)
    worst = stiffest = 0.0
    response, defect, pivots = np.empty((d, d)), np.empty(d), np.empty(d, np.int64)
    for interval in range(len(mesh) - 1):
        h, first = mesh[interval + 1] - mesh[interval], interval * degree * d
        error = fastest = growth = swelling = 0.0
        for end in range(2):
            trace = square = 0.0
            for i in range(d):
                trace += edge_rates[interval + end, i, i]
                for j in range(d):
                    square += edge_rates[interval + end, i, j] * edge_rates[interval + end, j, i]
            spread = math.sqrt(max(2 * square - trace * trace, 0.0)) if d == 2 else 0.0
            swelling = max(swelling, h * (trace + spread) / d)  # in the plane, the rightmost eigenvalue
            fastest = max(fastest, h * min(abs(trace), math.sqrt(d * abs(square))), h * math.sqrt(abs(square)))
            for i in range(d):
                defect[i] = -h * edge_rates[interval + end, i, edge_rates.shape[2] - 1]
                for k in range(1, degree + 1):
                    defect[i] += node_slopes[end * degree, k] * (u[first + k * d + i] - u[first + i])
                defect[i] /= scale[i]
                for j in range(d):
                    response[i, j] = (
                        4.0 * degree * (i == j) - h * edge_rates[interval + end, i, j] * scale[j] / scale[i]
                    )
            if factor(response, pivots) != 0:
                solve(response, pivots, defect)
            for i in range(d):
                size = scale[i]
                if signs[i] == 0 and summary[LOW, i] * summary[HIGH, i] > 0:
                    size = min(size, 30 * abs(u[first + end * degree * d + i]) + 1e-5 * size)
                error = max(error, abs(defect[i]) * scale[i] / size)
        for i in range(d):
            for j in range(d):
                growth += transfers[interval, i, j] * transfers[interval, j, i]
        error /= problem[MESH_TARGET]
        worst, stiffest = max(worst, error), max(stiffest, fastest)
        stiffness[interval] = fastest
        growth = max(0.5 * math.log(1 + abs(growth)), swelling)  # from the trace of G^2, or if unresolved from F_u's
        demand[interval] = max((3 * error) ** (1 / (degree + 1)), growth / E_FOLDS)
        if d > 2 and 3 * E_FOLDS < fastest < math.inf:  # a transfer matrix hides the growth that it fails to resolve
            demand[interval] = _growth_beyond(edge_rates[interval], h / E_FOLDS, max(demand[interval], LEAST_DEMAND))
    node[MESH_ERROR], node[STIFFEST] = worst, stiffest


@kernel
def outran(problem: Array, a: Array, b: Array) -> bool:
    """Whether a step outran its mesh. A short step did not; the next mesh will catch up."""
    return b[MESH_ERROR] > UNRESOLVED and measure(a, b)[0] > 1e-3 and len(vector(b, MESH)) <= problem[MAX_INTERVALS]


@subroutine
def distance_to_rest(node: Array) -> float:
    """The arclength after which the amplitude would be zero at its present rate; negative if it grows."""
    u, tangent, weights, summary = vector(node, U), vector(node, TANGENT), vector(node, WEIGHTS), matrix(node, SUMMARY)
    scalars = len(vector(node, SCALE)) - summary.shape[1]
    square = shrinking = 0.0
    i = 0
    for j in range(len(u)):
        heading = weights[j] * tangent[j]
        deviation = weights[j] * (u[j] - summary[MEAN, i]) if j < len(u) - scalars else 0.0
        square, shrinking = square + deviation**2, shrinking - deviation * heading
        i = i + 1 if i + 1 < summary.shape[1] else 0
    return square * speed(node) / shrinking


@subroutine
def _plan_mesh(mesh: Array, demand: Array, most: int, new: Array) -> int:
    """Write a mesh that meets the demand, and return its number of points; 0 if the old one will do.

    The wanted density falls only so fast, in time and from one mesh to the next.
    """
    count, total, largest = len(demand), 0.0, 0.0
    smooth = np.empty(count)
    for i in range(count):
        smooth[i] = max(LEAST_DEMAND, min(MOST_DEMAND, demand[i]))
    for sweep in range(2 * count):
        i = sweep if sweep < count else 2 * count - 1 - sweep
        j = (i - 1 if sweep < count else i + 1) % count
        smooth[i] = max(smooth[i], min(0.4 * smooth[j] * (mesh[i + 1] - mesh[i]) / (mesh[j + 1] - mesh[j]), 1.5))
    for i in range(count):
        total, largest = total + smooth[i], max(largest, smooth[i])
    wanted = LANES * math.ceil(total / (GRACE * LANES))  # a last group costs the same however full
    if largest < GRACE and wanted > 0.8 * count:
        return 0
    wanted, i, passed = min(wanted, most, len(new) - 1), 0, 0.0
    for k in range(wanted):
        while i < count - 1 and passed + smooth[i] < k * total / wanted:
            i, passed = i + 1, passed + smooth[i]
        new[k] = mesh[i] + (mesh[i + 1] - mesh[i]) * (k * total / wanted - passed) / smooth[i]
    new[wanted] = 1.0
    return wanted + 1


@subroutine
def adapt(problem: Array, node: Array, stretch: float, out: Array) -> int:
    """Carry an inspected node to its next mesh, with the states' scales stretched by a factor."""
    if not node[INSPECTED]:
        copy(node, out)
        out[LONGEST] = problem[MAX_STEP]
        return len(node)
    mesh, metric = np.empty(int(MOST_DEMAND) * (len(vector(node, MESH)) - 1) + 1), np.empty(len(vector(node, SIGNS)))
    points = _plan_mesh(vector(node, MESH), matrix(node, INTERVALS)[DEMAND], int(problem[MAX_INTERVALS]), mesh)
    for i in range(len(metric)):
        metric[i] = stretch * matrix(node, SUMMARY)[METRIC, i]
    size, rest = carry(problem, node, mesh[:points], metric, node[STIFFEST] > STIFF, out), distance_to_rest(out)
    out[LONGEST] = min(problem[MAX_STEP], 0.7 * rest if rest > 0 else math.inf)  # never through zero amplitude
    return size


@kernel
def prepare(problem: Array, node: Array, out: Array) -> int:
    return adapt(problem, node, 1.0, out)
