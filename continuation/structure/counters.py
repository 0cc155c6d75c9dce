"""Counters: states on which no rate depends, or only the rates of other counters.

One that a conservation law ties to the other states does no harm. Any other leaves a zero column in the Jacobian, so
that no equilibrium is isolated, and mostly none exists.
"""

from collections.abc import Collection

import numpy as np

from continuation.arrays import Array
from continuation.formulas.syntax import to_text
from continuation.model.field import Field, Ranges
from continuation.model.model import Model
from continuation.model.variants import rewritten
from continuation.structure.dependence import Dependence, dependence, zero_parameters


def without_counters(model: Model, ranges: Ranges, guess: Array) -> Model:
    """The model itself if no counter is in the way, or if nothing else would be left."""
    uses = dependence(model, ranges) if model.dynamic and not model.discrete else None
    if uses is None or uses.needed.issuperset(model.states):
        return model
    if not (counters := _counters(model, uses, set(model.states) - set(model.angles))):
        return model
    dropped = _counters(model, uses, counters - _tied(Field(model, ranges, guess), counters))
    if not 0 < len(dropped) < len(model.states):
        return model
    lost = dropped | {name for name, inputs in uses.live.items() if inputs & dropped and name not in model.states}
    touched = [name for name, inputs in uses.written.items() if inputs & dropped and name not in lost]
    frozen = [zero for zero in zero_parameters(model, ranges) if any(zero in uses.written[name] for name in touched)]
    return rewritten(model, {name: to_text(uses.pruned[name]) for name in touched}, dropped=lost, frozen=frozen)


def _counters(model: Model, uses: Dependence, candidates: set[str]) -> set[str]:
    found: set[str] = set()
    while more := candidates - found - uses.inputs(state for state in model.states if state not in found):
        found |= more
    return found


def _tied(field: Field, counters: Collection[str]) -> set[str]:
    """Those for which some combination of the laws holds no other counter."""
    if not field.dependent:
        return set()
    names = [name for name in field.model.states if name in counters]
    block = field.conserved[:, list(map(field.model.states.index, names))]
    for axis in 0, 1:  # so that units do not decide the rank
        block = block / np.maximum(abs(block).max(axis=axis, keepdims=True), 1e-300)
    _, singular, rows = np.linalg.svd(block, full_matrices=False)
    shares = (rows[singular > 1e-9] ** 2).sum(axis=0)  # of each counter's axis, in the span of the laws
    return {name for name, share in zip(names, shares.tolist(), strict=True) if share > 1 - 1e-12}
