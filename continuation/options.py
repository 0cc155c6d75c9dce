"""The optional controls that every entry point takes as keywords."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, TypedDict

from continuation.errors import InputError, unknown_name
from continuation.kinds import End, Stop


class Settings(TypedDict, total=False):
    """The keywords that shape a result, and are saved with it. In steps, the parameter's whole range has length 2."""

    tolerance: float  # on the scaled Newton correction
    mesh_tolerance: float  # on an orbit between its mesh points, relative to its size
    min_step: float
    max_step: float
    max_steps: int  # in each direction
    max_intervals: int
    max_branches: int  # of equilibria, of cycles and of curves, each
    max_doublings: int | None  # period doublings in a row that are followed; None leaves it to the kind of model
    time_limit: float  # seconds for the whole call
    bounds: Mapping[str, tuple[float, float]]  # on states
    events: Mapping[str, str]  # name -> expression whose zeros are located


class Keywords(Settings, total=False):
    freeze_time: float | None  # the time at which to hold a model's stimuli and events
    progress: Callable[[str], object] | None  # told at each step what is being followed
    should_stop: Callable[[], bool] | None  # asked at each step


class ExploreKeywords(Keywords, total=False):
    """For a caller that passes all of `explore`'s on."""

    start: Mapping[str, float] | None
    cycles: bool
    search: bool


@dataclass(frozen=True, kw_only=True)
class Options:
    """The `Keywords` of one call, with their defaults and its clock."""

    tolerance: float = 1e-10
    mesh_tolerance: float = 1e-6
    min_step: float = 1e-10
    max_step: float = 0.1
    max_steps: int = 3000
    max_intervals: int = 1000
    max_branches: int = 60
    max_doublings: int | None = None
    time_limit: float = math.inf
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    events: Mapping[str, str] = field(default_factory=dict)
    freeze_time: float | None = None
    progress: Callable[[str], object] | None = None
    should_stop: Callable[[], bool] | None = None
    _started: float = field(default_factory=time.monotonic)

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Options":
        for name, value in keywords.items():
            if name not in _TYPES:
                raise InputError(unknown_name("option", name, _TYPES))
            _check(name, value)
        options = cls(**{**keywords, **{name: int(keywords[name]) for name in keywords if _TYPES[name] is int}})
        if options.min_step >= options.max_step:
            raise InputError(f"min_step ({options.min_step:g}) must be below max_step ({options.max_step:g})")
        return options

    def with_share_of_time(self, share: float) -> "Options":
        """The same options, with only this share of the time that is left."""
        elapsed = time.monotonic() - self._started
        return replace(self, time_limit=elapsed + share * (self.time_limit - elapsed))

    def doublings(self, default: int) -> int:
        return default if self.max_doublings is None else int(self.max_doublings)

    def halted(self) -> End | None:
        """The reason to stop all work now, if there is one."""
        if self.should_stop is not None and self.should_stop():
            return End(Stop.INTERRUPTED)
        if time.monotonic() - self._started > self.time_limit:
            return End(Stop.TIME_LIMIT)
        return None


_TYPES = Keywords.__annotations__


def _check(name: str, value: Any) -> None:
    if _TYPES[name] in (int, float):
        whole = _TYPES[name] is int
        if not isinstance(value, Real) or not float(value) > 0 or (whole and not float(value).is_integer()):
            raise InputError(f"{name} must be a positive {'whole ' if whole else ''}number, not {value!r}")
    elif name == "max_doublings":
        if value is not None and not (isinstance(value, Real) and float(value) >= 0 and float(value).is_integer()):
            raise InputError(f"max_doublings must be a whole number, 0 or more, not {value!r}")
    elif name == "freeze_time":
        if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"freeze_time must be a finite number, not {value!r}")
    elif name in ("bounds", "events"):
        if not isinstance(value, Mapping):
            raise InputError(f"{name} must be a dictionary by name, not {value!r}")
        for expression in value.values() if name == "events" else ():
            if not isinstance(expression, str):
                raise InputError(f"an event must be an expression as text, not {expression!r}")
    elif value is not None and not callable(value):
        raise InputError(f"{name} must be a function, not {value!r}")
