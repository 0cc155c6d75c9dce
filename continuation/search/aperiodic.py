"""What a run that does not come round again is on, by its Lyapunov exponents. Apart from a trivial zero:

    (+, ...)  chaos          (0, -)  a torus          (-, ...)  a cycle          any, if volumes are kept:  no attractor

Exponents are judged by the logarithm of the growth over a whole stretch of the run. That stays bounded for a zero
exponent, however long the stretch, and grows in proportion for any other.
"""

import math
from collections.abc import Sequence

import numpy as np

from continuation.arrays import Array
from continuation.runs.run import Stretching
from continuation.search.runner import NEGLIGIBLE, RARE, Runner

NEUTRAL = 4.0  # the growth that a zero exponent may leave, as speeds vary by e^4; twice that beside a trivial one
CLEAR = 3  # times that, for a growth that is beyond doubt
STEADY = 0.3  # of their mean, the least growth in either half: chaos that has died out on the way was a transient
BIAS = 0.25  # of the largest exponent: the error that neighbouring runs may leave in the trivial one, at sharp spikes
VOLUME_ERROR = 5e-3  # of the sum of a volume's changes: that of their quadrature, at a dozen steps to a turn
DRIFT = 0.3  # of its swing, by which the extremes of a state may differ between the halves; chaos has rare peaks
SMALLEST = 1e-3  # swing, of the states' sizes: a hundred times the error of a step, which can chatter about a pole
SLOWING = 2  # ratio of the halves' times, beyond which the run lingers ever longer, as on the way to a loop of saddles
NOISE = 1e-6  # of its size, by which they may differ in any case

# A later run on a known attractor, by the swing of that
OVERSHOOT = 0.25  # by which it may pass the known extremes
LEAST_SPAN = 0.2  # that it must span

# The returns to a torus, by their spread
FEWEST_RETURNS = 20  # of a slow or stiff run; fewer tell nothing
THINNEST = 3e-4  # spread in their sizes, below which it is the error of the steps
SAME_SPREAD = 0.1  # relative difference between the early returns and the late, besides that of a part of a turn
SPOT, FEWEST_SPOTS = 0.03, 25  # returns that gather in fewer spots of this size, and two to a spot, are a cycle's
COVERED, WITHIN = 0.9, 0.1  # this share of the early returns must lie so close to a late one
GAPS = 4 * math.pi  # over their number, or so close: twice the spacing of few returns on a circle
MOST_PIECES = 24  # closed curves that the returns may visit in turn
PIECE = 0.3  # the spread of one of those, at most
HALVED = 0.7  # of its spread, that of every second return if a piece is two; in a cascade it is 0.4 at most
FLAT = 0.05  # a piece's width over its length, below which it is a line
IN_A_ROW = 200  # returns whose neighbours are sought; more would lie as close as the error of the steps
LAGS, REGULAR = 4, 0.75  # so many numbers of turns must account for this share of them; a curve may pass near itself
EARLY_RETURNS, LATE_RETURNS = 50, 400  # that are compared


def kind_of(runner: Runner, halves: Sequence[Stretching], boxes: Sequence[Array]) -> str | None:
    """ "chaos", "torus" or "cycle". `boxes` hold the extremes of the states in each half."""
    trivial, angles = runner.trivial_exponents, runner.field.turns > 0
    neutral = NEUTRAL * (1 + trivial)
    growth = halves[0].growth + halves[1].growth
    if not np.isfinite(growth).all() or len(growth) <= trivial or runner.is_invaded():
        return None
    slack = DRIFT * (boxes[0][1] - boxes[0][0]) + NOISE * (abs(boxes[0]) + runner.scales)
    if not ((abs(boxes[1] - boxes[0]) <= slack) | angles).all():
        return None
    if max(half.time for half in halves) > SLOWING * min(half.time for half in halves):
        return None
    if (boxes[1][1] - boxes[1][0] < SMALLEST * (abs(boxes[1]).max(axis=0) + NEGLIGIBLE * runner.scales)).all():
        return None
    is_lone = runner.dimension == 1 + trivial  # the one direction leaves no room to contract
    if not is_lone and not _can_attract(runner, halves):
        return None
    if _is_steady([half.growth[0] for half in halves], neutral):
        # A flow needs room for the trivial exponent and a negative one. If it shows none, its own is the positive one.
        has_trivial = runner.dimension > 2 and growth[1] > -neutral - BIAS * growth[0] if trivial else True
        return "chaos" if has_trivial else None
    if trivial and abs(growth[0]) > neutral:
        return None
    if _is_steady([-half.growth[trivial] for half in halves], neutral):
        return "cycle"
    contracts = angles.all() if is_lone else growth[-1] < -neutral
    if abs(growth[trivial]) > neutral or not contracts:
        return None
    first = runner.run.row_before(runner.run.times[-1] - halves[0].time - halves[1].time)
    # A slow rotation may need all that is on record.
    return "torus" if any(_fills_curves(runner.section(row)) for row in dict.fromkeys([first, 0])) else None


def _is_steady(growths: Sequence[float], neutral: float) -> bool:
    """Whether the halves show a positive exponent beyond doubt."""
    return min(growths) > max(neutral, STEADY * sum(growths) / len(growths)) and sum(growths) > CLEAR * neutral


def _can_attract(runner: Runner, halves: Sequence[Stretching]) -> bool:
    """A flow must shrink volumes. A map that folds may also enlarge them, and a delay always shrinks them."""
    volume = sum(half.volume for half in halves)
    error = NEUTRAL + VOLUME_ERROR * sum(half.turnover for half in halves)
    return volume < -error or (runner.may_fold and volume > error) or math.isinf(runner.dimension)


def _spread(returns: Array) -> float:
    return float(np.linalg.norm(returns.std(axis=0)))


def _fills_curves(returns: Array) -> bool:
    """Around a cycle of k turns, every k-th return lies on the same small curve."""
    if len(returns) < FEWEST_RETURNS:
        return False
    spread, pieces = _spread(returns), 1
    for count in range(2, 1 + min(len(returns) // (2 * FEWEST_SPOTS), MOST_PIECES)):
        stride = count * (len(returns) // (count * FEWEST_SPOTS))  # a few of every count-th tell their spread
        if _spread(returns[::stride]) < PIECE * spread and _spread(returns[::count]) < PIECE * spread:
            pieces = count
            break
    piece = returns[::pieces]
    # At the end of a cascade, each piece falls into two that are visited in turn, and so on for ever.
    while max(_spread(piece[::2]), _spread(piece[1::2])) < HALVED * _spread(piece):
        if len(piece := piece[::2]) < FEWEST_RETURNS:
            return False
    extents = np.linalg.svd(piece - piece.mean(axis=0), compute_uv=False)
    if len(piece) < len(returns) and extents[1:].sum() < FLAT * extents[0]:  # a band of chaos, not a small closed curve
        return False
    return _goes_round(*np.array_split(piece, 2)) and _rotates(piece[-IN_A_ROW:])


def _rotates(returns: Array) -> bool:
    """Under a rotation, each return's nearest neighbour comes after one of three numbers of turns (Sos 1958).

    In the bands of a weak chaos, which fill curves too and show no exponent in a short run, it comes after any.
    """
    from scipy.spatial.distance import cdist

    distances = cdist(returns, returns)
    np.fill_diagonal(distances, np.inf)
    counts = np.bincount(abs(distances.argmin(axis=1) - np.arange(len(returns))))
    return bool(np.sort(counts)[-LAGS:].sum() >= REGULAR * len(returns))


def _goes_round(early: Array, late: Array) -> bool:
    """A slow approach to a cycle has a zero exponent too, but it does not come again to where it has been.

    So the early returns must lie among the late ones, which may not gather in a few spots as those of a cycle do.
    """
    spread = _spread(early)
    if spread < THINNEST or not math.isclose(spread, _spread(late), rel_tol=SAME_SPREAD + 2 / len(late)):
        return False
    early, late = _some(early, EARLY_RETURNS), _some(late, LATE_RETURNS)
    if (distances_to(late, early) < max(WITHIN, GAPS / len(late)) * spread).mean() < COVERED:
        return False
    distances = np.full(len(late), np.inf)
    for _ in range(min(FEWEST_SPOTS, len(late) // 2) - 1):
        distances = np.minimum(distances, distances_to(late[[distances.argmax()]], late))
    return bool(distances.max() > SPOT * spread)


def distances_to(cloud: Array, points: Array) -> Array:
    """From each point to the nearest of the cloud; both are rows."""
    from scipy.spatial.distance import cdist  # takes a tenth of a second, and most diagrams never come here

    return np.asarray(cdist(points, cloud).min(axis=1))


def _some(returns: Array, count: int) -> Array:
    """A regular choice could be in step with the rotation."""
    return returns[np.random.default_rng(0).choice(len(returns), min(count, len(returns)), replace=False)]


def stays_within(runner: Runner, known: Array) -> bool:
    """Whether the run has lately kept to these extremes (2, n) of an attractor, and spans a good part of them."""
    box, swing, turns = runner.run.extremes(runner.run.late), known[1] - known[0], runner.field.turns
    blur = RARE * runner.scales
    inside = (box[0] > known[0] - OVERSHOOT * swing - blur) & (box[1] < known[1] + OVERSHOOT * swing + blur)
    spans = box[1] - box[0] >= LEAST_SPAN * swing - NOISE * runner.scales
    rotates = (turns > 0) & (swing > turns)
    return bool(((inside & spans) | rotates).all())
