"""The options that lead from a recording to cut-outs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.checks import check_choice, check_positive
from ..core.parallel import Result, run_tasks
from ..preprocess.filters import FAMILIES

POLARITIES = ("auto", "negative", "positive", "both")
DETECTORS = ("amplitude", "neo", "packets")
GROUPINGS = ("auto", "bundle", "separate")


@dataclass(frozen=True, kw_only=True)
class Detection:
    """Options of `mea_lab.detect_spikes`, which `mea_lab.sort` also takes for a recording.

    Attributes
    ----------
    exclude : list of str or int
        Channels to leave out, by name or index.
    fill_gaps : bool
        Leave out NaN samples, which are otherwise an error unless they lie in a bad stretch.
    blank : "auto", None, or array_like of shape (n,) or (n, 2)
        Stimulus artefacts to leave out: those that `preprocess.survey` finds, none,
        or their times in seconds.
    blank_ms : (float, float)
        How much is left out before and after each.
    band_hz : (float, float), optional
        By default 300 to 6000 Hz, fitted to the sampling rate.
    filter : {"butterworth", "chebyshev2", "elliptic", None}
        None for traces that are filtered already.
    filter_order : int
        Of one of the two passes.
    reference : {None, "median"}
        Subtracted after filtering, within each well.
    detector : {"amplitude", "neo", "packets"}
        What is compared with the threshold: the trace, its `neo_envelope` or its `packet_trace`.
    threshold : float
        In noise levels. It rises with the noise.
    upper_threshold : float, optional
        In noise levels; larger events are dropped.
    polarity : {"auto", "negative", "positive", "both"}, or list of the last three
        "auto" finds it from the data, for each group of electrodes. A list has one a channel.
    dead_time_ms : float
        Of two peaks this close, only the larger is a spike.
    window_ms : (float, float)
        Length of a cut-out before and after its peak.
    grouping : {"auto", "bundle", "separate"} or list of lists of channels
        Which electrodes see the same neurons. "auto" goes by the positions; without them, up to
        4 channels are one bundle and more are separate.
    n_jobs : int
        Workers; -1 is one for each core. Results do not depend on it.
    progress : bool
        Whether long work shows a bar.
    """

    exclude: Sequence[str | int] = ()
    fill_gaps: bool = False
    blank: str | ArrayLike | None = "auto"
    blank_ms: tuple[float, float] = (1.0, 3.0)
    band_hz: tuple[float, float] | None = None
    filter: str | None = "butterworth"
    filter_order: int = 3
    reference: str | None = None
    detector: str = "amplitude"
    threshold: float = 4.5
    upper_threshold: float | None = None
    polarity: Any = "auto"
    dead_time_ms: float = 1.0
    window_ms: tuple[float, float] = (1.0, 2.0)
    grouping: str | Sequence[Sequence[str | int]] = "auto"
    n_jobs: int = -1
    progress: bool = True

    def __post_init__(self) -> None:
        check_choice("filter", self.filter, (*FAMILIES, None))
        check_choice("reference", self.reference, (None, "median"))
        check_choice("detector", self.detector, DETECTORS)
        is_list = isinstance(self.polarity, list | tuple)
        for polarity in self.polarity if is_list else [self.polarity]:
            check_choice("polarity", polarity, POLARITIES[is_list:])
        if isinstance(self.grouping, str):
            check_choice("grouping", self.grouping, GROUPINGS)
        if isinstance(self.blank, str):
            check_choice("blank", self.blank, ("auto", None))
        check_thresholds(self.threshold, self.upper_threshold)
        check_positive("dead_time_ms", self.dead_time_ms, "ms")
        for name in ("window_ms", "blank_ms"):
            pair = getattr(self, name)
            if np.shape(pair) != (2,) or min(pair) < 0 or sum(pair) <= 0:
                raise ValueError(f"{name} must be (before, after), two lengths in ms, not {pair}.")

    def _run(self, task: Callable[[Any], Result], items: Sequence[Any], title: str) -> list[Result]:
        """Do the tasks with these workers and this progress bar."""
        return run_tasks(task, items, title, n_jobs=self.n_jobs, progress=self.progress)


def check_thresholds(threshold: float, upper_threshold: float | None) -> None:
    """Raise a ValueError unless 0 < threshold < upper_threshold."""
    check_positive("threshold", threshold, "noise levels (polarity sets the sign)")
    if upper_threshold is not None and not upper_threshold > threshold:
        raise ValueError(
            f"upper_threshold ({upper_threshold}) must lie above threshold ({threshold}); both "
            "are in noise levels. Raise it, or leave it out."
        )
