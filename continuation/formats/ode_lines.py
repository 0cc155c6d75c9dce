"""The statements of an XPPAUT file: comments removed, continued lines joined, arrays expanded."""

import re
from collections.abc import Iterator
from functools import partial

from continuation.formats.source import Source
from continuation.model.syntax import plain_signs

MAX_STATEMENTS = 20_000
MAX_CHARACTERS = 4_000_000

Statement = tuple[int, str]  # line, text

_RANGE = re.compile(r"\[\s*(-?[0-9]{1,30})\s*\.\.\s*(-?[0-9]{1,30})\s*\]")
_INDEX = re.compile(r"\[\s*(?:j\s*(?:([-+*])\s*([0-9]{1,9})\s*)?|([0-9]{1,9})\s*)\]", re.IGNORECASE)
_DONE = re.compile(r"(?:d|do|don)$|done(?![^=]*=)|done\s+[^\s=]", re.IGNORECASE)


def statements(source: Source) -> list[Statement]:
    result: list[Statement] = []
    characters = 0
    for indices, block in _blocks(source):
        copies = max(0, indices.stop - indices.start)
        characters += copies * sum(len(text) for _, text in block)
        if len(result) + copies * len(block) > MAX_STATEMENTS or characters > MAX_CHARACTERS:
            limit = f"{MAX_STATEMENTS:,} statements or {MAX_CHARACTERS:,} characters"
            raise source.error(f"with its arrays expanded, the file passes the limit of {limit}", block[0][0])
        for j in indices if block else ():
            result += [(line, _INDEX.sub(partial(_index, j), text)) for line, text in block]
    return result


def _index(j: int, match: re.Match[str]) -> str:
    sign, amount, fixed = match.groups()
    value = int(fixed) if fixed else j * int(amount) if sign == "*" else j + int(sign + amount) if sign else j
    return str(value) if value >= 0 else f"({value})"


def _blocks(source: Source) -> Iterator[tuple[range, list[Statement]]]:
    """Statements, and the values of j for which to repeat them."""
    lines = _joined(source)
    for line, text in lines:
        span = _RANGE.search(text)
        indices = range(int(span[1]), int(span[2]) + 1) if span else range(1)
        if indices.stop <= indices.start:
            raise source.error("the array's range is empty", line)
        if text.startswith("%"):
            block = []
            for statement in lines if span and not text[1 : span.start()].strip() else ():
                if statement[1].startswith("%"):
                    break
                block.append(statement)
            yield indices, block  # any other line that begins with % is a comment
        elif not span and any(not index[3] for index in _INDEX.finditer(text)):
            raise source.error("[j] stands outside an array such as x[1..5]", line)
        else:
            yield indices, [(line, _RANGE.sub("[j]", text, count=1))]


def _joined(source: Source) -> Iterator[Statement]:
    pieces: list[str] = []
    for number, raw in enumerate([*plain_signs(source.text).split("\n"), ""], start=1):
        piece = raw.strip()
        pieces.append(piece.rstrip("\\") if pieces else piece.rstrip("\\").lstrip())
        if piece.endswith("\\"):  # even in a comment, as in XPPAUT
            continue
        line, text, pieces = number - len(pieces) + 1, _join(pieces), []
        if re.match(r"#include\s+\S+$", text):
            raise source.error("#include is not supported; paste the other file in", line)
        if not re.search(r"int\s*(\[[^\]]{0,40}\])?\s*\{", text.partition("#")[0]):  # there # is a convolution
            text = text.partition("#")[0].strip()
        if _DONE.match(text):
            return
        if text and not text.startswith('"'):
            yield line, re.sub("[’′]", "'", text)


def _join(pieces: list[str]) -> str:
    """A formula may break inside a name; in a list such as `par a=1\\`, the break separates."""
    return (" " if re.match(r"\w+\s+\w|@", pieces[0]) and not pieces[0].lower().startswith("aux") else "").join(pieces)
