"""libSBML's formulas as trees."""

import math
from functools import cache, reduce
from itertools import pairwise
from typing import Any

from continuation.errors import MissingExtraError
from continuation.formats.expansion import CLOCK, fault
from continuation.formulas.syntax import CALL, Tree

_UNDEFINED = fault("the formula is <notanumber/>, a placeholder with no value")

_SAME_NAME = (
    *("sin", "cos", "tan", "sec", "csc", "cot", "sinh", "cosh", "tanh", "sech", "csch", "coth", "exp", "ln", "abs"),
    *("arcsin", "arccos", "arctan", "arcsinh", "arccosh", "arctanh", "floor", "ceiling", "min", "max"),
)
_RECIPROCAL = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_RELATIONS = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "==", "neq": "!="}
_CONSTANTS = {"e": math.e, "pi": math.pi, "true": 1.0, "false": 0.0, "avogadro": 6.02214179e23}  # SBML's own Avogadro


def import_libsbml() -> Any:
    try:
        import libsbml
    except ImportError:
        raise MissingExtraError("Reading SBML", "sbml") from None
    return libsbml


@cache
def _kinds() -> dict[int, str]:
    """libSBML's node type -> the last word of its name: AST_FUNCTION_SIN -> sin"""
    constants = vars(import_libsbml()).items()
    return {
        value: name.lower().replace("rate_of", "rateOf").split("_")[-1]
        for name, value in constants
        if name.startswith("AST_") and isinstance(value, int)
    }


def tree_of(node: Any) -> Tree:
    if node is None:
        return fault("a formula is missing")
    if node.isNumber():
        value = float(node.getValue())
        return value if math.isfinite(value) else _UNDEFINED if math.isnan(value) else fault("a number is infinite")
    kind = _kinds().get(node.getType(), "unknown")
    if kind in ("name", "time"):
        return CLOCK if kind == "time" else str(node.getName())
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    children = _children(node)
    while (
        kind in ("plus", "times") and children and children[0].getType() == node.getType()
    ):  # a long sum is a deep tree
        children[:1] = _children(children[0])
    operands = [tree_of(child) for child in children]
    return (node.getName() + CALL, *operands) if kind == "function" else _operation(kind, operands)


def _children(node: Any) -> list[Any]:
    return [node.getChild(i) for i in range(node.getNumChildren())]


def _operation(kind: str, operands: list[Any]) -> Tree:
    match kind, operands:
        case (("plus" | "times" | "min" | "max"), [a]):
            return a
        case "plus", _:
            return ("+", *operands) if operands else 0.0
        case "times", _:
            return ("*", *operands) if operands else 1.0
        case "minus", [a]:
            return ("neg", a)
        case "minus", [a, b]:
            return ("+", a, ("neg", b))
        case "divide", [a, b]:
            return ("*", a, ("inv", b))
        case "power", [a, b]:
            return ("^", a, b)
        case "root", [degree, a]:
            return ("^", a, ("inv", degree))
        case "log", [base, a]:
            return ("*", ("log", a), ("inv", ("log", base)))
        case (("root" | "log"), [a]):
            return ("sqrt" if kind == "root" else "log10", a)
        case "quotient", [a, b]:
            return ("*", ("sign", ("*", a, b)), ("floor", ("abs", ("*", a, ("inv", b)))))
        case "rem", [a, b]:
            return ("*", ("sign", a), ("mod", ("abs", a), ("abs", b)))
        case "factorial", [float(a)] if a in range(171):
            return float(math.factorial(int(a)))
        case "piecewise", [_, *_]:
            # A piece that is missing or <notanumber/> is undefined where it applies: sqrt(-1) is NaN.
            tree = operands[-1] if len(operands) % 2 else _UNDEFINED
            for value, condition in reversed(list(zip(operands[::2], operands[1::2], strict=False))):
                chosen = ("sqrt", ("neg", condition)) if value == _UNDEFINED else value
                tree = ("if", condition, chosen, ("sqrt", ("+", condition, -1.0)) if tree == _UNDEFINED else tree)
            return tree
        case "not", [a]:
            return ("not", a)
        case "implies", [a, b]:
            return ("|", ("not", a), b)
        case (("and" | "or" | "xor"), _):
            sign = {"and": "&", "or": "|", "xor": "!="}[kind]
            return reduce(lambda a, b: (sign, a, b), operands) if operands else float(kind == "and")
        case _, [_, _, *_] if kind in _RELATIONS:
            return _operation("and", [(_RELATIONS[kind], a, b) for a, b in pairwise(operands)])
        case _, [a] if kind.startswith("arc") and kind[3:] in _RECIPROCAL:
            return ("a" + _RECIPROCAL[kind[3:]], ("inv", a))
        case _, [_, *_] if kind in _SAME_NAME:
            return (kind, *operands)
        case "delay", [_, _]:
            return ("delay", *operands)
    return fault(f"MathML's {kind} with {len(operands)} argument{'s' * (len(operands) != 1)} is not supported")
