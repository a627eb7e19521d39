"""Time and peak memory of one call, in a process of its own."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple


class Measured(NamedTuple):
    """What a call returned, its seconds, and the peak resident memory of its whole process."""

    result: Any
    seconds: float
    peak_mb: float


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Measured:
    """Call a module's function in a new interpreter. Memory is read from Linux's /proc."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, function, *arguments).result()


def _measure(function: Callable[..., Any], *arguments: Any) -> Measured:
    start = time.perf_counter()
    result = function(*arguments)
    seconds = time.perf_counter() - start
    # Not getrusage, whose peak a child inherits from its parent.
    peak_kb = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return Measured(result, seconds, int(peak_kb) / 1024)
