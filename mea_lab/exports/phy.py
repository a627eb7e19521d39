"""A folder for phy's template GUI."""

from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.chunks import chunk_spans
from ..core.display import counted
from ..core.parallel import with_progress
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from .cutouts import require_times
from .phy_manifest import check_untouched, write_manifest
from .phy_waveforms import FEWEST, templates, write_cutouts

_GROUPS = {"good": "good", "multi-unit": "mua", "noise": "noise"}
_TRACES = "recording.dat"
_LARGEST_ID = 10_000  # phy keeps a template, and a row of similarities, for every id up to the last
_PITCH_UM = 25.0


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
    positions = _positions(recording or sorting.spikes)
    n_channels = len(positions)
    means = templates(sorting, recording, n_channels)
    arrays: dict[str, Array] = {
        "spike_times": np.round((sorting.times[rows] - start) * rate).clip(0).astype(np.uint64),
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
    path.mkdir()
    for name, array in arrays.items():
        np.save(path / f"{name}.npy", array)
    (path / "params.py").write_text("".join(f"{k} = {v!r}\n" for k, v in parameters.items()))
    tags = sorting.tags
    lines = [
        f"{unit}\t{_GROUPS.get(tags.get(unit, ''), 'unsorted')}\n" for unit in sorting.unit_ids
    ]
    (path / "cluster_group.tsv").write_text("".join(["cluster_id\tgroup\n", *lines]))
    if sorting.spikes is not None:
        write_cutouts(path, sorting.spikes, rows, labels, means.shape)
    if recording is not None:
        _write_traces(path / _TRACES, recording, n_channels)
    write_manifest(path)


def _clock(sorting: Sorting, recording: Recording | None) -> tuple[float, float]:
    """Return the time of the sample that phy counts from, and the sampling rate."""
    require_times(sorting, "phy")
    source = recording or sorting
    start, rate = source.start_time, source.sampling_rate
    if rate is None:
        raise ValueError("phy needs a sampling rate: ml.Sorting(times, labels, sampling_rate).")
    if np.any(sorting.times < start - 1 / rate):
        raise ValueError(
            f"phy counts samples from the start, {start:g} s, and a spike lies at "
            f"{sorting.times.min():g} s. Give the sorting or its cut-outs an earlier start_time."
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


def _positions(source: Recording | Spikes | None) -> Array:
    """Return x and y; channels without a place stand in a column, and a lone one gets a mate."""
    if source is None or source.positions is None:
        n_channels = max(0 if source is None else len(source.channel_names), FEWEST)
        return np.column_stack([np.zeros(n_channels), _PITCH_UM * np.arange(n_channels)])
    places = source.positions[:, :2]
    return places if len(places) >= FEWEST else places + np.array([[0, 0], [0, _PITCH_UM]])


def _similarities(means: Array) -> Array:
    flat = means.reshape(len(means), -1)
    lengths = np.linalg.norm(flat, axis=1, keepdims=True)
    flat = flat / np.where(lengths > 0, lengths, 1)
    return flat @ flat.T


def _write_traces(path: Path, recording: Recording, n_channels: int) -> None:
    padding = ((0, 0), (0, n_channels - recording.n_channels))
    with path.open("wb") as file:
        for span in with_progress(chunk_spans(recording), "Copying the traces"):
            file.write(np.pad(np.nan_to_num(recording.traces(*span)), padding).data)
