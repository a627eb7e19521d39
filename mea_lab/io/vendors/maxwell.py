"""MaxWell's MaxOne and MaxTwo files: neo's header, with the places of the electrodes added."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..choices import choose
from ..contents import Traces
from ..sources import Hdf5Source
from .neo_contents import read_with_neo
from .neo_source import Opener


def recognises(file: Any) -> bool:
    """Return whether an open HDF5 file is laid out as theirs are, now or before 2019."""
    return "version" in file and ("wells" in file or ("sig" in file and "mapping" in file))


def read(path: Path, *, well: int | str | None = None, segment: int | None = None) -> Traces:
    """Open one recording of one well."""
    import h5py

    with h5py.File(path, "r") as file:
        wells = sorted(file.get("wells", ["well000"]))
        described = {int(name.removeprefix("well")): name for name in wells}
        well_name = described[choose("well", described, well)]
        recordings = sorted(file["wells"][well_name]) if "wells" in file else [""]
        recording = recordings[choose("segment", dict(enumerate(recordings)), segment)]

        opener = Opener.of("neo.rawio:MaxwellRawIO", path, filename=str(path), rec_name=recording)
        found = read_with_neo(opener, stream=well_name)
        assert isinstance(found, Traces)

        if recording:
            group = file["wells"][well_name][recording]
            mapping, routed = group["settings/mapping"][()], group["groups/routed"]
            data, stored_channels = routed["raw"], routed.get("channels")
        else:
            mapping, data = file["mapping"][()], file["sig"]
            stored_channels = np.arange(len(data))
        mapping = mapping[mapping["channel"] >= 0]
        rows = np.arange(len(mapping))
        if stored_channels is not None:  # neo takes the rows to be in the order of the mapping
            row_of = {channel: row for row, channel in enumerate(stored_channels[:].tolist())}
            rows = np.array([row_of[channel] for channel in mapping["channel"].tolist()])
        _check_decompressible(data)
        source = Hdf5Source(data, channels_first=True, channels=rows)
    return replace(found, source=source, positions=np.column_stack([mapping["x"], mapping["y"]]))


def _check_decompressible(data: Any) -> None:
    try:
        data[:1, :1]
    except OSError as error:
        raise ValueError(
            "Its samples need MaxWell's own decompression library. Get that from MaxWell, and "
            "name its folder in the environment variable HDF5_PLUGIN_PATH before starting Python."
        ) from error
