"""The wavelet packet tree: every way to trade resolution in time for resolution in frequency.

Level 0 is the signal. Each further level splits every frequency band into a low and a high half,
with half as many positions in time. A level has as many coefficients as the signal has samples,
so the tree is a table with one row a level (Hulata et al. 2002, Fig. 7a).
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pywt
from numpy.typing import ArrayLike

from ..core.arrays import Array

PAPER_RATE = 12_000.0  # Hz; a packet that the paper names has its width in ms at this rate


class Packet(NamedTuple):
    """One wavelet packet, the ψ(i, j, k) of Hulata et al. (2002).

    Attributes
    ----------
    level : int
        It stands for 2**level samples.
    band : int
        Which of the level's 2**level frequency bands it covers, from the lowest.
    position : int
        Its place within the band. Time wraps around, and long filters delay it: `packet_shapes`
        shows where it lies.
    """

    level: int
    band: int
    position: int

    @classmethod
    def at(cls, level: int, column: int, n_samples: int) -> "Packet":
        """Return the packet in a row and column of a `packet_table`."""
        return cls(int(level), *divmod(int(column), n_samples >> int(level)))

    def column(self, n_samples: int) -> int:
        """Return its column in a `packet_table`; its row is `level`."""
        return self.band * (n_samples >> self.level) + self.position

    def __str__(self) -> str:
        return f"packet ({self.level},{self.band},{self.position})"


def packet_table(signals: ArrayLike, wavelet: str = "coif3", n_levels: int | None = None) -> Array:
    """Decompose signals into all their wavelet packets.

    Parameters
    ----------
    signals : array_like, shape (..., n_samples)
        Taken as periodic. For the whole tree, `pad_for_packets` first.
    wavelet : str
        Any orthogonal wavelet of PyWavelets, such as "haar", "db4" or "coif3".
    n_levels : int, optional
        How often to split; by default as often as `n_samples` can be halved.

    Returns
    -------
    ndarray, shape (..., n_levels + 1, n_samples)
        Row i holds the 2**i bands of level i side by side, lowest first. Every row has the
        energy of the signal.
    """
    bands = np.asarray(signals, float)[..., None, :]
    *leading, _, n_samples = bands.shape
    deepest = (n_samples & -n_samples).bit_length() - 1
    if n_levels is not None and not 0 <= n_levels <= deepest:
        raise ValueError(
            f"{n_samples} samples can be halved {deepest} times, not {n_levels}. Lower n_levels, "
            "or pad the signals to a power of two."
        )
    filters = _orthogonal(wavelet)
    rows = [bands[..., 0, :]]
    for level in range(1, 1 + (deepest if n_levels is None else n_levels)):
        halves = np.stack(_split(bands, filters), axis=-2)
        # Keeping every second sample mirrors a high band, so its halves come out swapped.
        halves[..., 1::2, :, :] = halves[..., 1::2, ::-1, :]
        bands = halves.reshape(*leading, 2**level, n_samples >> level)
        rows.append(bands.reshape(*leading, n_samples))
    return np.stack(rows, axis=-2)


def pad_for_packets(waveforms: ArrayLike, peak_index: int) -> Array:
    """Pad waveforms, shape (..., n_samples), with zeros to a power of two, the peak in the middle.

    The result is the shortest that holds them, with sample `peak_index` at half its length.
    """
    signals = np.asarray(waveforms, float)
    after = signals.shape[-1] - peak_index
    if peak_index < 0 or after < 1:
        raise ValueError(f"peak_index must be 0 to {signals.shape[-1] - 1}, not {peak_index}.")
    half = 2 ** int(max(peak_index, after) - 1).bit_length()
    return np.pad(signals, [(0, 0)] * (signals.ndim - 1) + [(half - peak_index, half - after)])


def packet_shapes(packets: Iterable[Packet], n_samples: int, wavelet: str = "coif3") -> Array:
    """Return packets as waveforms of unit energy, shape (n_packets, n_samples).

    A signal's coefficient is its dot product with the waveform.
    """
    packets = [Packet(*packet) for packet in packets]
    for level, band, position in packets:
        if not (level >= 0 and 0 <= band < 2**level and 0 <= position < n_samples >> level):
            raise ValueError(
                f"There is no packet {(level, band, position)} in {n_samples} samples: level i "
                f"has the bands 0 to 2**i - 1 and the positions 0 to {n_samples} / 2**i - 1."
            )
    filters = _orthogonal(wavelet)
    shapes = np.zeros((len(packets), n_samples))
    for shape, (level, band, position) in zip(shapes, packets, strict=True):
        values = np.eye(1, n_samples >> level, position)[0]
        for _ in range(level):
            band, half = divmod(band, 2)
            values = _lift(values, filters, is_high=half != band % 2)
        shape[:] = values
    return shapes


def stretched(shapes: Array, centre: float, step: float, offsets: Array) -> Array:
    """Return waveforms, shape (n, n_samples), as they would be at another sampling rate.

    A new sample lasts `step` old ones; `offsets` are the new samples, counted from the old sample
    `centre`. The result has shape (n, len(offsets)), and lacks what the new rate cannot hold.
    """
    distances = np.arange(shapes.shape[1])[:, None] - centre - step * offsets
    width = max(1, step)
    return shapes @ np.sinc(distances / width) * np.sqrt(step) / width


def _orthogonal(wavelet: str) -> pywt.Wavelet:
    if wavelet not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(wavelet).orthogonal:
        raise ValueError(
            f"{wavelet!r} is no orthogonal wavelet of PyWavelets. Choose 'haar', or one such as "
            "'db4', 'sym5' or 'coif3'."
        )
    return pywt.Wavelet(wavelet)


def _split(bands: Array, filters: pywt.Wavelet) -> tuple[Array, Array]:
    # PyWavelets centres its filters. The paper's positions are WaveLab's, whose low-pass filter
    # starts at a pair of samples and whose high-pass filter ends there.
    delay = filters.dec_len // 2 - 1
    low, _ = pywt.dwt(np.roll(bands, -delay, axis=-1), filters, "periodization")
    _, high = pywt.dwt(np.roll(bands, delay, axis=-1), filters, "periodization")
    return low, high


def _lift(values: Array, filters: pywt.Wavelet, *, is_high: bool) -> Array:
    """Undo `_split` for a band whose other half is zero."""
    delay = filters.dec_len // 2 - 1
    low, high = (None, values) if is_high else (values, None)
    return np.roll(pywt.idwt(low, high, filters, "periodization"), -delay if is_high else delay)
