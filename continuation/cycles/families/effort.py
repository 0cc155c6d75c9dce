"""How much work unstable cycles are worth. No simulation settles on them, and they can cost without end: the mesh of
a canard grows with the logarithm of its multiplier, and a cascade has doublings for ever.

Work is counted in the mesh intervals that Newton's method has solved, so that it is the same on every machine.
"""

from continuation.cycles.stability.floquet import Cycle
from continuation.kinds import End, Stop
from continuation.options import Options

ORDINARY = 7  # for each of max_steps: what a plain unstable family may always take, however large the model
GENEROUS = 660  # the same in microseconds, where that is more: two seconds at the default
STRETCHES = 3  # that get the generous allowance, in one diagram
REMOTE = 5.0  # log of a multiplier, beyond which a failure cannot hide stable cycles close by


class Allowance:
    """For the stretches of unstable cycles in one diagram."""

    def __init__(self, interval_cost: float, options: Options) -> None:
        self._ordinary = float(ORDINARY * options.max_steps)
        self._generous = max(GENEROUS * options.max_steps / interval_cost, self._ordinary)
        self._left = STRETCHES * self._generous

    @property
    def is_spent(self) -> bool:
        return self._left <= 0

    @property
    def for_one_stretch(self) -> float:
        return min(max(self._left, self._ordinary), self._generous)

    def spend(self, work: float) -> None:
        self._left -= work


def excused(end: End, last: Cycle) -> End:
    """A failure among cycles that are far from stable is no fault of a diagram."""
    failed = end.reason in (Stop.STALLED, Stop.MESH_LIMIT, Stop.STEP_LIMIT)
    if failed and last.inspected and last.exponents.real.max(initial=0) > REMOTE:
        return End(Stop.UNSTABLE, f"{end.reason} at {end.detail}")
    return end
