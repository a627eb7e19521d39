"""Sortings from and to SpikeInterface, an optional package."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Array, seal
from ..checks import import_extra
from ..curation import PHY_GROUPS, Edit
from ..timeline import stretches, timeline_between
from .recordings import check_one_segment, files_of, on_its_clock

_TAGGED_IN = "quality"  # where SpikeInterface keeps phy's groups and the labels of its own curation
_TAGS = {group: tag for tag, group in PHY_GROUPS.items()} | {tag: tag for tag in PHY_GROUPS}


def is_analyzer(other: Any) -> bool:
    """Return whether this is a SortingAnalyzer."""
    return hasattr(other, "has_temporary_recording")


def recording_of(other: Any) -> Any | None:
    """Return the recording of a SortingAnalyzer that has one, or else None."""
    has_one = is_analyzer(other) and (other.has_recording() or other.has_temporary_recording())
    return other.recording if has_one else None


def sorting_arguments(given: Any) -> dict[str, Any]:
    """Return the arguments of the Sorting that holds a sorting's or a SortingAnalyzer's spikes."""
    other = given.sorting if is_analyzer(given) else given
    check_one_segment(other, "sorting")
    spikes = other.to_spike_vector()
    names = [str(unit) for unit in other.unit_ids]
    are_numbers = all(name.isdecimal() and name == str(int(name)) for name in names)
    ids = np.array([int(name) for name in names] if are_numbers else range(len(names)), int)
    marks = other.get_property(_TAGGED_IN)
    tags = {
        ids[index]: _TAGS.get(str(marks[index]).strip().lower())
        for index in (() if marks is None else np.unique(spikes["unit_index"]))
    }
    return {
        **(_electrodes_of(given, spikes["unit_index"]) if is_analyzer(given) else {}),
        **_clock_of(other),
        "times": other.sample_index_to_time(spikes["sample_index"]),
        "labels": seal(ids[spikes["unit_index"]]),
        "edits": [Edit("tag", units=(unit,), tag=tag) for unit, tag in tags.items() if tag],
        "files": files_of(other),
        "method": "spikeinterface",
        "settings": {} if are_numbers else {"unit_names": names},
    }


def _clock_of(other: Any) -> dict[str, Any]:
    clock = {"start_time": other.get_start_time(), "sampling_rate": other.sampling_frequency}
    if not other.has_recording():
        return clock
    recorded = on_its_clock(other._recording)
    shift_s, rate = clock["start_time"] - recorded["start_time"], recorded["sampling_rate"]
    timeline = recorded.get("sessions", ()), recorded.get("bad_stretches", stretches((), ""))
    clock |= timeline_between(*timeline, recorded.get("events", {}), -np.inf, np.inf, shift_s)
    return clock | {"duration": recorded["traces"].shape[0] / rate, "sampling_rate": rate}


def _electrodes_of(analyzer: Any, unit_index: Array) -> dict[str, Any]:
    """Return what a SortingAnalyzer knows of its recording, also when that is gone."""
    return {
        "channel_names": analyzer.channel_ids,
        "positions": analyzer.get_channel_locations(),
        "electrodes": np.asarray(analyzer.main_channel_indices)[unit_index],
        "duration": analyzer.get_total_duration(),
    }


def to_spikeinterface_sorting(
    samples: Array,
    labels: Array,
    sampling_rate: float,
    tags: Mapping[int, str],
    wells: Array | None,
) -> Any:
    """Return spikes, each with its sample, unit and maybe well, as a NumpySorting."""
    core = import_extra("spikeinterface.core", "spikeinterface")
    units, firsts = np.unique(labels, return_index=True)
    other = core.NumpySorting.from_samples_and_labels([samples], [labels], sampling_rate, units)
    if tags:
        groups = [PHY_GROUPS.get(tags.get(unit, ""), "") for unit in units.tolist()]
        other.set_property(_TAGGED_IN, groups)
    if wells is not None and len(units):
        other.set_property("well", wells[firsts])
    return other
