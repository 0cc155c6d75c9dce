"""Where the search by simulation looks: at which values of the parameter, and from which states."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.newton.guesses import name_ranks, scattered_guesses
from continuation.kinds import Kind, Stop
from continuation.model.field import Field
from continuation.search.runner import Runner, Start, wobble
from continuation.search.station import Solution
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.orbit import Orbit, unchart
from continuation.solver.node import Node
from continuation.solver.path import Path

WIDE = 20  # ratio of a range's ends, beyond which even steps would pass over most of its first decade
WIDEST_GAP = 0.13  # between two values, as a share of the range
EDGE = 2e-3  # how far inside the range, or beside a fold, a value lies; the places themselves are often singular
NARROWEST = 1e-4  # interval that is looked into
ROUGH = 0.01  # share of the range, within which an end that runs have located may be a special point
ASIDE = 1e-2  # relative distance of a start from an unstable solution
OFF_PLANE = 1e-3  # of that, in every state, so that no invariant plane or symmetry holds the run
MOST_DIRECTIONS = 3  # in which an equilibrium is left
DECADES = 3.0, 10.0  # either side of the states' sizes, over which starts are spread


class Ruler:
    """The range as [0, 1]; by logarithms if it spans decades."""

    def __init__(self, field: Field) -> None:
        self.low, self.high = field.lower.item(0), field.upper.item(0)
        self.geometric = self.low * self.high > 0 and not 1 / WIDE < self.high / self.low < WIDE
        self.ordinary = self.value(0.4)  # neither an end nor the middle, which are often singular

    def share(self, value: float) -> float:
        if self.geometric:
            return float(np.log(value / self.low) / np.log(self.high / self.low))
        return (value - self.low) / (self.high - self.low)

    def value(self, share: float) -> float:
        return (
            self.low * (self.high / self.low) ** share if self.geometric else self.low + share * (self.high - self.low)
        )


def cuts(branches: Iterable[Path], ruler: Ruler) -> dict[float, bool]:
    """The shares of the special points that bear on what is stable, and whether each is a fold of equilibria."""
    found: dict[float, bool] = {}
    rough: list[Node] = []  # ends that runs have located
    for path in branches:
        nodes = path.nodes
        rough += [nodes[row] for row, end in zip((0, -1), path.ends, strict=True) if end.reason == Stop.NO_BASIN]
        for row, point in path.special_rows.items():
            among_stable = any(node.stable for node in nodes[max(row - 1, 0) : row + 2])
            if point.kind != Kind.EV and (path.kind == "equilibria" or among_stable or point.period == np.inf):
                share = min(max(ruler.share(nodes[row].u.item(-1)), 0.0), 1.0)
                found[share] = found.get(share, False) or point.kind == Kind.LP
    shares = [ruler.share(node.u.item(-1)) for node in rough]
    return found | {share: False for share in shares if all(abs(share - other) > ROUGH for other in found)}


def unvisited(branches: Sequence[Path], ruler: Ruler, visited: Sequence[float]) -> list[tuple[float, float]]:
    """The shares of the range at which to simulate next, widest interval first, each with its interval's width."""
    borders = sorted([(0.0, False), *cuts(branches, ruler).items(), (1.0, False)])
    wanted = []
    for (low, after_fold), (high, before_fold) in pairwise(borders):
        width = high - low
        if width < NARROWEST:
            continue
        pieces = np.linspace(low, high, 2 + int(width / WIDEST_GAP)).tolist()
        places = [(0.6 * a + 0.4 * b, a, b) for a, b in pairwise(pieces)]
        if width > 10 * EDGE:
            if after_fold or low == 0:
                places.append((low + EDGE, low, low + 2 * EDGE))
            if before_fold or high == 1:
                places.append((high - EDGE, high - 2 * EDGE, high))
        wanted += [(share, width) for share, a, b in places if not any(a < other < b for other in visited)]
    return sorted(wanted, key=lambda pair: -pair[1])


def beside(solution: Solution, runner: Runner) -> list[Start]:
    """Either side of an equilibrium along its least stable directions, or either side of a cycle."""
    path, node = solution
    if path.kind == "cycles":
        return [_beside_cycle(path.system.orbit(node), runner, side) for side in (1, -1)]
    n = runner.field.n
    x, sizes = node.u[:n], path.system.sizes_at(node)
    if node.jacobian is None or not np.isfinite(node.jacobian).all():
        return []
    values, vectors = np.linalg.eig(node.jacobian[:, :n] * sizes / sizes[:, None])
    rates = runner.growth_rates(values)
    order = [k for k in np.argsort(-rates, kind="stable").tolist() if values[k].imag >= 0]
    starts = []
    for k in [order[0], *(k for k in order[1:MOST_DIRECTIONS] if rates[k] > 0)]:
        direction = vectors[:, k].real + OFF_PLANE * wobble(n)
        starts += [Start(x + side * ASIDE * sizes * direction) for side in (1, -1)]
    return starts


def _beside_cycle(orbit: Orbit, runner: Runner, side: int) -> Start:
    """Outwards or inwards from its mean, and askew."""
    kept = runner.field.kept
    values, signs = orbit.values[:, kept], orbit.signs[kept]
    away = values[0] - values.mean(axis=0) + np.ptp(values, axis=0) * (wobble(len(kept)) - 0.6)
    lifted = np.where(values.any(axis=0), 0, OFF_PLANE * ASIDE * runner.scales)

    def moved(states: Array) -> Array:
        offset = side * ASIDE * away
        return np.where(signs, states * np.exp(offset * abs(signs)), states + offset) + side * lifted

    return Start(moved(unchart(signs, values[0])), lambda times: moved(orbit(times)[:, kept]))


def on_attractor(attractor: Aperiodic, field: Field) -> Start:
    """Where its samples end."""
    samples, times = attractor.samples[:, field.kept], attractor.t - attractor.t[-1]
    return Start(samples[-1], lambda t: np.transpose([np.interp(t, times, state) for state in samples.T]))


def spread(field: Field, box: Array, scales: Array, count: int, seed: int) -> Array:
    """Half lie in and around a box (2, n), the others over many orders of magnitude; the same on every run."""
    random, reach = np.random.default_rng(seed), np.maximum(box[1] - box[0], scales)
    low, high = box[0] - 0.7 * reach, box[1] + 0.7 * reach
    low = np.maximum(low, 0) if field.model.positive else low
    near = low + (high - low) * random.random((count // 2, field.n))[:, name_ranks(field)]
    far = [scattered_guesses(field, scales, count // 4, decades, seed)[:, :-1] for decades in DECADES]
    starts = np.concatenate([near, *far])
    starts[:, field.turns > 0] = random.uniform(-np.pi, np.pi, (len(starts), np.count_nonzero(field.turns)))
    if field.dependent and field.model.positive:  # shrink each start until what depends on it is positive too
        used = starts @ field.laws.T
        with np.errstate(all="ignore"):
            room = np.where((used > field.totals) & (field.totals > 0), field.totals / used, np.inf).min(axis=1)
        starts *= np.minimum(1, room * random.uniform(0.3, 1, len(room)))[:, None]
    return starts
