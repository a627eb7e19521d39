"""A folder of phy: ours, Kilosort's or SpikeInterface's, with what was curated in it."""

import ast
import os
from pathlib import Path
from typing import Any

import numpy as np

from ....core.arrays import Array, whole_numbers
from ....core.display import shortened
from ....core.origin import remembered
from ....core.recording import Recording
from ....core.sorting import Sorting, load
from ....core.sources import JoinedSource, TraceSource
from ...limits import MAX_HEADER_BYTES, check_spike_count
from ...raw_binary import sample_type
from ...sources import FlatSource
from ...tables.small import read_cells
from ..description import describe, restore
from ..listed import Listed

EXPORTED = "mea_lab_sorting.h5"  # in our own folders: the same spikes, with all that phy lacks
FIRST_SAMPLE = "phy_first_sample_s"  # among its settings
_TAGS = {"good": "good", "mua": "multi-unit", "noise": "noise"}


def folder_of(path: Path) -> Path | None:
    """Return the phy folder that `path` is, or is the params.py or an array of spikes in."""
    is_part = path.name in ("params.py", "spike_times.npy", "spike_clusters.npy")
    folder = path.parent if is_part else path
    inside = (folder, folder / "sorter_output", folder / "kilosort4")  # where sorters put theirs
    return next((each for each in inside if (each / "spike_times.npy").is_file()), None)


def read(path: Path, *, sampling_rate: float | None = None) -> Listed:
    """Read the clusters and their groups as phy last saved them."""
    folder = folder_of(path) or path
    parameters = _parameters(folder / "params.py")
    rate = parameters.get("sample_rate") or sampling_rate
    if not isinstance(rate, int | float) or not 0 < rate < np.inf:
        raise ValueError("Its params.py gives no sample_rate. Pass sampling_rate, in Hz.")
    samples = _of_each_spike(folder, "spike_times")
    name = "spike_clusters" if (folder / "spike_clusters.npy").exists() else "spike_templates"
    labels = _of_each_spike(folder, name, len(samples))
    found = Listed(samples / rate, labels, "phy", sampling_rate=rate, keeps_order=True)
    traces = _raw_files(folder, parameters)
    found.files = [folder, *traces]
    _add_tags(found, folder)
    if (folder / EXPORTED).exists():
        _add_exported(found, folder)
        _part_wells(found)
    else:
        _add_electrodes(found, folder)
        source = _source(traces, parameters)
        found.start_s, found.stop_s = 0.0, source.shape[0] / rate if source else None
        found.counts_samples = found.may_be_cut = True
        remarks = found.assumptions if (folder / "mea_lab_export.json").exists() else found.notes
        remarks.append(
            "Times count from the recording's first sample, as the folder has no other clock."
        )
    return found


@remembered
def recording_of(sorting: Sorting) -> Recording | None:
    """Open the raw recording that a phy folder's params.py names.

    Parameters
    ----------
    sorting : Sorting
        What `read_sorting` gave for the folder, edited or not.

    Returns
    -------
    Recording or None
        With the sorting's electrodes and clock, in "a.u.", as the folder states no gain. None if
        the sorting is of no phy folder. A file that is gone or too short is a ValueError.

    Examples
    --------
    >>> sorting = ml.io.read_sorting("kilosort4")  # doctest: +SKIP
    >>> sorting.with_recording(ml.io.recording_of(sorting))  # doctest: +SKIP
    """
    folder = next(filter(None, map(folder_of, map(Path, sorting.files))), None)
    if folder is None or sorting.method != "phy" or sorting.sampling_rate is None:
        return None
    parameters, rate = _parameters(folder / "params.py"), sorting.sampling_rate
    source = _source(files := _raw_files(folder, parameters), parameters)
    start = sorting.start_time if (folder / EXPORTED).exists() else 0.0
    if not files:
        return None
    if source is None or sorting.times.max(initial=start) > start + source.shape[0] / rate:
        problem = (
            "missing or not described in full" if source is None else "shorter than its spikes"
        )
        raise ValueError(
            f"The raw file that {folder / 'params.py'} names, {files[0].name}, is {problem}. "
            "Correct dat_path there, or open the right file with ml.read."
        )
    recording = Recording(
        source, rate, start_time=start, voltage_unit="a.u.", name=files[0].name, files=files
    )
    channels = _mapped(folder, "channel_map")
    if (
        channels is not None
        and channels.size
        and 0 <= channels.min() <= channels.max() < source.shape[1]
    ):
        recording = recording.select_channels(channels.ravel().astype(int))
    if recording.n_channels != len(sorting.channel_names):
        return recording
    return recording._replace(
        channel_names=sorting.channel_names, positions=sorting.positions, wells=sorting.wells
    )


def _raw_files(folder: Path, parameters: dict[str, Any]) -> list[Path]:
    """Return the files of dat_path. A folder that was moved may have them in it or above it."""
    raw = parameters.get("dat_path") or []
    files = []
    for name in map(str, raw if isinstance(raw, list | tuple) else [raw]):
        places = [folder / name, *(each / Path(name).name for each in (folder, folder.parent))]
        files.append(next(filter(os.path.isfile, places), places[0]))
    return files


def _source(files: list[Path], parameters: dict[str, Any]) -> TraceSource | None:
    """Return the samples of the raw files, one after the other, if they are there."""
    try:
        width, offset = int(parameters["n_channels_dat"]), int(parameters.get("offset", 0))
        dtype = sample_type(parameters["dtype"])
        sizes = [(each.stat().st_size - offset) // (width * dtype.itemsize) for each in files]
    except (OSError, KeyError, TypeError, ValueError, ZeroDivisionError):
        return None
    if min(sizes, default=0) <= 0:
        return None
    parts = [FlatSource(f, dtype, (n, width), offset) for f, n in zip(files, sizes, strict=True)]
    return (
        parts[0] if len(parts) == 1 else JoinedSource(parts, np.cumsum([0, *sizes[:-1]]).tolist())
    )


def _parameters(path: Path) -> dict[str, Any]:
    """Return the plain values that params.py assigns, without running it."""
    if not path.exists():
        return {}
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        lines = file.read(MAX_HEADER_BYTES).splitlines()
    parameters = {}
    for name, _, text in (line.partition("=") for line in lines):
        # MATLAB writes Windows paths with bare backslashes, which are no escapes.
        literal = text.strip().replace("\\\\", "/").replace("\\", "/")
        try:
            parameters[name.strip()] = ast.literal_eval(literal)
        except (ValueError, SyntaxError, RecursionError):
            continue
    return parameters


def _mapped(folder: Path, name: str) -> Array | None:
    path = folder / f"{name}.npy"
    try:
        array = np.load(path, mmap_mode="r") if path.exists() else None
    except (ValueError, EOFError) as error:
        raise ValueError(
            f"Its {path.name} is cut short or no plain array. Copy it again."
        ) from error
    if array is not None and array.dtype.kind not in "iuf" and name != "channel_map_si":
        raise ValueError(f"Its {path.name} holds no numbers. Copy it again.")
    return array


def _of_each_spike(folder: Path, name: str, n_spikes: int | None = None) -> Array:
    array = _mapped(folder, name)
    if array is None:
        raise ValueError(f"It lacks {name}.npy. Copy the whole folder.")
    check_spike_count(array.size)
    if n_spikes not in (None, array.size):
        raise ValueError(
            f"Its {name}.npy has {array.size:,} entries for {n_spikes:,} spike times, so they are "
            "of different sorts. Copy the whole folder."
        )
    # A negative sample that was saved without a sign comes back as it was.
    values = np.array(array, np.int64 if array.dtype == np.uint64 else None)
    return whole_numbers(f"Its {name}", values.ravel())


def _add_tags(found: Listed, folder: Path) -> None:
    names = ("cluster_group.tsv", "cluster_groups.csv", "cluster_info.tsv", "cluster_KSLabel.tsv")
    path = next((folder / name for name in names if (folder / name).exists()), None)
    if path is None or not path.stat().st_size:
        return
    try:
        cells = read_cells(path, lambda row: not {"cluster_id", "id"}.isdisjoint(row))
    except ValueError:
        found.assumptions.append(f"Its {path.name} holds no table, so the units have no tags.")
        return
    column = "group" if "group" in cells.heading else "KSLabel"
    for row in (dict(zip(cells.heading, each, strict=True)) for each in cells.rows):
        unit, group = row.get("cluster_id") or row.get("id", ""), row.get(column, "").lower()
        if unit.isdecimal() and group in _TAGS:
            found.tags[int(unit)] = _TAGS[group]
    if found.tags and column == "KSLabel":
        found.notes.append("The tags are Kilosort's own labels: no groups were saved in phy.")


def _add_exported(found: Listed, folder: Path) -> None:
    """Take the clock, and if the spikes are still the same also their exact times and cut-outs."""
    exported, rate = load(folder / EXPORTED), found.sampling_rate
    assert rate is not None
    restore(found, describe(exported))
    found.settings = exported.settings
    found.times = found.times + found.settings.pop(FIRST_SAMPLE, exported.start_time)
    found.files = [*found.files, *map(Path, exported.files)]
    found.notes += exported.notes
    if len(exported) == len(found.times) and np.all(abs(exported.times - found.times) <= 1 / rate):
        found.times, found.spikes = exported.times, exported.spikes
        found.electrodes = exported._given_electrodes
    elif exported.electrodes is not None:
        homes = np.zeros(exported.labels.max(initial=0) + 1, int)
        homes[exported.labels] = exported.electrodes
        templates = _of_each_spike(folder, "spike_templates", len(found.times))
        found.electrodes = homes[templates.clip(0, len(homes) - 1)]
        found.notes.append("The spikes were changed since the export, so they have no cut-outs.")


def _part_wells(found: Listed) -> None:
    """Undo merges across wells, which phy does not know of."""
    electrodes = found.electrodes
    if electrodes is None and found.spikes is not None:
        electrodes = found.spikes._electrodes
    if not found.wells or electrodes is None:
        return
    wells = np.unique(found.wells, return_inverse=True)[1][electrodes]
    pairs, index = np.unique(np.c_[found.labels, wells], axis=0, return_inverse=True)
    ids = pairs[:, 0].copy()
    is_extra = np.r_[False, ids[1:] == ids[:-1]] & (ids >= 0)
    if is_extra.any():
        found.assumptions.append(
            f"The clusters {shortened(np.unique(ids[is_extra]))} have spikes of several wells, "
            "which share no neuron. Each was parted into a unit for each well, without its tag."
        )
        found.tags = {unit: tag for unit, tag in found.tags.items() if unit not in ids[is_extra]}
        ids[is_extra] = ids.max() + 1 + np.arange(is_extra.sum())
        found.labels = ids[index.ravel()]


def _add_electrodes(found: Listed, folder: Path) -> None:
    """Put each spike on the channel where its template is largest, if the arrays for that fit."""
    try:
        templates, places = _mapped(folder, "templates"), _mapped(folder, "channel_positions")
        if templates is None or places is None or not (folder / "spike_templates.npy").exists():
            return
        index = _of_each_spike(folder, "spike_templates", len(found.times))
        homes = _largest_channels(templates, folder)
        fits = places.ndim == 2 and places.shape[1] in (2, 3) and homes.max() < len(places)
        if not (fits and np.isfinite(places).all()) or np.any((index < 0) | (index >= len(homes))):
            raise ValueError("Its templates do not fit its spikes or its channels' positions.")
        maps = [_mapped(folder, name) for name in ("channel_map_si", "channel_map")]
    except ValueError as error:
        found.assumptions.append(f"{error} As it is, the spikes have no electrodes.")
        return
    names = next((m.ravel() for m in maps if m is not None and m.size == len(places)), None)
    found.channel_names = [*map(str, range(len(places)) if names is None else names)]
    found.electrodes, found.positions = homes[index], np.array(places, float)


def _largest_channels(templates: Array, folder: Path) -> Array:
    """Return where each template is largest once the whitening is undone, as phy shows it."""
    columns, unmix = _mapped(folder, "template_ind"), _mapped(folder, "whitening_mat_inv")
    if templates.ndim != 3 or not templates.size:
        raise ValueError(f"Its templates.npy has the shape {templates.shape}.")
    if columns is None:
        columns = np.broadcast_to(np.arange(templates.shape[2]), templates.shape[::2])
    if columns.shape != templates.shape[::2]:
        raise ValueError("Its template_ind.npy does not fit its templates.")
    can_unmix = unmix is not None and unmix.ndim == 2 and min(unmix.shape) > columns.max()
    homes = np.zeros(len(templates), int)
    for at, (template, own) in enumerate(zip(templates, columns.astype(np.int32), strict=True)):
        is_used = (own >= 0) & np.nan_to_num(template).any(axis=0)  # the rest is padding
        shape, own = np.nan_to_num(template[:, is_used]), own[is_used]
        if unmix is not None and can_unmix:
            shape, own = shape @ unmix[own], np.arange(unmix.shape[1])
        homes[at] = own[np.ptp(shape, axis=0).argmax()] if len(own) else 0
    return homes
