"""Absolute tolerances taken from the solution itself, so that units do not matter."""

from collections.abc import Sequence

import numpy as np

from continuation.arrays import Array
from continuation.integration.flow import LOG_LIMIT, SMALL_MODEL, Flow

SHALLOW = 1e-3  # a state that changes sign is resolved down to this fraction of its peak
DEEP = 1e-60  # one that does not, down to this: an epidemic returns from any trough
UNTOUCHED = 1e-100  # the size of a state that nothing has moved from zero


class Tolerances:
    def __init__(self, flow: Flow, duration: float, relative: float) -> None:
        self.flow, self.relative = flow, relative
        self.peaks = _first_sizes(flow, abs(duration))
        self.absolute = self._absolute(SHALLOW)
        self._restarted = True  # a solver's first steps are short for its own reasons
        self._signed = flow.origin < 0
        self._depth = DEEP if len(self.peaks) <= SMALL_MODEL else SHALLOW

    def _absolute(self, depth: float | Array) -> Array:
        absolute = self.relative * depth * self.peaks
        absolute[self.flow.logs] = self.relative
        return absolute

    def admit_onset(self, u: Array, t: float) -> bool:
        """Let a state at zero pass a point just ahead where its rate sets in; true if the tolerances have changed.

        No step can be shorter than the rounding of the time t, and in that the state gains more than its tolerance.
        """
        x = self.flow.states(u)
        now = self.flow.rates(x)
        near, far = (abs(self.flow.rates(x + now * t * ahead)) for ahead in (1e-7, 1e-6))
        wanted = 1e-12 * abs(t) * near
        onset = (near > 10 * abs(now)) & (abs(far - near) < 0.1 * near) & (wanted > 10 * self.absolute)
        if self.flow.timed and not onset.any():  # a stimulus that rises out of its own rounding
            wanted, self._depth = self._absolute(SHALLOW), SHALLOW
            onset = wanted > 10 * self.absolute
        self.absolute, self._restarted = np.where(onset, wanted, self.absolute), True
        return bool(onset.any())

    def revise(self, steps: Sequence[Array]) -> bool:
        """Learn from the latest steps; true if the tolerances have changed."""
        low, high = np.min(steps, axis=0), np.max(steps, axis=0)
        sizes = np.maximum(-low, high)
        sizes[self.flow.logs] = 1
        self.peaks = np.maximum(self.peaks, sizes)
        self._signed |= low < 0
        if not self._restarted and (high - low < 0.05 * sizes)[sizes > self.absolute].all():
            # So many steps for so little: the smallest states have sunk into the rounding of their rates.
            self._depth = min(SHALLOW, 1e3 * max(self._depth, (sizes / self.peaks)[sizes > 0].min(initial=1)))
        wanted = self._absolute(np.where(self._signed, SHALLOW, self._depth))
        self._restarted = bool(abs(np.log10(wanted / self.absolute)).max() > 1.5)
        if self._restarted:
            self.absolute = wanted
        return self._restarted


def _first_sizes(flow: Flow, duration: float) -> Array:
    """The start; for a state that starts at zero, what flows into it within its own time of response."""
    start = flow.states(flow.origin, -LOG_LIMIT)
    sizes = abs(start)
    matrix = abs(flow.jacobian(start))
    times = 1 / np.fmax(matrix.diagonal(), 1e3 / duration)
    inflow = flow.inflow(start)
    sizes = np.fmax(sizes, np.where(sizes == 0, times * inflow, 0))
    for _ in range(min(len(sizes), SMALL_MODEL)):
        sizes = np.where(sizes == 0, np.nan_to_num(times * (matrix @ sizes), posinf=0), sizes)
    while (sizes == 0).any() and len(sizes) <= SMALL_MODEL:  # a product of two such states is in no Jacobian
        gains = times * flow.inflow(np.where(start == 0, sizes, start))
        fed = (sizes == 0) & np.isfinite(gains) & (gains > 0)
        if not fed.any():
            break
        sizes[fed] = gains[fed]
    if len(sizes) > SMALL_MODEL:  # values of a field share their units
        sizes = np.maximum(sizes, SHALLOW * sizes.max())
    return np.maximum(sizes, UNTOUCHED)
