"""What is learnt: templates, which may change with time, and the banks that match them."""

import threading
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.chunks import Span
from ...detect.preparation import Prepared
from ...detect.settings import Detection
from ...match.pursuit.bank import PAIR_REFRACTORY_MS, Bank, make_bank
from ...match.pursuit.unit_waveform import UnitWaveform
from . import tuning
from .clustering.drift import Drift
from .epochs import Epoch, warp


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
        Over the phases of its epoch; its changes have the waveform's shape.
    """

    energy: float = 0.0
    blur: float = 0.0
    loudness: float = 1.0
    is_escorted: bool = False
    examples: Array | None = None
    drift: Drift | None = None

    def at(self, phase: float) -> "Template":
        """Return the template as it is at one phase of its epoch."""
        if self.drift is None:
            return self
        return replace(self, waveform=self.waveform + self.drift.at(phase), drift=None)

    def moved(self, shift: Array, prepared: Prepared) -> "Template":
        """Return the mean as it would be had the tissue moved by (n_channels, 2) µm."""
        matrix = warp(prepared, self.channels, shift[self.channels[0]])
        return replace(self, waveform=self.waveform @ matrix, drift=None)

    def strongest_first(self) -> "Template":
        """Return a template without drift with its electrodes in order again."""
        order = np.argsort(-np.abs(self.waveform).max(axis=0))
        waveform, noise = self.waveform[:, order], self.noise.on(order)
        return replace(self, waveform=waveform, channels=self.channels[order], noise=noise)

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
    """The templates of one epoch. If any drifts, each step of it has a bank of its own.

    Copies for other epochs share the banks that are kept, and so the limit on their memory.
    """

    templates: list[Template]
    epoch: Epoch
    sampling_rate: float
    n_channels: int
    refractory_ms: float = PAIR_REFRACTORY_MS
    _banks: dict[tuple[Epoch, float], Bank] = field(default_factory=dict)
    _lock: Any = field(default_factory=threading.Lock)

    def __post_init__(self) -> None:
        self._drifts = any(template.drift for template in self.templates)

    def chunks(self, longest: int) -> list[Span]:
        """Return pieces that cover the epoch, within each of which no template changes."""
        return self.epoch.pieces(longest, by_step=self._drifts)

    def phase(self, sample: int) -> float:
        """Return the phase at which the templates stand at a sample."""
        return float(self.epoch.phases[self.epoch.step(sample) if self._drifts else 0])

    def bank(self, sample: int) -> Bank:
        """Return the bank for a sample; there must be a template."""
        phase = self.phase(sample)
        key = self.epoch, phase
        with self._lock:
            if key not in self._banks:
                if len(self._banks) * len(self.templates) > tuning.BANKED_TEMPLATES:
                    del self._banks[next(iter(self._banks))]
                now = [template.at(phase) for template in self.templates]
                self._banks[key] = make_bank(
                    now, self.sampling_rate, self.n_channels, self.refractory_ms
                )
            return self._banks[key]

    def __reduce__(self) -> tuple[Any, ...]:
        """Send another process the templates, and not the much larger banks."""
        own = self.templates, self.epoch, self.sampling_rate, self.n_channels, self.refractory_ms
        return Library, own
