"""A folder for phy's template GUI."""

import shutil
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.curation import PHY_GROUPS
from ..core.display import counted
from ..core.parallel import with_progress
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.timeline import good_spans
from ..io.spike_lists.sorters.phy import EXPORTED, FIRST_SAMPLE
from .cutouts import require_times
from .experiment import NOMINAL_RATE_HZ, described_units, how_made, session_of_each
from .phy_parts.manifest import check_untouched, write_manifest
from .phy_parts.waveforms import FEWEST, save_array, templates, write_cutouts
from .spreadsheets import write_csv

_TRACES = "recording.dat"
_LARGEST_ID = 10_000  # phy keeps a template, and a row of similarities, for every id up to the last
_EARLY_S = 0.005  # Kilosort pads a recording, and may place a spike just before its start
_PITCH_UM = 25.0
_VALUES_AT_ONCE = 2**21


def check(path: Path) -> None:
    """Raise a FileExistsError if replacing `path` would lose anything."""
    if path.is_dir():
        check_untouched(path)


def write(sorting: Sorting, path: Path, recording: Recording | None) -> None:
    """Write the assigned spikes in order of time; clusters keep the ids of their units."""
    rows = np.flatnonzero(sorting.labels >= 0)
    rows = rows[np.argsort(sorting.times[rows], kind="stable")]
    labels = sorting.labels[rows].astype(np.int32)
    start, rate = _clock(sorting, recording)
    _check_clusters(labels)
    if sorting.spikes is None and recording is not None:
        sorting = sorting.with_recording(recording)
    positions = _positions(sorting)
    n_channels = len(positions)
    means = templates(sorting, n_channels)
    samples = np.round((sorting.times[rows] - start) * rate)
    arrays: dict[str, Array] = {
        "spike_times": samples.astype(np.int64 if samples[0] < 0 else np.uint64),
        "spike_templates": labels,
        "spike_clusters": labels,
        "channel_map": np.arange(n_channels, dtype=np.int32),
        "channel_positions": positions,
        "templates": means,
        "similar_templates": _similarities(means),
        "whitening_mat": np.eye(n_channels),
        "whitening_mat_inv": np.eye(n_channels),
    }
    parameters = {
        "dat_path": [_TRACES] if recording else [],
        "n_channels_dat": n_channels,
        "dtype": "float32",
        "offset": 0,
        "sample_rate": rate,
        "hp_filtered": False,
    }
    if (sessions := session_of_each(sorting)) is not None:
        arrays["spike_sessions"] = sessions[rows]
    path.mkdir()
    for name, array in arrays.items():
        save_array(path / f"{name}.npy", array)
    (path / "params.py").write_text("".join(f"{k} = {v!r}\n" for k, v in parameters.items()))
    (path / "mea_lab_settings.json").write_text(how_made(sorting))
    tags = sorting.tags
    lines = [
        f"{unit}\t{PHY_GROUPS.get(tags.get(unit, ''), 'unsorted')}\n" for unit in sorting.unit_ids
    ]
    (path / "cluster_group.tsv").write_text("".join(["cluster_id\tgroup\n", *lines]))
    _write_columns(path, sorting)
    _write_own_copy(path / EXPORTED, sorting, rows, start)
    if sorting.spikes is not None:
        write_cutouts(path, sorting.spikes, rows, labels, means.shape)
    if recording is not None:
        _write_traces(path / _TRACES, recording, n_channels)
    write_manifest(path)


def _write_columns(folder: Path, sorting: Sorting) -> None:
    """Write what phy shows beside each cluster, a file for each column."""
    table = described_units(sorting).rename_axis("cluster_id")
    for name in ("well", "treatment", "unit_name", "verdict", "reason"):
        if name in table and any(table[name]):
            write_csv(table[[name]], folder / f"cluster_{name}.tsv", sep="\t", encoding="utf-8")


def _write_own_copy(path: Path, sorting: Sorting, rows: Array, start: float) -> None:
    """Save the same spikes with their clock, wells and cut-outs, for `read_sorting`."""
    spikes, electrodes = sorting.spikes, sorting._given_electrodes
    copy = sorting._replace(
        times=sorting.times[rows],
        labels=sorting.labels[rows],
        spikes=None if spikes is None else spikes.select(rows),
        electrodes=None if electrodes is None else electrodes[rows],
        edits=(),
        settings=sorting.settings | {FIRST_SAMPLE: start},
    )
    copy.save(path)


def _clock(sorting: Sorting, recording: Recording | None) -> tuple[float, float]:
    """Return the time of the sample that phy counts from, and the sampling rate."""
    require_times(sorting, "phy")
    source = recording or sorting
    start = source.start_time
    rate = source.sampling_rate or (NOMINAL_RATE_HZ if len(sorting) else None)
    if rate is None:
        raise ValueError("phy needs a sampling rate: ml.Sorting(times, labels, sampling_rate).")
    if np.any(sorting.times < start - _EARLY_S):
        raise ValueError(
            f"phy counts samples from the start, {start:g} s, and a spike lies at "
            f"{sorting.times.min():g} s. Give the sorting or its cut-outs an earlier start_time."
        )
    if (sorting.times.max(initial=start) - start) * rate >= 2**63:
        raise ValueError(
            f"phy cannot count samples up to {sorting.times.max():g} s. Check the unit."
        )
    return start, rate


def _check_clusters(labels: Array) -> None:
    if len(labels) < FEWEST:
        raise ValueError(
            f"phy cannot open fewer than {FEWEST} spikes, and this sorting has "
            f"{counted(len(labels), 'spike')} in units. Export to another format."
        )
    if labels.max() > _LARGEST_ID:
        raise ValueError(f"Unit {labels.max()} is past {_LARGEST_ID}. Number the units from 0.")


def _positions(source: Sorting) -> Array:
    """Return x and y; channels without a place stand in a column, and a lone one gets a mate."""
    if source.positions is None:
        n_channels = max(len(source.channel_names), FEWEST)
        return np.column_stack([np.zeros(n_channels), _PITCH_UM * np.arange(n_channels)])
    places = source.positions[:, :2]
    return places if len(places) >= FEWEST else places + np.array([[0, 0], [0, _PITCH_UM]])


def _similarities(means: Array) -> Array:
    flat = means.reshape(len(means), -1)
    lengths = np.linalg.norm(flat, axis=1, keepdims=True)
    flat = flat / np.where(lengths > 0, lengths, 1)
    return flat @ flat.T


def _write_traces(path: Path, recording: Recording, n_channels: int) -> None:
    """Copy the traces; a pause keeps its length, as zeros that most disks need not store."""
    first, rate, row_bytes = recording.start_time, recording.sampling_rate, 4 * n_channels
    pauses = recording.bad_stretches[recording.bad_stretches["reason"] == "pause"]
    recorded = np.round((good_spans(first, first + recording.duration, pauses) - first) * rate)
    if (needed := np.diff(recorded).sum() * row_bytes) > shutil.disk_usage(path.parent).free:
        raise OSError(
            f"The copy of the traces takes {needed / 1e9:,.1f} GB, which the disk lacks. Choose "
            "another, or export without recording=."
        )
    step = max(1, _VALUES_AT_ONCE // n_channels)
    spans = [
        (start, min(start + step, stop))
        for begin, stop in recorded.astype(int).tolist()
        for start in range(begin, stop, step)
    ]
    padding = ((0, 0), (0, n_channels - recording.n_channels))
    with path.open("wb") as file:
        for start, stop in with_progress(spans, "Copying the traces"):
            file.seek(start * row_bytes)
            file.write(np.pad(np.nan_to_num(recording.traces(start, stop)), padding).data)
        file.truncate(recording.n_samples * row_bytes)
