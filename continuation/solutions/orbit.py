"""A periodic or homoclinic orbit as a piecewise polynomial in time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from continuation.arrays import Array
from continuation.errors import InputError, unknown_name
from continuation.model.field import Field
from continuation.solutions.mesh import interpolate
from continuation.solutions.polynomials import node_times

SAMPLED = np.linspace(0, 1, 13)  # the fractions of each interval at which an orbit is drawn
TRACE = 1e-11  # of its typical size: what rounding leaves of a state that is absent


@dataclass(frozen=True, eq=False, repr=False)
class Orbit:
    """`orbit.t` and `orbit["x"]` are samples for plotting; `orbit(t)` gives the states at any times."""

    states: tuple[str, ...]
    duration: float
    mesh: Array  # (N + 1,), from 0 to 1
    values: Array  # (N m + 1, n) at the polynomials' nodes; log|x| where `signs` is not zero
    signs: Array  # (n,)

    def __call__(self, t: float | Array) -> Array:
        """(...) -> (..., n). Times outside the duration wrap around."""
        phase = np.asarray(t, dtype=float) / self.duration
        wrapped = np.where((phase < 0) | (phase > 1), phase % 1, phase)
        return unchart(self.signs, interpolate(self.mesh, self.values, wrapped.ravel())).reshape(*phase.shape, -1)

    @cached_property
    def t(self) -> Array:
        return self.duration * node_times(self.mesh, SAMPLED)

    @cached_property
    def samples(self) -> Array:
        """(len(t), n)"""
        return self(self.t)

    def __getitem__(self, name: str) -> Array:
        if name not in self.states:
            raise InputError(unknown_name("state", name, self.states))
        return self.samples[:, self.states.index(name)]

    def __repr__(self) -> str:
        return f"<Orbit of {', '.join(self.states)}: duration {self.duration:.8g}, {len(self.mesh) - 1} intervals>"


class Iterates(Orbit):
    """A periodic orbit of a map. Its times are 0 to the period, and its last sample repeats the first."""

    @classmethod
    def of(cls, states: tuple[str, ...], points: Array) -> "Iterates":
        period, closed = len(points), np.vstack([points, points[:1]])
        return cls(states, period, np.linspace(0, 1, period + 1), closed, np.zeros(len(states)))

    def __call__(self, t: float | Array) -> Array:
        return self.values[whole_times(t) % (len(self.values) - 1)]

    @cached_property
    def t(self) -> Array:
        return np.arange(float(len(self.values)))

    def __repr__(self) -> str:
        return f"<Orbit of {', '.join(self.states)}: period {self.duration:g}>"


def whole_times(t: float | Array) -> Array:
    times = np.asarray(t, dtype=float)
    if not (np.isfinite(times) & (times == np.rint(times))).all():
        raise InputError("a map has states at whole times only")
    return times.astype(np.intp)


def unchart(signs: Array, values: Array) -> Array:
    """The states from values (..., n), which are logarithms where there is a sign."""
    if not any(signs.tolist()):
        return values.copy()
    return np.where(signs, signs * np.exp(np.minimum(values, 700)), values)


def without_traces(orbit: Orbit, typical: Array) -> Orbit:
    """With its absent states exactly zero; the same object if they are."""
    traces = (abs(orbit.samples).max(axis=0) < TRACE * typical) & (orbit.signs == 0)
    return replace(orbit, values=np.where(traces, 0.0, orbit.values)) if orbit.values[:, traces].any() else orbit


def full_orbit(field: Field, duration: float, mesh: Array, values: Array, signs: Array) -> Orbit:
    """From the values of a field's independent states."""
    if field.dependent:
        full, all_signs = field.lift(unchart(signs, values)), np.zeros(len(field.anchor))
        full[:, field.kept], all_signs[field.kept] = values, signs
        values, signs = full, all_signs
    return Orbit(field.model.states, duration, mesh, np.ascontiguousarray(values), signs)
