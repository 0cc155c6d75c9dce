"""XPPAUT's .ode files."""

import math
import re
from collections import ChainMap
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property, partial
from typing import Any

from continuation.errors import ModelError, unknown_name
from continuation.formats.events import Drafts, text_of
from continuation.formats.expansion import (
    CLOCK,
    Expander,
    Scope,
    build_model,
    constant_value,
    in_parameters,
    needed,
)
from continuation.formats.ode_declarations import FUNCTIONS, GRAMMAR, SUM_INDEX, Declarations, key, refusal
from continuation.formats.ode_events import read_resets
from continuation.formats.ode_networks import read_special, weighted_sum
from continuation.formats.ode_tables import Table, read_table
from continuation.formats.source import FileError, Source
from continuation.formulas.syntax import Tree, is_name, names_in, to_text, unused_name
from continuation.model.model import Model

_REFUSED_FUNCTIONS = {
    "del_shft": "delays of shifted variables",
    **dict.fromkeys(("besselj", "bessely", "besseli"), "Bessel functions"),
    "lgamma": "gamma functions",
}
_MEAN_SHARES = {("ran", 1): 0.5, ("normal", 2): 1.0, ("poisson", 1): 1.0}  # by name and arity, of the first argument
_ENTRY = "table entry"  # an operation of our own, on a table's key and an index


def read_ode(source: Source, freeze_time: float | None) -> Model:
    file = Declarations(source)
    with source.blame(lines=file.lines):
        reader = _Reader(file, freeze_time if freeze_time is not None and not file.resets else CLOCK)
        return reader.drafts.attached(reader.model(), freeze_time).replaced(default_range=file.auto_range())


class _Reader(Expander):
    def __init__(self, file: Declarations, time: Tree) -> None:
        super().__init__(file.source)
        self.file, self.time, self.functions = file, time, file.functions
        self.drafts = Drafts(file.source)
        self.tables: dict[str, Table] = {}  # by key
        self.sums: dict[str, list[str]] = {}  # key -> the names that we give to the entries
        self.written_out: dict[str, Tree] = {}  # those entries, and their weights
        self.weights: dict[tuple[str, Hashable], str] = {}  # a table's key and an entry's likeness -> our name

    def key(self, name: str) -> str:
        return key(name)

    def is_call(self, operation: str) -> bool:
        return super().is_call(operation) or (operation not in ("neg", "inv") and key(operation) in self.functions)

    def name(self, name: str) -> Tree:
        if key(name) == "T":
            return self.time
        if key(name) == "PI":
            return math.pi
        if key(name) not in self.file.spelling:
            raise self.unknown(name, self.file.lines)
        return self.file.spelling[key(name)]

    def built_in(self, operation: str, operands: list[Tree], scope: Scope) -> Tree:
        name = operation.lower()
        if name in _REFUSED_FUNCTIONS:
            raise refusal(f"{_REFUSED_FUNCTIONS[name]} ({name})")
        if (name, len(operands)) in _MEAN_SHARES:
            if any(table.active for table in self.tables.values()):
                raise refusal(f"tables of random numbers ({name})")
            self.source.warn(f"noise is set to its mean, wherever {name}(...) stands")
            return ("*", _MEAN_SHARES[name, len(operands)], self.expand(operands[0], scope))
        if key(name) in self.tables and len(operands) == 1:
            return self.tables[key(name)].look_up(self.expand(operands[0], scope))
        if operation == _ENTRY:
            return self.tables[str(operands[0])].entry(self.integer(operands[1], scope))
        if key(name) in self.sums and len(operands) == 1:
            entries, index = self.sums[key(name)], self.integer(operands[0], scope)
            return entries[index] if 0 <= index < len(entries) else 0.0
        if (name, len(operands)) == ("sum", 3):
            first, last = (self.integer(bound, scope) for bound in operands[:2])
            self.spend(max(0, last - first))
            indices: Iterable[Callable[[], Tree]] = (partial(float, i) for i in range(first, last + 1))
            return ("+", 0.0, *[self.expand(operands[2], {**scope, key(SUM_INDEX): i}) for i in indices])
        if (name, len(operands)) == ("shift", 2):
            array, place = self.locate(self.expand(operands[0], scope))
            place += self.integer(operands[1], scope)
            if not 0 <= place < len(array):
                raise ModelError("the shift runs past the end of its array")
            return array[place]
        if (name, len(operands)) == ("mod", 2):  # C's fmod, plus the divisor if that is negative
            a, b = operands
            multiple = ("*", ("abs", b), ("flr", ("abs", ("*", a, ("inv", b)))))
            rest = ("*", ("sign", a), ("+", ("abs", a), ("neg", multiple)))
            return self.expand(("+", rest, ("*", b, ("<", rest, 0.0))), scope)
        if name not in FUNCTIONS and name not in GRAMMAR.binding and operation not in ("neg", "inv"):
            raise self.unknown(operation, [*FUNCTIONS, *map(str.lower, self.functions)], "function")
        return super().built_in(FUNCTIONS.get(name, name), operands, scope)

    def integer(self, tree: Tree, scope: Scope) -> int:
        tree = self.expand(tree, scope)
        if not (names := names_in(tree)):
            return int(constant_value(tree))
        if not all(name in self.file.parameters for name in names):
            raise refusal("indices that depend on a state or a formula")
        for name in names:
            problem = f"{name} sets an index or the length of a sum, which stays as it is if {name} is changed"
            self.source.warn(problem, self.file.lines[name])
        self.spend(10)
        return int(constant_value(tree, self.file.parameters))

    @cached_property
    def places(self) -> dict[str, tuple[list[str], int]]:
        """XPPAUT keeps the states and then the fixed quantities in one array, and all parameters in another."""
        file = self.file
        constants = [name for name in file.lines if name in file.parameters or name in file.derived]
        return {name: (array, i) for array in ([*file.rates, *file.fixed], constants) for i, name in enumerate(array)}

    def locate(self, name: Tree) -> tuple[list[str], int]:
        if name not in self.places:
            raise ModelError(f"{to_text(name)[:40]} cannot begin an array")
        return self.places[str(name)]

    def write_out(self, line: int, name: str, tree: Tree) -> str:
        self.written_out[self.file.declare(line, name)] = tree
        return name

    def weight(self, name: str, index: int) -> Tree:
        """An entry of a table: a number, or a name that equal entries share."""
        table = self.tables[key(name)]
        if isinstance(likeness := table.likeness(index), float):
            return likeness
        if (key(name), likeness) not in self.weights:
            entry = (_ENTRY, key(name), float(index))
            self.weights[key(name), likeness] = self.write_out(table.line, f"_{name}_{index}", entry)
        return self.weights[key(name), likeness]

    def write_out_networks(self) -> None:
        for line, text in self.file.tables:
            with self.source.blame(line):
                name, points, formula = read_table(text)
                self.tables[key(name)] = Table(self, line, points, self.file.parse(line, formula))
        for line, text in self.file.specials:
            with self.source.blame(line):
                name, table, first, rows = read_special(text)
                if key(table) not in self.tables:
                    raise ModelError(unknown_name("table", table, self.tables))
                self.spend(sum(map(len, rows)))
                array, place = self.locate(self.name(first))
                weight, count, values = partial(self.weight, table), len(self.tables[key(table)].points), array[place:]
                sums = (weighted_sum(row, weight, count, values) for row in rows)
                self.sums[key(name)] = [self.write_out(line, f"_{name}_{i}", tree) for i, tree in enumerate(sums)]

    def outputs(self) -> dict[str, Tree]:
        """XPPAUT lets an aux repeat a name, or have one such as P.E."""
        outputs: dict[str, Tree] = {}
        for line, name, tree in self.file.auxiliaries:
            if isinstance(tree, str) and key(tree) == key(name):
                continue
            if not is_name(name):
                name = re.sub(r"^(?![A-Za-z])", "aux", re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_"))
            if key(name) in self.file.spelling or key(name) in ("T", "PI") or name in outputs:
                name = unused_name(f"{name}_aux", self.file.lines)
            outputs[name], self.file.lines[name] = tree, line
        return outputs

    def start(self, trees: dict[str, Tree]) -> tuple[dict[str, float], dict[str, str]]:
        """The values, and the formulas of those that depend on parameters."""
        start, formulas = dict.fromkeys(self.file.rates, 0.0), dict[str, Tree]()
        self.time = 0.0
        for line, name, formula, in_xppaut in self.file.starts:
            state = self.file.spelling.get(key(name), name)
            if state not in start:
                raise self.source.error(unknown_name("state", name, start), line)
            try:
                with self.source.blame(line):
                    tree = self.expand(formula, {})
                    known = ChainMap[str, Any](start, self.file.parameters, trees)
                    self.spend(10 * len(needed(names_in(tree), known)))
                    value = constant_value(tree, known)
                    general = in_parameters(tree, ChainMap(formulas, known), self.file.parameters)
                    start[state], formulas[state] = value, general or value
            except FileError as error:
                if in_xppaut is None or self.exhausted:
                    raise
                start[state], formulas[state], cause = in_xppaut, in_xppaut, self.source.cause(error)
                self.source.warn(f"{name} starts at {in_xppaut:g}, as in XPPAUT; its formula fails ({cause})", line)
                continue
            if in_xppaut not in (None, value):
                problem = f"XPPAUT does not compute this formula, and starts {name} at {in_xppaut:g}"
                self.source.warn(f"{problem}; hopfold starts it at {value:g}", line)
        return start, {state: to_text(tree) for state, tree in formulas.items() if names_in(tree)}

    def model(self) -> Model:
        file = self.file
        if not file.rates:
            raise ModelError("the file has no differential equation, such as x'=-x")
        self.write_out_networks()
        helpers, outputs = file.derived | self.written_out | file.fixed, self.outputs()
        read_resets(file, self.drafts)
        essential, lines = file.rates | self.drafts.formulas, file.lines | self.drafts.lines
        return build_model(self, essential | helpers | outputs, essential, lines, partial(self.build, helpers, outputs))

    def build(self, helpers: dict[str, Tree], outputs: dict[str, Tree], trees: dict[str, Tree]) -> Model:
        file = self.file
        self.check_order(trees)

        def texts(names: dict[str, Tree]) -> dict[str, str]:
            return {name: text_of(trees[name]) for name in names if name in trees}

        self.drafts.write(trees)
        start, formulas = self.start(trees | {CLOCK: 0.0})
        return Model(
            texts(file.rates),
            file.parameters,
            define=texts(helpers),
            outputs=texts(outputs),
            state=start,
            angles=self.angles(),
            discrete=file.is_map(),
            name=self.source.path.stem,
        ).replaced(start_formulas=formulas)

    def angles(self) -> list[str]:
        """Those that `@ fold=` names, unless `@ tor_per=` gives them another period than 2 pi."""
        folded = [(line, text) for line, option, text in self.file.options if option == "fold"]
        for line, option, text in self.file.options if folded else ():
            if option == "tor_per" and not re.fullmatch(r"6\.28\d*", text):
                self.source.warn(f"angles have the period 2π, not {text:.20}, so `fold` is ignored", line)
                return []
        states = {key(name): name for name in self.file.rates}
        for line, text in folded:
            if key(text) not in states:
                self.source.warn(f"`fold` is ignored for {text!r:.40}, which is not a state", line)
        return [states[key(text)] for _, text in folded if key(text) in states]

    def check_order(self, trees: dict[str, Tree]) -> None:
        """XPPAUT computes fixed quantities in order, so one that is used too early has its value from the last step."""
        later, in_use = set(self.file.fixed), set(needed(self.file.rates, trees))
        for name in self.file.fixed:
            later.remove(name)
            if name in in_use and (early := later.intersection(names_in(trees[name]))):
                problem = f"{min(early)} is used before its definition; XPPAUT lags it by one step, hopfold does not"
                self.source.warn(problem, self.file.lines[name])
                return
