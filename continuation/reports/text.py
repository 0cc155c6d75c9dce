"""Results for reading: aligned text, and the same tables as HTML for notebooks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape


@dataclass(frozen=True)
class Grid:
    """Cells of text under a header. Each letter of `alignment` is < or >."""

    header: Sequence[str]
    alignment: str
    rows: Sequence[Sequence[str]]

    def text(self) -> str:
        lines = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip(self.alignment, widths, strict=True))
        return "\n".join(layout.format(*line).rstrip() for line in lines)

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            sides = ("left" if side == "<" else "right" for side in self.alignment)
            pairs = zip(sides, cells, strict=True)
            return "".join(f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>' for side, cell in pairs)

        body = "".join(f"<tr>{line('td', row)}</tr>" for row in self.rows)
        return f"<table><thead><tr>{line('th', self.header)}</tr></thead><tbody>{body}</tbody></table>"


Block = Grid | str


def as_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(block.text() if isinstance(block, Grid) else printable(block) for block in blocks)


def as_html(blocks: Iterable[Block]) -> str:
    parts = (block.html() if isinstance(block, Grid) else f"<p>{escape(block)}</p>" for block in blocks)
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def printable(text: str) -> str:
    """A name from a model's file must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
