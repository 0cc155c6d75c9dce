"""Writing a file's own functions out in place, and leaving out what the equations cannot have."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from itertools import islice
from typing import NamedTuple

from continuation.errors import ModelError, listed, unknown_name
from continuation.formats.source import FileError, Source
from continuation.formulas.expressions import FormulaError, Formulas
from continuation.formulas.syntax import CALL, Tree, names_in, nodes, substitute, to_text
from continuation.model.model import Model

MAX_TERMS = 500_000  # in a whole file
MAX_START_TERMS = 1000  # in the formula for a start, written out; a longer one is kept only as its value
_CALL_COST = 4  # a call takes about as long to write out as this many terms
CLOCK = "the time"  # no name in a file holds a blank
_FAULT = "fault: "

Scope = Mapping[str, Callable[[], Tree]]  # a function's arguments, expanded anew at each use so that each use counts


class Function(NamedTuple):
    arguments: list[str]
    body: Tree
    line: int


def fault(problem: str) -> Tree:
    """Stands for a formula that cannot be used. It is an error only where the equations need it."""
    return (_FAULT + problem,)


class Expander:
    """Subclasses say what the names and the built-in functions of their format mean."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.functions: dict[str, Function] = {}
        self._active: list[str] = []
        self._terms = 0

    def key(self, name: str) -> str:
        return name

    def is_call(self, operation: str) -> bool:
        """Whether the operation is one of the file's own functions."""
        return operation.endswith(CALL)

    def name(self, name: str) -> Tree:
        raise NotImplementedError

    def built_in(self, operation: str, operands: list[Tree], scope: Scope) -> Tree:
        return (operation, *[self.expand(operand, scope) for operand in operands])

    def spend(self, terms: int) -> None:
        self._terms += terms
        if self.exhausted:
            raise ModelError(f"with its functions written out, the file passes the limit of {MAX_TERMS:,} terms")

    def unknown(self, name: str, known: Iterable[str], what: str = "name") -> ModelError:
        self.spend(500)  # looking for the nearest name is slow, and a file may have thousands of unknown ones
        return ModelError(unknown_name(what, name[:60], islice(known, 500)))

    def expand(self, tree: Tree, scope: Scope) -> Tree:
        self.spend(1)
        if isinstance(tree, str):
            return scope[self.key(tree)]() if self.key(tree) in scope else self.name(tree)
        if not isinstance(tree, tuple):
            return tree
        name, *operands = tree
        if name.startswith(_FAULT):
            raise ModelError(name.removeprefix(_FAULT))
        if not self.is_call(name):
            return self.built_in(name, operands, scope)
        name = name.removesuffix(CALL)
        if self.key(name) not in self.functions:
            raise self.unknown(name, self.functions, "function")
        arguments, body, line = self.functions[self.key(name)]
        if len(operands) != len(arguments):
            raise ModelError(
                f"{name} takes {len(arguments)} argument{'s' * (len(arguments) != 1)}, not {len(operands)}"
            )
        if name in self._active:
            raise ModelError(f"the function {name} calls itself")
        self.spend(_CALL_COST)
        given = [partial(self._within, self._active, operand, scope) for operand in operands]
        with self.source.blame(line):
            return self._within([*self._active, name], body, dict(zip(arguments, given, strict=True)))

    def _within(self, active: list[str], tree: Tree, scope: Scope) -> Tree:
        outer, self._active = self._active, active
        try:
            return self.expand(tree, scope)
        finally:
            self._active = outer

    @property
    def exhausted(self) -> bool:
        return self._terms > MAX_TERMS


def needed(names: Iterable[str], trees: Mapping[str, Tree]) -> list[str]:
    """The names, and all that they depend on through `trees`."""
    found = list(dict.fromkeys(names))
    seen = set(found)
    for name in found:
        fresh = [used for used in names_in(trees.get(name, 0.0)) if used not in seen]
        seen.update(fresh)
        found += fresh
    return found


def dependents(names: Iterable[str], trees: Mapping[str, Tree]) -> set[str]:
    """The names, and all in `trees` that depend on them."""
    users: dict[str, list[str]] = {}
    for name, tree in trees.items():
        for used in names_in(tree):
            users.setdefault(used, []).append(name)
    return set(needed(names, {name: ("+", *others) for name, others in users.items()}))


def build_model(
    expander: Expander,
    formulas: Mapping[str, Tree],
    states: Collection[str],
    lines: Mapping[str, int],
    build: Callable[[dict[str, Tree]], Model],
) -> Model:
    """Build from the formulas written out. One that fails, but that no rate needs, is left out with a warning.

    `states` names the formulas that must not fail: the rates, and the parts of events.
    """
    source = expander.source
    trees: dict[str, Tree] = {}
    failures: dict[str, FileError] = {}
    for name, formula in formulas.items():
        try:
            with source.blame(lines.get(name)):
                trees[name] = expander.expand(formula, {})
        except FileError as error:
            if name in states or expander.exhausted:
                raise
            failures[name] = error
    if CLOCK not in needed(states, trees):  # an output alone does not make a model depend on the time
        timed = [name for name, tree in trees.items() if CLOCK in names_in(tree)]
        failures |= {name: source.error("this depends on the time", lines.get(name)) for name in timed}
    while True:
        lost = dependents(failures, trees) if failures else set()
        if lost.intersection(states):
            raise next(failures[name] for name in needed(states, trees) if name in failures)
        try:
            model = build({name: tree for name, tree in trees.items() if name not in lost})
            break
        except FormulaError as error:  # such as a division by zero, which shows only now
            if error.name not in trees or error.name in lost:
                raise
            failures[error.name] = source.error(str(error), lines.get(error.name))
            if error.name not in needed(states, trees):
                with source.blame(lines.get(error.name)):
                    expander.spend(sum(1 for tree in trees.values() for _ in nodes(tree)))
    if failures:
        cause = source.cause(next(iter(failures.values())))
        left_out = listed([name for name in formulas if name in lost])
        source.warn(f"left out {left_out}, which the equations do not need ({cause})")
    return model


def in_parameters(tree: Tree, trees: Mapping[str, Tree], parameters: Collection[str]) -> Tree | None:
    """The formula with the names in `trees` written out. None if it holds no parameter, or is too long."""
    for _ in range(MAX_START_TERMS):
        if len(list(islice(nodes(tree), MAX_START_TERMS))) == MAX_START_TERMS:
            break
        names = names_in(tree)
        if not (inner := {name: trees[name] for name in names if name in trees and name not in parameters}):
            return tree if any(name in parameters for name in names) else None
        tree = substitute(tree, inner)
    return None


def constant_value(tree: Tree, trees: Mapping[str, Tree] | None = None) -> float:
    if isinstance(tree, float):
        return tree
    known = {name: to_text(trees[name]) for name in needed(names_in(tree), trees) if name in trees} if trees else {}
    return float(Formulas((), known).expression(to_text(tree)))
