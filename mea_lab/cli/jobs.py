"""One sort of ``mea-lab sort``, which may run here or on a worker of a cluster."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from .._version import __version__
from ..core.checks import import_extra, warn, warning_listener
from ..core.recording import Recording
from ..core.sorting import Sorting
from .receipts import Fingerprints, fingerprint, fingerprints
from .reporting import say

_CONNECT_S = 20
_HOW_TO_RUN = ("n_jobs", "progress")


class Sorted(NamedTuple):
    """A result, the other files that it was read from, and the traces if they are at hand."""

    sorting: Sorting
    companions: Fingerprints
    recording: Recording | None = None


@dataclass(frozen=True, eq=False)
class Job:
    """One file, or the sessions of one preparation, with the keywords of `read` and `sort`."""

    files: tuple[Path, ...]
    reading: dict[str, Any]
    method: str
    options: dict[str, Any]
    templates: Path | None = None
    version: str = __version__

    def __str__(self) -> str:
        return ", ".join(map(str, self.files))

    @cached_property
    def recipe(self) -> str:
        """All that the result depends on, as it was when first asked for."""
        inputs = [(path.name, fingerprint(path)) for path in self.files if path.exists()]
        options = {name: value for name, value in self.options.items() if name not in _HOW_TO_RUN}
        options["templates"] = self.templates and fingerprint(self.templates)
        parts = [self.version, inputs, self.reading, self.method, options]
        return json.dumps(parts, sort_keys=True, default=repr)

    def read(self) -> Any:
        """Return the Recording or Spikes, with several files joined as sessions."""
        from ..io.reading import read
        from ..methods.sessions import joined

        parts = [read(path, **self.reading) for path in self.files]
        return parts[0] if len(parts) == 1 else joined(parts)

    def run(self) -> Sorted:
        """Read and sort."""
        from ..methods.dispatch import sort

        data = self.read()
        companions = fingerprints(set(data.files) - {str(path.absolute()) for path in self.files})
        sorting = sort(data, self.method, **self.options)
        return Sorted(sorting, companions, data if isinstance(data, Recording) else None)


Results = Iterator[tuple[Job, Callable[[], Sorted]]]  # the call returns, warns and raises as `run`


@contextmanager
def started(jobs: list[Job], scheduler: str | None) -> Iterator[Results]:
    """Yield the jobs' results as they come: from this process, or from a Dask cluster."""
    if scheduler is None or not jobs:
        yield ((job, job.run) for job in jobs)
        return
    import joblib

    with _client(scheduler) as client:
        if not client.nthreads():
            say(f"Waiting for a worker to join {scheduler}.")
            client.wait_for_workers(1)
        if len(jobs) > 1:
            yield _spread(jobs, client)
        else:
            with joblib.parallel_config(backend="dask"):  # its electrodes and chunks are shared out
                yield iter([(jobs[0], jobs[0].run)])


def _client(address: str) -> Any:
    distributed = import_extra("distributed", "dask")
    try:
        return distributed.Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise OSError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://host:8786."
        ) from error


def _spread(jobs: list[Job], client: Any) -> Results:
    """Give each job to one worker. Only this process writes, so a lost worker leaves nothing."""
    from distributed import as_completed

    waiting, running = jobs[::-1], as_completed()
    job_of: dict[Any, Job] = {}
    while waiting or job_of:
        # Finished results wait in the workers' memory, so few jobs are sent ahead.
        while waiting and len(job_of) <= sum(client.nthreads().values()):
            job = waiting.pop()
            files = tuple(path.absolute() for path in job.files)
            options = {"n_jobs": 1, "progress": False} | job.options
            sent = Job(files, job.reading, job.method, options)
            future = client.submit(_run_on_worker, sent, pure=False)
            job_of[future] = job
            running.add(future)
        future = next(running)
        yield job_of.pop(future), partial(_fetched, future)


def _run_on_worker(job: Job) -> tuple[Sorted, list[str]]:
    if job.version != __version__:
        raise ValueError(
            f"A worker has mea_lab {__version__}, not {job.version}. Install the same on all."
        )
    warnings: list[str] = []
    token = warning_listener.set(warnings.append)
    try:
        sorting, companions, _ = job.run()
    finally:
        warning_listener.reset(token)
    return Sorted(sorting._replace(models=None), companions), warnings


def _fetched(future: Any) -> Sorted:
    result, warnings = future.result()
    for message in warnings:
        warn(message)
    return Sorted(*result)
