"""A folder of phy: ours, Kilosort's or SpikeInterface's, with what was curated in it."""

import ast
import csv
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array, whole_numbers
from ...core.display import shortened
from ...core.sorting import load
from ..limits import MAX_HEADER_BYTES, check_loadable
from .description import describe, restore
from .listed import Listed, check_spike_count

EXPORTED = "mea_lab_sorting.h5"  # in our own folders: the same spikes, with all that phy lacks
FIRST_SAMPLE = "phy_first_sample_s"  # among its settings
_TAGS = {"good": "good", "mua": "multi-unit", "noise": "noise"}


def folder_of(path: Path) -> Path | None:
    """Return the phy folder that `path` is, or is the params.py of."""
    folder = path.parent if path.name == "params.py" else path
    inside = (folder, folder / "sorter_output")  # the second is where SpikeInterface runs Kilosort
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
    raw = parameters.get("dat_path") or []
    traces = [folder / str(name) for name in (raw if isinstance(raw, list | tuple) else [raw])]
    found.files = [folder, *traces]
    _add_tags(found, folder)
    if (folder / EXPORTED).exists():
        _add_exported(found, folder)
        _part_wells(found)
    else:
        _add_electrodes(found, folder)
        found.start_s, found.stop_s = 0.0, _duration(traces, parameters, rate)
        remarks = found.assumptions if (folder / "mea_lab_export.json").exists() else found.notes
        remarks.append(
            "Times count from the recording's first sample, as the folder has no other clock."
        )
    return found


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
    if array is not None:
        check_loadable(array.shape, array.itemsize)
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
    return whole_numbers(f"Its {name}", np.array(array).ravel())


def _add_tags(found: Listed, folder: Path) -> None:
    names = ("cluster_group.tsv", "cluster_groups.csv", "cluster_info.tsv")
    path = next((folder / name for name in names if (folder / name).exists()), None)
    if path is None:
        return
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines() or [""]
    rows = list(csv.DictReader(lines, delimiter="\t" if "\t" in lines[0] else ","))
    column = "KSLabel" if rows and "group" not in rows[0] else "group"
    groups = [(row.get("cluster_id") or row.get("id") or "", row.get(column)) for row in rows]
    found.tags = {
        int(unit): _TAGS[group.strip().lower()]
        for unit, group in groups
        if unit.strip().isdecimal() and group and group.strip().lower() in _TAGS
    }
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
    """Put each spike on the channel where its template is largest."""
    templates, places = _mapped(folder, "templates"), _mapped(folder, "channel_positions")
    if templates is None or places is None or not (folder / "spike_templates.npy").exists():
        return
    index = _of_each_spike(folder, "spike_templates", len(found.times))
    if templates.ndim != 3 or not templates.size or np.any((index < 0) | (index >= len(templates))):
        found.notes.append("Its templates do not fit its spikes, so these have no electrodes.")
        return
    columns, unmix = _mapped(folder, "template_ind"), _mapped(folder, "whitening_mat_inv")
    if columns is None and unmix is not None and unmix.shape == templates.shape[2:] * 2:
        templates = templates @ unmix.astype(np.float32)
    homes = np.ptp(np.nan_to_num(templates), axis=1).argmax(axis=1)
    if columns is not None:
        homes = columns[np.arange(len(homes)), homes].astype(int).clip(0)
    names = _mapped(folder, "channel_map_si")
    names = _mapped(folder, "channel_map") if names is None else names
    found.channel_names = [*map(str, range(len(places)) if names is None else names.ravel())]
    found.electrodes, found.positions = homes[index], np.array(places, float)


def _duration(traces: list[Path], parameters: dict[str, Any], rate: float) -> float | None:
    try:
        row_bytes = parameters["n_channels_dat"] * np.dtype(parameters["dtype"]).itemsize
        n_bytes = sum(path.stat().st_size - parameters.get("offset", 0) for path in traces)
        return n_bytes // row_bytes / rate or None
    except (OSError, KeyError, TypeError, ZeroDivisionError):
        return None
