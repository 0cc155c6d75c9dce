"""What all copies of a model share: its names, its text, and what was compiled from them."""

import re
from functools import cached_property, lru_cache
from typing import Any, NoReturn

import symengine as se

from continuation.arrays import Array
from continuation.equations.base import Equations
from continuation.equations.compiled import Function
from continuation.equations.symbolic import SymbolicEquations, compile_expressions
from continuation.errors import InputError, ModelError
from continuation.formulas.calculus import Expression
from continuation.formulas.expressions import TIME, Formulas, canonical
from continuation.formulas.lags import Lags
from continuation.formulas.syntax import is_name, names_in, parse

Texts = tuple[tuple[str, str], ...]  # (name, formula) pairs
_MAY_HOLD_TIME = re.compile(rf"(?<![a-zA-Z_]){TIME}(?![a-zA-Z_])")  # spares most formulas a second parse
_CALL = re.compile(r"\w\s*\(")


class Definition:
    """`rates` is None for a Python function, whose `equations` are given, unless it was saved and read back.

    If it `depends_on_time`, the equations take the time as one more parameter, the last.
    If it has `delays`, they are those of its equilibria, and `lagged` takes the states now and at each delay.
    """

    delays: tuple[Expression, ...] = ()

    def __init__(
        self,
        states: tuple[str, ...],
        parameters: tuple[str, ...],
        rates: Texts | None,
        helpers: Texts,
        outputs: Texts,
        equations: Equations | None = None,
    ) -> None:
        self.states, self.parameters = states, parameters
        self.rates, self.helpers, self.outputs = rates, helpers, outputs
        derived = [name for name, _ in helpers + outputs]
        check_names({"state": states, "parameter": parameters, "definition": tuple(derived)})
        self.output_names = tuple(name for name in derived if not name.startswith("_"))
        lags = Lags(states, parameters)
        self._formulas = Formulas(states + parameters, dict(helpers + outputs), lags)
        if lags.symbols:  # a state alone does not give these
            shown = self.output_names
            self.output_names = tuple(name for name in shown if not lags.used_in([self.expression(name)]))
        self._compiled: dict[str, tuple[list[str], Function]] = {}
        self.equations: Equations
        if rates is None:
            self.equations = equations or _AbsentEquations(len(states), len(parameters))
            self.depends_on_time = self.equations.parameter_count > len(parameters)
        else:
            expressions = [self._formulas.equation(state, text) for state, text in rates]
            texts = [text for _, text in rates + helpers + outputs]
            self.depends_on_time = TIME not in map(canonical, (*states, *parameters, *derived)) and any(
                TIME in map(canonical, names_in(parse(text)))
                for text in texts
                if _MAY_HOLD_TIME.search(canonical(text))
            )
            inputs = (*parameters, TIME) if self.depends_on_time else parameters
            if delays := lags.used_in(expressions):
                if self.depends_on_time:
                    raise ModelError("delays are not supported in a model that depends on the time")
                arguments = [*map(se.Symbol, states), *(symbol for lag in delays for symbol in lags.symbols[lag])]
                self.delays = tuple(delays)
                self.lagged = SymbolicEquations(expressions, arguments, [*map(se.Symbol, inputs)])
                expressions = list(map(lags.at_rest, expressions))
            self.equations = SymbolicEquations(expressions, [*map(se.Symbol, states)], [*map(se.Symbol, inputs)])

    @cached_property
    def calls(self) -> int:
        """Roughly how many functions one evaluation of the rates calls; they are most of its cost."""
        return sum(len(_CALL.findall(text)) for _, text in (self.rates or ()) + self.helpers)

    @cached_property
    def without_delays(self) -> "Definition":
        twin = object.__new__(Definition)
        vars(twin).update(vars(self), delays=())
        return twin

    @cached_property
    def with_time_as_parameter(self) -> "Definition":
        parameters = (*self.parameters, TIME)
        twin = Definition(self.states, parameters, self.rates, self.helpers, self.outputs, self.equations)
        twin.equations = self.equations  # so that they compile once
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        text = (self.states, self.parameters, self.rates, self.helpers, self.outputs)
        return (Definition, (*text, self.equations)) if self.rates is None else (define_model, text)

    def defines(self, name: str) -> bool:
        return name in map(canonical, (*self.states, *self.parameters, *dict(self.helpers + self.outputs)))

    def expression(self, text: str) -> Expression:
        try:
            return self._formulas.expression(text)
        except ModelError as error:
            raise InputError(str(error)) from None

    def compiled(self, text: str) -> tuple[list[str], Function]:
        """The states and parameters that a formula needs, and the function of them."""
        if text not in self._compiled:
            expression = self.expression(text)
            symbols = sorted(expression.free_symbols, key=str)
            function = compile_expressions(symbols or [se.Symbol("no input")], [expression])
            self._compiled[text] = ([str(symbol) for symbol in symbols], function)
        return self._compiled[text]


@lru_cache(maxsize=32)
def define_model(
    states: tuple[str, ...], parameters: tuple[str, ...], rates: Texts | None, helpers: Texts, outputs: Texts
) -> Definition:
    """The same text gives the same object, so a worker that unpickles a model for each task compiles it once."""
    return Definition(states, parameters, rates, helpers, outputs)


def forced_function(states: tuple[str, ...], parameters: tuple[str, ...]) -> Definition:
    """Of a Python function that depends on the time, as it is read back from a file."""
    return Definition(states, parameters, None, (), (), _AbsentEquations(len(states), len(parameters) + 1))


def check_names(groups: dict[str, tuple[str, ...]]) -> None:
    if not groups["state"]:
        raise ModelError("a model needs at least one equation")
    roles: dict[str, str] = {}
    for role, names in groups.items():
        for name in names:
            if not is_name(name):
                raise ModelError(
                    f"{name!r:.60} cannot name a {role}: use a letter, then letters, digits or underscores"
                )
            if canonical(name) in roles:
                raise ModelError(f"{name!r} is used twice: as a {roles[canonical(name)]} and as a {role}")
            roles[canonical(name)] = role


class _AbsentEquations(Equations):
    def __init__(self, size: int, parameter_count: int) -> None:
        super().__init__()
        self.size, self.parameter_count = size, parameter_count

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise ModelError(
            "this model was a Python function, which a saved file cannot hold; "
            "to compute more, build it again and pass it as load(path, model=...)"
        )

    with_spare_parameter = _jet = _curvature = _form = _refuse

    def _reduced(self, dependent: tuple[int, ...], laws: Array) -> Equations:
        return _AbsentEquations(self.size - len(dependent), self.parameter_count + len(dependent))
