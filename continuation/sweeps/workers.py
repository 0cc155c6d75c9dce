"""Ways to run a job on many sets. Each yields the outcomes as they arrive, and returns early when told to stop."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import takewhile
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from continuation.sweeps.job import Job, Outcome, ParameterSet, no_result

Arrivals = Generator[tuple[ParameterSet, Outcome], None, None]
Stopper = Callable[[], bool]
Task = TypeVar("Task")

CLUSTER_QUEUE = 4096  # sets handed to an executor at a time
BATCH_SECONDS, LARGEST_BATCH = 0.05, 16  # quick sets go to a process together, since each message costs the parent time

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
    waiting = deque(sets)
    for values, future in _completed(executor, job, waiting, waiting.popleft, CLUSTER_QUEUE, should_stop):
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
    lost: list[ParameterSet] = []
    size = 1

    def batch() -> list[ParameterSet]:
        return [waiting.popleft() for _ in range(max(1, min(size, len(waiting) // (4 * workers))))]

    try:
        for sets, future in _completed(pool, _work, waiting, batch, 3 * workers, should_stop):
            if isinstance(future.exception(), BrokenProcessPool):
                lost += sets
                continue
            outcomes, seconds = future.result()
            size = min(LARGEST_BATCH, int(BATCH_SECONDS * len(sets) / max(seconds, 1e-6)))
            yield from takewhile(lambda _: not should_stop(), zip(sets, outcomes, strict=True))
    finally:
        called_off.value = 1
        pool.shutdown(cancel_futures=True)
    return lost


def _completed(
    executor: Executor,
    work: Callable[[Task], Any],
    waiting: deque[ParameterSet],
    take: Callable[[], Task],
    window: int,
    should_stop: Stopper,
) -> Generator[tuple[Task, Future[Any]], None, None]:
    """Keep `window` tasks under way, each taken from `waiting`, and yield each one that ends."""
    running: dict[Future[Any], Task] = {}
    ended: SimpleQueue[Future[Any]] = SimpleQueue()
    try:
        while (waiting or running) and not should_stop():
            while waiting and len(running) < window:
                task = take()
                try:
                    future = executor.submit(work, task)
                except BrokenProcessPool as error:
                    future, window = Future(), 0
                    future.set_exception(error)
                running[future] = task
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


def _work(sets: list[ParameterSet]) -> tuple[list[Outcome], float]:
    """The outcomes, and the seconds that they took."""
    started = time.perf_counter()
    outcomes = [_worker["job"](values, should_stop=lambda: bool(_worker["called_off"].value)) for values in sets]
    return outcomes, time.perf_counter() - started
