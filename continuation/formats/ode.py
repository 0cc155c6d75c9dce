"""XPPAUT's .ode files."""

import math
import re
from collections import ChainMap
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from continuation.errors import ModelError, unknown_name
from continuation.formats.expansion import TIME_ADVICE, Expander, Scope, constant_value, expand_all, needed
from continuation.formats.ode_declarations import FUNCTIONS, GRAMMAR, SUM_INDEX, Declarations, key, refusal
from continuation.formats.ode_networks import read_special, read_table, weighted_sum
from continuation.formats.source import Source
from continuation.model.model import Model
from continuation.model.syntax import Tree, is_name, names_in, nodes, substitute, to_text, unused_name

_REFUSED_FUNCTIONS = {
    **dict.fromkeys(("delay", "del_shft"), "delays"),
    **dict.fromkeys(("ran", "normal", "poisson"), "noise and random numbers"),
    **dict.fromkeys(("besselj", "bessely", "besseli"), "Bessel functions"),
    "lgamma": "gamma functions",
}


def read_ode(source: Source, freeze_time: float | None) -> Model:
    file = Declarations(source)
    with source.blame(lines=file.lines):
        return _Reader(file, freeze_time).model()


class _Reader(Expander):
    def __init__(self, file: Declarations, time: float | None) -> None:
        super().__init__(file.source)
        self.file, self.time, self.functions = file, time, file.functions
        self.tables: dict[str, list[str]] = {}  # key -> the names that we give to the entries
        self.sums: dict[str, list[str]] = {}  # likewise

    def key(self, name: str) -> str:
        return key(name)

    def is_call(self, operation: str) -> bool:
        return super().is_call(operation) or (operation not in ("neg", "inv") and key(operation) in self.functions)

    def name(self, name: str) -> Tree:
        if key(name) == "T":
            if self.time is None:
                raise ModelError(TIME_ADVICE)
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
        if key(name) in self.tables:
            raise refusal(f"lookup tables used as functions ({operation})")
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
        if names_in(tree):
            raise refusal("indices that depend on a parameter or state")
        return int(constant_value(tree))

    def locate(self, name: Tree) -> tuple[list[str], int]:
        """All quantities of the same kind, in the order of the file, and this one's place among them."""
        for table in (self.file.rates, self.file.fixed, self.file.parameters):
            if isinstance(name, str) and name in table:
                self.spend(len(table) // 100)
                return list(table), list(table).index(name)
        raise ModelError(f"{to_text(name)[:40]} cannot begin an array")

    def write_out_networks(self) -> None:
        def entries(line: int, name: str, trees: Iterable[Tree]) -> list[str]:
            names = []
            for i, tree in enumerate(trees):
                self.spend(sum(1 for _ in nodes(tree)))
                names.append(self.file.declare(line, f"_{name}_{i}"))
                self.file.derived[names[-1]] = tree
            return names

        for line, text in self.file.tables:
            with self.source.blame(line):
                name, times, formula = read_table(text)
                tree = self.file.parse(line, formula)
                self.tables[key(name)] = entries(line, name, (substitute(tree, {"t": t, "T": t}) for t in times))
        for line, text in self.file.specials:
            with self.source.blame(line):
                name, table, first, rows = read_special(text)
                if key(table) not in self.tables:
                    raise ModelError(unknown_name("table", table, self.tables))
                array, place = self.locate(self.name(first))
                weights, values = self.tables[key(table)], array[place:]
                self.sums[key(name)] = entries(line, name, (weighted_sum(row, weights, values) for row in rows))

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

    def start(self, trees: dict[str, Tree]) -> dict[str, float]:
        start = dict.fromkeys(self.file.rates, 0.0)
        self.time = 0.0
        for line, name, tree in self.file.starts:
            with self.source.blame(line):
                state = self.file.spelling.get(key(name), name)
                if state not in start:
                    raise ModelError(unknown_name("state", name, start))
                tree = self.expand(tree, {})
                known = ChainMap[str, Any](start, self.file.parameters, trees)
                self.spend(10 * len(needed(names_in(tree), known)))
                start[state] = constant_value(tree, known)
        return start

    def model(self) -> Model:
        file = self.file
        if not file.rates:
            raise ModelError("the file has no differential equation")
        self.write_out_networks()
        outputs = self.outputs()
        trees = expand_all(self, file.rates | file.derived | file.fixed | outputs, file.rates, file.lines)
        self.check_order(trees)

        def texts(names: dict[str, Tree]) -> dict[str, str]:
            return {name: to_text(trees[name]) for name in names if name in trees}

        return Model(
            texts(file.rates),
            file.parameters,
            define=texts(file.derived | file.fixed),
            outputs=texts(outputs),
            state=self.start(trees),
            angles=self.angles(),
            name=self.source.path.stem,
        )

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
