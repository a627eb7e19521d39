"""Running many independent tasks on threads or through joblib, with a progress bar."""

import os
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence, Sized
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext
from contextvars import ContextVar
from functools import lru_cache
from typing import Any, TypeVar

from .display import is_watched, kernel_request

Item = TypeVar("Item")
Result = TypeVar("Result")

_BAR_DELAY_S = 1.0  # quick work shows no bar
_TASKS_A_WORKER = 32

# Told (description, done, total) in place of a bar: a view shows it, and cancels by raising.
progress_listener: ContextVar[Callable[[str, int, int | None], None] | None] = ContextVar(
    "progress_listener", default=None
)


def with_progress(
    items: Iterable[Item], description: str, *, total: int | None = None, shown: bool = True
) -> Iterator[Item]:
    """Iterate with a progress bar, in a notebook or a terminal, once the work proves long."""
    total = len(items) if total is None and isinstance(items, Sized) else total
    if (tell := progress_listener.get()) is not None:
        tell(description, 0, total)
        for done, item in enumerate(items, 1):
            yield item
            tell(description, done, total)
        return
    if not (shown and is_watched()):
        yield from items
        return
    from tqdm import tqdm

    # In a notebook it is one line that rubs itself out. A widget would be missed once saved.
    place = {"file": sys.stdout, "position": 0, "ncols": 80} if kernel_request("header") else {}
    with tqdm(
        desc=description, total=total, leave=False, delay=_BAR_DELAY_S, miniters=0, **place
    ) as bar:
        # tqdm draws only when told of progress, and the first item may be the long one.
        timer = threading.Timer(1.1 * _BAR_DELAY_S, bar.update, [0])
        timer.start()
        try:
            for item in items:
                yield item
                bar.update()
        finally:
            timer.cancel()
            timer.join()


def run_tasks(
    task: Callable[[Item], Result],
    items: Sequence[Item],
    description: str,
    *,
    n_jobs: int = -1,
    progress: bool = True,
) -> list[Result]:
    """Return `task(item)` for each item, in order.

    Threads do the work unless ``joblib.parallel_config`` names another back end.
    """
    return list(each_result(task, items, description, n_jobs=n_jobs, progress=progress))


def each_result(
    task: Callable[[Item], Result],
    items: Sequence[Item],
    description: str,
    *,
    n_jobs: int = -1,
    progress: bool = True,
) -> Iterator[Result]:
    """Yield what `run_tasks` returns, as it comes, so that it need not all be held."""
    run = _in_threads if _uses_threads() else _in_processes
    with _one_blas_thread(), closing(run(task, items, n_jobs)) as results:
        yield from with_progress(results, description, total=len(items), shown=progress)


def jobs_without_threads(n_jobs: int) -> int:
    """Return the `n_jobs` for tasks of many short NumPy calls: 1, unless workers are processes.

    Threads would spend longer handing the interpreter to each other than they save.
    """
    return 1 if _uses_threads() else n_jobs


def _backend() -> Any:
    import joblib

    return joblib.parallel.get_active_backend(prefer="threads")[0]


def _uses_threads() -> bool:
    return getattr(_backend(), "uses_threads", False)


def _in_threads(
    task: Callable[[Item], Result], items: Sequence[Item], n_jobs: int
) -> Generator[Result, None, None]:
    # Not joblib's own threads: it looks for results every 10 ms, which is as long as a chunk takes.
    n_threads = min(_backend().effective_n_jobs(n_jobs), len(items))
    if n_threads <= 1:
        yield from map(task, items)
        return
    with ThreadPoolExecutor(n_threads) as pool:
        yield from pool.map(task, items)


def _in_processes(
    task: Callable[[Item], Result], items: Sequence[Item], n_jobs: int
) -> Generator[Result, None, None]:
    import joblib

    streams = _backend().supports_return_generator
    pool = joblib.Parallel(n_jobs, prefer="threads", return_as="generator" if streams else "list")
    # A back end that cannot stream gets the work in rounds, each long enough to keep it busy.
    size = max(1, len(items) if streams else _TASKS_A_WORKER * joblib.effective_n_jobs(n_jobs))
    for start in range(0, len(items), size):
        yield from pool(
            joblib.delayed(_run)(task, item, os.getpid()) for item in items[start : start + size]
        )


def _run(task: Callable[[Item], Result], item: Item, caller: int) -> Result:
    with nullcontext() if os.getpid() == caller else _one_blas_thread():
        return task(item)


def _one_blas_thread() -> Any:
    """Hold BLAS to one thread, so that no sum, and so no result, depends on the workers."""
    return _thread_pools(len(sys.modules)).limit(limits=1, user_api="blas")


@lru_cache(maxsize=1)
def _thread_pools(n_modules: int) -> Any:
    """Look for thread pools, which is slow, only when an import may have brought a new one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
