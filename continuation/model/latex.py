"""A model's equations as LaTeX, term for term as they were written."""

import re
from collections.abc import Mapping

from continuation.equations.definition import Definition
from continuation.formulas.syntax import STANDARD, Tree, parse, to_text

MOST_LINES = 30  # of equations, and of definitions
LONGEST_FORMULA = 1000  # characters
_GREEK = re.compile(
    "alpha|beta|epsilon|zeta|eta|iota|kappa|mu|nu|rho|tau|chi|[Gg]amma|[Dd]elta|[Tt]heta|[Ll]ambda|[Xx]i|[Pp]h?i"
    "|[Ss]igma|[Uu]psilon|[Pp]si|[Oo]mega"
)
_SIGNS = {"<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne", "&": r"\land", "|": r"\lor"}
_SUM, _PRODUCT, _POWER = (STANDARD.binding[sign] for sign in "+*^")


def as_latex(
    definition: Definition, values: Mapping[str, float], labels: Mapping[str, str], *, discrete: bool, dynamic: bool
) -> str:
    """The equations, then the definitions, then the parameters' values."""
    writer = _Writer(labels)
    left = "{}(n + 1)" if discrete else r"\frac{{d{}}}{{dt}}" if dynamic else "0"
    lines = []
    for pattern, formulas in (left, definition.rates or ()), ("{}", definition.helpers):
        for name, text in formulas[:MOST_LINES]:
            right = writer.write(parse(text)) if len(text) <= LONGEST_FORMULA else r"\ldots"
            lines.append(f"{pattern.format(' ' + writer.symbol(name))} &= {right}")
        if len(formulas) > MOST_LINES:
            lines.append(rf"&\vdots \quad \text{{({len(formulas)} in all)}}")
    shown = [f"{writer.symbol(name)} = {_number(f'{value:g}')}" for name, value in values.items()]
    shown = shown if len(shown) <= MOST_LINES else [*shown[:MOST_LINES], r"\ldots"]
    lines += ["&" + r",\quad ".join(shown[first : first + 6]) for first in range(0, len(shown), 6)]
    return r"$$\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}$$"


def _number(text: str) -> str:
    digits, _, exponent = text.partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits


def _word(text: str) -> str:
    if _GREEK.fullmatch(text):
        return "\\" + text
    return text if len(text) == 1 or text.isdecimal() else r"\mathit{" + text.replace("_", r"\_") + "}"


class _Writer:
    def __init__(self, labels: Mapping[str, str]) -> None:
        self.labels = labels

    def symbol(self, name: str) -> str:
        if name in self.labels:
            return "{" + re.sub(r"(?<!\\)([%&#])", r"\\\1", str(self.labels[name]).replace("$", "")) + "}"
        parts = re.fullmatch(r"([^_]+)_(.+)", name) or re.fullmatch(r"(\D+)(\d+)", name)
        return f"{{{_word(parts[1])}_{{{_word(parts[2])}}}}}" if parts else _word(name)

    def write(self, tree: Tree, floor: int = 0) -> str:
        """Bracketed unless it binds more tightly than `floor`."""
        binding, text = self._written(tree)
        return text if binding > floor else rf"\left({text}\right)"

    def _written(self, tree: Tree) -> tuple[int, str]:
        if isinstance(tree, str):
            return _POWER + 1, self.symbol(tree)
        if not isinstance(tree, tuple):
            return _PRODUCT if "e" in to_text(tree) else _POWER + 1, _number(to_text(tree))
        operation, *operands = tree
        if operation == "neg":
            return _SUM, "-" + self.write(operands[0], _SUM)
        if operation == "+":
            terms = [self.write(term, 0 if _is(term, "neg") or _is(term, "*") else _SUM) for term in operands]
            return _SUM, terms[0] + "".join(f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in terms[1:])
        if operation == "*" and _is(operands[0], "neg"):
            return self._written(("neg", ("*", operands[0][1], *operands[1:])))
        if operation == "*":
            above = self._product([factor for factor in operands if not _is(factor, "inv")])
            if below := [factor[1] for factor in operands if _is(factor, "inv")]:
                return _POWER, rf"\frac{{{above}}}{{{self._product(below)}}}"
            return _PRODUCT, above
        if operation == "^":
            return _POWER, f"{self.write(operands[0], _POWER)}^{{{self.write(operands[1])}}}"
        if binding := STANDARD.binding.get(operation):
            return binding, f" {_SIGNS.get(operation, operation)} ".join(self.write(each, binding) for each in operands)
        arguments = ", ".join(map(self.write, operands))
        if operation == "sqrt":
            return _POWER, rf"\sqrt{{{arguments}}}"
        return _POWER, rf"\operatorname{{{operation}}}\left({arguments}\right)"

    def _product(self, factors: list[Tree]) -> str:
        first, *others = [self.write(factor, _SUM if len(factors) > 1 else 0) for factor in factors]
        return first + "".join((r" \cdot " if re.match(r"\d|\\frac", text) else r" \, ") + text for text in others)


def _is(tree: Tree, operation: str) -> bool:
    return isinstance(tree, tuple) and tree[0] == operation
