"""Running mea_lab and other sorters on a SpikeInterface recording, each at its defaults."""

import contextlib
import gc
import io
import tempfile
import time
from typing import Any

import spikeinterface.full as si

import mea_lab as ml

SORTERS = (
    "mea_lab",
    "mountainsort5_each",
    "mountainsort5",
    "tridesclous2",
    "spykingcircus2",
    "lupin",
)


def run(sorter: str, recording: Any, *, corrects_motion: bool = False) -> tuple[Any, float]:
    """Return the sorting, and the seconds from raw samples to spike trains."""
    # SpikeInterface collects garbage after each chunk that it writes. With every sorter's modules
    # loaded, that would take most of a peer's time.
    gc.freeze()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        if sorter not in ("mea_lab", "mountainsort5_each"):  # these want a file, which is not timed
            recording = recording.save(folder=f"{folder}/raw", verbose=False)
        start = time.perf_counter()
        if sorter == "mea_lab":
            found = ml.sort(ml.Recording.from_spikeinterface(recording), progress=False)
            found = found.to_spikeinterface()
        elif sorter == "mountainsort5_each":
            found = mountainsort5_each(recording)
        else:
            options = (
                {} if sorter == "mountainsort5" else {"apply_motion_correction": corrects_motion}
            )
            found = si.run_sorter(sorter, recording, folder=f"{folder}/sorted", **options)
        return si.NumpySorting.from_sorting(found), time.perf_counter() - start


def mountainsort5_each(recording: Any) -> Any:
    """Run MountainSort5 on one electrode after another, as suits a sparse array."""
    import mountainsort5 as ms5

    trains, rate = [], recording.sampling_frequency
    for channel in recording.channel_ids:
        one = recording.select_channels([channel])
        trace = si.bandpass_filter(
            one, freq_min=300, freq_max=min(6000, 0.45 * rate), dtype="float32"
        ).get_traces()
        whitened = si.NumpyRecording([trace / trace.std()], rate)
        whitened.set_dummy_probe_from_locations(one.get_channel_locations())
        found = ms5.sorting_scheme1(whitened, sorting_parameters=ms5.Scheme1SortingParameters())
        trains += [found.get_unit_spike_train(unit) for unit in found.unit_ids]
    return si.NumpySorting.from_unit_dict([dict(enumerate(trains))], rate)


def score(truth: Any, found: Any) -> tuple[float, int]:
    """Return SpikeInterface's mean accuracy over the true units, and the number of extra units."""
    if not found.get_num_units():
        return 0.0, 0
    options = {"exhaustive_gt": True, "delta_time": truth.get_annotation("tolerance_ms") or 0.4}
    comparison = si.compare_sorter_to_ground_truth(truth, found, **options)
    accuracy = comparison.get_performance()["accuracy"].to_numpy(float)
    return float(accuracy.mean()), found.get_num_units() - int((accuracy > 0).sum())
