"""What the statements of an XPPAUT file declare, with their formulas parsed but their names not yet looked up."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from continuation.errors import ModelError, listed
from continuation.formats.expansion import Function, fault
from continuation.formats.ode_lines import statements
from continuation.formats.source import Source
from continuation.formulas.expressions import canonical
from continuation.formulas.syntax import COMPARISONS, NUMBER, STANDARD, Grammar, Tree, is_name, parse, to_text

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
    "delay": "delay",
    "ln": "log",
    "heav": "heaviside",
    "flr": "floor",
}
# XPPAUT knows a directive by its first letter or two. These match a whole line, so that stray words do not.
_REFUSED_DIRECTIVES = {
    r"ma?\w*\s+\S+\s+[0-9]": "Markov variables (markov)",
    r"v\w*\s.*=": "integral equations (volterra)",
    r"ex\w*\s.*\{": "calls to compiled libraries (export)",
    r"sol\w*\s": "algebraic equations (solve)",
    r"op\w*\s+\S+$": "option files (options)",
}
# Boundary conditions, named sets and output columns leave the equations alone.
_IGNORED_DIRECTIVES = re.compile(r"(b|bn?dr?y?|bou\w*|on|only)\s|b\w*\s.*[-+'=]|se\w*\s.*\{", re.IGNORECASE)
_SIGNED = rf"[-+]?{NUMBER}"
SUM_INDEX = "_sum_index"


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    return canonical(name).upper()


def refusal(what: str) -> ModelError:
    return ModelError(f"{what} are not supported")


def undotted(text: str) -> str:
    """XPPAUT allows a point within a name; a model does not."""
    return re.sub(r"(?<![\w.])[^\W\d]\w*(?:\.\w+)+", lambda name: name[0].replace(".", "_"), text)


class Start(NamedTuple):
    line: int
    name: str
    formula: Tree
    in_xppaut: float | None = None  # where XPPAUT does not compute the formula


class Reset(NamedTuple):
    """A `global` line."""

    line: int
    sign: int
    level: Tree
    assignments: list[tuple[str, Tree]]


class Declarations:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.functions: dict[str, Function] = {}
        self.spelling: dict[str, str] = {}  # key -> the name as first declared
        self.lines: dict[str, int] = {}
        self.parameters: dict[str, float] = {}
        self.adjustable: list[str] = []  # those of `par`, not of `number`
        self.rates: dict[str, Tree] = {}
        self.differences: list[str] = []  # the states whose equation is written x(t+1)=
        self.fixed: dict[str, Tree] = {}
        self.derived: dict[str, Tree] = {}
        self.auxiliaries: list[tuple[int, str, Tree]] = []
        self.starts: list[Start] = []
        self.resets: list[Reset] = []
        self.tables: list[tuple[int, str]] = []
        self.specials: list[tuple[int, str]] = []
        self.options: list[tuple[int, str, str]] = []  # of `@` lines: the name in lower case, and the value
        for line, text, in_array in statements(source):
            with source.blame(line):
                self.read(line, text, in_array)

    def is_map(self) -> bool:
        """`@ method=discrete` makes every equation give the next state, however it is written."""
        methods = [(line, text) for line, option, text in self.options if option.startswith("meth")]
        if methods and methods[-1][1].lower().startswith("d"):
            return True
        if self.differences and methods:
            line, text = methods[-1]
            raise self.source.error(f"{self.differences[0]}(t+1)= is a map, but the method is {text:.20}", line)
        if self.differences and (others := [name for name in self.rates if name not in self.differences]):
            problem = f"{others[0]} has a differential equation, but {self.differences[0]}(t+1)= is a map"
            raise self.source.error(
                f"{problem}; if both give the next state, add @ method=discrete", self.lines[others[0]]
            )
        return bool(self.differences)

    def auto_range(self) -> tuple[str, tuple[float, float]] | None:
        """AUTO varies the first parameter from `parmin` to `parmax`, by default 0 and 2. Else its axis serves."""
        given = {option: float(text) for _, option, text in self.options if re.fullmatch(_SIGNED, text)}
        if given.keys() & {"parmin", "parmax"}:
            low, high = given.get("parmin", 0.0), given.get("parmax", 2.0)
        else:
            low, high = given.get("autoxmin", math.nan), given.get("autoxmax", math.nan)
        return (self.adjustable[0], (low, high)) if self.adjustable and 0 < high - low < math.inf else None

    def pass_over(self, line: int, text: str, reason: str = "is no statement; a comment begins with #") -> None:
        self.source.warn(f"passed over {text[:60]!r}, which {reason}", line)

    def read(self, line: int, text: str, in_array: bool) -> None:
        if text.startswith("@"):
            self.options += [(line, name.lower(), value) for name, value in re.findall(r"(\w+)\s*=\s*([^\s,]+)", text)]
        elif (directive := re.match(r"([^\s=('/!]+)\s+(?![\s=('/])", text)) is not None:
            self.read_directive(line, directive[1].lower(), text[directive.end() :], text)
        elif re.match(r"!?\s*\w[^=]*=", text):
            left, _, right = text.partition("=")
            if re.match(r"[^\s('/]+\s+[('/]", left):
                self.source.warn(f"the blank in {left.strip()[:60]!r} hides this line from XPPAUT, but not here", line)
            self.read_assignment(line, undotted("".join(left.split())), right, in_array)
        else:
            self.pass_over(line, text)

    def read_directive(self, line: int, word: str, rest: str, text: str) -> None:
        if word.startswith(("mksol", "addtosol", "phsol", "tracksol")):
            raise refusal(f"buffer solutions ({word})")
        if word[0] in "pn":
            for name, value in self.values(line, rest):
                self.parameters[self.declare(line, name)] = value
                self.adjustable += [name] * (word[0] == "p")
        elif word[0] == "i" and ("=" in rest or word in ("i", "init")):
            self.starts += [Start(line, name, value) for name, value in self.values(line, rest)]
        elif word[0] == "a" and "=" in rest:
            name, _, formula = rest.partition("=")
            self.auxiliaries.append((line, name.strip(), self.parse(line, formula)))
        elif word.startswith(("tab", "spec")):
            (self.tables if word[0] == "t" else self.specials).append((line, rest))
        elif word[0] == "g" and "{" in rest:
            self.resets.append(self.reset(line, rest))
        elif re.fullmatch(r"w(i|ie|[ie]+n\w*)?", word):
            names = [self.declare(line, name) for name, _ in self.values(line, rest)]
            self.derived |= dict.fromkeys(names, 0.0)
            self.source.warn(f"noise is set to its mean: {listed(names)} = 0", line)
        elif not _IGNORED_DIRECTIVES.match(text):
            for pattern, refused in _REFUSED_DIRECTIVES.items():
                if re.match(pattern, text, re.IGNORECASE):
                    raise refusal(refused)
            self.pass_over(line, text)

    def read_assignment(self, line: int, left: str, right: str, in_array: bool) -> None:
        if left == "0":
            raise refusal("algebraic equations (0=)")
        if rate := re.fullmatch(r"([^'(/]+)'(.*)|d([^'(/]+)/(?:dt)?(.*)", left, re.IGNORECASE):
            self.rates[self.declare(line, rate[1] or rate[3])] = self.parse(line, right)
            if extra := rate[2] or rate[4]:
                self.pass_over(line, extra, f"follows the state's name in {left[:60]}")
        elif call := re.fullmatch(r"([^()]+)\(([^()]*)\)", left):
            name, arguments = call[1], key(call[2]).split(",")
            if arguments == ["0"]:
                self.starts.append(
                    Start(line, name, self.parse(line, right)) if in_array else self.start(line, name, right)
                )
            elif arguments == ["T+1"]:
                self.rates[self.declare(line, name)] = self.parse(line, right)
                self.differences.append(name)
            elif not all(map(is_name, [name, *arguments])) or len(set(arguments)) < len(arguments):
                self.pass_over(line, left, "is no function with distinct names as arguments")
            elif key(name) in self.functions or name.lower() in FUNCTIONS:
                raise ModelError(f"the function {name} is defined already")
            else:
                self.functions[key(name)] = Function(arguments, self.parse(line, right), line)
        elif is_name(name := left.removeprefix("!")):
            (self.fixed if name == left else self.derived)[self.declare(line, name)] = self.parse(line, right)
        else:
            self.pass_over(line, left, "cannot be a name")

    def reset(self, line: int, text: str) -> Reset:
        found = re.fullmatch(r"([-+]?[01])\s+(?:\{([^{}]*)\}\s*|([^{}]*))\{([^{}]*)\}[\s;]*", text)
        parts = [part.partition("=") for part in found[4].split(";") if part.strip()] if found else []
        if not found or not parts or not all(equals for _, equals, _ in parts):
            raise ModelError("a reset is written as in `global 1 v-1 {v=0; w=w+1}`, with the sign 1, -1 or 0")
        assignments = [(undotted(name.strip()), self.parse(line, formula)) for name, _, formula in parts]
        return Reset(line, int(found[1]), self.parse(line, found[2] or found[3] or ""), assignments)

    def start(self, line: int, name: str, text: str) -> Start:
        """Of `x(0)=`, XPPAUT takes the number with which the formula begins, or 0; a minus must follow = at once."""
        number = re.match(rf"-{NUMBER}|\s*{NUMBER}(?=\s*($|[-+*/^,]))", text)
        in_xppaut = float(number[0]) if number else 0.0
        try:
            return Start(line, name, self.parse(line, text), in_xppaut)
        except ModelError as error:
            return Start(line, name, fault(str(error)), in_xppaut)

    def declare(self, line: int, name: str) -> str:
        if not is_name(name) or key(name) in ("T", "PI"):
            raise ModelError(f"{name[:60]!r} cannot be a name")
        if earlier := self.spelling.get(key(name)):
            raise ModelError(f"{name} is defined already, on line {self.lines[earlier]} (case does not count)")
        self.spelling[key(name)], self.lines[name] = name, line
        return name

    def values(self, line: int, text: str) -> list[tuple[str, float]]:
        pairs = []
        text = "=".join(part.strip() for part in undotted(text).split("=")).strip(", ;")
        if comma := re.search(r"[^\s,=]{0,40}=[-+]?[0-9]{1,40},([0-9]+)(?![^\s,])", text):
            raise ModelError(f"cannot read {comma[1]!r} in {comma[0]}: the decimal sign is a point")
        for item in filter(None, re.split(r"[,\s]+", text)):
            name, equals, value = item.partition("=")
            if not is_name(name):
                self.pass_over(line, item, "is not name=number")
                continue
            found = re.match(_SIGNED, value if equals else "0")
            number = found[0] if found else "0"
            if not math.isfinite(float(number)):
                raise ModelError(f"cannot read {item[:60]!r} as name=number")
            if not found or value[found.end() :].strip(";"):
                self.source.warn(f"{item[:60]} is read as {name}={number}, as XPPAUT reads it", line)
            pairs.append((name, float(number)))
        return pairs

    def parse(self, line: int, text: str) -> Tree:
        if re.search(r"\bint\s*[\[{]", text, re.IGNORECASE):
            raise refusal("integral equations (int)")
        text = re.sub(r"(?i)\b(?:if|then|else|not)\b", lambda word: word[0].lower(), undotted(text).strip().rstrip(";"))
        text = re.sub(r"(?i)\bi'", SUM_INDEX, re.sub(r"(?i)\)\s*of\s*\(", ",", text))
        text = re.sub(r"(?<=[<>=!])\s+(?==)", "", text)  # XPPAUT reads > = as >=
        tree = parse(text, GRAMMAR)
        if re.search(r"[<>=&|]|(\^|\*\*)[^+]*(\^|\*\*)", text) and parse(text, STANDARD) != tree:
            self.source.warn(f"by XPPAUT's order of operations, this is read as {to_text(tree)[:200]}", line)
        return tree
