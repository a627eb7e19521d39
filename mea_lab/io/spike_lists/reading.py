"""`read_sorting`: from any file of labelled spikes to a Sorting."""

import inspect
from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import seal
from ...core.checks import PathLike, check_positive, warn
from ...core.curation import Edit
from ...core.origin import remembered
from ...core.sorting import Sorting
from ..choices import choose, refuse_unused
from ..completing import settled_rate
from ..contents import Contents
from ..designs.matching import treated
from ..designs.reading import Design
from ..paths import existing_path, problems_named
from . import arrays, eglen, nex, nwb
from .codes import set_aside_what_is_no_neuron
from .listed import Listed
from .places import place_electrodes
from .recognition import kind_of
from .sessions import Durations, lay_out_sessions
from .sorters import klusters, phy
from .span import fitted_sessions, settled_span
from .text import layouts

_READERS: dict[str, Callable[..., Listed]] = {
    "eglen": eglen.read,
    "nex": nex.read,
    "nwb": nwb.read,
    "phy": phy.read,
    "text": layouts.read,
    "arrays": arrays.read,
    "klusters": klusters.read,
}


@remembered
def read_sorting(
    path: PathLike,
    *,
    sampling_rate: float | None = None,
    start_time: float | None = None,
    duration: Durations | None = None,
    well: str | None = None,
    treatments: Design | None = None,
    pitch_um: float | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    units_per_electrode: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    allow_truncated: bool = False,
) -> Sorting:
    """Open a list of spike times, a phy folder or a Wave_clus result.

    The kind of file is found from its content; docs/formats.md describes each. What has to be
    assumed is said in a warning, and kept in the result's `notes`.

    Parameters
    ----------
    path : str or Path
        A vendor's list or any table of spike times (text, gzipped too, or .xlsx), MATLAB or NumPy
        arrays of them, .nex, HDF5 in Eglen's layout, NWB units, a phy folder, Klusters' .res or
        .clu, a Wave_clus result, or the truth of a Leicester simulation.
    sampling_rate : float, optional
        In Hz, where the file does not give it.
    start_time, duration : float, optional
        Of the recording, in seconds. They overrule the file, and must cover every spike.
        Where it has doses or sessions, `duration` may be that of each: a number, list or dict.
    well : str, optional
        One well of a plate. By default all are opened.
    treatments : dict, DataFrame or path, optional
        A plate map, as a grid or a list. It overrules the file, and may add silent wells.
    pitch_um : float, optional
        Between electrodes whose names are places on a grid.
    time_unit : {"s", "ms", "us", "samples"}, optional
        Of the times in a table or in arrays, where their heading does not say.
    columns : mapping, optional
        The heading, or the number from 0, of a table's "time", "unit", "electrode", "well",
        "session", "treatment", "dose", "tag", "x" or "y". None leaves that column unused.
    units_per_electrode : bool, optional
        Whether a table numbers the units anew on each electrode.
    decimal, encoding, allow_truncated : optional
        Of a text file, as for `mea_lab.read`.

    Returns
    -------
    Sorting
        With a unit for each listed unit, or else for each electrode. Units keep their numbers;
        those with names are numbered from 0, and `settings["unit_names"]` lists the names.

    Examples
    --------
    >>> ml.io.read_sorting("plate_spike_list.csv", duration=600)  # doctest: +SKIP
    """
    path = existing_path(path)
    if pitch_um is not None:
        check_positive("pitch_um", pitch_um)
    if sampling_rate is not None:
        sampling_rate = check_positive("sampling_rate", sampling_rate, "Hz")
    if not (start_time is None or (isinstance(start_time, Real) and np.isfinite(start_time))):
        raise ValueError(f"start_time must be a number of seconds, not {start_time!r}.")
    of_text = {
        "time_unit": time_unit, "columns": columns, "units_per_electrode": units_per_electrode,
        "decimal": decimal, "encoding": encoding, "allow_truncated": allow_truncated or None,
    }  # fmt: skip
    with problems_named(path):
        found = _found(_READERS[kind_of(path)], path, sampling_rate, of_text)
        if sampling_rate or 0 < (found.sampling_rate or 0) < np.inf:
            stated = Contents(sampling_rate=found.sampling_rate)
            sampling_rate = settled_rate(stated, sampling_rate)
        found.sampling_rate = sampling_rate
        if found.spikes is None:
            place_electrodes(found, pitch_um)
        else:
            refuse_unused("Its cut-outs have their own electrodes", pitch_um=pitch_um)
        sorting = _of_wells(_completed(found, path, start_time, duration), well, treatments)
    for assumption in found.assumptions:
        warn(assumption)
    return sorting


def _found(
    read: Callable[..., Listed], path: Path, sampling_rate: float | None, of_text: dict[str, Any]
) -> Listed:
    used = inspect.signature(read).parameters
    refuse_unused("It is no text file", **{k: v for k, v in of_text.items() if k not in used})
    options = of_text | {"sampling_rate": sampling_rate}
    found = read(path, **{k: v for k, v in options.items() if k in used and v is not None})
    if not found.is_exact and found.method not in ("NWB", "mea_lab CSV"):
        set_aside_what_is_no_neuron(found)
    is_unknown = np.isnan(found.times).all() and found.method == "Wave_clus"
    if not (is_unknown or np.isfinite(found.times).all()):
        raise ValueError("Some of its spike times are NaN or infinite. Remove those, and save it.")
    return found


def _completed(
    found: Listed, path: Path, start_time: float | None, durations: Durations | None
) -> Sorting:
    duration = lay_out_sessions(found, durations)
    start, length = settled_span(found, start_time, duration)
    if start_time is not None or duration is not None:
        found.sessions = fitted_sessions(found.sessions, start, length)
    times, labels, electrodes = found.times, found.labels, found.electrodes
    if not found.keeps_order and np.any(times[1:] < times[:-1]):
        order = np.argsort(times, kind="stable")
        times, labels = times[order], labels[order]
        electrodes = None if electrodes is None else electrodes[order]
    present = set(np.unique(labels).tolist()) if found.tags else set()
    files = [path, *found.files]
    spikes = found.spikes
    if spikes is not None:
        spikes = spikes._replace(
            start_time=start, duration=length or None, sessions=found.sessions, files=files
        )
    return Sorting(
        seal(times),
        seal(labels),
        found.sampling_rate,
        spikes=spikes,
        start_time=start,
        duration=length,
        method=found.method,
        settings=found.settings,
        notes=dict.fromkeys([*found.assumptions, *found.notes]),
        edits=[Edit("tag", units=(u,), tag=tag) for u, tag in found.tags.items() if u in present],
        electrodes=None if electrodes is None else seal(electrodes),
        channel_names=found.channel_names or None,
        positions=found.positions,
        wells=found.wells or None,
        bad_stretches=found.bad_stretches,
        events=found.events,
        sessions=found.sessions,
        treatments=found.treatments,
        files=files,
    )


def _of_wells(sorting: Sorting, well: str | None, treatments: Design | None) -> Sorting:
    if not sorting.well_names:
        refuse_unused("It names no wells", well=well, treatments=treatments)
    if treatments is not None:
        sorting = treated(sorting, treatments)
    if well is None:
        return sorting
    described = {name: sorting.treatments.get(name) or "a well" for name in sorting.well_names}
    return sorting.in_well(choose("well", described, well, by_name_only=True))
