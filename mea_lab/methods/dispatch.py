"""`sort`: the one way into every method.

A method is a module of this package with a function ``sort(data, detection, *, option=...)`` that
returns a Sorting. It may set ``DETECTION`` to the detection options that are its own defaults, and
define ``detection_defaults(recording, options)`` for those that depend on the data. An option that
the caller gave always wins. The `settings` of its Sorting hold the options that it has decided.
"""

import dataclasses
import importlib
import inspect
from collections.abc import Sequence
from functools import partial
from types import ModuleType
from typing import Any

from ..core.checks import check_choice
from ..core.origin import remembered
from ..core.recording import Recording
from ..core.saving.storage import plain
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..detect.settings import Detection
from ..preprocess.filters import default_band
from .pauses import sort_without_pauses
from .sessions import clock_note, joined

METHODS = ("auto", "pca", "adaptive", "window_slope", "parafac", "wavelet_packets", "eigenmatrix")
_HOW_TO_RUN = ("n_jobs", "progress")  # they change no result, so a Sorting does not record them


@remembered
def sort(
    data: Recording | Spikes | Sequence[Recording] | Sequence[Spikes],
    method: Any = "auto",
    **options: Any,
) -> Sorting:
    """Sort spikes into units. The same input gives the same result.

    Parameters
    ----------
    data : Recording or Spikes, or a list of either
        Cut-outs get one label each, in their order. A list holds sessions of one preparation,
        which share their units. They keep their own clocks if each starts after the one before has
        ended, and are otherwise laid end to end; see `Sorting.sessions` and `Sorting.in_session`.
    method : str or scikit-learn estimator
        "auto", "pca", "adaptive", "window_slope", "parafac", "wavelet_packets" or "eigenmatrix";
        or anything whose ``fit_predict`` labels the rows of `Spikes.as_matrix`, such as a Pipeline.
    **options
        Those of the method (see `mea_lab.methods.method_options`), such as ``n_units``, which
        counts for each group of electrodes. For a recording, also those of
        `mea_lab.detect.Detection`, such as ``threshold``.

    Returns
    -------
    Sorting
        Its `settings` hold the values that were used, such as the band and the polarity found.

    Examples
    --------
    >>> recording, truth = ml.simulate.electrode(duration=5)
    >>> sorting = ml.sort(recording, "pca", n_units=3)
    >>> sorting.settings["band_hz"], sorting.settings["polarity"]
    ([300.0, 6000.0], 'negative')
    """
    if isinstance(data, list | tuple) and data and isinstance(data[0], Recording | Spikes):
        data = joined(data)
    if not isinstance(data, Recording | Spikes):
        raise TypeError(
            f"sort takes a Recording, Spikes or a list of them, not {type(data).__name__}. Use "
            "ml.read(path), ml.Recording(traces, rate) or ml.Spikes(waveforms, rate)."
        )
    if isinstance(method, str):
        module = _module(method)
    else:
        module = importlib.import_module(".custom", __package__)
        method, options = "custom", options | {"model": method}
    own = _keyword_defaults(module)
    detection = dataclasses.asdict(getattr(module, "DETECTION", Detection()))
    for name in options:
        check_choice(f"option of {method!r}:", name, own | detection)
        if isinstance(data, Spikes) and name not in (*own, *_HOW_TO_RUN):
            raise ValueError(
                f"{name} is an option for finding spikes in a recording, and these are cut out "
                "already. Leave it out, or sort the recording."
            )
    if isinstance(data, Recording) and hasattr(module, "detection_defaults"):
        detection |= module.detection_defaults(data, options)
    detection |= {name: value for name, value in options.items() if name not in own}
    own |= {name: value for name, value in options.items() if name in own}
    _check_unit_count(own.get("n_units"))
    sorting = sort_without_pauses(partial(module.sort, **own), data, Detection(**detection))
    used = (_in_numbers(detection, data.sampling_rate) if isinstance(data, Recording) else {}) | own
    used |= sorting.settings
    settings = {name: value for name, value in used.items() if name not in _HOW_TO_RUN}
    notes = (*clock_note(data.sessions), *sorting.notes)
    return sorting._replace(method=method, settings=settings, notes=notes)


def method_options(method: str) -> dict[str, Any]:
    """Return the options that are a method's own, with their defaults."""
    return _keyword_defaults(_module(method))


def default_detection(method: str) -> Detection:
    """Return the detection options that a method starts from."""
    return getattr(_module(method), "DETECTION", Detection())


def options_given(sorting: Sorting) -> dict[str, Any]:
    """Return those of a result's settings that its method would not have come to by itself."""
    detection = dataclasses.asdict(default_detection(sorting.method))
    usual = _in_numbers(detection, sorting.sampling_rate or 1) | method_options(sorting.method)
    used = sorting.settings
    if not isinstance(used.get("polarity"), str):
        used.pop("polarity", None)  # one for each channel, as only the data give it
    return {
        name: value
        for name, value in used.items()
        if name in usual and value not in plain([usual[name], detection.get(name, usual[name])])
    }


def _in_numbers(detection: dict[str, Any], sampling_rate: float) -> dict[str, Any]:
    """Fill in the default band, and the polarity of a method that does not choose one."""
    used = dict(detection)
    if used["band_hz"] is None and used["filter"] is not None:
        used["band_hz"] = default_band(sampling_rate)
    return used | ({"polarity": "both"} if used["polarity"] == "auto" else {})


def _module(method: str) -> ModuleType:
    check_choice("method", method, METHODS)
    return importlib.import_module(f".{method}", __package__)


def _keyword_defaults(module: ModuleType) -> dict[str, Any]:
    parameters = inspect.signature(module.sort).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def _check_unit_count(n_units: Any) -> None:
    if n_units is not None and not (hasattr(n_units, "__index__") and n_units >= 1):
        raise ValueError(f"n_units must be a whole number from 1 up, or None, not {n_units!r}.")
