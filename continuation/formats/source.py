"""A model file as text, however it was saved, and errors that name its lines."""

import codecs
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from continuation.errors import HopfoldWarning, ModelError
from continuation.formulas.expressions import FormulaError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)""")


class FileError(ModelError):
    """A ModelError that names its file already."""


class Source:
    def __init__(self, path: Path, max_bytes: int) -> None:
        self.path = path
        self.guessed = False  # whether the encoding is a guess
        self._warned: set[tuple[str, int | None]] = set()
        try:
            with path.open("rb") as file:
                data = file.read(max_bytes + 1)
        except (OSError, ValueError) as error:
            raise self.error(f"cannot read the file: {getattr(error, 'strerror', error)}") from None
        if len(data) > max_bytes:
            raise self.error(f"the file is larger than the limit of {max_bytes // 10**6} MB")
        self.text = re.sub(r"\r\r\n|\r\n?|[\u2028\u2029]", "\n", self._decode(data)).lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in self.text:
            raise self.error("this is not a text file", self.line_at(self.text.index("\0")))

    def _decode(self, data: bytes) -> str:
        encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
        even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
        if encoding is None and max(even, odd) > min(len(data), 400) / 4:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
        if encoding is None and (declared := _DECLARATION.match(data)) and not declared[1].lower().startswith(b"utf"):
            encoding = declared[1].decode()
        try:
            return data.decode(encoding or "utf-8")
        except LookupError:
            raise self.error(f"unknown encoding {encoding!r}") from None
        except UnicodeError as error:
            if encoding:
                line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise self.error(f"the text is not valid {encoding.removesuffix('-sig').upper()}", line) from None
        self.guessed = True
        return data.decode("cp1252", errors="replace")

    def line_at(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def _place(self, line: int | None) -> str:
        return f"{self.path}, line {line}" if line else str(self.path)

    def error(self, problem: str, line: int | None = None) -> FileError:
        if self.guessed and not problem.isascii():
            problem += "\nThe file is not UTF-8, and was read as Windows-1252; if that is wrong, save it as UTF-8"
        return FileError(f"{self._place(line)}: {problem}")

    def cause(self, error: FileError) -> str:
        """The error's message without the file, for use within another."""
        return str(error).removeprefix(str(self.path)).lstrip(",: ")

    def warn(self, problem: str, line: int | None = None) -> None:
        if (problem, line) not in self._warned:  # an array repeats its line
            self._warned.add((problem, line))
            warnings.warn(f"{self._place(line)}: {problem}", HopfoldWarning, stacklevel=2)

    @contextmanager
    def blame(self, line: int | None = None, *, lines: Mapping[str, int] | None = None) -> Iterator[None]:
        """Give errors the file and `line`, or the line of the formula that they concern."""
        try:
            yield
        except FileError:
            raise
        except ModelError as error:
            own = lines.get(error.name) if lines and isinstance(error, FormulaError) else None
            raise self.error(str(error), own or line) from None
        except RecursionError:
            raise self.error("the text is nested too deeply", line) from None
