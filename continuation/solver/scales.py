"""Typical sizes of states and parameters, found from the model so that its units never matter."""

import math

import numpy as np

from continuation.model.compiled import LOWER, UPPER, jet_at
from continuation.model.field import Field
from continuation.native import Array, kernel, raise_pending, subroutine
from continuation.native.records import copy, vector

DECADES = 24  # either side of 1, over which a state is probed
PROBED_STATES = 24  # larger systems take a state that is zero to be as large as the others


@kernel
def parameter_scale(value: float, lower: float, upper: float) -> float:
    """Half the range; less towards the small end of a range that spans decades."""
    half = 0.5 * (upper - lower)
    return min(half, 4 * abs(value)) if lower > 0 or upper < 0 else half


def state_scales(field: Field, z: Array) -> Array:
    """A state's own size, or for one that is zero or incidentally tiny, the change in it that matters."""
    sizes = abs(z[: field.n])
    if field.n > PROBED_STATES:
        return np.where(sizes > 1e-12 * sizes.max(), sizes, sizes.max() or 1.0)
    _size_small_states(field.record, z, sizes)
    raise_pending()
    return sizes


@subroutine
def _shifted_jet(field: Array, z: Array, state: int, shift: float, jet: Array) -> None:
    before = z[state]
    z[state] += shift
    jet_at(field, z, jet)
    z[state] = before


@subroutine
def _finite(value: float) -> float:
    return value if abs(value) < math.inf else 0.0


@subroutine
def _loop_change(jet: Array, other: Array, n: int, weight: float) -> float:
    """The largest difference in a state's feedback on itself, directly or through one other; unchanged by rescaling."""
    width, change = len(jet) // n - 1, 0.0
    for i in range(n):
        for j in range(i + 1):
            there, back = n + i * width + j, n + j * width + i
            gap = abs(jet[there] * jet[back] - weight * other[there] * other[back])
            change = gap if gap > change or gap != gap else change
    return change


@subroutine
def _first_felt(field: Array, ends: Array, jets: Array, state: int, others: Array) -> float:
    """The least change in a state that alters the feedback loops at two of the three ends, or that an equation feels as
    much as its `others` terms. 0 if there is none."""
    n, jet, strongest, bent = len(others), np.empty(jets.shape[1]), np.empty(3), 0
    for end in range(3):
        strongest[end] = _loop_change(jets[end], jets[end], n, 0.0)
    weakest = 1e-24 * max(strongest[0], strongest[1], strongest[2])
    for decade in range(-DECADES, DECADES + 1):
        probe = math.pow(10.0, float(decade))
        for end in range(2, -1, -1):
            _shifted_jet(field, ends[end], state, probe, jet)
            if strongest[end] > weakest and _loop_change(jet, jets[end], n, 1.0) > 0.5 * strongest[end]:
                strongest[end], bent = math.inf, bent + 1
        for i in range(n):
            if bent > 1 or (others[i] > 0 and abs(jet[i] - jets[0, i]) > 0.3 * others[i]):
                return probe
    return 0.0


@subroutine
def _effects(field: Array, ends: Array, jets: Array, sizes: Array, effects: Array) -> None:
    """(state, equation): what a change by the state's size does. It is away from 0, often an equilibrium too."""
    jet = np.empty(jets.shape[1])
    for state in range(len(sizes)):
        for end in range(3):
            _shifted_jet(field, ends[end], state, math.copysign(sizes[state], ends[0, state]), jet)
            for i in range(len(sizes)):
                effects[state, i] = max(abs(_finite(jet[i]) - jets[end, i]), effects[state, i] if end else 0.0)


@kernel
def _size_small_states(field: Array, z: Array, sizes: Array) -> None:
    """A state is far below its scale if doubling it changes no equation by as much as the other terms there."""
    n, width, lower, upper = len(sizes), len(z), vector(field, LOWER), vector(field, UPPER)
    ends, jets, effects = np.empty((3, width)), np.empty((3, n * (1 + width))), np.empty((n, n))
    forcing, others, small = np.empty(n), np.empty(n), np.empty(n)
    for end in range(3):  # z, and near either end of the range; the very ends are often singular
        copy(z, ends[end])
        for j in range(width - n if end else 0):
            ends[end, n + j] = lower[j] + (0.03 if end == 1 else 0.97) * (upper[j] - lower[j])
        jet_at(field, ends[end], jets[end])
        for j in range(jets.shape[1]):
            jets[end, j] = _finite(jets[end, j])
    for i in range(n):
        terms = forcing[i] = max(abs(jets[1, i] - jets[0, i]), abs(jets[2, i] - jets[0, i]))
        for j in range(n):
            terms += abs(jets[0, n + i * width + j]) * sizes[j]
        for j in range(n):
            small[j] = (i == 0 or small[j] != 0) and not abs(jets[0, n + i * width + j]) * sizes[j] > 1e-2 * terms
    for _ in range(3):  # later passes size states through those that earlier ones sized
        _effects(field, ends, jets, sizes, effects)
        unsized, largest = False, 0.0
        for state in range(n):
            for i in range(n if small[state] else 0):
                others[i] = forcing[i]
                for j in range(n):
                    others[i] += effects[j, i] if j != state else 0.0
            if small[state]:
                felt = _first_felt(field, ends, jets, state, others)
                sizes[state], unsized = max(sizes[state], felt / 3), unsized or felt == 0
            largest = max(largest, sizes[state])
        if not unsized:
            break
    for state in range(n):
        sizes[state] = sizes[state] or largest or 1.0
