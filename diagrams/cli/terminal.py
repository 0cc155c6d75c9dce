"""What the command says on the way, and how it takes Ctrl-C."""

import json
import os
import shutil
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from continuation.errors import HopfoldWarning
from continuation.reports.text import printable

PROGRESS_AFTER = 1.0  # seconds


def tell(message: str) -> None:
    """To standard error. Control characters from a model's file must not steer the terminal."""
    text = "\n".join(map(printable, message.split("\n")))
    print(f"hopfold: {text}", file=sys.stderr, flush=True)


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False), flush=True)


@contextmanager
def warnings_as_lines() -> Iterator[None]:
    """Each warning as one line, without Python's file names and source."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", HopfoldWarning)
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        yield


@contextmanager
def gentle_interrupt() -> Iterator[Callable[[], bool]]:
    """Yields a `should_stop` that the first Ctrl-C makes true; KeyboardInterrupt then waits for the block's end.

    A second Ctrl-C ends the process at once.
    """
    asked = threading.Event()

    def note(*_: Any) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        asked.set()
        os.write(2, b"\nhopfold: stopping, and keeping what was computed; Ctrl-C again quits at once\n")

    previous = signal.signal(signal.SIGINT, note)
    try:
        yield asked.is_set
    finally:
        signal.signal(signal.SIGINT, previous)
    if asked.is_set():
        raise KeyboardInterrupt


@contextmanager
def progress_line() -> Iterator[Callable[[str], None] | None]:
    """On a terminal, a line that follows long work and is wiped at its end."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    width, height = shutil.get_terminal_size()  # tqdm shows nothing on a terminal that reports no size
    layout = "{elapsed}  step {n}  {desc}"
    with tqdm(bar_format=layout, delay=PROGRESS_AFTER, leave=False, miniters=1, ncols=width - 1, nrows=height) as line:

        def step(place: str) -> None:
            line.set_description_str(place, refresh=False)
            line.update()

        yield step
