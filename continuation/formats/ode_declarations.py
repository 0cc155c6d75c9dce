"""What the statements of an XPPAUT file declare, with their formulas parsed but their names not yet looked up."""

import math
import re
from functools import lru_cache

from continuation.errors import ModelError, unknown_name
from continuation.formats.expansion import Function
from continuation.formats.ode_lines import statements
from continuation.formats.source import Source
from continuation.model.formulas import canonical
from continuation.model.syntax import COMPARISONS, STANDARD, Grammar, Tree, is_name, parse, to_text

# In XPPAUT a comparison binds like a power, & like a product and | like a sum, and all go from the left.
GRAMMAR = Grammar(
    {**dict.fromkeys("+-|", 5), **dict.fromkeys("*/&", 6), **dict.fromkeys(("^", *COMPARISONS), 7)},
    negation=6,
    mathematical=False,
)
FUNCTIONS = {
    **{name: name for name in ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "erf")},
    **{name: name for name in ("erfc", "exp", "log", "log10", "sqrt", "abs", "sign", "ceil", "max", "min", "not")},
    "if": "if",
    "ln": "log",
    "heav": "heaviside",
    "flr": "floor",
}
# XPPAUT knows a directive by its first letter or two.
_REFUSED_DIRECTIVES = {
    "g": "resets (global)",
    "w": "noise terms (wiener)",
    "m": "Markov variables (markov)",
    "v": "integral equations (volterra)",
    "e": "calls to compiled libraries (export)",
    "so": "algebraic equations (solve)",
    "op": "option files (options)",
}
_IGNORED_DIRECTIVES = ("b", "se", "on")  # boundary conditions, named sets and output columns leave the equations alone
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
SUM_INDEX = "_sum_index"


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    return canonical(name).upper()


def refusal(what: str) -> ModelError:
    return ModelError(f"{what} are not supported")


class Declarations:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.functions: dict[str, Function] = {}
        self.spelling: dict[str, str] = {}  # key -> the name as first declared
        self.lines: dict[str, int] = {}
        self.parameters: dict[str, float] = {}
        self.rates: dict[str, Tree] = {}
        self.fixed: dict[str, Tree] = {}
        self.derived: dict[str, Tree] = {}
        self.auxiliaries: list[tuple[int, str, Tree]] = []
        self.starts: list[tuple[int, str, Tree]] = []
        self.tables: list[tuple[int, str]] = []
        self.specials: list[tuple[int, str]] = []
        self.options: list[tuple[int, str, str]] = []  # of `@` lines: the name in lower case, and the value
        for line, text in statements(source):
            with source.blame(line):
                self.read(line, text)

    def read(self, line: int, text: str) -> None:
        if text.startswith("@"):
            if re.search(r"\bmeth\w*\s*=\s*d", text, re.IGNORECASE):
                raise refusal("maps (method=discrete)")
            self.options += [(line, name.lower(), value) for name, value in re.findall(r"(\w+)\s*=\s*([^\s,]+)", text)]
        elif (directive := re.match(r"([A-Za-z]+)\s+(?![\s=('/])", text)) is not None:
            self.read_directive(line, directive[1].lower(), text[directive.end() :])
        elif "=" in text:
            left, _, right = text.partition("=")
            self.read_assignment(line, "".join(left.split()), right)
        else:
            raise ModelError(f"cannot read {text[:60]!r}: a comment must begin with #")

    def read_directive(self, line: int, word: str, rest: str) -> None:
        if word.startswith(("mksol", "addtosol", "phsol", "tracksol")):
            raise refusal(f"buffer solutions ({word})")
        if word[0] in "pn":
            for name, value in self.values(line, rest):
                self.parameters[self.declare(line, name)] = value
        elif word[0] == "i":
            self.starts += [(line, name, value) for name, value in self.values(line, rest)]
        elif word[0] == "a" and "=" in rest:
            name, _, formula = rest.partition("=")
            self.auxiliaries.append((line, name.strip(), self.parse(line, formula)))
        elif word.startswith(("tab", "spec")):
            (self.tables if word[0] == "t" else self.specials).append((line, rest))
        elif refused := _REFUSED_DIRECTIVES.get(word[0]) or _REFUSED_DIRECTIVES.get(word[:2]):
            raise refusal(refused)
        elif not word.startswith(_IGNORED_DIRECTIVES):
            raise ModelError(unknown_name("directive", word[:60], ("par", "init", "number", "aux", "done")))

    def read_assignment(self, line: int, left: str, right: str) -> None:
        if left == "0":
            raise refusal("algebraic equations (0=)")
        if rate := re.fullmatch(r"(.+)'|d(.+)/dt", left, re.IGNORECASE):
            self.rates[self.declare(line, rate[1] or rate[2])] = self.parse(line, right)
        elif call := re.fullmatch(r"([^()]+)\(([^()]*)\)", left):
            name, arguments = call[1], key(call[2]).split(",")
            if arguments == ["0"]:
                self.starts.append((line, name, self.parse(line, right)))
            elif arguments == ["T+1"]:
                raise refusal(f"maps ({left})")
            elif not all(map(is_name, [name, *arguments])) or len(set(arguments)) < len(arguments):
                raise ModelError(f"cannot read {left[:60]!r} as a function with distinct arguments")
            elif key(name) in self.functions or name.lower() in FUNCTIONS:
                raise ModelError(f"the function {name} is defined already")
            else:
                self.functions[key(name)] = Function(arguments, self.parse(line, right), line)
        else:
            table = self.derived if left.startswith("!") else self.fixed
            table[self.declare(line, left.removeprefix("!"))] = self.parse(line, right)

    def declare(self, line: int, name: str) -> str:
        if not is_name(name) or key(name) in ("T", "PI"):
            raise ModelError(f"{name[:60]!r} cannot be a name")
        if earlier := self.spelling.get(key(name)):
            raise ModelError(f"{name} is defined already, on line {self.lines[earlier]} (case does not count)")
        self.spelling[key(name)], self.lines[name] = name, line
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
            raise refusal("integral equations (int)")
        text = re.sub(r"(?i)\b(?:if|then|else|not)\b", lambda word: word[0].lower(), text.strip().rstrip(";"))
        text = re.sub(r"(?i)\bi'", SUM_INDEX, re.sub(r"(?i)\)\s*of\s*\(", ",", text))
        tree = parse(text, GRAMMAR)
        if re.search(r"[<>=&|]|(\^|\*\*)[^+]*(\^|\*\*)", text) and parse(text, STANDARD) != tree:
            self.source.warn(f"by XPPAUT's order of operations, this is read as {to_text(tree)[:200]}", line)
        return tree
