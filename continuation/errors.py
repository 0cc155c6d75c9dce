"""The project's exceptions and warnings."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class HopfoldError(Exception):
    """Base of every error that hopfold raises on purpose."""


class ModelError(HopfoldError, ValueError):
    """The equations, or the file that holds them, cannot be used."""


class InputError(HopfoldError, ValueError):
    """A name, range, start or option is wrong."""


class ConvergenceError(HopfoldError, RuntimeError):
    """No first solution was found, so there is nothing to return."""


class MissingExtraError(HopfoldError, ImportError):
    """An optional dependency is not installed."""

    def __init__(self, purpose: str, extra: str) -> None:
        super().__init__(f"{purpose} needs the '{extra}' extra: in hopfold's folder, run pip install '.[{extra}]'")


class HopfoldWarning(UserWarning):
    """A result is incomplete or less certain than usual."""


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + ", ..." * (len(names) > 8)


def unknown_name(what: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that is not among `known`, with the nearest one."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    nearest = get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    message = f"unknown {what} {name!r}"
    if nearest:
        return f"{message}; did you mean {folded[nearest[0]]!r}?"
    if names:
        return f"{message}; choose from {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}"
    return message
