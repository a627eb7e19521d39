"""Simulated cut-outs, for trying features and clusterers without a detector."""

from typing import Any

from numpy.typing import ArrayLike

from ..core.arrays import seal
from ..core.checks import check_positive
from ..core.origin import remembered
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..detect.alignment import cut_out, window_samples
from .model import one_each
from .scenes import checked_count, electrode


@remembered
def cutouts(
    n_units: int = 3,
    *,
    n_spikes: int = 900,
    window_ms: tuple[float, float] = (1.0, 2.0),
    rate_hz: ArrayLike = 20.0,
    overlaps: bool | float = False,
    **options: Any,
) -> tuple[Spikes, Sorting]:
    """Simulate one electrode and cut out its spikes, unfiltered, at their true times.

    Parameters
    ----------
    n_spikes : int
        Cut-outs in all, shared among the neurons as their rates are.
    window_ms : (float, float)
        Length before and after the trough.
    n_units, rate_hz, overlaps, **options
        Those of `electrode` but `duration` and `active_s`, such as ``noise`` or ``seed``.

    Returns
    -------
    spikes : Spikes
    truth : Sorting
        One label for each cut-out, in their order.
    """
    if "active_s" in options:
        raise TypeError("cutouts chooses its own duration, so it takes no active_s. Use electrode.")
    total_hz = one_each("rate_hz", rate_hz, checked_count(n_units)).sum()
    n_spikes = int(check_positive("n_spikes", n_spikes))
    duration = 1.25 * n_spikes / check_positive("The sum of the units' rates", total_hz, "Hz") + 0.1
    while True:
        recording, truth = electrode(
            n_units, duration=duration, rate_hz=rate_hz, overlaps=overlaps, **options
        )
        if len(truth) >= n_spikes:
            break
        duration *= 1.5
    sampling_rate = recording.sampling_rate
    times, labels = truth.times[:n_spikes], truth.labels[:n_spikes]
    spikes = Spikes(
        seal(cut_out(recording.traces(), times * sampling_rate, sampling_rate, window_ms)),
        sampling_rate,
        times,
        peak_index=window_samples(window_ms, sampling_rate)[0],
        duration=times[-1] + window_ms[1] / 1000,
        name=recording.name,
    )
    return spikes, Sorting(times, labels, spikes=spikes, method=truth.method)
