"""What an experiment adds to a steady scene: moving tissue, silent periods and stimulation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array, seal
from ..core.checks import check_positive
from ..core.recording import Recording
from ..core.sorting import Sorting
from .model import SystemModel, one_each
from .trains import rested

_PLACES = 50  # in which moving tissue is seen, one after the other
_RELIABILITY, _JITTER_MS = 0.8, 0.3
_PHASE_MS = 0.2  # of each half of the square pulse
_TAIL_SHARE, _TAIL_MS, _ARTEFACT_MS = 0.2, 1.0, 10.0  # the electrode's charge leaks away
_LAST_S = 0.02  # stays free of stimuli and answers, so that none is cut off


class MovingModel(SystemModel):
    """Neurons that move by `drift_um` along x in a recording, and pass `positions` halfway."""

    def __init__(self, positions: Array, drift_um: float, **options: Any) -> None:
        if not np.isfinite(drift_um):
            raise ValueError(f"drift_um must be a distance in µm, such as 20, not {drift_um!r}.")
        super().__init__(positions, **options)
        shifts = np.outer(np.linspace(-0.5, 0.5, _PLACES) * drift_um, np.eye(positions.shape[1])[0])
        self._stages = [SystemModel(positions + shift, **options) for shift in shifts]

    def _add_spikes(
        self, traces: Array, rate: float, neuron: int, times: Array, sizes: Array
    ) -> None:
        stages = np.minimum(times * rate / len(traces) * _PLACES, _PLACES - 1).astype(int)
        for stage in np.unique(stages):
            now = stages == stage
            self._stages[stage]._add_spikes(traces, rate, neuron, times[now], sizes[now])


def while_active(trains: list[Array], active_s: ArrayLike | None) -> list[Array]:
    """Keep each neuron's spikes between its start and stop in seconds; all for None."""
    if active_s is None:
        return trains
    spans = np.asarray(active_s, float)
    if spans.shape not in ((2,), (len(trains), 2)) or not np.all(spans[..., 0] < spans[..., 1]):
        raise ValueError(
            f"active_s must be a start and a later stop in seconds, or one such pair for each of "
            f"the {len(trains)} neurons, not {active_s!r}."
        )
    return [
        times[(times >= start) & (times < stop)]
        for times, (start, stop) in zip(
            trains, np.broadcast_to(spans, (len(trains), 2)), strict=True
        )
    ]


@dataclass(frozen=True)
class Stimulation:
    """Electrical pulses at a steady rate, or none; see `scenes.electrode` for the fields."""

    duration: float
    stimulus_hz: float
    latency_ms: ArrayLike
    artefact_uv: float

    @property
    def times(self) -> Array:
        """Seconds at the start of each pulse, shape (n,)."""
        if self.stimulus_hz == 0:
            return np.empty(0)
        period = 1 / check_positive("stimulus_hz", self.stimulus_hz, "Hz")
        return np.arange(period / 2, self.duration - _LAST_S, period)

    def with_answers(self, trains: list[Array], rng: np.random.Generator) -> list[Array]:
        """Add each neuron's answers to its own spikes."""
        stimuli, answered = self.times, []
        if not len(stimuli):
            return trains
        latencies = one_each("latency_ms", self.latency_ms, len(trains))
        for times, latency in zip(trains, latencies, strict=True):
            answers = stimuli + rng.normal(latency, _JITTER_MS, len(stimuli)) / 1000
            is_given = (rng.random(len(stimuli)) < _RELIABILITY) & (answers > 0)
            is_given &= answers < self.duration - _LAST_S / 4
            answered.append(rested(np.append(times, answers[is_given])))
        return answered

    def with_artefacts(self, recording: Recording, truth: Sorting) -> tuple[Recording, Sorting]:
        """Add the pulses to every channel, and their times to the events of both, as "stimuli"."""
        if not len(self.times):
            return recording, truth
        if not np.isfinite(self.artefact_uv):
            raise ValueError(f"artefact_uv must be a size in µV, not {self.artefact_uv!r}.")
        rate, traces = recording.sampling_rate, recording.traces()
        ms = np.arange(round(_ARTEFACT_MS * rate / 1000)) * 1000 / rate
        tail = -_TAIL_SHARE * np.exp(-(ms - 2 * _PHASE_MS) / _TAIL_MS)
        pulse = self.artefact_uv * np.select([ms < _PHASE_MS, ms < 2 * _PHASE_MS], [1, -1], tail)
        for first in np.round(self.times * rate).astype(int):
            traces[first : first + len(pulse)] += pulse[:, None]
        events = {"stimuli": self.times}
        return recording._replace(traces=seal(traces), events=events), truth._replace(events=events)
