"""The files that a command writes: checked before the work, written after it."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path

from continuation.errors import HopfoldError, InputError, MissingExtraError
from continuation.reports.files import checked_target

IMAGES = (".png", ".pdf", ".svg")
FOR_DIAGRAMS = (".hopfold", ".csv", ".html", *IMAGES)  # data first: they are safe before any picture is tried


def checked_outputs(
    arguments: Namespace, default: str | None, suffixes: Sequence[str], inputs: Sequence[Path | None] = ()
) -> list[Path]:
    """The paths of -o, or else the default, in the order of `suffixes`."""
    names = arguments.output or ([] if arguments.json or default is None else [default])
    paths = list(dict.fromkeys(Path(name).expanduser() for name in names))
    for path in paths:
        if path.suffix.lower() not in suffixes:
            raise InputError(f"cannot write {path}: its name must end in {' or '.join(suffixes)}")
        if path.suffix.lower() == ".html" and find_spec("plotly") is None:
            raise MissingExtraError("The HTML page", "html")
        try:
            _check_writable(path, inputs)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error
    return sorted(paths, key=lambda path: suffixes.index(path.suffix.lower()))


def _check_writable(path: Path, inputs: Sequence[Path | None]) -> None:
    folder = checked_target(path).parent
    if not os.access(folder, os.W_OK | os.X_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise InputError(f"cannot write {path}: permission denied")
    if path.exists() and any(source and source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"cannot write {path}: it is this command's input")


def deliver(
    arguments: Namespace, report: Callable[[], None], paths: Sequence[Path], write: Callable[[Path], None]
) -> None:
    """Print the report and write each file. Whatever fails, the rest is still done."""
    failures: list[Exception] = []
    try:
        report()
    except (HopfoldError, BrokenPipeError) as error:
        failures.append(error)
    written = []
    for path in paths:
        try:
            write(path)
            written.append(str(path))
        except HopfoldError as error:
            failures.append(error)
    if written:
        print(f"\nWrote {', '.join(written)}", file=sys.stderr if arguments.json else sys.stdout, flush=True)
    if failures:
        raise failures[0]
