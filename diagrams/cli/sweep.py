"""hopfold sweep"""

import sys
from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from continuation import InputError, sweep
from continuation.errors import MissingExtraError
from continuation.sweeps.sets import parameter_sets
from diagrams.cli.outputs import checked_outputs, deliver
from diagrams.cli.problem import Problem, engine_options
from diagrams.cli.terminal import gentle_interrupt, print_json, tell

CONNECT_WITHIN = 10  # seconds


def main(arguments: Namespace) -> None:
    problem = Problem(arguments)
    ((name, span),), options = problem.ranges(arguments.vary, most=1), engine_options(arguments)
    table = arguments.table and Path(arguments.table).expanduser()
    paths = checked_outputs(arguments, f"{problem.stem}-sweep.csv", (".csv",), [problem.path, table])
    sets = parameter_sets(problem.model, name, table or _grid(arguments.grid))
    if problem.system:
        for values in sets:
            problem.system.check_range((name, span), problem.changes | values)
    own_journal = paths[0].with_suffix(".journal") if paths and not arguments.journal else None
    journal = arguments.journal or own_journal

    with _executor(arguments.scheduler) as executor, gentle_interrupt() as should_stop:
        options |= {"workers": arguments.workers, "executor": executor, "should_stop": should_stop}
        options |= {"cycles": arguments.cycles, "search": arguments.search, "progress": sys.stderr.isatty()}
        result = sweep(problem.model, name, span, sets, journal=journal, **options)
        deliver(arguments, lambda: print_json(result.rows) if arguments.json else print(result), paths, result.to_csv)
        if result.counts.keys() & {"not run", "lost"}:
            if journal:
                tell(f"the same command resumes this sweep from {journal}")
        elif own_journal:
            own_journal.unlink()


def _grid(axes: list[tuple[str, list[float]]]) -> dict[str, list[float]]:
    grid = dict(axes)
    if len(grid) < len(axes):
        raise InputError("--grid names a parameter twice; list all its values at once, as in s=0.1,0.2")
    return grid


def _executor(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise MissingExtraError("--scheduler", "dask") from None
    try:
        return Client(address, timeout=CONNECT_WITHIN)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
