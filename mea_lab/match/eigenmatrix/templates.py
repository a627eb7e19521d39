"""Eigenmatrix templates: for each neuron, an amplitude and a lag on every electrode."""

from __future__ import annotations

import os
from base64 import b64decode, b64encode
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array, Unchangeable, frozen, seal, whole_numbers
from ...core.checks import check_choice, check_positive, warn
from ...core.display import counted, html_card, shortened
from ...core.layout import Layout, checked_channels, checked_wells, same_well
from ...core.origin import remembered
from ...core.recording import Recording
from ...core.saving.files import PathLike
from ...core.saving.storage import create_file, open_file, plain, read_fields, write_fields
from ...core.sorting import Sorting
from ...core.timeline import ALL_CHANNELS, rates_hz, whole_session
from ...detect.peaks import SIGNS
from .detector import in_noise_levels
from .events import measure_peaks
from .mean_spikes import around_peak
from .pooling import pooled, pooling_weights
from .template_checks import describe_faults
from .unit_templates import unit_template_fields

TEMPLATES_FORMAT_VERSION = 1
SHARE = 0.05
AUDIBLE = 1.0  # noise levels; a mean waveform's own noise stays below this
_FIELDS = (
    "waveforms", "answered", "noise_levels", "sampling_rate", "peak_index", "share", "polarity",
    "pooling_um", "filtering", "unit_ids", "channel_names", "positions", "voltage_unit",
)  # fmt: skip
_OTHER_LOBE = 1.2  # a lobe of the other sign is the spike's peak once it is this much larger


class Templates(Unchangeable):
    """One M × 2 matrix a neuron: its amplitude and lag on each of M electrodes.

    Get them from `mea_lab.calibrate`, `Templates.from_sorting` or `Templates.load`.

    Parameters
    ----------
    waveforms : array_like, shape (n_neurons, n_samples, n_channels)
        Each neuron's mean filtered spike, from which its matrix is read.
    answered : array_like, shape (n_neurons, n_channels)
        The share of stimuli at which each electrode detected the spike.
    noise_levels : array_like, shape (n_channels,)
        After pooling; 0 for an electrode that was left out.
    sampling_rate : float
        Of the waveforms, in Hz.
    peak_index : int
        The sample on which they are aligned.
    share : float
        A matrix is 0 on electrodes that answered no more than this, but for its largest.
    polarity : {"negative", "positive"}
        Whether amplitudes are those of troughs or of peaks.
    pooling_um : float
        The radius over which electrodes are averaged before the matrices are read.
    filtering : mapping
        The options ``filter``, ``filter_order``, ``band_hz`` and ``reference`` that were used.
    unit_ids : array_like of int, shape (n_neurons,), optional
        The labels that sorting gives; 0, 1, ... by default.
    channel_names, positions, voltage_unit, wells
        As for a Recording. On a plate, a waveform is kept only in the well where it is largest.

    Attributes
    ----------
    matrices : ndarray, shape (n_neurons, n_channels, 2)
        Peak sizes, positive whatever the polarity, and lags in ms behind the largest peak.
    """

    def __init__(
        self,
        waveforms: ArrayLike,
        answered: ArrayLike,
        noise_levels: ArrayLike,
        sampling_rate: float,
        *,
        peak_index: int,
        share: float = SHARE,
        polarity: str = "negative",
        pooling_um: float = 0.0,
        filtering: Mapping[str, Any] | None = None,
        unit_ids: ArrayLike | None = None,
        channel_names: Iterable[object] | None = None,
        positions: ArrayLike | Layout | None = None,
        voltage_unit: str = "µV",
        wells: Iterable[object] | None = None,
    ) -> None:
        means = frozen(waveforms, np.float32)
        self.answered = frozen(answered, float)
        self.noise_levels = frozen(noise_levels, np.float32)
        ids = np.arange(len(means)) if unit_ids is None else unit_ids
        self.unit_ids = whole_numbers("unit_ids", ids)
        self._check_shapes(means.shape)
        self.sampling_rate = check_positive("sampling_rate", sampling_rate, "Hz")
        self.peak_index = int(peak_index)
        self.share = checked_share(share)
        check_choice("polarity", polarity, ("negative", "positive"))
        self.polarity = polarity
        self.pooling_um = pooling_um
        self.filtering = plain(filtering or {})
        self.positions, self.channel_names = checked_channels(
            positions, channel_names, len(self.noise_levels)
        )
        self.voltage_unit = voltage_unit
        self.wells = checked_wells(wells, len(self.noise_levels))
        self.waveforms = means if self.wells is None else self._in_one_well(means)
        self._measured, self._peak_offsets_ms, self._peak_ms = self._measure()
        # Other neurons make an electrode answer too, but they leave nothing in the mean.
        is_heard = in_noise_levels(self._measured[..., 0], self.noise_levels) > AUDIBLE
        kept = is_heard & (self.answered > self.share)
        kept[np.arange(len(self)), self._measured[..., 0].argmax(axis=1)] = True
        self.matrices = seal(np.where(kept[..., None], self._measured, 0))

    @classmethod
    @remembered
    def from_sorting(
        cls,
        sorting: Sorting,
        recording: Recording | None = None,
        *,
        share: float = SHARE,
        **options: Any,
    ) -> Templates:
        """Make a template of each unit that is not tagged "noise"; labels keep their meaning.

        Parameters
        ----------
        sorting : Sorting
            By any method, or a truth.
        recording : Recording, optional
            In which the units are measured, on all electrodes. Without it, the sorting's own
            cut-outs are used, which cover only each spike's group of electrodes.
        share : float
            An electrode is kept if it detects more than this share of the unit's spikes.
        **options
            With a recording, those of `mea_lab.detect.Detection`; the chapter's by default.
        """
        templates = cls(**unit_template_fields(sorting, recording, options), share=share)
        for message in describe_faults(templates):
            warn(message)
        return templates

    @classmethod
    @remembered
    def load(cls, path: PathLike) -> Templates:
        """Open templates that `save` wrote."""
        with open_file(path, "templates", TEMPLATES_FORMAT_VERSION) as file:
            return cls(**read_fields(file))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write everything to one HDF5 file."""
        with create_file(path, "templates", TEMPLATES_FORMAT_VERSION, overwrite=overwrite) as file:
            write_fields(file, self._fields())

    def to_dict(self) -> dict[str, Any]:
        """Return everything as plain values, for a Sorting's record; sorting accepts them too.

        The waveforms are one text, Base64 of little-endian float32, as a list would be slow.
        """
        packed = b64encode(self.waveforms.astype("<f4").tobytes()).decode()
        matrices = {"amplitudes": self.amplitudes, "lags_ms": self.lags_ms}
        return plain(matrices | self._fields() | {"waveforms": packed})

    @property
    def amplitudes(self) -> Array:
        """The matrices' first column, in `voltage_unit`, shape (n_neurons, n_channels)."""
        return self.matrices[..., 0]

    @property
    def lags_ms(self) -> Array:
        """The matrices' second column, shape (n_neurons, n_channels)."""
        return self.matrices[..., 1]

    @property
    def layout(self) -> Layout | None:
        """The named positions, or None where they are unknown."""
        return None if self.positions is None else Layout(self.positions, self.channel_names)

    @property
    def time_axis_ms(self) -> Array:
        """Time of each sample of the waveforms in ms, shape (n_samples,)."""
        return (np.arange(self.waveforms.shape[1]) - self.peak_index) * 1000 / self.sampling_rate

    @remembered
    def with_share(self, share: float) -> Templates:
        """Return the templates of the electrodes that answered more than another share."""
        return self._replace(share=share)

    def rates(self, sorting: Sorting) -> Array:
        """Return each neuron's firing rate in a sorting, in Hz, shape (n_neurons,)."""
        check_positive("The sorting's duration", sorting.duration, "seconds")
        channels = {name: channel for channel, name in enumerate(sorting.channel_names)}
        names = (self.channel_names[channel] for channel in self.amplitudes.argmax(axis=1))
        homes = (channels.get(name, ALL_CHANNELS) for name in names)
        trains = (sorting.times[sorting.labels == unit] for unit in self.unit_ids)
        return np.nan_to_num(rates_hz(trains, homes, whole_session(sorting), sorting.bad_stretches))

    def image(self, rates: Sorting | ArrayLike, *, cutoff: float = 0.0) -> Array:
        """Rebuild the stimulus: the sum of the templates' amplitudes, each scaled by its rate.

        Parameters
        ----------
        rates : Sorting, or array_like of shape (n_neurons,)
            In Hz.
        cutoff : float
            Amplitudes below this share of their template's largest are left out, to sharpen it.

        Returns
        -------
        ndarray, shape (n_channels,)
            In `voltage_unit` × Hz.
        """
        hertz = self.rates(rates) if isinstance(rates, Sorting) else np.asarray(rates, float)
        if hertz.shape != (len(self),):
            raise ValueError(
                f"Got rates of shape {hertz.shape} for {counted(len(self), 'neuron')}."
            )
        is_core = self.amplitudes >= cutoff * self.amplitudes.max(axis=1, keepdims=True)
        return hertz @ (self.amplitudes * is_core)

    def _heights(self) -> Array:
        """Return each neuron's largest amplitude in noise levels; 0 if it never answered."""
        return in_noise_levels(self.amplitudes, self.noise_levels).max(axis=1)

    def _measure(self) -> tuple[Array, Array, Array]:
        """Return the matrices of all electrodes, and each spike's peak in ms.

        The peak is counted once from a lag of 0, and once from `peak_index`.
        """
        live, neurons = self.noise_levels > 0, np.arange(len(self))
        weights = pooling_weights(self.positions, self.wells, live, self.pooling_um)
        near = around_peak(self.peak_index, self.sampling_rate)
        upright = SIGNS[self.polarity] * pooled(self.waveforms[:, near] * live, weights)
        (amplitudes, places), (others, other_places) = map(measure_peaks, (upright, -upright))
        largest = neurons, amplitudes.argmax(axis=1)
        ms = 1000 / self.sampling_rate
        lags_ms = ms * (places - places[largest][:, None])
        is_flipped = others[largest] > _OTHER_LOBE * amplitudes[largest]
        offsets_ms = ms * (other_places - places)[largest] * is_flipped
        peaks_ms = ms * (near.start + places[largest] - self.peak_index) + offsets_ms
        return np.stack([amplitudes, lags_ms], axis=2, dtype=np.float32), offsets_ms, peaks_ms

    def _in_one_well(self, waveforms: Array) -> Array:
        """Return the waveforms with zeros outside the well in which each is largest."""
        homes = np.abs(waveforms * (self.noise_levels > 0)).max(axis=1).argmax(axis=1)
        return seal(waveforms * same_well(self.wells, waveforms.shape[2])[homes, None])

    def _check_shapes(self, shape: tuple[int, ...]) -> None:
        if (
            len(shape) != 3
            or shape[0] < 1
            or shape[1] < 3
            or (self.answered.shape, self.noise_levels.shape) != (shape[::2], shape[2:])
            or self.unit_ids.shape != shape[:1]
        ):
            raise ValueError(
                "Templates need waveforms (n_neurons, n_samples, n_channels), answered (n_neurons, "
                f"n_channels), noise_levels (n_channels,) and an id a neuron, not {shape}, "
                f"{self.answered.shape}, {self.noise_levels.shape} and {self.unit_ids.shape}."
            )

    def _fields(self) -> dict[str, Any]:
        wells = {"wells": self.wells} if self.wells else {}
        return {field: getattr(self, field) for field in _FIELDS} | wells

    def _replace(self, **changes: Any) -> Templates:
        return Templates(**self._fields() | changes)

    def __len__(self) -> int:
        return len(self.waveforms)

    def __repr__(self) -> str:
        pooling = f", pooled over {self.pooling_um:g} µm" if self.pooling_um else ""
        size = f"{len(self.channel_names)} × 2"
        return f"<Templates: {counted(len(self), 'neuron')}, each {size}{pooling}>"

    def _repr_html_(self) -> str:
        homes = [self.channel_names[row.argmax()] if row.any() else "-" for row in self.amplitudes]
        rows = {
            "neurons": f"{len(self)}, each {len(self.channel_names)} × 2",
            "largest on electrode": shortened(homes),
            "peak in noise levels": shortened(f"{height:.1f}" for height in self._heights()),
            "electrodes kept": shortened(np.count_nonzero(self.amplitudes, axis=1)),
            "calibration share": f"{100 * self.share:g} %",
            "pooled over": f"{self.pooling_um:g} µm" if self.pooling_um else None,
        }
        return html_card("Templates", rows)


def as_templates(given: object) -> Templates:
    """Return templates given as such, as the path of their file, or as `to_dict` recorded them."""
    if isinstance(given, Templates):
        return given
    if isinstance(given, str | os.PathLike):
        return Templates.load(given)
    if isinstance(given, Mapping) and set(_FIELDS) <= set(given):
        fields = {name: given[name] for name in (*_FIELDS, "wells") if name in given}
        n_neurons, n_channels = np.shape(fields["answered"])
        values = np.frombuffer(b64decode(fields["waveforms"]), "<f4")
        fields["waveforms"] = values.reshape(n_neurons, -1, n_channels)
        return Templates(**fields)
    raise TypeError(
        f"Matching needs Templates, not {type(given).__name__}. Pass templates= from "
        "ml.calibrate(recordings, stimulus_times), ml.Templates.from_sorting(sorting, "
        "recording) or ml.Templates.load(path)."
    )


def checked_share(share: float) -> float:
    """Return `share`, or raise a ValueError unless it is a share."""
    if not 0 <= share < 1:
        raise ValueError(f"share must be from 0 to below 1, such as 0.05 for 5 %, not {share!r}.")
    return float(share)
