"""SymPy expressions as formula trees. SymPy itself is never imported."""

from functools import reduce
from typing import Any

from continuation.errors import ModelError
from continuation.formulas.functions import FUNCTIONS, SHORTHANDS, SYNONYMS
from continuation.formulas.syntax import COMPARISONS, Tree, is_name

_OPERATIONS = {"Add": "+", "Mul": "*", "Pow": "^", "Min": "min", "Max": "max", "Mod": "mod", "Not": "not", "ITE": "if"}


def is_sympy(value: object) -> bool:
    return any(base.__module__ == "sympy.core.basic" for base in type(value).__mro__)


def sympy_tree(expression: Any) -> Tree:
    kind = type(expression).__name__
    if expression.is_Symbol or (hasattr(expression, "name") and [a.is_Symbol for a in expression.args] == [True]):
        if not is_name(expression.name):
            raise ModelError(f"the SymPy symbol {expression.name!r} is not a plain name")
        return str(expression.name)  # x, or x(t)
    if kind in ("BooleanTrue", "BooleanFalse"):
        return float(bool(expression))
    if expression.is_Atom:
        if not expression.is_real:
            raise ModelError(f"{expression} is not a finite real number")
        return float(expression)
    if kind == "Piecewise":
        if expression.args[-1].cond != True:  # noqa: E712  (SymPy's true is not Python's)
            raise ModelError("a SymPy Piecewise must end with the condition True")
        tree = sympy_tree(expression.args[-1].expr)
        for piece in expression.args[-2::-1]:
            tree = ("if", sympy_tree(piece.cond), sympy_tree(piece.expr), tree)
        return tree
    name = getattr(expression, "rel_op", None) or _OPERATIONS.get(kind, kind)
    if name not in (*_OPERATIONS.values(), *COMPARISONS, *FUNCTIONS, *SHORTHANDS, *SYNONYMS, "And", "Or"):
        raise ModelError(f"SymPy's {kind} is not supported")
    operands = [sympy_tree(argument) for argument in expression.args]
    if kind in ("And", "Or"):
        return reduce(lambda a, b: ("&" if kind == "And" else "|", a, b), operands)
    if kind == "Heaviside":  # the second argument is its value at 0
        return ("if", ("==", operands[0], 0.0), operands[1], (">", operands[0], 0.0))
    return (name, *operands)
