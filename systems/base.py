"""The base class of every plugin system."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any, Unpack

import continuation
from continuation import Diagram, InputError, Model, Point
from continuation.errors import unknown_name
from continuation.options import ExploreKeywords, Keywords
from systems.domain import Interval

Values = Mapping[str, float]
State = dict[str, float]
Vary = tuple[str, tuple[float, float]]


@dataclass(frozen=True)
class Preset:
    """A named case: what it changes of the system's parameters, free parameter and definitions."""

    description: str
    parameters: Values = field(default_factory=dict)
    vary: Vary | None = None
    define: Mapping[str, str] = field(default_factory=dict)
    plane: Vary | None = None


class System:
    """A model with everything needed for a diagram. A subclass sets `name`, `title`, `equations`, `parameters`, `vary`.

    It may also override `closed_forms`, `check`, `annotate` and `report`, and `build` if the model is not text.
    """

    name: str  # the same as its entry point's
    title: str
    citation: str = ""
    equations: Mapping[str, str] = {}  # state -> its rate of change
    define: Mapping[str, str] = {}  # helper expressions
    parameters: Values = {}  # defaults
    vary: Vary  # the default free parameter and its range
    plane: Vary | None = None  # the second parameter of the default plane, and its range
    y: str | None = None  # the default expression on the vertical axis
    state: Values | None = None  # a rough start, used when `closed_forms` gives none
    positive: bool = False  # states are >= 0
    labels: Mapping[str, str] = {}  # name -> symbol in pictures
    domain: Mapping[str, Interval] = {}  # the other parameters take any finite value
    presets: Mapping[str, Preset] = {}

    def __init__(self, preset: str | None = None) -> None:
        self.preset = preset
        if preset is None:
            return
        if not self.presets:
            raise InputError(f"{self.name} has no presets")
        if preset not in self.presets:
            raise InputError(unknown_name(f"preset of {self.name}", preset, self.presets))
        chosen = self.presets[preset]
        self.parameters = {**self.parameters, **chosen.parameters}
        self.define = {**self.define, **chosen.define}
        self.vary = chosen.vary or self.vary
        self.plane = chosen.plane or self.plane

    def model(self, /, **parameters: float) -> Model:
        """The model at the default parameters, changed by those given. It starts at the last of `equilibria`."""
        return self.build(self.values(parameters))

    def values(self, changes: Values) -> dict[str, float]:
        """All parameters after these changes. Raises InputError outside the model's domain."""
        values = {**self.parameters, **changes}
        for name, value in values.items():
            if name not in self.parameters:
                raise InputError(unknown_name("parameter", name, self.parameters))
            if not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"{name} must be a finite number, not {value!r}")
            if value not in self.domain.get(name, Interval()):
                raise InputError(f"in {self.name}, {name} must be {self.domain[name]}, not {float(value):g}")
        self.check(values)
        return {name: float(value) for name, value in values.items()}

    def explore(
        self, vary: Vary | None = None, parameters: Values | None = None, **options: Unpack[ExploreKeywords]
    ) -> Diagram:
        """The whole diagram, with the system's own facts added to its points. `options` are those of `explore`."""
        name, (lower, upper) = self.check_range(vary or self.vary, parameters or {})
        changes = dict(parameters or {})
        self.values(changes)
        if name in changes and lower < upper and not lower <= changes[name] <= upper:
            raise InputError(f"{name} = {changes[name]:g} lies outside its range, from {lower:g} to {upper:g}")
        changes.setdefault(name, min(max(self.parameters[name], lower), upper))
        return self._annotated(self._compute(self.model(**changes), name, (lower, upper), **options))

    def explore_curves(
        self,
        diagram: Diagram,
        second: str,
        span: tuple[float, float],
        *,
        search: bool = True,
        **options: Unpack[Keywords],
    ) -> Diagram:
        """The special points of a diagram from `explore`, continued in a second parameter."""
        self.check_range((second, span), diagram.model.parameters)
        return self._annotated(continuation.explore_curves(diagram, second, span, search=search, **options))

    def explore_plane(self, parameters: Values | None = None, **options: Unpack[Keywords]) -> Diagram:
        """The default plane, with its curves and regions."""
        first, second = self.plane_ranges(parameters or {})
        return self.explore_curves(self.explore(first, parameters, **options), *second, **options)

    def plane_ranges(self, changes: Values) -> tuple[Vary, Vary]:
        """Those of the default plane. The second is widened to hold its parameter's value."""
        if self.plane is None or self.plane[0] == self.vary[0]:
            raise InputError(f"{self.name} has no default plane; name both parameters and their ranges")
        name, (low, high) = self.plane
        value = self.values(changes)[name]
        return self.vary, (name, (min(low, value), max(high, value)))

    def _annotated(self, diagram: Diagram) -> Diagram:
        for point in diagram.points:
            self.annotate(point)
        return diagram

    def _compute(self, model: Model, name: str, span: tuple[float, float], **options: Any) -> Diagram:
        return continuation.explore(model, name, span, **options)

    def check_range(self, vary: Vary, changes: Values) -> Vary:
        """Raise InputError if either end of a range is outside the model's domain."""
        try:
            name, (lower, upper) = vary
        except (TypeError, ValueError):
            raise InputError(f"vary is a name and a range, as in {self.vary!r}, not {vary!r}") from None
        for end in (lower, upper):
            self.values({**changes, name: end})
        return name, (lower, upper)

    def build(self, values: Values) -> Model:
        """The model at parameter values that have been checked."""
        known = list(self.closed_forms(values).values())
        return self._compiled.with_parameters(**values).with_state(**(known[-1] if known else self.state or {}))

    @cached_property
    def _compiled(self) -> Model:
        return Model(
            self.equations,
            self.parameters,
            define=self.define,
            positive=self.positive,
            name=self.name,
            labels=self.labels,
        )

    def equilibria(self, /, **parameters: float) -> dict[str, State]:
        """The equilibria that are known in closed form, by name, at the defaults changed by these parameters."""
        return self.closed_forms(self.values(parameters))

    def closed_forms(self, values: Values) -> dict[str, State]:
        """Equilibria by name, given all parameters. Put the best start last."""
        return {}

    def check(self, values: Values) -> None:
        """Raise InputError for a condition that ties several parameters together."""

    def annotate(self, point: Point) -> None:
        """Add the system's own facts to a special point's `detail` and `coefficients`."""

    def report(self, diagram: Diagram) -> list[str]:
        """Lines to print below the table of special points."""
        return []


def add_detail(point: Point, text: str) -> None:
    point.detail = f"{point.detail}; {text}" if point.detail else text


def symbols(*names: str) -> dict[str, str]:
    """Labels for plain names: delta1 -> \\delta_{1}, x2 -> x_{2}."""
    greek = re.compile("^(alpha|beta|delta|epsilon|mu)")
    return {name: re.sub(r"(\d+)$", r"_{\1}", greek.sub(r"\\\1", name)) for name in names}
