"""`export`: the one way into every format.

A format is a module of this package with a function ``write(sorting, path, recording)``, which
may assume that `path` is free. It may also have ``check(path)``, to refuse before work starts, and
``OPTIONS``, the names of further keywords of ``write``.
"""

import importlib
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from ..core.checks import check_choice
from ..core.recording import Recording
from ..core.saving.files import (
    PathLike,
    atomic_path,
    check_is_free,
    check_is_no_input,
    check_is_same_kind,
)
from ..core.sorting import Sorting

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Format:
    """What a format holds, its suffix ("" for a folder), and how a file of it is usually named."""

    description: str
    suffix: str
    pattern: str = "{}"

    def file_name(self, stem: str) -> str:
        """Return the usual name for the result of a recording called `stem`."""
        return self.pattern.format(stem) + self.suffix


FORMATS = {
    "hdf5": Format("everything, for mea_lab.load", ".h5", "{}_sorting"),
    "spikes_csv": Format("a table with one row a spike", ".csv", "{}_spikes"),
    "units_csv": Format("a table with one row a unit", ".csv", "{}_units"),
    "summary_csv": Format("a table of activity for each well and session", ".csv", "{}_summary"),
    "wave_clus": Format("a Wave_clus result, for MATLAB", ".mat", "times_{}"),
    "phy": Format("a folder for phy", "", "{}_phy"),
    "nwb": Format("an NWB file with a table of units", ".nwb", "{}_units"),
    "html": Format("a report that opens offline", ".html", "{}_report"),
}
_ENDINGS = {
    "units.csv": "units_csv", "summary.csv": "summary_csv", ".csv": "spikes_csv", ".h5": "hdf5",
    ".hdf5": "hdf5", ".mat": "wave_clus", ".nwb": "nwb", ".html": "html", ".htm": "html",
    ".phy": "phy", "_phy": "phy",
}  # fmt: skip


def export(
    sorting: "Sorting | pd.DataFrame",
    path: PathLike,
    format: str | None = None,
    *,
    recording: Recording | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Path:
    """Write a sorting for another tool. If that fails, what was at `path` stays whole.

    Parameters
    ----------
    sorting : Sorting, or a table of `mea_lab.activity`
        A table is written as CSV. Every export records the settings that were used.
    path : str or Path
        A file, or a folder for phy.
    format : str, optional
        "hdf5", "spikes_csv", "units_csv", "summary_csv", "wave_clus", "phy", "nwb" or "html". By
        default it follows from the end of the name: .h5, .csv, units.csv, summary.csv, .mat, _phy,
        .nwb or .html. "phy_edits" writes the edits back into the phy folder that was read.
    recording : Recording, optional
        The one that was sorted. phy gets a copy of its traces, and the report shows a stretch.
    overwrite : bool
        Replace what is there, unless the sorting or the recording was read from it. A folder is
        replaced only if it is a phy export in which nothing was curated or added.
    **options
        For "summary_csv", those of `mea_lab.activity.summary`. For "nwb", `session_start_time`, a
        datetime or its ISO text, and `subject`, a mapping with subject_id, species, sex and age.

    Returns
    -------
    Path
        What was written.
    """
    target = Path(path).expanduser()
    from pandas import DataFrame  # not before, so that the command line starts quickly

    if isinstance(sorting, DataFrame):
        return _module("summary_csv").write_table(sorting, target, overwrite=overwrite)
    if not isinstance(sorting, Sorting):
        raise TypeError(
            f"export takes a Sorting, not {type(sorting).__name__}. Sort first with ml.sort; an "
            "explorer's result is its .sorting."
        )
    if format == "phy_edits":
        from .phy_edits import write_back

        return write_back(sorting, target, overwrite=overwrite, **options)
    format = format or format_of(target)
    if format is None:
        raise ValueError(
            f"The name {target.name!r} does not tell the format. End it with "
            f"{', '.join(_ENDINGS)}, or pass format= with one of: {', '.join(FORMATS)}, or "
            "phy_edits to write back into the phy folder that was read."
        )
    with staged(sorting, target, format, recording, overwrite, options):
        return target


@contextmanager
def staged(
    sorting: Sorting,
    target: Path,
    format: str,
    recording: Recording | None,
    overwrite: bool,
    options: dict[str, Any],
) -> Iterator[Path]:
    """Write an export beside `target`, yield where it is, and then move it there."""
    check_options(format, options)
    inputs = [*sorting.files, *(() if sorting.spikes is None else sorting.spikes.files)]
    if recording is not None:
        _check_belong_together(sorting, recording)
        inputs += recording.files
    check_target(target, format, inputs, overwrite=overwrite)
    with atomic_path(target, overwrite=overwrite) as scratch:
        _module(format).write(sorting, scratch, recording, **options)
        yield scratch
        check_target(target, format, inputs, overwrite=overwrite)  # phy may have saved meanwhile
    if format == "hdf5":
        sorting._tell_saved()


def check_options(format: str, names: Iterable[str]) -> None:
    """Raise an error for an option that the format does not have."""
    for name in names:
        if not (known := getattr(_module(format), "OPTIONS", ())):
            raise TypeError(f"The format {format!r} has no option {name!r}. Leave that out.")
        check_choice(f"option of {format!r}:", name, known)


def format_of(path: Path) -> str | None:
    """Return the format that the end of a name asks for, if any."""
    name = f"_{path.name.lower()}"
    return next((format for ending, format in _ENDINGS.items() if name.endswith(ending)), None)


def check_target(path: Path, format: str, inputs: Iterable[PathLike], *, overwrite: bool) -> None:
    """Raise whatever would keep any sorting from being written to `path`."""
    module = _module(format)
    check_is_same_kind(path, is_folder=not FORMATS[format].suffix)
    if hasattr(module, "check"):
        module.check(path)
    check_is_no_input(path, inputs)
    if format != "hdf5" and path.is_file():
        from ..io.spike_lists.recognition import is_saved

        if is_saved(path):
            raise FileExistsError(
                f"{path} is a saved sorting, with edits that {format} does not keep. It is never "
                "replaced by another format. Choose another name."
            )
    check_is_free(path, overwrite=overwrite)


def _module(format: str) -> ModuleType:
    check_choice("format", format, FORMATS)
    return importlib.import_module(f".{format}", __package__)


def _check_belong_together(sorting: Sorting, recording: Recording) -> None:
    if not isinstance(recording, Recording):
        raise TypeError(f"recording must be a Recording, not {type(recording).__name__}.")
    margin = 1 / recording.sampling_rate
    seconds = sorting.times - recording.start_time
    if not math.isclose(sorting.sampling_rate or recording.sampling_rate, recording.sampling_rate):
        difference = f"its sampling rate is not {sorting.sampling_rate:g} Hz"
    elif sorting.spikes is not None and sorting.spikes.channel_names != recording.channel_names:
        difference = "it has other channels"
    elif ((seconds < -margin) | (seconds > recording.duration + margin)).any():
        difference = "some spikes lie outside it"
    else:
        return
    raise ValueError(
        f"This is not the recording that was sorted: {difference}. Pass that one, or none."
    )
