"""Runs solves on several threads, and stops them all if the caller is interrupted."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

from lotwise._base.checks import Range
from lotwise._engine.compiled import Hook

Job = TypeVar("Job")
Result = TypeVar("Result")

_THREADS = Range(1, 1024, "a whole number from 1 to 1024", whole=True)


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return int(_THREADS(threads, "threads"))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    work: Callable[[Job, Hook], Result], jobs: Sequence[Job], threads: int | None = None
) -> list[Result]:
    """The results in order. `work` must pass its hook to every solve."""
    from concurrent.futures import CancelledError, ThreadPoolExecutor, wait

    stop, waiting = threading.Event(), iter(range(len(jobs)))
    results: dict[int, Result] = {}

    def hook(*_: object) -> None:
        if stop.is_set():
            raise CancelledError

    def drain() -> None:
        for index in waiting:
            hook()
            results[index] = work(jobs[index], hook)

    count = max(1, min(thread_count(threads), len(jobs)))
    with ThreadPoolExecutor(count) as pool:
        try:
            pending = {pool.submit(drain) for _ in range(count)}
            while pending:
                # Without a timeout, Ctrl-C does not end the wait on every platform.
                done, pending = wait(pending, timeout=0.04)
                for worker in done:
                    worker.result()
        finally:
            stop.set()
    return [results[index] for index in range(len(jobs))]
