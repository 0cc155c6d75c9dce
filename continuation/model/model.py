"""The model: named states and parameters, their values, and the equations that join them."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from continuation.equations.base import Equations
from continuation.equations.definition import Definition, check_names, define_model, forced_function
from continuation.errors import InputError, ModelError
from continuation.formulas.expressions import TIME
from continuation.functions.calling import numeric_defaults
from continuation.functions.from_function import define_by_function
from continuation.model.events import Event
from continuation.model.frozen import Frozen
from continuation.model.inputs import (
    as_mapping,
    as_text,
    as_texts,
    by_name,
    checked_angles,
    checked_discrete,
    checked_numbers,
    checked_time,
    named,
    names_and_start,
    state_of,
)
from continuation.model.latex import as_latex
from continuation.model.period import implied_period, period_fault, value_of


class Model:
    """The system dx/dt = f(x, p). It never changes: `with_parameters` and `with_state` return cheap copies.

    equations   state -> right-hand side, as text or a SymPy expression; delay(x, tau) is x at t - tau.
                The key is "x", "x'" or "dx/dt"
    parameters  name -> value
    define      name -> helper formula that the equations may use
    state       the default start, for some or all states
    positive    whether the states are >= 0, but for angles
    angles      the states that are taken modulo 2 pi; a rotation is then a cycle
    outputs     name -> further formula to plot
    labels      name -> mathtext symbol for pictures
    period      of the forcing, if the equations hold the time `t`: a number, or a formula in the parameters.
                That of sines and cosines is worked out
    dynamic     False for a plain f(x, p) = 0, whose solutions have no stability
    discrete    True for a map x -> f(x, p): the equations give the next state
    """

    discrete = False
    start_formulas: Mapping[str, str] = {}  # state -> its start in terms of the parameters, as a file gave it
    events: tuple[Event, ...] = ()  # as a file gave them
    stated_period: str | None = None
    default_range: tuple[str, tuple[float, float]] | None = None  # a parameter and its range, as a file gave them

    def __init__(
        self,
        equations: Mapping[Any, Any],
        parameters: Mapping[Any, float] | None = None,
        *,
        define: Mapping[Any, Any] | None = None,
        state: Mapping[Any, float] | None = None,
        positive: bool = False,
        angles: Iterable[str] = (),
        period: Any = None,
        outputs: Mapping[Any, Any] | None = None,
        name: str | None = None,
        labels: Mapping[str, str] | None = None,
        dynamic: bool = True,
        discrete: bool = False,
    ) -> None:
        values = named("parameters", parameters)
        rates, helpers, extras = (
            as_texts("equations", equations),
            as_texts("define", define),
            as_texts("outputs", outputs),
        )
        self.discrete = checked_discrete(discrete, dynamic)
        rates = tuple((state_of(key, discrete=self.discrete), text) for key, text in rates)
        definition = define_model(tuple(name for name, _ in rates), tuple(values), rates, helpers, extras)
        self._set_up(definition, values, state, positive, name, labels, dynamic, angles)
        self._state_period(period)
        self._check_delays()

    @classmethod
    def from_function(
        cls,
        function: Callable[..., Any],
        states: int | Iterable[str] | Iterable[float] | Mapping[str, float],
        parameters: Mapping[str, float] | None = None,
        *,
        state: Mapping[str, float] | Iterable[float] | None = None,
        jacobian: Callable[..., Any] | None = None,
        sparsity: Any = None,
        freeze_time: float | None = None,
        period: Any = None,
        positive: bool = False,
        angles: Iterable[str] = (),
        name: str | None = None,
        labels: Mapping[str, str] | None = None,
        dynamic: bool = True,
        discrete: bool = False,
    ) -> Self:
        """A model from a right-hand side f(t, y, ...), f(y, t, ...) or f(y, ...).

        states       the names of the entries of y, or a dictionary of their start values;
                     or their number, or an array of start values, which names them x_0, x_1, ...
        parameters   passed by name, or together to one further argument; by default the function's numeric defaults
        jacobian     df/dy, called like the function; needed only if the function cannot be traced
                     or is large, when it should return a SciPy sparse matrix
        sparsity     for a large system with no `jacobian`: a matrix that is nonzero wherever df/dy may be
        freeze_time  the value of t, for a function that depends on it
        period       of its forcing instead; needed if that is no sine or cosine, or the function cannot be traced
        """
        if period is not None and freeze_time is not None:
            raise ModelError("give either period= or freeze_time=, not both")
        names, start = names_and_start(states)
        values = numeric_defaults(function) if parameters is None else named("parameters", parameters)
        check_names({"state": names, "parameter": tuple(values)})
        values = checked_numbers("parameter", values, values, ModelError)
        start = checked_numbers("state", start | named("state", by_name(state, names, ModelError)), names, ModelError)
        time, forced = checked_time(freeze_time), period is not None
        definition = define_by_function(function, names, values, start, jacobian, sparsity, time, forced=forced)
        model = super().__new__(cls)
        model._set_up(definition, values, start, positive, name, labels, dynamic, angles)
        model.discrete = checked_discrete(discrete, dynamic)
        if discrete and definition.equations.sparse is not None:
            raise ModelError("a map cannot have a sparse `jacobian` or `sparsity`")
        model._state_period(period)
        return model

    def _set_up(
        self,
        definition: Definition,
        parameters: Mapping[str, Any],
        state: Mapping[Any, float] | None,
        positive: bool,
        name: str | None,
        labels: Mapping[str, str] | None,
        dynamic: bool,
        angles: Iterable[str],
    ) -> None:
        self.definition = definition
        self._parameters = Frozen(checked_numbers("parameter", parameters, definition.parameters, ModelError))
        self._state = Frozen(checked_numbers("state", named("state", state), definition.states, ModelError))
        self._labels = Frozen(named("labels", labels))
        self.positive, self.dynamic = bool(positive), bool(dynamic)
        self.angles = checked_angles(angles, definition.states)
        self.name = None if name is None else str(name)

    def _check_delays(self) -> None:
        if not self.delays:
            return
        others = {"a map": self.discrete, "a plain f(x, p) = 0": not self.dynamic}
        for what, holds in (others | {"a model with angles": self.angles, "a model with events": self.events}).items():
            if holds:
                raise ModelError(f"delays are not supported in {what}")
        for lag in self.definition.delays:
            value = lag.xreplace({symbol: self._parameters[str(symbol)] for symbol in lag.free_symbols})
            if value.is_Number and value.is_negative:
                raise ModelError(f"negative delays are not supported, and {lag} is {float(value):g}")

    @property
    def delays(self) -> tuple[str, ...]:
        """The distinct delays in the equations, as formulas in the parameters."""
        return tuple(map(str, self.definition.delays))

    def _state_period(self, period: Any) -> None:
        if period is None:
            return
        if self.discrete:
            raise ModelError("a map cannot be periodically forced; make the phase one of its states")
        if not self.depends_on_time:
            raise ModelError(f"a period is given, but no formula holds the time, {TIME}")
        self.stated_period = as_text("the period", period).removesuffix(".0")
        try:
            self.check_period({})
        except InputError as error:
            raise ModelError(str(error)) from None

    def check_period(self, ranges: Mapping[str, tuple[float, float]]) -> None:
        """At the model's parameter values, and over these ranges of them."""
        if self.period is None:
            return
        if not self.dynamic:
            raise InputError("a plain f(x, p) = 0 has no motion, and so no periodic forcing")
        inside = {name: min(max(self._parameters[name], low), high) for name, (low, high) in ranges.items()}
        trials = [{name: low + share * (high - low)} for name, (low, high) in ranges.items() for share in (0, 0.618, 1)]
        for trial in [{}, *trials]:
            if fault := period_fault(self.definition, self.period, self._parameters | inside | trial, self._state):
                raise InputError("".join(f"at {name} = {value:g}, " for name, value in trial.items()) + fault)

    @cached_property
    def period(self) -> str | None:
        """That of the forcing, as a formula in the parameters. None if there is none, or if there are events too."""
        if not self.depends_on_time or self.discrete or self.events:
            return None
        return self.stated_period or implied_period(self.definition, self._parameters, self._state)

    def period_at(self, parameters: Mapping[str, float]) -> float:
        assert self.period is not None
        return value_of(self.definition, self.period, parameters)

    @property
    def states(self) -> tuple[str, ...]:
        return self.definition.states

    @property
    def parameters(self) -> Mapping[str, float]:
        return self._parameters

    @property
    def state(self) -> Mapping[str, float]:
        """The default start; it may leave out some states, or all."""
        return self._state

    @property
    def labels(self) -> Mapping[str, str]:
        return self._labels

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the derived quantities, but for those that begin with an underscore."""
        return self.definition.output_names

    @property
    def depends_on_time(self) -> bool:
        """Whether a formula holds the time, `t`."""
        return self.definition.depends_on_time

    @property
    def equations(self) -> Equations:
        """f(x, p). A model that depends on the time has them as `with_time_as_parameter(model).equations`."""
        if self.depends_on_time:
            cause = "is periodically forced" if self.period else "depends on the time"
            raise ModelError(f"the model {cause}, and this computation needs one that does not depend on the time")
        if self.definition.delays:
            raise ModelError("the model has delays, and this computation does not support them")
        return self.definition.equations

    def with_parameters(self, mapping: Mapping[str, float] | None = None, /, **values: float) -> Self:
        changed = checked_numbers("parameter", {**(as_mapping(mapping) or {}), **values}, self._parameters, InputError)
        return self.replaced(parameters=self._parameters | changed)

    def with_state(self, mapping: Mapping[str, float] | None = None, /, **values: float) -> Self:
        changed = checked_numbers("state", {**(as_mapping(mapping) or {}), **values}, self.states, InputError)
        formulas = {name: text for name, text in self.start_formulas.items() if name not in changed}
        return self.replaced(state=self._state | changed, start_formulas=formulas)

    def with_events(self, events: Iterable[Event]) -> Self:
        model: Self = self.replaced(events=tuple(events))
        model._check_delays()
        if model.events and self.discrete:
            raise ModelError("events in a map are not supported")
        for event in model.events:
            try:
                checked_numbers(
                    "state or parameter", dict.fromkeys(event.targets, 0), [*self.states, *self._parameters], ModelError
                )
                for text in [*event.conditions, *dict(event.assignments).values()]:
                    self.definition.expression(text)
            except (ModelError, InputError) as error:
                raise ModelError(f"in the event {event.name}: {error}") from None
        return model

    def replaced(self, **changes: Any) -> Self:
        """A copy with other attributes, which are not checked. For hopfold's own use: see `variants.py`."""
        copy = object.__new__(type(self))
        frozen = {f"_{name}": Frozen(changes.pop(name)) for name in ("parameters", "state") if name in changes}
        copy.__dict__ = self.__dict__ | changes | frozen
        copy.__dict__.pop("period", None)  # frequencies may be commensurate at some values only
        return copy

    def evaluate(self, expression: str, values: Mapping[str, Any]) -> Any:
        """A formula in the model's names, at `values`: numbers, or arrays that broadcast against each other."""
        names, function = self.definition.compiled(expression)
        known = {**self._parameters, **values}
        if missing := [name for name in names if name not in known]:
            raise InputError(f"{expression!r} needs a value for {', '.join(missing)}")
        shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
        inputs = np.zeros((*shape, max(1, len(names))))
        for column, name in enumerate(names):
            inputs[..., column] = known[name]
        result = function(inputs)[..., 0]
        return result if shape else float(result)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. A Python function that could not be traced is left out: its "equations" are None."""
        definition = self.definition
        return {
            "name": self.name,
            "states": list(self.states),
            "equations": None if definition.rates is None else dict(definition.rates),
            "define": dict(definition.helpers),
            "outputs": dict(definition.outputs),
            "parameters": dict(self._parameters),
            "state": dict(self._state),
            "positive": self.positive,
            "dynamic": self.dynamic,
            "labels": dict(self._labels),
            **({"discrete": True} if self.discrete else {}),
            **({"events": [event.to_dict() for event in self.events]} if self.events else {}),
            **({"period": self.stated_period} if self.stated_period and self.depends_on_time else {}),
        } | ({"angles": list(self.angles)} if self.angles else {})

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        try:
            states, values = tuple(data["states"]), named("parameters", data["parameters"])
            rates = None
            if data["equations"] is not None:
                rates = as_texts("equations", {state: data["equations"][state] for state in states})
            helpers, outputs = as_texts("define", data["define"]), as_texts("outputs", data["outputs"])
            definition = define_model(states, tuple(values), rates, helpers, outputs)
            if rates is None and data.get("period"):
                definition = forced_function(states, tuple(values))
            settings = data["state"], data["positive"], data["name"], data["labels"], data["dynamic"]
            events = list(map(Event.from_dict, data.get("events", ())))
        except (KeyError, TypeError) as error:
            raise ModelError(f"this is not a saved model: {type(error).__name__}: {error}") from None
        model = super().__new__(cls)
        model._set_up(definition, values, *settings, data.get("angles", ()))
        model.discrete = checked_discrete(data.get("discrete", False), model.dynamic)
        model.stated_period = data.get("period") and as_text("the period", data["period"])
        return model.with_events(events) if events else model

    def _repr_latex_(self) -> str | None:
        if self.definition.rates is None:
            return None
        return as_latex(self.definition, self._parameters, self._labels, discrete=self.discrete, dynamic=self.dynamic)

    def __repr__(self) -> str:
        values = [f"{name}={value:g}" for name, value in self._parameters.items()]
        title = f" {self.name!r}" if self.name else ""
        title += ", a map" * self.discrete
        return f"<Model{title}: states {_abridged(self.states)}; parameters {_abridged(values) or 'none'}>"


def _abridged(items: Iterable[str]) -> str:
    shown = list(items)
    return ", ".join(shown if len(shown) <= 12 else [*shown[:10], f"... ({len(shown)} in all)"])
