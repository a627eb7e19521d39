"""The HDF5 layout of Eglen and colleagues: all trains in `spikes`, parted by `sCount`."""

from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array, whole_numbers
from ..arrays.variables import Variable
from ..limits import check_channel_count, check_spike_count
from ..plates import wells_in_names
from .listed import Listed, labels_by_count, named_trains
from .names import electrodes_in, numbered


def recognises(file: Any) -> bool:
    """Return whether an open HDF5 file has this layout."""
    return _has_numbers(file, "spikes") and _has_numbers(file, "sCount")


def read(path: Path) -> Listed:
    """Read a unit for each train. `summary/duration` is only the span of the spikes, and unused."""
    import h5py

    with h5py.File(path, "r") as file:
        check_spike_count(file["spikes"].size)
        check_channel_count(file["sCount"].size)
        times = _values(file, "spikes").astype(float)
        counts = whole_numbers("Its sCount", _values(file, "sCount"))
        names = _texts(file, "names") or _texts(file, "channels") or [*map(str, range(len(counts)))]
        if len(names) != len(counts):
            raise ValueError(f"It has {len(names)} names for {len(counts)} trains. Write it again.")
        found = named_trains(times, labels_by_count(counts, len(times)), names, "Eglen HDF5")
        if _has_numbers(file, "epos"):
            _place(found, Variable.in_hdf5(file["epos"]).load().astype(float), names)
        if len(wells := _texts(file, "well")) == len(names) and not any(map(_is_on_plate, names)):
            _put_in_wells(found, names, wells)
        if _has_numbers(file, "recordingtime") and len(span := _values(file, "recordingtime")) == 2:
            found.start_s, found.stop_s = map(float, span)
        _add_plate_map(found, file)
        described = [f"meta/{name}" for name in file.get("meta", ())]
        for name in ("array", *described):
            if len(values := _values(file, name)) == 1:
                value = _texts(file, name)[0] if values.dtype.kind in "SO" else values.item()
                found.settings[name.removeprefix("meta/")] = value
    return found


def _place(found: Listed, stored: Array, names: list[str]) -> None:
    places = stored.T if stored.shape == (2, len(names)) else stored
    if places.shape != (len(names), 2) or not places.size or not np.isfinite(places).all():
        found.notes.append("Its epos does not give every train a place, and was not used.")
        return
    homes = electrodes_in(names)[1]
    found.positions = np.empty((len(found.channel_names), 2))
    found.positions[homes] = places
    if not np.array_equal(found.positions[homes], places):  # the names suggest more than is so
        distinct = len(set(names)) == len(names)
        own = [name if distinct else f"{name} ({index})" for index, name in enumerate(names)]
        found.channel_names, found.electrodes = own, found.labels
        found.positions = places


def _is_on_plate(name: str) -> bool:
    return bool(wells_in_names(electrodes_in([name])[0]))


def _put_in_wells(found: Listed, names: list[str], wells: list[str]) -> None:
    """Take `well` as that of each train, and tell apart the electrodes that wells share by name."""
    old = np.arange(len(names)) if found.electrodes is found.labels else electrodes_in(names)[1]
    own = [
        f"{well}_{found.channel_names[at]}" for well, at in zip(wells, old.tolist(), strict=True)
    ]
    found.channel_names, homes = numbered(own)
    firsts = np.unique(homes, return_index=True)[1]
    found.electrodes, found.wells, found.n_wells = (
        homes[found.labels],
        [wells[at] for at in firsts],
        0,
    )
    if found.positions is not None:
        found.positions = found.positions[old[firsts]]


def _add_plate_map(found: Listed, file: Any) -> None:
    wells = _texts(file, "well")
    names, doses, units = (
        texts if len(texts := _texts(file, name)) == len(wells) else [""] * len(wells)
        for name in ("treatment", "dose", "units")
    )
    found.give_treatments(
        {
            well: (name, "" if dose in ("", "0") else f"{dose} {unit}".strip())
            for well, name, dose, unit in zip(wells, names, doses, units, strict=True)
            if well
        }
    )
    dosed = {name for name, dose in zip(names, doses, strict=True) if dose not in ("", "0")}
    for well, name, dose, unit in zip(wells, names, doses, units, strict=True):
        if well and dose == "0" and name in dosed:  # the start of a curve, but no part of the name
            found.settings["doses"][well] = f"0 {unit}".strip()


def _has_numbers(file: Any, name: str) -> bool:
    return hasattr(file.get(name), "dtype") and file[name].dtype.kind in "iuf"


def _values(file: Any, name: str) -> Array:
    item = file.get(name)
    return Variable.in_hdf5(item).load().ravel() if hasattr(item, "dtype") else np.empty(0)


def _texts(file: Any, name: str) -> list[str]:
    """Return a data set's values as text; R writes "NA" for none."""
    check_channel_count(getattr(file.get(name), "size", 0))
    texts = [
        f"{value:g}" if isinstance(value, int | float) else value.decode("utf-8", "replace").strip()
        for value in _values(file, name).tolist()
    ]
    return ["" if text == "NA" else text for text in texts]
