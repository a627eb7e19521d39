"""How long eigenmatrix matching takes: Goh's Figure 5.34, and block by block."""

import time
from functools import partial

import numpy as np

import mea_lab as ml
from mea_lab.core.arrays import Array

from ..page import machine, table
from .eigenmatrix import accuracy, calibrated, sort


def seconds_of(work: partial) -> float:
    """Return the least processor time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def time_table() -> str:
    """Return the time of a whole sort against the duration, beside that of full waveforms."""
    model, durations = ml.simulate.smiley(), np.array([3, 5, 7, 9, 11, 30, 60])
    templates, (whole, _) = calibrated(model), model.record(durations.max())
    parts = [whole.between(0, duration) for duration in durations]
    ours = np.array([seconds_of(partial(sort, p, templates=templates, n_jobs=1)) for p in parts])
    by_waveforms = partial(ml.match.sort_by_waveforms, n_jobs=1, progress=False)
    rival = [seconds_of(partial(by_waveforms, part, templates)) for part in parts]
    rows = [
        ["Times real time, paper", *["about 3"] * 5, "", ""],
        ["Times real time, ours", *(f"{speed:.0f}" for speed in durations / ours)],
        ["Eigenmatrix (ms)", *(f"{1000 * seconds:.0f}" for seconds in ours)],
        ["Full waveforms (ms)", *(f"{1000 * seconds:.0f}" for seconds in rival)],
    ]
    slope, offset = 1000 * np.polyfit(durations, ours, 1)
    line = (
        f"A straight line of {offset:.0f} ms plus {slope:.1f} ms for each second fits with "
        f"R² = {np.corrcoef(durations, ours)[0, 1] ** 2:.3f}."
    )
    return f"{table(['Duration (s)', *durations], rows)}\n\n{line}"


def online_table() -> str:
    """Return how well matching in blocks agrees with the offline result, and what a block costs."""
    model, rows = ml.simulate.smiley(), []
    templates, (recording, _) = calibrated(model), model.record(7.0)
    offline, traces = sort(recording, templates=templates), recording.traces()
    for latency_ms, block_ms in ((1, 1), (2, 1), (5, 1), (5, 10)):
        matcher = ml.match.OnlineMatcher(templates, recording, latency_ms=latency_ms)
        found: list[tuple[Array, Array]] = []
        costs = []
        for block in np.split(traces, 7000 // block_ms):
            start = time.process_time()
            found.append(matcher.push(block))
            costs.append(1000 * (time.process_time() - start))
        online = ml.Sorting(*map(np.concatenate, zip(*found, matcher.flush(), strict=True)))
        spent = (f"{value:.2f}" for value in np.quantile(costs, [0.5, 0.99]))
        rows.append([latency_ms, block_ms, f"{accuracy(online, offline):.3f}", *spent])
    header = ["Latency (ms)", "Block (ms)", "Agreement with offline"]
    return table([*header, "Median ms a block", "99th percentile"], rows)


def section() -> str:
    """Return the timed part of benchmarks/papers/README.md."""
    return f"""\
### Time (Figure 5.34)

This is the processor time of a whole `sort` on one core, with checking, filtering and cut-outs,
once the loops are compiled. Ours is on {machine()}.
The chapter used MATLAB on a 2.33 GHz Core 2 Duo, so only the linear growth can be compared.

{time_table()}

### Block by block

The chapter proposes matching in real time as future work. `OnlineMatcher` takes the samples in
blocks, and waits for the *latency* before it matches an event. A spike is known at most latency +
block + 0.7 ms after its peak, plus the time to compute the block.

{online_table()}"""
