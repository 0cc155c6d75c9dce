"""The project's exceptions and warnings."""

from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher, get_close_matches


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


def _is_slip(typed: str, meant: str) -> bool:
    """Whether it is an abbreviation, or a letter or so away. Short names share letters by chance."""
    if len(typed) >= 3 and meant.startswith(typed):
        return True
    return SequenceMatcher(None, meant, typed).ratio() >= (0.65 if abs(len(typed) - len(meant)) <= 1 else 0.75)


def unknown_name(what: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that is not among `known`, with the one that was likely meant."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    typed = str(name).casefold()
    nearest = [near for near in get_close_matches(typed, folded, n=5, cutoff=0.5) if _is_slip(typed, near)]
    message = f"unknown {what} {name!r}"
    if nearest:
        return f"{message}; did you mean {folded[nearest[0]]!r}?"
    if names:
        return f"{message}; choose from {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}"
    return message
