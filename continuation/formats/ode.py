"""XPPAUT's .ode files."""

import math
import re
from functools import partial

from continuation.errors import ModelError, unknown_name
from continuation.formats.expansion import (
    TIME_ADVICE,
    Expander,
    Scope,
    constant_values,
    expand_all,
    needed,
    unused_name,
)
from continuation.formats.ode_lines import statements
from continuation.formats.source import Source
from continuation.model.formulas import canonical
from continuation.model.model import Model
from continuation.model.syntax import COMPARISONS, STANDARD, Grammar, Tree, is_name, names_in, parse, to_text

# In XPPAUT a comparison binds like a power, & like a product and | like a sum, and all go from the left.
_GRAMMAR = Grammar(
    {**dict.fromkeys("+-|", 5), **dict.fromkeys("*/&", 6), **dict.fromkeys(("^", *COMPARISONS), 7)},
    negation=6,
    mathematical=False,
)
_FUNCTIONS = {
    **{name: name for name in ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "erf")},
    **{name: name for name in ("erfc", "exp", "log", "log10", "sqrt", "abs", "sign", "ceil", "max", "min", "not")},
    **{"if": "if", "ln": "log", "heav": "heaviside", "flr": "floor"},
}
_REFUSED_FUNCTIONS = {
    **dict.fromkeys(("delay", "del_shft"), "delays"),
    **dict.fromkeys(("ran", "normal", "poisson"), "noise and random numbers"),
    **dict.fromkeys(("besselj", "bessely", "besseli"), "Bessel functions"),
    "lgamma": "gamma functions",
}
# XPPAUT knows a directive by its first letter or two.
_REFUSED_DIRECTIVES = {
    "g": "resets (global)",
    "w": "noise terms (wiener)",
    "m": "Markov variables (markov)",
    "v": "integral equations (volterra)",
    "t": "lookup tables (table)",
    "e": "calls to compiled libraries (export)",
    "so": "algebraic equations (solve)",
    "sp": "network sums (special)",
    "op": "option files (options)",
}
_IGNORED_DIRECTIVES = ("b", "se", "on")  # boundary conditions, named sets and output columns leave the equations alone
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_SUM_INDEX = "_sum_index"


def read_ode(source: Source, freeze_time: float | None) -> Model:
    reader = _Reader(source, freeze_time)
    for line, text in statements(source):
        with source.blame(line):
            reader.read(line, text)
    with source.blame(lines=reader.lines):
        return reader.model()


def _refuse(what: str) -> ModelError:
    return ModelError(f"{what} are not supported")


class _Reader(Expander):
    def __init__(self, source: Source, time: float | None) -> None:
        super().__init__(source)
        self.time = time
        self.spelling: dict[str, str] = {}  # key -> the name as first declared
        self.lines: dict[str, int] = {}
        self.parameters: dict[str, float] = {}
        self.rates: dict[str, Tree] = {}
        self.fixed: dict[str, Tree] = {}
        self.derived: dict[str, Tree] = {}
        self.auxiliaries: list[tuple[int, str, Tree]] = []
        self.starts: list[tuple[int, str, Tree]] = []

    def key(self, name: str) -> str:
        return canonical(name).upper()

    def is_call(self, operation: str) -> bool:
        return super().is_call(operation) or (operation not in ("neg", "inv") and self.key(operation) in self.functions)

    def read(self, line: int, text: str) -> None:
        if text.startswith("@"):
            if re.search(r"\bmeth\w*\s*=\s*d", text, re.IGNORECASE):
                raise _refuse("maps (method=discrete)")
        elif (directive := re.match(r"([A-Za-z]+)\s+(?![\s=('/])", text)) is not None:
            self.read_directive(line, directive[1].lower(), text[directive.end() :])
        elif "=" in text:
            left, _, right = text.partition("=")
            self.read_assignment(line, "".join(left.split()), right)
        else:
            raise ModelError(f"cannot read {text[:60]!r}: a comment must begin with #")

    def read_directive(self, line: int, word: str, rest: str) -> None:
        if word[0] in "pn":
            for name, value in self.values(line, rest):
                self.parameters[self.declare(line, name)] = value
        elif word[0] == "i":
            self.starts += [(line, name, value) for name, value in self.values(line, rest)]
        elif word[0] == "a" and "=" in rest:
            name, _, formula = rest.partition("=")
            self.auxiliaries.append((line, name.strip(), self.parse(line, formula)))
        elif refused := _REFUSED_DIRECTIVES.get(word[0]) or _REFUSED_DIRECTIVES.get(word[:2]):
            raise _refuse(refused)
        elif not word.startswith(_IGNORED_DIRECTIVES):
            raise ModelError(unknown_name("directive", word[:60], ("par", "init", "number", "aux", "done")))

    def read_assignment(self, line: int, left: str, right: str) -> None:
        if left == "0":
            raise _refuse("algebraic equations (0=)")
        if rate := re.fullmatch(r"(.+)'|d(.+)/dt", left, re.IGNORECASE):
            self.rates[self.declare(line, rate[1] or rate[2])] = self.parse(line, right)
        elif call := re.fullmatch(r"([^()]+)\(([^()]*)\)", left):
            name, arguments = call[1], self.key(call[2]).split(",")
            if arguments == ["0"]:
                self.starts.append((line, name, self.parse(line, right)))
            elif arguments in (["T+1"], ["T"]):
                raise _refuse(f"maps ({left})" if arguments == ["T+1"] else f"integral equations ({left})")
            elif not all(map(is_name, [name, *arguments])) or len(set(arguments)) < len(arguments):
                raise ModelError(f"cannot read {left[:60]!r} as a function with distinct arguments")
            else:
                key = self.key(name)
                if key in self.functions or name.lower() in _FUNCTIONS:
                    raise ModelError(f"the function {name} is defined already")
                self.functions[key] = (arguments, self.parse(line, right), line)
        else:
            table = self.derived if left.startswith("!") else self.fixed
            table[self.declare(line, left.removeprefix("!"))] = self.parse(line, right)

    def declare(self, line: int, name: str) -> str:
        if not is_name(name) or self.key(name) in ("T", "PI"):
            raise ModelError(f"{name[:60]!r} cannot be a name")
        if earlier := self.spelling.get(self.key(name)):
            raise ModelError(f"{name} is defined already, on line {self.lines[earlier]} (case does not count)")
        self.spelling[self.key(name)], self.lines[name] = name, line
        return name

    def values(self, line: int, text: str) -> list[tuple[str, float]]:
        pairs = []
        for item in re.split(r"[,\s]+", "=".join(part.strip() for part in text.split("=")).strip(", ;")):
            name, equals, value = item.partition("=")
            number = re.match(_NUMBER, value if equals else "0")
            if not number or not is_name(name) or "=" in value or not math.isfinite(float(number[0])):
                raise ModelError(f"cannot read {item[:60]!r} as name=number")
            if value[number.end() :].strip(";"):
                self.source.warn(f"{item[:60]} is read as {name}={number[0]}, as XPPAUT reads it", line)
            pairs.append((name, float(number[0])))
        return pairs

    def parse(self, line: int, text: str) -> Tree:
        if re.search(r"\bint\s*[\[{]", text, re.IGNORECASE):
            raise _refuse("integral equations (int)")
        text = re.sub(r"(?i)\b(?:if|then|else)\b", lambda word: word[0].lower(), text.strip().rstrip(";"))
        text = re.sub(r"(?i)\bi'", _SUM_INDEX, re.sub(r"(?i)\)\s*of\s*\(", ",", text))
        tree = parse(text, _GRAMMAR)
        if re.search(r"[<>=&|]|(\^|\*\*)[^+]*(\^|\*\*)", text) and parse(text, STANDARD) != tree:
            self.source.warn(f"by XPPAUT's order of operations, this is read as {to_text(tree)[:200]}", line)
        return tree

    def name(self, name: str) -> Tree:
        if self.key(name) == "T":
            if self.time is None:
                raise ModelError(TIME_ADVICE)
            return self.time
        if self.key(name) == "PI":
            return math.pi
        if self.key(name) not in self.spelling:
            raise ModelError(unknown_name("name", name, list(self.lines)[:200]))
        return self.spelling[self.key(name)]

    def built_in(self, operation: str, operands: list[Tree], scope: Scope) -> Tree:
        name = operation.lower()
        if name in _REFUSED_FUNCTIONS:
            raise _refuse(f"{_REFUSED_FUNCTIONS[name]} ({name})")
        if (name, len(operands)) == ("sum", 3):
            first, last = (self.integer(bound, scope) for bound in operands[:2])
            scopes = ({**scope, self.key(_SUM_INDEX): partial(float, i)} for i in range(first, last + 1))
            return ("+", 0.0, *[self.expand(operands[2], inner) for inner in scopes])
        if (name, len(operands)) == ("shift", 2):
            return self.shifted(self.expand(operands[0], scope), self.integer(operands[1], scope))
        if (name, len(operands)) == ("mod", 2):  # C's fmod, plus the divisor if that is negative
            a, b = operands
            rest = (
                "*",
                ("sign", a),
                ("+", ("abs", a), ("neg", ("*", ("abs", b), ("flr", ("abs", ("*", a, ("inv", b))))))),
            )
            return self.expand(("+", rest, ("*", b, ("<", rest, 0.0))), scope)
        if name not in _FUNCTIONS and name not in _GRAMMAR.binding and operation not in ("neg", "inv"):
            raise ModelError(unknown_name("function", operation, [*_FUNCTIONS, *map(str.lower, self.functions)]))
        return super().built_in(_FUNCTIONS.get(name, name), operands, scope)

    def integer(self, tree: Tree, scope: Scope) -> int:
        tree = self.expand(tree, scope)
        if names_in(tree):
            raise _refuse("sums and shifts whose range depends on a parameter or state")
        return int(tree if isinstance(tree, float) else constant_values(["index"], {"index": tree})["index"])

    def shifted(self, name: Tree, offset: int) -> Tree:
        for table in (self.rates, self.fixed, self.parameters):
            if isinstance(name, str) and name in table:
                names = list(table)
                if 0 <= names.index(name) + offset < len(names):
                    return names[names.index(name) + offset]
        raise ModelError(f"shift({to_text(name)[:40]}, {offset}) leads to no quantity of the same kind")

    def outputs(self) -> dict[str, Tree]:
        """XPPAUT lets an aux repeat a name, or have one such as P.E."""
        outputs: dict[str, Tree] = {}
        for line, name, tree in self.auxiliaries:
            if not (isinstance(tree, str) and self.key(tree) == self.key(name)):
                name = (
                    canonical(name)
                    if is_name(canonical(name))
                    else re.sub(r"^(?![A-Za-z])", "aux", re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_"))
                )
                name = unused_name(name + "_aux" * (self.key(name) in self.spelling), self.lines)
                outputs[name], self.lines[name] = tree, line
        return outputs

    def start(self, trees: dict[str, Tree]) -> dict[str, float]:
        start: dict[str, Tree] = dict.fromkeys(self.rates, 0.0)
        self.time = self.time or 0.0
        for line, name, tree in self.starts:
            with self.source.blame(line):
                state = self.spelling.get(self.key(name), name)
                if state not in self.rates:
                    raise ModelError(unknown_name("state", name, self.rates))
                start[state] = self.expand(tree, {})
                if not isinstance(start[state], float):
                    start[state] = constant_values([state], trees | self.parameters | start)[state]
        return {name: value for name, value in start.items() if isinstance(value, float)}

    def model(self) -> Model:
        if not self.rates:
            raise ModelError("the file has no differential equation")
        outputs = self.outputs()
        trees = expand_all(self, self.rates | self.derived | self.fixed | outputs, self.rates, self.lines)
        self.check_order(trees)

        def texts(names: dict[str, Tree]) -> dict[str, str]:
            return {name: to_text(trees[name]) for name in names if name in trees}

        define, start = texts(self.derived | self.fixed), self.start(trees)
        name = self.source.path.stem
        return Model(texts(self.rates), self.parameters, define=define, outputs=texts(outputs), state=start, name=name)

    def check_order(self, trees: dict[str, Tree]) -> None:
        """XPPAUT computes fixed quantities in order, so one that is used too early has its value from the last step."""
        later, in_use = set(self.fixed), set(needed(self.rates, trees))
        for name in self.fixed:
            later.remove(name)
            if name in in_use and (early := later.intersection(names_in(trees[name]))):
                problem = f"{min(early)} is used before its definition; XPPAUT lags it by one step, hopfold does not"
                self.source.warn(problem, self.lines[name])
                return
