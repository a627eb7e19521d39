"""Running many independent tasks through joblib, with a progress bar."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_BAR_DELAY_S = 1.0  # quick work shows no bar


def with_progress(
    items: Iterable[Item], description: str, *, total: int | None = None, shown: bool = True
) -> Iterable[Item]:
    """Iterate with a progress bar, in a notebook or a terminal, once the work proves long."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # tqdm remarks on its own choice of front end
        from tqdm.auto import tqdm

    if not shown:
        return items
    return tqdm(items, description, total=total, leave=False, delay=_BAR_DELAY_S)


def run_tasks(
    task: Callable[[Item], Result],
    items: Sequence[Item],
    description: str,
    *,
    n_jobs: int = -1,
    progress: bool = True,
) -> Iterator[Result]:
    """Yield `task(item)` for each item, in order.

    Threads do the work unless ``joblib.parallel_config`` names another back end. BLAS is held to
    one thread, so that sums, and with them results, do not depend on the number of workers.
    """
    import joblib
    from threadpoolctl import threadpool_limits

    results: Any
    with threadpool_limits(1, "blas"):
        if n_jobs == 1:
            results = map(task, items)
        else:
            backend = joblib.parallel.get_active_backend(prefer="threads")[0]
            pool = joblib.Parallel(
                n_jobs,
                prefer="threads",
                return_as="generator" if backend.supports_return_generator else "list",
            )
            results = pool(joblib.delayed(task)(item) for item in items)
        yield from with_progress(results, description, total=len(items), shown=progress)
