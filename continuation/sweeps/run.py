"""The sweep itself: the sets, the workers and the journal, put together."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from numbers import Integral
from typing import Any, Unpack

from continuation.errors import HopfoldWarning, InputError
from continuation.model.inputs import by_name
from continuation.model.model import Model
from continuation.options import Settings
from continuation.problem import checked_problem
from continuation.reports.files import PathLike
from continuation.sweeps.job import Job, no_result
from continuation.sweeps.journal import Journal, key
from continuation.sweeps.sets import parameter_sets
from continuation.sweeps.table import Sweep
from continuation.sweeps.workers import available_cores, in_this_process, on_executor, on_processes


def sweep(
    model: Model,
    name: str,
    span: tuple[float, float],
    sets: Any,
    *,
    start: Mapping[str, float] | None = None,
    cycles: bool = True,
    search: bool = True,
    journal: PathLike | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = True,
    should_stop: Callable[[], bool] | None = None,
    **options: Unpack[Settings],
) -> Sweep:
    """Run `explore` for each parameter set, and gather the special points in one table.

    sets        a grid {name: values}, or a table: a list of {name: value}, a DataFrame or the path of a CSV file
    journal     a file that records each set as it ends; the same call then computes only what is missing
    workers     local processes; by default one for each core
    executor    instead of those, a Dask client or any concurrent.futures.Executor
    """
    from tqdm import tqdm

    if workers is not None and executor is not None:
        raise InputError("give either an executor or a number of workers, not both")
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers must be a positive whole number, not {workers!r}")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"the executor must be a Dask client or a concurrent.futures.Executor, not {executor!r:.60}")
    problem = checked_problem(model, [(name, span)], None, {**options, "should_stop": should_stop})
    for expression in problem.options.events.values():
        model.evaluate(expression, dict.fromkeys(model.states, 1.0))
    start = None if start is None else dict(by_name(start, model.states, InputError))
    model.with_state(start)
    chosen = dict(options) | ({} if search else {"search": False})  # a journal records only what is no default
    job = Job(model, name, problem.ranges[name], start, cycles, chosen)
    listed = parameter_sets(model, name, sets)
    record, stop = Journal(journal, job), should_stop or (lambda: False)
    distinct = {key(values): values for values in listed}
    missing = [values for known, values in distinct.items() if known not in record.outcomes]
    processes = min(int(workers or available_cores()), len(missing))
    if executor is not None:
        arrivals = on_executor(job, missing, stop, executor)
    elif workers == 1:
        arrivals = in_this_process(job, missing, stop)
    else:
        arrivals = on_processes(job, missing, stop, processes)
    done = len(distinct) - len(missing)
    with closing(arrivals), tqdm(total=len(distinct), initial=done, unit="set", disable=not progress) as bar:
        for values, outcome in arrivals:
            record.record(values, outcome)
            bar.update()
    outcomes = [record.outcomes.get(key(values)) or no_result("not run", "the sweep was stopped") for values in listed]
    if flawed := [outcome["reason"] for outcome in outcomes if outcome["status"] != "complete"]:
        message = f"{len(flawed)} of {len(listed)} sets gave no complete diagram; the first reason: {flawed[0]}"
        warnings.warn(message, HopfoldWarning, stacklevel=2)
    return Sweep(job, listed, outcomes)
