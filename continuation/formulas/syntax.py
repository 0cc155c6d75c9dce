"""Formulas as trees: a parser that never executes its text, and the printer that inverts it."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

from continuation.errors import ModelError

# A number, a name, or (operation, *operands). "+" and "*" take any number of operands; a - b is a + ("neg", b) and
# a / b is a * ("inv", b). Every other operation is an infix sign or a function's name.
Tree = float | str | tuple[Any, ...]

CALL = "()"  # ends the name of a user's own function where it could be taken for one of our operations

MAX_CHARACTERS = 200_000
MAX_NESTING = 100
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"  # with no sign

_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})"
    r"|(?P<power>⁻?[⁰¹²³⁴-⁹]+)"
    r"|(?P<name>[^\W\d](?:(?![⁰¹²³⁴-⁹])[\w\u0300-\u036f])*)"
    r"|(?P<sign>\*\*|[<>=!]=|&&|\|\||\S)"
)
_TYPOGRAPHY = str.maketrans("−–‐‑﹣－×·⋅∗÷\u200b\ufeff", "------****/  ")
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_SPELLINGS = {"**": "^", "&&": "&", "||": "|", "≤": "<=", "≥": ">=", "≠": "!="}
_WORDS = {"and": "&", "or": "|"}


@dataclass(frozen=True)
class Grammar:
    binding: Mapping[str, int]  # how tightly each infix sign holds its operands
    negation: int  # a leading minus covers the signs that bind more tightly than this
    mathematical: bool  # a^b^c is a^(b^c) and a < b < c tests both; otherwise they go from the left, and
    # `not` reaches as far as a leading minus


STANDARD = Grammar(
    {"|": 2, "&": 3, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6, "^": 7}, 6, mathematical=True
)


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def is_name(text: object) -> bool:
    match = _TOKEN.fullmatch(text) if isinstance(text, str) else None
    return match is not None and match.lastgroup == "name"


def plain_signs(text: str) -> str:
    """Replace the minus and multiplication signs of typeset text, keeping every position."""
    return text.translate(_TYPOGRAPHY)


def point_at(text: str, position: int) -> str:
    """Two lines: the text around a position, and a caret beneath it."""
    start = max(0, position - 50)
    shown = "".join(c if c.isprintable() else " " for c in text[start : position + 30])
    return f"\n    {shown}\n    {' ' * (position - start)}^"


def parse(text: str, grammar: Grammar = STANDARD) -> Tree:
    if len(text) > MAX_CHARACTERS:
        raise ModelError(f"the formula has {len(text):,} characters; the limit is {MAX_CHARACTERS:,}")
    parser = _Parser(text, grammar)
    tree = parser.formula()
    if parser.token.kind != "end":
        parser.unexpected()
    return tree


class _Parser:
    """Precedence climbing."""

    def __init__(self, text: str, grammar: Grammar) -> None:
        self.text, self.grammar, self.depth = text, grammar, 0
        tokens = [
            _Token(str(match.lastgroup), _SPELLINGS.get(match[0], match[0]), match.start())
            for match in _TOKEN.finditer(plain_signs(text))
        ]
        self.ahead = [_Token("end", "", len(text.rstrip())), *reversed(tokens)]
        self.token = self.ahead.pop()

    def fail(self, problem: str, token: _Token | None = None) -> NoReturn:
        raise ModelError(problem + point_at(self.text, (token or self.token).position))

    def unexpected(self) -> NoReturn:
        kind, text, _ = self.token
        if kind == "end":
            self.fail("syntax error: the formula ends too early")
        hint = "; is a * missing?" if kind in ("name", "number") or text == "(" else ""
        if text == ".":
            hint = self.dot_hint()
        self.fail(f"syntax error: unexpected {text[:30]!r}{hint}")

    def dot_hint(self) -> str:
        """For MATLAB's x.^2 and Python's np.exp(x)."""
        following = self.ahead[-1]
        if following.text in ("^", "*", "/"):
            return f"; write {following.text} for .{following.text}, as in x{following.text}2"
        module = re.search(r"\b(np|numpy|math|sp|sympy|scipy|jnp)$", self.text[: self.token.position])
        if module and following.kind == "name":
            return f"; write {following.text[:30]} for {module[0]}.{following.text[:30]}"
        return ""

    def advance(self) -> _Token:
        token, self.token = self.token, self.ahead.pop()
        return token

    def accept(self, text: str) -> bool:
        return self.token.text == text and bool(self.advance())

    def expect(self, text: str) -> None:
        if self.token.kind == "end":
            self.fail(f"syntax error: {text!r} is missing")
        if not self.accept(text):
            self.unexpected()

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"the formula is nested too deeply; the limit is {MAX_NESTING} levels")

    def formula(self, floor: int = 0) -> Tree:
        """Everything up to the next sign that binds no more tightly than `floor`."""
        outer = self.depth
        self.descend()
        left = self.operand()
        while self.binding() > floor:
            self.descend()
            left = self.chain(left)
        if floor == 0 and self.accept("if"):
            condition = self.formula(1)
            self.expect("else")
            left = ("if", condition, left, self.formula())
        self.depth = outer
        return left

    def sign(self) -> str:
        return _WORDS.get(self.token.text, self.token.text)

    def binding(self) -> int:
        return self.grammar.binding.get(self.sign(), 0)

    def chain(self, left: Tree) -> Tree:
        sign, binding = self.sign(), self.binding()
        self.depth -= 1  # the operands are siblings of `left`
        for operation, inverse, wrapper in (("+", "-", "neg"), ("*", "/", "inv")):
            if sign in (operation, inverse):
                operands = [left]
                while self.token.text in (operation, inverse):
                    inverted = self.advance().text == inverse
                    operands.append((wrapper, self.formula(binding)) if inverted else self.formula(binding))
                self.depth += 1
                return (operation, *operands)
        self.advance()
        right = self.formula(binding - (sign == "^" and self.grammar.mathematical))
        tree: Tree = (sign, left, right)
        self.depth += 1
        while self.grammar.mathematical and sign in COMPARISONS and self.token.text in COMPARISONS:
            self.descend()
            sign, left = self.advance().text, right
            right = self.formula(binding)
            tree = ("&", tree, (sign, left, right))
        return tree

    def operand(self) -> Tree:
        if self.accept("-"):
            return ("neg", self.formula(self.grammar.negation))
        if self.accept("+"):
            return self.formula(self.grammar.negation)
        if not self.grammar.mathematical and self.accept("not"):
            return ("not", self.formula(self.grammar.negation))
        if self.token.text == "not" and self.ahead[-1].kind in ("name", "number"):
            self.advance()
            return ("not", self.formula(self.grammar.binding["&"]))
        tree: Tree
        if self.accept("("):
            tree = self.formula()
            self.expect(")")
        elif self.token.kind == "number":
            tree = self.number(self.advance())
        elif self.token.kind == "name":
            tree = self.advance().text
            if self.accept("("):
                tree = (tree, *self.arguments())
                if tree[0] == "if" and self.accept("then"):
                    chosen = self.formula(max(self.grammar.binding.values()))
                    self.expect("else")
                    tree = (*tree, chosen, self.formula(max(self.grammar.binding.values())))
                elif tree[0] in ("neg", "inv"):
                    tree = (tree[0] + CALL, *tree[1:])
        else:
            self.unexpected()
        return ("^", tree, self.number(self.advance())) if self.token.kind == "power" else tree

    def number(self, token: _Token) -> float:
        value = float(token.text.translate(_SUPERSCRIPTS))
        if math.isinf(value):
            self.fail("the number is too large for floating point", token)
        return value

    def arguments(self) -> list[Tree]:
        arguments = [self.formula()]
        while self.accept(","):
            arguments.append(self.formula())
        self.expect(")")
        return arguments


def nodes(tree: Tree) -> Iterator[Tree]:
    pending = [tree]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, tuple):
            pending += node[:0:-1]


def names_in(tree: Tree) -> list[str]:
    return list(dict.fromkeys(node for node in nodes(tree) if isinstance(node, str)))


def substitute(tree: Tree, replacements: Mapping[str, Tree]) -> Tree:
    if isinstance(tree, tuple):
        return (tree[0], *[substitute(operand, replacements) for operand in tree[1:]])
    return replacements.get(tree, tree) if isinstance(tree, str) else tree


def to_text(tree: Tree, floor: int = 0) -> str:
    """Text with the tree's meaning in the standard grammar, bracketed unless it binds more tightly than `floor`."""
    if isinstance(tree, str):
        return tree
    if not isinstance(tree, tuple):
        if not math.isfinite(tree):
            raise ModelError(f"the formula holds the number {tree}")
        text = repr(float(tree)).removesuffix(".0")
        return f"({text})" if text[0] == "-" and floor else text
    operation, *operands = tree
    if operation in ("+", "*") and len(operands) == 1:
        return to_text(operands[0], floor)
    if operation == "neg":
        binding, text = STANDARD.binding["-"], "-" + to_text(operands[0], STANDARD.negation)
    elif operation == "inv":
        binding, text = STANDARD.binding["/"], "1/" + to_text(operands[0], STANDARD.binding["/"])
    elif operation in STANDARD.binding:
        binding = STANDARD.binding[operation]
        inverse, inverse_sign = {"+": ("neg", " - "), "*": ("inv", "/")}.get(operation, (None, ""))
        pieces = [to_text(operands[0], binding - bool(inverse))]
        for operand in operands[1:]:
            if isinstance(operand, tuple) and operand[0] == inverse:
                pieces += [inverse_sign, to_text(operand[1], binding)]
            else:
                pieces += [operation if operation in "*^" else f" {operation} ", to_text(operand, binding)]
        text = "".join(pieces)
    else:
        return f"{operation}({', '.join([to_text(operand) for operand in operands])})"
    return text if binding > floor else f"({text})"


def unused_name(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name
