"""Ways to run a job on many sets. Each yields the outcomes as they arrive, and returns early when told to stop."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from queue import Empty, SimpleQueue
from typing import Any

from continuation.sweeps.job import Job, Outcome, ParameterSet, no_result

Arrivals = Generator[tuple[ParameterSet, Outcome], None, None]
Stopper = Callable[[], bool]

CLUSTER_QUEUE = 4096  # sets handed to an executor at a time

_worker: dict[str, Any] = {}  # in a worker process: its job, and the flag that calls it off


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_this_process(job: Job, sets: Sequence[ParameterSet], should_stop: Stopper) -> Arrivals:
    for values in sets:
        outcome = job(values, should_stop=should_stop)
        if should_stop():
            return
        yield values, outcome


def on_executor(job: Job, sets: Sequence[ParameterSet], should_stop: Stopper, executor: Any) -> Arrivals:
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    for values, future in _completed(executor, job, deque(sets), CLUSTER_QUEUE, should_stop):
        try:
            outcome = future.result()
        except Exception as error:
            outcome = no_result("lost", f"the executor gave no result: {error!r}")
        yield values, outcome


def on_processes(job: Job, sets: Sequence[ParameterSet], should_stop: Stopper, workers: int) -> Arrivals:
    """A process that dies takes its pool with it. The sets under way are then run singly, to find the one at fault."""
    waiting = deque(sets)
    while waiting and not should_stop():
        for suspect in (yield from _pool(job, waiting, should_stop, workers)):
            if (yield from _pool(job, deque([suspect]), should_stop, 1)):
                yield suspect, no_result("lost", "its worker process died: it crashed, or ran out of memory")


def _pool(
    job: Job, waiting: deque[ParameterSet], should_stop: Stopper, workers: int
) -> Generator[tuple[ParameterSet, Outcome], None, list[ParameterSet]]:
    """Take sets from `waiting` until there are none or the pool breaks; return those that it lost."""
    # A fork inherits the loaded libraries and any Python model, and needs no __main__ guard in the user's script.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    called_off = context.RawValue("b", 0)
    pool = ProcessPoolExecutor(workers, context, _start_worker, (job, called_off))
    lost = []
    try:
        for values, future in _completed(pool, _work, waiting, 3 * workers, should_stop):
            if isinstance(future.exception(), BrokenProcessPool):
                lost.append(values)
            else:
                yield values, future.result()
    finally:
        called_off.value = 1
        pool.shutdown(cancel_futures=True)
    return lost


def _completed(
    executor: Executor, task: Callable[..., Outcome], waiting: deque[ParameterSet], window: int, should_stop: Stopper
) -> Generator[tuple[ParameterSet, Future[Outcome]], None, None]:
    """Keep `window` tasks under way, and yield each one that ends."""
    running: dict[Future[Outcome], ParameterSet] = {}
    ended: SimpleQueue[Future[Outcome]] = SimpleQueue()
    try:
        while (waiting or running) and not should_stop():
            while waiting and len(running) < window:
                try:
                    future = executor.submit(task, waiting[0])
                except BrokenProcessPool as error:
                    future, window = Future(), 0
                    future.set_exception(error)
                running[future] = waiting.popleft()
                future.add_done_callback(ended.put)
            if not running:
                return
            try:
                future = ended.get(timeout=0.2)
            except Empty:
                continue
            yield running.pop(future), future
    finally:
        for future in running:
            future.cancel()


def _start_worker(job: Job, called_off: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    _worker.update(job=job, called_off=called_off)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _work(values: ParameterSet) -> Outcome:
    return _worker["job"](values, should_stop=lambda: bool(_worker["called_off"].value))
