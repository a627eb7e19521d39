"""Edits written back into the phy folder that a sorting was read from."""

import itertools
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.curation import PHY_GROUPS, UNASSIGNED, Curated
from ..core.saving.files import atomic_path
from ..core.sorting import Sorting
from ..io.spike_lists.sorters.phy import folder_of
from .phy_parts.waveforms import save_array

_CLUSTERS, _GROUPS, _INFO = "spike_clusters.npy", "cluster_group.tsv", "cluster_info.tsv"
_CACHE = ".phy"  # holds each cluster's spikes, which phy would go on believing


def write_back(sorting: Sorting, path: Path, *, overwrite: bool) -> Path:
    """Change the clusters and their groups, as saving in phy does, after copying the old ones."""
    if (folder := folder_of(path)) is None:
        raise FileNotFoundError(f"{path} is no phy folder. Give the one that was read.")
    _check_same_spikes(sorting, folder)
    stored = np.load(
        folder / (_CLUSTERS if (folder / _CLUSTERS).exists() else "spike_templates.npy")
    )
    groups = _table(folder / _GROUPS).get("group", pd.Series(dtype=str))
    if not (overwrite or _has_seen(sorting, stored.ravel(), groups)):
        raise FileExistsError(
            f"{folder} holds curation that this sorting lacks. Read it again, or pass "
            "overwrite=True to replace that; a copy of it is kept."
        )
    clusters = _clusters(sorting._curated)
    ids, counts = np.unique(clusters, return_counts=True)
    tags = {unit: PHY_GROUPS[tag] for unit, tag in sorting.tags.items()}
    tags |= {sorting._curated.next_id: "noise"}
    own = groups[~groups.isin(PHY_GROUPS.values())].to_dict()  # a lab's own kinds of group
    # SpikeInterface takes its units from cluster_info.tsv, so that has to follow.
    info = _table(folder / _INFO).reindex(pd.Index(ids, name="cluster_id"))
    info = info.assign(group=[(own | tags).get(unit, "unsorted") for unit in ids], n_spikes=counts)

    backup = _back_up(folder)
    with ExitStack() as stack:  # all three are written before any is put in place
        groups_to, info_to, clusters_to = (
            stack.enter_context(atomic_path(folder / name, overwrite=True))
            for name in (_GROUPS, _INFO, _CLUSTERS)
        )
        info[["group"]].to_csv(groups_to, sep="\t")
        info.to_csv(info_to, sep="\t")
        save_array(clusters_to, clusters.astype(np.int32))
        if (folder / _CACHE).exists():
            (folder / _CACHE).rename(backup / _CACHE)
    return folder


def _check_same_spikes(sorting: Sorting, folder: Path) -> None:
    samples = np.load(folder / "spike_times.npy", mmap_mode="r").ravel()
    if len(samples) == len(sorting) > 0 and sorting.sampling_rate:
        offsets = (sorting.times - sorting.times[0]) * sorting.sampling_rate - samples
        if np.ptp(offsets) < 2:
            return
    raise ValueError(
        f"The spikes of this sorting are not the {len(samples):,} in {folder}. Edit the whole of "
        "what ml.io.read_sorting reads from there, or export to a new phy folder."
    )


def _clusters(state: Curated) -> Array:
    """Return the labels, with the unassigned spikes as one new cluster: phy has no -1."""
    return np.where(state.labels == UNASSIGNED, state.next_id, state.labels)


def _has_seen(sorting: Sorting, clusters: Array, groups: pd.Series) -> bool:
    """Return whether the sorting has been through the folder's clusters and groups."""
    given = {(edit.units[0], PHY_GROUPS[edit.tag]) for edit in sorting.edits if edit.tag}
    start = Curated.start(sorting.initial_labels)
    return any(
        (np.array_equal(clusters, state.labels) or np.array_equal(clusters, _clusters(state)))
        and all(
            pair in given or pair[0] not in state.unit_ids
            for pair in groups[groups.isin(PHY_GROUPS.values())].items()
        )
        for state in itertools.accumulate(sorting.edits, Curated.after, initial=start)
    )


def _table(path: Path) -> pd.DataFrame:
    """Return one of phy's tables as text, by cluster; an empty one if it is not there."""
    if not path.exists() or not path.stat().st_size:
        return pd.DataFrame()
    table = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False, index_col=0)
    return table.set_axis(table.index.astype(int))


def _back_up(folder: Path) -> Path:
    stem = time.strftime("before_mea_lab_%Y-%m-%d")
    backup = next(p for n in itertools.count(1) if not (p := folder / f"{stem}_{n}").exists())
    with atomic_path(backup) as scratch:
        scratch.mkdir()
        for name in (_CLUSTERS, _GROUPS, _INFO):
            if (folder / name).exists():
                (scratch / name).write_bytes((folder / name).read_bytes())
    return backup
