"""Threads of this process, or a Dask cluster, behind one interface."""

import contextlib
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

import numpy as np

from . import _core, checks

MAX_WORKERS = 1024


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def open_executor(workers: int | None, scheduler: Any) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """An executor, and a function that tells how many jobs to keep it supplied with."""
    if scheduler is None:
        count = _cores() if workers is None else checks.integer("workers", workers, 1, MAX_WORKERS)
        # Threads will do, since the work is in C++, which releases the interpreter's lock.
        with ThreadPoolExecutor(count, initializer=(stop := _core.StopFlag()).watch) as pool:
            try:
                yield pool, lambda: count
            finally:
                stop.set()
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            f'a scheduler needs Dask: pip install "dask[distributed]" "numpy=={np.__version__}"'
        ) from None
    with (
        contextlib.nullcontext(scheduler)  # the caller's own, which stays open
        if isinstance(scheduler, Client)
        else Client(scheduler, timeout=10, set_as_default=False)
    ) as client:
        yield client.get_executor(pure=False), lambda: max(2, 2 * sum(client.nthreads().values()))
