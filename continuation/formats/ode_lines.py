"""The statements of an XPPAUT file: comments removed, continued lines joined, arrays expanded."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from continuation.formats.source import Source
from continuation.formulas.syntax import NUMBER, plain_signs

MAX_STATEMENTS = 20_000
MAX_CHARACTERS = 4_000_000

Line = tuple[int, str]  # number, text


class Statement(NamedTuple):
    line: int
    text: str
    in_array: bool  # whether its own line has a range such as [1..5]


_RANGE = re.compile(r"\[\s*(-?[0-9]{1,30})\s*\.\.\s*(-?[0-9]{1,30})\s*\]")
_INDEX = re.compile(r"\[\s*(?:j\s*(?:([-+*])\s*([0-9]{1,9})\s*)?|([0-9]{1,9})\s*)\]", re.IGNORECASE)
_DONE = re.compile(r"(?:d|do|don)$|done(?![^=]*=)|done\s+[^\s=]", re.IGNORECASE)
_READ_AS_DONE = re.compile(r"d[^\s=/'(]*(?:$|\s+[^\s=/'(])", re.IGNORECASE)  # XPPAUT looks at the first letter only
_COMMENTED_START = re.compile(rf"(\w+)\(0\)\s*=\s*(?=[0.]*[1-9]){NUMBER}\s*#")
_COMMENT = re.compile(r'#|^["%]')


def statements(source: Source) -> list[Statement]:
    result: list[Statement] = []
    characters = 0
    for indices, block, in_array in _blocks(source):
        copies = abs(indices.stop - indices.start)
        characters += copies * sum(len(text) for _, text in block)
        if len(result) + copies * len(block) > MAX_STATEMENTS or characters > MAX_CHARACTERS:
            limit = f"{MAX_STATEMENTS:,} statements or {MAX_CHARACTERS:,} characters"
            raise source.error(f"with its arrays expanded, the file passes the limit of {limit}", block[0][0])
        for j in indices if block else ():
            for line, text in block:
                result.append(Statement(line, _INDEX.sub(partial(_index, source, line, j), text), in_array))
    return result


def _index(source: Source, line: int, j: int, match: re.Match[str]) -> str:
    """XPPAUT pastes the value in as text, with no brackets around a negative one."""
    sign, amount, fixed = match.groups()
    value = int(fixed) if fixed else j * int(amount) if sign == "*" else j + int(sign + amount) if sign else j
    if value >= 0:
        return str(value)
    before, after = match.string[max(0, match.start() - 20) : match.start()], match.string[match.end() :][:20]
    if re.search(r"([-+*/^<>&|]|[<>=!]=)\s*$", before):  # XPPAUT refuses two signs in a row
        return f"({value})"
    if re.search(r"\w$", before):
        source.warn(f"as in XPPAUT, a negative {match[0]} after a name is read as a subtraction", line)
    elif re.match(r"\s*(\^|\*\*|[<>]|[=!]=)", after):
        problem = f"as in XPPAUT, a negative {match[0]} is pasted in without brackets, so that its square is negative"
        source.warn(f"{problem}; write ({match[0]}) for the number as a whole", line)
    return str(value)


def _blocks(source: Source) -> Iterator[tuple[range, list[Line], bool]]:
    """The values of j, the lines to repeat for them, and whether that is one line with its own range."""
    lines = _joined(source)
    for line, text in lines:
        span = _RANGE.search(text)
        first, last = (int(span[1]), int(span[2])) if span else (0, 0)
        indices = range(first, last + 1) if first <= last else range(first, last - 1, -1)
        if text.startswith("%"):
            block = []
            for statement in lines if span and not text[1 : span.start()].strip() else ():
                if statement[1].startswith("%"):
                    break
                block.append(statement)
            yield indices, block, False  # any other line that begins with % is a comment
        elif not span and any(not index[3] for index in _INDEX.finditer(text)):
            raise source.error("[j] stands outside an array such as x[1..5]", line)
        else:
            yield indices, [(line, _RANGE.sub("[j]", text, count=1))], bool(span)


def _joined(source: Source) -> Iterator[Line]:
    pieces: list[str] = []
    lines = [raw.strip() for raw in [*plain_signs(source.text).split("\n"), "", ""]]
    for number, (piece, following) in enumerate(pairwise(lines), start=1):
        head, backslash, tail = piece.partition("\\")
        in_comment = bool(backslash and _COMMENT.search(head))
        goes_on = piece.endswith("\\") if in_comment else bool(backslash)
        if in_comment and following and not _COMMENT.match(following) and not _DONE.match(following):
            outcome = "as does hopfold" if goes_on else "but hopfold reads it"
            source.warn(f"XPPAUT joins this line to the comment above, which has a backslash, {outcome}", number + 1)
        elif not in_comment and tail.partition("#")[0].strip("\\ \t"):
            source.warn(f"passed over {tail.strip()[:60]!r}, which follows a backslash", number)
        pieces.append(head if goes_on else piece)
        if goes_on:
            continue
        line, text, pieces = number - len(pieces) + 1, _join(pieces), []
        if re.match(r"#include\s+\S+$", text):
            raise source.error("#include is not supported; paste the other file in", line)
        if start := _COMMENTED_START.match(text):
            source.warn(
                f"the comment after this value makes XPPAUT start {start[1]} at 0; hopfold takes the value", line
            )
        if not re.search(r"int\s*(\[[^\]]{0,40}\])?\s*\{", text.partition("#")[0]):  # there # is a convolution
            text = text.partition("#")[0].strip()
        if _DONE.match(text):
            return
        if _READ_AS_DONE.match(text := re.sub("[’′]", "'", text)):
            source.warn(f"as in XPPAUT, {text[:60]!r} is read as `done`, and the rest of the file is passed over", line)
            return
        if text and not text.startswith('"'):
            yield line, text


def _join(pieces: list[str]) -> str:
    """A formula may break inside a name; in a list such as `par a=1\\`, the break separates."""
    return (" " if re.match(r"\w+\s+\w|@", pieces[0]) and not pieces[0].lower().startswith("aux") else "").join(pieces)
