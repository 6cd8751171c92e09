"""Run independent tasks on threads. Kernels release the GIL, and idle threads sleep."""

import contextlib
import contextvars
import functools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

WORK_BYTES = 200e6
_worker = threading.local()  # its share of the threads, for the tasks that it starts in turn


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    """The usable cores, or fewer if the environment says so (Snakemake sets OMP_NUM_THREADS)."""
    cores = usable_cores()
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"):
        value = os.environ.get(name, "").split(",")[0].strip()
        if value.isdecimal() and int(value) > 0:
            return min(int(value), cores)
    return cores


def confine(count: int) -> None:
    """Hold this process and its children to so many cores. Call it before any library starts threads."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:count])
    for library in ("NUMBA", "OMP", "MKL", "OPENBLAS"):
        os.environ[f"{library}_NUM_THREADS"] = str(count)
    os.environ["CUDA_VISIBLE_DEVICES"] = ""


class _Blas:
    lock = threading.Lock()
    callers = 0
    limit: Any = None


@functools.cache
def _blas_libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def without_blas_threads() -> Iterator[None]:
    """BLAS's threads spin while they wait, and starve ours. Its setting is global, so callers are counted."""
    with _Blas.lock:
        _Blas.limit = _Blas.limit if _Blas.callers else _blas_libraries().limit(limits=1)
        _Blas.callers += 1
    try:
        yield
    finally:
        with _Blas.lock:
            _Blas.callers -= 1
            if not _Blas.callers:
                _Blas.limit.restore_original_limits()


def in_order(
    work: Callable[[Task], Result], tasks: Sequence[Task], task_bytes: float = 1
) -> Iterator[Result]:
    """Yield each task's result in the order given, so that sums do not depend on the thread count."""
    threads = getattr(_worker, "threads", 0) or thread_count()
    workers = min(threads, len(tasks), int(WORK_BYTES // task_bytes))
    if workers <= 1:
        yield from map(work, tasks)
        return
    with ThreadPoolExecutor(
        workers, initializer=setattr, initargs=(_worker, "threads", threads // workers)
    ) as pool:
        running: deque[Future[Result]] = deque()
        for task in tasks:
            running.append(pool.submit(contextvars.copy_context().run, work, task))
            # Finished results wait in memory, so stay only a little ahead of the consumer.
            if len(running) > 2 * workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def run_all(work: Callable[[Task], None], tasks: Sequence[Task], task_bytes: float = 1) -> None:
    """Run tasks that write to separate places."""
    deque(in_order(work, tasks, task_bytes), maxlen=0)
