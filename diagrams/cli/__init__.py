"""The command `hopfold`. Nothing heavy is imported until the arguments have been read."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from diagrams.cli.arguments import build_parser

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 1, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    if argv is None:  # the process is ours; its libraries load a million objects that the collector need not scan
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a Greek name on a terminal that lacks Greek
    try:
        from continuation.errors import HopfoldError
        from diagrams.cli.terminal import tell, warnings_as_lines

        try:
            with warnings_as_lines():
                import_module(f"diagrams.cli.{arguments.module}").main(arguments)
        except HopfoldError as error:
            tell(f"error: {error}")
            return BAD_INPUT
    except KeyboardInterrupt:
        print("hopfold: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # the reader has gone, as `head` does; keep Python quiet about it at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    return 0
