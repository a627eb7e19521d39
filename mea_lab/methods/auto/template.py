"""What is learnt: templates, which may change with time, and the banks that match them."""

import threading
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.chunks import Span
from ...detect.settings import Detection
from ...match.pursuit.bank import PAIR_REFRACTORY_MS, Bank, make_bank
from ...match.pursuit.unit_waveform import UnitWaveform
from . import tuning
from .clustering.drift import Drift


@dataclass(frozen=True)
class Template(UnitWaveform):
    """A unit's mean waveform, and how it drifts.

    Attributes
    ----------
    energy : float
        The squared length of the waveform after whitening, without `blur`.
    blur : float
        The energy of the noise that averaging has left in the waveform.
    loudness : float
        The noise level under its spikes, as a multiple of the usual one, on its strongest
        electrode.
    is_escorted : bool
        Whether most of its spikes come with another, at about one lag.
    examples : ndarray, shape (n, n_samples, n_strongest), or None
        A few of its spikes, for as long as it may still prove to be a mean of overlaps.
    drift : Drift or None
        Over the samples of the recording; its changes have the waveform's shape.
    """

    energy: float = 0.0
    blur: float = 0.0
    loudness: float = 1.0
    is_escorted: bool = False
    examples: Array | None = None
    drift: Drift | None = None

    def at(self, sample: float) -> "Template":
        """Return the template as it is at one moment."""
        if self.drift is None:
            return self
        return replace(self, waveform=self.waveform + self.drift.at(sample), drift=None)

    def is_noise(self, settings: Detection) -> bool:
        """Return whether this is what noise makes of crossing the threshold, and so is no unit."""
        return self._is_faint(settings.threshold, tuning.NOISE_FORGIVEN_LENGTH)

    def is_background(self, settings: Detection) -> bool:
        """Return whether this is noise, or may be many distant neurons that hide a nearer one."""
        return self._is_faint(settings.threshold, tuning.BACKGROUND_FORGIVEN_LENGTH)

    def _is_faint(self, threshold: float, forgiven: float) -> bool:
        """Forgive a low peak where a shape is long or on many electrodes."""
        length = max(self.energy, 0) ** 0.5
        is_low = self.height < threshold + tuning.NOISE_PEAK_EXCESS
        return (
            self.height < threshold * max(1, tuning.NOISE_LOCAL_SHARE * self.loudness)
            or length < threshold + tuning.NOISE_LENGTH_EXCESS
            or (is_low and length < forgiven * threshold)
        )

    def on(self, channels: Array) -> "Template":
        """Return the part on some ascending channels, which are numbered anew from 0."""
        kept = np.flatnonzero(np.isin(self.channels, channels))
        return replace(
            self,
            waveform=self.waveform[:, kept],
            channels=channels.searchsorted(self.channels[kept]),
            noise=self.noise.on(kept),
            drift=self.drift and self.drift._replace(changes=self.drift.changes[..., kept]),
        )


@dataclass
class Library:
    """The templates of one session. If any drifts, each *epoch* of it has a bank of its own."""

    templates: list[Template]
    session: Span
    sampling_rate: float
    n_channels: int
    refractory_ms: float = PAIR_REFRACTORY_MS
    _banks: dict[int, Bank] = field(default_factory=dict)
    _lock: Any = field(default_factory=threading.Lock)

    def __post_init__(self) -> None:
        seconds = (self.session[1] - self.session[0]) / self.sampling_rate
        count = int(np.clip(seconds / tuning.SHORTEST_EPOCH_S, 1, tuning.MAX_EPOCHS))
        drifts = any(template.drift for template in self.templates)
        self._edges = np.linspace(*self.session, 1 + (count if drifts else 1)).astype(int)

    def epochs(self) -> list[Span]:
        """Return the stretches within which no template changes."""
        return list(pairwise(self._edges.tolist()))

    def moment(self, sample: int) -> int:
        """Return the middle of the epoch that holds a sample."""
        epoch = self._edges[1:-1].searchsorted(sample, "right")
        return int(self._edges[epoch] + self._edges[epoch + 1]) // 2

    def bank(self, sample: int) -> Bank:
        """Return the bank for the epoch that holds a sample; there must be a template."""
        moment = self.moment(sample)
        with self._lock:
            if moment not in self._banks:
                if len(self._banks) * len(self.templates) > tuning.BANKED_TEMPLATES:
                    del self._banks[next(iter(self._banks))]
                now = [template.at(moment) for template in self.templates]
                self._banks[moment] = make_bank(
                    now, self.sampling_rate, self.n_channels, self.refractory_ms
                )
            return self._banks[moment]

    def __reduce__(self) -> tuple[Any, ...]:
        """Send another process the templates, and not the much larger banks."""
        own = self.templates, self.session, self.sampling_rate, self.n_channels, self.refractory_ms
        return Library, own
