"""Run independent tasks on threads. Kernels release the GIL, and idle threads sleep."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

WORK_BYTES = 200e6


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


def in_order(
    work: Callable[[Task], Result], tasks: Sequence[Task], task_bytes: float = 1
) -> Iterator[Result]:
    """Yield each task's result in the order given, so that sums do not depend on the thread count."""
    workers = min(thread_count(), len(tasks), int(WORK_BYTES // task_bytes))
    if workers <= 1:
        yield from map(work, tasks)
        return
    with ThreadPoolExecutor(workers) as pool:
        running: deque[Future[Result]] = deque()
        for task in tasks:
            running.append(pool.submit(work, task))
            # Finished results wait in memory, so stay only a little ahead of the consumer.
            if len(running) > 2 * workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def run_all(work: Callable[[Task], None], tasks: Sequence[Task], task_bytes: float = 1) -> None:
    """Run tasks that write to separate places."""
    deque(in_order(work, tasks, task_bytes), maxlen=0)
