"""Points, or branches, that a symmetry takes to each other form a class."""

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar


class Classed(Protocol):
    @property
    def symmetry_class(self) -> object: ...


Member = TypeVar("Member", bound=Classed)


def by_class(members: Iterable[Member]) -> dict[Member, list[Member]]:
    """The first of each class -> all of that class."""
    classes: dict[object, list[Member]] = {}
    for member in members:
        classes.setdefault(member.symmetry_class, []).append(member)
    return {copies[0]: copies for copies in classes.values()}


def copy_marks(members: Sequence[Classed]) -> list[dict[str, int]]:
    """For their records: "copy_of" is the position of the first of the class, unless that is the member itself."""
    first: dict[object, int] = {}
    positions = [first.setdefault(member.symmetry_class, position) for position, member in enumerate(members)]
    return [{} if position == own else {"copy_of": position} for own, position in enumerate(positions)]
