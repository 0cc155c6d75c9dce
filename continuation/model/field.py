"""A model prepared for one run: free parameters chosen, the others fixed, conservation laws removed."""

import math
import threading
from collections.abc import Sequence

import numpy as np

from continuation.arrays import EPS, Array
from continuation.equations.base import Equations
from continuation.equations.compiled import CompiledField, Formula
from continuation.equations.conservation import find_laws
from continuation.equations.increments import increments
from continuation.errors import InputError
from continuation.formulas.expressions import TIME
from continuation.model.model import Model
from continuation.model.period import phased

Ranges = dict[str, tuple[float, float]]
Laws = tuple[tuple[int, ...], Array]  # see `find_laws`
ROUNDING = 1e-13  # of a range that holds zero: a parameter below this is zero
LARGEST_DENSE = 2000  # states
ANY_PHASE = 0.37  # of a forcing: none at which a sine, a cosine or a square wave is special
PHASES = (np.arange(256) + ANY_PHASE) / 256  # at which a forcing is sampled


class Outskirts(tuple[float, float]):
    """A range beside the user's, in which the parameter's scale grows with the distance from their common bound."""

    pivot: float  # see `parameter_scale`

    def __new__(cls, bound: float, far: float, scale: float) -> "Outskirts":
        span = super().__new__(cls, (min(bound, far), max(bound, far)))
        span.pivot = bound - math.copysign(scale / 4, far - bound)
        return span


def is_beyond(ranges: Ranges) -> bool:
    """Whether these lie beside the user's range."""
    return any(isinstance(span, Outskirts) for span in ranges.values())


class Field(CompiledField):
    """f(z) with z = (x, p): n independent states and k free parameters. Conserved totals are those of `anchor`.

    For a map F it is F(z) - x.

    It has work space, as have the systems on it. Threads that share them must hold its `lock`.

    A forced field counts the time in periods of its forcing. That phase is one more of its inputs, the `clock`.
    """

    continuum = ""  # in words, the first continuum of equilibria that the run has met
    isolated = ""  # likewise, the first solution through which no branch passes
    multiple = ""  # and the states of the first that is a multiple root all along its branch
    clock = 0  # the place of the phase among the inputs; 0 if there is no forcing

    def __init__(
        self, model: Model, ranges: Ranges, anchor: Array, laws: Laws | None = None, phase: float = ANY_PHASE
    ) -> None:
        """The clock stands at `phase` until it is set."""
        self.model, self.ranges, self.anchor, self.lock = model, ranges, anchor, threading.RLock()
        self.parameters = dict(model.parameters.items())
        free, values = tuple(map(list(self.parameters).index, ranges)), list(self.parameters.values())
        if model.depends_on_time and model.period:
            self._whole = phased(model.definition, model.period)
            values.append(phase)
        else:
            self._whole = increments(model.equations) if model.discrete else model.equations
        self.dependent, laws_matrix = laws or self._find_laws(free, np.array(values))
        self.laws = np.ascontiguousarray(laws_matrix)
        kept = [i for i in range(len(anchor)) if i not in self.dependent]
        n = len(kept)
        self.places = np.array([*kept, *self.dependent], np.intp)
        self.kept = self.places[:n]
        self.totals = anchor[list(self.dependent)] + self.laws @ anchor[kept] if self.dependent else np.empty(0)
        equations = self._whole.reduced(self.dependent, self.laws) if self.dependent else self._whole
        rows = [(*span, values[i], getattr(span, "pivot", 0.0)) for i, span in zip(free, ranges.values(), strict=True)]
        self.lower, self.upper, self.defaults, self.pivots = np.array(rows, float).reshape(-1, 4).T.copy()
        self.turns = np.zeros(n)  # the period of each independent state that is an angle
        if model.angles:
            self.turns[[place for place, i in enumerate(kept) if model.states[i] in model.angles]] = 2 * math.pi
        self.inputs = np.array([0.0] * n + values + self.totals.tolist())  # of the equations' functions
        self.slots = np.array([*range(n), *[n + i for i in free]])  # where z goes in `inputs`
        if model.depends_on_time:
            self.clock = n + len(self.parameters)
        super().__init__(equations, free)

    @property
    def is_compiled(self) -> bool:
        """False for a Python function that could not be traced."""
        return self.noise <= EPS

    @property
    def conserved(self) -> Array:
        """(laws, all states): the rows c for which c x is constant."""
        return np.hstack([self.laws, np.eye(len(self.dependent))])[:, self.places.argsort()]

    def through(self, x: Array, laws: Laws | None = None) -> "Field":
        """The same field with the totals of another state; or with other laws."""
        return Field(self.model, self.ranges, x, laws or (self.dependent, self.laws))

    def _find_laws(self, free: tuple[int, ...], values: Array) -> Laws:
        if len(self.anchor) > LARGEST_DENSE:
            raise InputError(
                f"this needs a dense Jacobian, and so at most {LARGEST_DENSE} states, not {len(self.anchor)}: "
                f"of a larger model only equilibria are followed, given a sparse `jacobian` or `sparsity`"
            )
        dependent, laws = find_laws(self._whole, free, self.anchor, values)
        if not (dependent and self.model.depends_on_time):
            return dependent, laws
        rates = self._round_the_clock(self._whole, np.append(self.anchor, values), -1)  # a pulse may break a law
        given, others = rates[:, list(dependent)], np.delete(rates, dependent, axis=1)
        if (
            abs(given + others @ laws.T) > 1e-6 * (abs(given) + abs(others) @ abs(laws.T) + 1e-6 * abs(rates).max())
        ).any():
            return (), np.empty((0, len(self.anchor)))
        return dependent, laws

    @staticmethod
    def _round_the_clock(equations: Equations, inputs: Array, clock: int) -> Array:
        phases = PHASES if equations.noise <= EPS else PHASES[::16]
        rows = np.tile(inputs, (len(phases), 1))
        rows[:, clock] = phases
        return equations.rates()(rows)

    def keeps_plane(self, z: Array, state: int) -> bool:
        """Whether a state's rate vanishes with it at every phase, also where a free amplitude is not zero."""
        moved = np.concatenate([z[: self.n], self.lower + 0.37 * (self.upper - self.lower)])
        moved[state] = 0
        return not (abs(self._round_the_clock(self.equations, self.inputs_at(moved), self.clock)[:, state]) > 0).any()

    def held_at(self, phase: float) -> "Field":
        """The same field, with its clock standing at this phase."""
        return Field(self.model, self.ranges, self.anchor, (self.dependent, self.laws), phase)

    def time_unit(self, p: Array | Sequence[float]) -> float:
        """The period of the forcing at these free parameters; else 1."""
        return self.model.period_at(self.named_parameters(np.asarray(p))) if self.clock else 1.0

    def whole_rates(self, states: Array, p: Array, phases: Array) -> Array:
        """(rows, all states) -> their rates"""
        parameters = np.tile([*self.named_parameters(p).values()], (len(states), 1))
        return self._whole.rates()(np.column_stack([states, parameters, *([phases] if self.clock else [])]))

    def formula(self, expression: str) -> Formula:
        names, function = self.model.definition.compiled(expression)
        if self.clock and TIME in names:
            raise InputError(
                f"an event of a periodically forced model cannot depend on the time, as {expression!r} does"
            )
        known = [*self.model.states, *self.parameters]
        if missing := [name for name in names if name not in known]:
            raise InputError(f"{expression!r} needs a value for {', '.join(missing)}")
        return Formula(self, function, [known.index(name) for name in names], list(self.parameters.values()))

    def inputs_at(self, z: Array, direction: Array | None = None) -> Array:
        """Rows of the functions' inputs, for each z or each direction."""
        size = len(self.inputs)
        rows = z if direction is None or z.ndim > 1 else direction
        inputs = np.empty((*rows.shape[:-1], size if direction is None else size + direction.shape[-1]))
        inputs[..., :size] = self.inputs
        inputs[..., self.slots] = z
        if direction is not None:
            inputs[..., size:] = direction
        return inputs

    def jet(self, z: Array) -> tuple[Array, Array]:
        """(..., n + k) -> f (..., n) and f_z (..., n, n + k)"""
        out = self.equations.jet(self.free)(self.inputs_at(z))
        return out[..., : self.n], out[..., self.n :].reshape(*z.shape[:-1], self.n, self.n + self.k)

    def curvature(self, z: Array, direction: Array) -> Array:
        """The derivative of f_z along a real direction (..., n + k) -> (..., n, n + k)"""
        out = self.equations.curvature(self.free)(self.inputs_at(z, direction))
        return out.reshape(*out.shape[:-1], self.n, self.n + self.k)

    def breaks_down(self, z: Array, direction: Array) -> bool:
        """Whether f is undefined, or has a pole, just ahead of z in this scaled unit direction."""
        values, jacobians = self.jet(z + np.outer([0, -1e-3, 1e-8, 1e-6, 1e-4], direction))
        here, behind = abs(jacobians[:2, :, : self.n].diagonal(axis1=1, axis2=2)).max(axis=1)
        return not (np.isfinite(values).all() and np.isfinite(jacobians).all()) or bool(here > 1e3 * behind > 0)

    def lift(self, x: Array, *, direction: bool = False) -> Array:
        """All of the user's states (..., all) from the independent ones (..., n), for a point or a direction."""
        if not self.dependent:
            return x
        full = np.empty((*x.shape[:-1], len(self.anchor)), dtype=x.dtype)
        full[..., self.kept] = x
        full[..., list(self.dependent)] = (0 if direction else self.totals) - x @ self.laws.T
        return full

    def wrapped(self, x: Array) -> Array:
        """States or their differences (..., n), with each angle brought within half a turn of zero."""
        return x - self.turns * np.rint(x / (2 * math.pi)) if self.model.angles else x

    @property
    def origin(self) -> Array:
        """z at the anchor and the model's own parameter values."""
        return np.concatenate([self.anchor[self.kept], self.defaults])

    def named_state(self, x: Array) -> dict[str, float]:
        return dict(zip(self.model.states, self.lift(x).tolist(), strict=True))

    def named_parameters(self, p: Array) -> dict[str, float]:
        return self.parameters | dict(zip(self.ranges, p.tolist(), strict=True))

    def place(self, p: Array) -> str:
        holds_zero = self.lower * self.upper <= 0
        shown = np.where(holds_zero & (abs(p) < ROUNDING * (self.upper - self.lower)), 0.0, p)
        return ", ".join(f"{name} = {value:.10g}" for name, value in zip(self.ranges, shown.tolist(), strict=True))
