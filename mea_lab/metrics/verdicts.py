"""How far a unit can be trusted: the first doubt that applies gives its verdict and its reason."""

from dataclasses import dataclass

import numpy as np

from ..core.curation import MIN_SPIKES
from ..core.display import counted
from .isolation import BACKGROUND, SILENCE

VERDICTS = NOISE, MULTI_UNIT, GOOD = ("noise", "multi-unit", "good")  # the most doubtful first

_FOREIGN_SHARE = 0.05  # of the cut-outs; good means that at least nine spikes in ten belong
_SMALL_SNR = 5.5  # noise crosses the usual threshold of 4.5, and seldom by a whole level
_AT_THRESHOLD = 0.4  # peaks of noise that crossed it differ by 0.2 noise levels, a neuron's by 1
_TOO_SOON_SHARE, _MIN_TOO_SOON = 0.05, 2  # of the pairs expected without a refractory period
_TELLING_PAIRS = 5  # expected, so that to find none is no luck


@dataclass(frozen=True)
class Findings:
    """What is known of one unit. Figures that its sorting cannot give keep their defaults.

    Attributes
    ----------
    count : int
    too_soon, expected_soon : float
        Pairs of spikes within the refractory period, and how many there would be without one.
    mains_hz : int
        The frequency whose beat it keeps, or 0.
    event : str
        The kind of marker that it coincides with, or "".
    echo_of : int or None
        The larger unit whose spikes it repeats.
    part_with : int or None
        A similar unit on its electrodes with which it takes turns.
    is_array_wide, is_clockwork : bool
    is_whole_electrode : bool
        It has no cut-outs, and like every unit of its list is all that its electrode recorded.
    is_empty : bool
        Its cut-outs hold no spike.
    snr, isolation, trough_to_peak_ms, half_width_ms : float
        As in the unit table.
    rival : int or None
        What it is hard to tell from: a unit, `SILENCE` or `BACKGROUND`.
    peak_spread : float
        Standard deviation of the spikes' heights, in noise levels.
    other_sign, second_shape : float
        Shares of its cut-outs; see `mixtures`.
    """

    count: int
    too_soon: float = np.nan
    expected_soon: float = np.nan
    mains_hz: int = 0
    event: str = ""
    echo_of: int | None = None
    part_with: int | None = None
    is_array_wide: bool = False
    is_clockwork: bool = False
    is_whole_electrode: bool = False
    is_empty: bool = False
    snr: float = np.nan
    trough_to_peak_ms: float = np.nan
    half_width_ms: float = np.nan
    isolation: float = np.nan
    rival: int | None = None
    peak_spread: float = np.nan
    other_sign: float = 0.0
    second_shape: float = 0.0


def judge(unit: Findings, refractory_ms: float) -> tuple[str, str]:
    """Return the verdict on a unit, and the reason in one sentence."""
    if reason := _why_noise(unit):
        return NOISE, reason
    if reason := _why_mixed(unit, refractory_ms) or _why_part(unit) or _why_unproven(unit):
        return MULTI_UNIT, reason
    if np.isnan(unit.isolation):
        return GOOD, (
            "It has a clear refractory period, but there are no cut-outs: its waveform, its size "
            "above the noise and its isolation could not be checked."
        )
    if np.isnan(unit.too_soon):
        return (
            GOOD,
            "It has one shape, clear of noise and other units; there are no times to check.",
        )
    return GOOD, "It has one shape, clear of noise and other units, and seldom fires too soon."


def _why_noise(unit: Findings) -> str:
    if unit.count < MIN_SPIKES:
        return f"With {counted(unit.count, 'spike')}, it cannot be told from noise."
    if unit.is_empty:
        return "Its cut-outs hold no spike: at its times, nothing stands out from the noise."
    if unit.mains_hz:
        return f"Its events keep the {unit.mains_hz} Hz beat of the mains."
    if unit.event:
        return f"It fires at the very times of the events {unit.event!r}, as their artefact does."
    if unit.is_array_wide:
        return "Its events appear across the array at once, as an artefact does."
    if unit.is_clockwork:
        return "Its intervals repeat more exactly than a neuron's can, as a stimulator's do."
    if unit.echo_of is not None:
        return f"It repeats unit {unit.echo_of} at a fixed lag, as a side lobe of its spikes does."
    is_at_threshold = unit.snr < _SMALL_SNR and unit.peak_spread < _AT_THRESHOLD
    if is_at_threshold and unit.other_sign < _FOREIGN_SHARE:
        return "Its events all just reach the threshold, as peaks of the noise do."
    return ""


def _why_mixed(unit: Findings, refractory_ms: float) -> str:
    if unit.other_sign >= _FOREIGN_SHARE:
        return f"It holds spikes of both signs: {unit.other_sign:.0%} point the other way."
    if unit.second_shape >= _FOREIGN_SHARE:
        return f"It holds two shapes, and {unit.second_shape:.0%} of its spikes have the rarer."
    if unit.too_soon >= _MIN_TOO_SOON and unit.too_soon > _TOO_SOON_SHARE * unit.expected_soon:
        return (
            f"{unit.too_soon:,.0f} of its spikes follow another within {refractory_ms:g} ms, "
            "sooner than one neuron can fire."
        )
    if unit.rival == SILENCE:
        return "Its spikes are so small, or so varied, that noise looks like them."
    if unit.rival == BACKGROUND:
        return "Its spikes are hard to tell from the small events that were left unassigned."
    if unit.rival is not None:
        return f"Its spikes are hard to tell from those of unit {unit.rival}."
    if unit.snr < _SMALL_SNR:
        return "Its spikes are so small that those of several distant neurons would look alike."
    return ""


def _why_part(unit: Findings) -> str:
    if unit.part_with is None:
        return ""
    return f"It takes turns with the similar unit {unit.part_with}, as parts of one neuron do."


def _why_unproven(unit: Findings) -> str:
    if not np.isnan(unit.isolation):
        return ""
    if unit.is_whole_electrode:
        return "It is all that its electrode recorded, with no cut-outs to show one neuron."
    if not unit.expected_soon >= _TELLING_PAIRS:
        return "Too little is known to show one neuron: no shapes, and few close spikes."
    return ""
