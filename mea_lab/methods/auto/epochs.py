"""Cutting a recording into *epochs*, within which the tissue stays in about one place.

Each session is an epoch. If the tissue moves, it is cut further: all moments at which the tissue
lies in about the same place form one epoch, however far apart in time.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.linalg import expm

from ...core.arrays import Array
from ...core.chunks import Span, chunk_spans, to_samples
from ...core.recording import Recording
from ...detect.alignment import interpolate
from ...detect.grouping import neighbourhoods, padded_table
from ...detect.picker import Picker
from ...detect.preparation import Prepared
from ...features.places import PEAK_MS, Places, locate
from ...numerics.motion import STILL_UM, Motion, find_motion, shows_motion
from . import tuning


@dataclass(frozen=True, eq=False)
class Epoch:
    """Stretches of a recording that share their templates.

    Within an epoch a template may still drift, as a smooth function of the *phase*. That is how far
    the tissue has moved if it does, and otherwise the time.

    Attributes
    ----------
    steps : ndarray of int, shape (n_steps, 2)
        Ascending spans, within each of which a template stands still.
    phases : ndarray, shape (n_steps,)
    shift : ndarray, shape (n_channels, 2), or None
        Of the tissue at each electrode, in µm; None in a recording without motion.
    way : ndarray, shape (n_channels, 2), or None
        How the shift changes with the phase; None where the phase is the time.
    """

    steps: Array
    phases: Array
    shift: Array | None = None
    way: Array | None = None

    @classmethod
    def still(cls, spans: Array, rate: float, shift: Array | None = None) -> "Epoch":
        """Return the epoch of (n, 2) spans, in which the phase is the time."""
        longest = max(tuning.SHORTEST_STEP_S * rate, np.diff(spans).sum() / tuning.MAX_STEPS)
        steps = np.array(_cut(spans, np.maximum(np.diff(spans)[:, 0] // longest, 1)))
        return cls(steps, steps.sum(axis=1) // 2, shift)

    @property
    def n_samples(self) -> int:
        """Its length."""
        return int(np.diff(self.steps).sum())

    def step(self, samples: Array | float) -> Array:
        """Return the step that holds each sample, or the last before it."""
        return self.steps[1:, 0].searchsorted(samples, "right")

    def phase(self, samples: Array) -> Array:
        """Return the phase at each sample."""
        return samples if self.way is None else self.phases[self.step(samples)]

    def pieces(self, longest: float, *, by_step: bool = False) -> list[Span]:
        """Return ascending pieces of up to so many samples that cover it."""
        spans = self.steps if by_step or self.way is not None else _runs(self.steps)
        return _cut(spans, np.ceil(np.diff(spans)[:, 0] / longest))

    def sample(self, n_channels: int, rate: float, seconds: float = np.inf) -> list[Span]:
        """Return pieces of about so many seconds in all, of which any first few are spread out."""
        share = seconds * rate / self.n_samples
        share = 1 if share > tuning.NEARLY_ALL else share
        longest_s = tuning.LONGEST_PIECE_S if share == 1 else seconds / tuning.FEWEST_PIECES
        piece_s = np.clip(
            tuning.PIECE_VALUES / n_channels / rate, tuning.SHORTEST_PIECE_S, longest_s
        )
        pieces = self.pieces(piece_s * rate)
        order = sorted(range(len(pieces)), key=lambda index: f"{index:032b}"[::-1])
        return [pieces[index] for index in order[: int(np.ceil(share * len(pieces)))]]


class Route:
    """The steps of all epochs laid end to end by their phases, as if the tissue had moved one way.

    Along it, the parts of a neuron that moves to and fro follow each other just once.
    """

    def __init__(self, epochs: list[Epoch]) -> None:
        steps = np.concatenate([e.steps[np.argsort(e.phases, kind="stable")] for e in epochs])
        self._owners = np.repeat(np.arange(len(epochs)), [len(each.steps) for each in epochs])
        self._starts, self._in_time = steps[:, 0], np.argsort(steps[:, 0])
        self._places = np.append(0, np.diff(steps).cumsum()[:-1])

    def epoch(self, samples: Array | float) -> Array:
        """Return the index of the epoch that holds each sample."""
        return self._owners[self._step(samples)]

    def places(self, samples: Array) -> Array:
        """Return where samples lie along the route."""
        return samples + (self._places - self._starts)[self._step(samples)]

    def samples(self, places: Array | float) -> Array:
        """Return the samples that lie at places along the route."""
        return (
            places + (self._starts - self._places)[self._places[1:].searchsorted(places, "right")]
        )

    def _step(self, samples: Array | float) -> Array:
        return self._in_time[self._starts[self._in_time[1:]].searchsorted(samples, "right")]


def sample_seconds(recording: Recording) -> float:
    """Return how much of each epoch the first two rounds learn from."""
    seconds = tuning.SAMPLE_VALUES / recording.n_channels / recording.sampling_rate
    return float(np.clip(seconds, *tuning.SAMPLE_S))


def measure_motion(prepared: Prepared) -> Motion | None:
    """Return how the tissue moves, or None if it does not or too few electrodes would show it."""
    recording = prepared.filtered
    if recording.positions is None or not shows_motion(recording.positions[prepared.noise > 0]):
        return None
    groups, group_of = neighbourhoods(prepared.linked)
    task = partial(_places_in, Picker.unsigned(prepared), padded_table(groups)[group_of])
    pieces = prepared.settings._run(task, chunk_spans(recording), "Following the tissue")
    places = Places(*map(np.concatenate, zip(*pieces, strict=True)))
    return find_motion(*places, recording.positions[prepared.noise > 0])


def find_epochs(recording: Recording, motion: Motion | None) -> list[Epoch]:
    """Return the epochs of one session after the other, each next to the one before in place."""
    rate, n_samples = recording.sampling_rate, recording.n_samples
    starts = np.array([each.start_s for each in recording.sessions[1:]]) - recording.start_time
    sessions = np.unique([0, *np.round(starts * rate).clip(0, n_samples), n_samples]).astype(int)
    if motion is None:
        return [Epoch.still(np.array([span]), rate) for span in pairwise(sessions)]
    edges = np.union1d(np.round(motion.edges[1:-1] * rate).astype(int), sessions)
    spans, shifts = (
        np.c_[edges[:-1], edges[1:]],
        motion.shifts[motion.moments((edges[:-1] + 1) / rate)],
    )
    weights, epochs = motion.weights(np.asarray(recording.positions)), []
    for session in np.split(np.arange(len(spans)), edges.searchsorted(sessions[1:-1])):
        groups = _in_one_place(shifts, session)
        lasting = [own for own in groups if np.diff(spans[own]).sum() > tuning.BRIEFEST_S * rate]
        if 0 < len(lasting) < len(groups):  # too brief a stay takes the place of the next moment
            known = np.sort(np.concatenate(lasting))
            shifts[session] = shifts[known[known[:-1].searchsorted(session)]]
            groups = _in_one_place(shifts, session)
        for own in groups:
            shift, (along, way) = weights @ shifts[own].mean(axis=0), _along_the_way(shifts[own])
            if np.ptp(along) < STILL_UM:
                epochs.append(Epoch.still(_runs(spans[own]), rate, shift))
                continue
            phases = np.round(along / tuning.STEP_UM) * tuning.STEP_UM
            steps = _runs(spans[own], np.diff(phases) == 0)
            phases = phases[spans[own, 0].searchsorted(steps[:, 0])]
            epochs.append(Epoch(steps, phases, shift, weights @ way))
    return epochs


def warp(prepared: Prepared, channels: Array, shift: Array) -> Array:
    """Return the matrix that moves a waveform, (n_samples, len(channels)), by (x, y) µm.

    The voltage between the electrodes is taken as a smooth field (kriging). Moving along the slope
    of that field blurs nothing, so the opposite shift undoes a warp exactly.
    """
    places = np.asarray(prepared.filtered.positions)[channels] / tuning.FIELD_UM
    offsets = places - places[:, None]
    apart = np.linalg.norm(offsets, axis=2)
    alike = (1 + apart) * np.exp(-apart) + 1e-3 * np.eye(len(apart))
    slope = np.linalg.solve(alike, np.exp(-apart) * (offsets @ shift) / tuning.FIELD_UM)
    levels = prepared.noise[channels]
    return (levels[:, None] * expm(slope) / levels).astype(np.float32)


def _places_in(picker: Picker, cut_from: Array, span: Span) -> Places:
    recording = picker.prepared.filtered
    first, traces = picker.read(span)
    samples, channels, _ = picker.peaks(traces, first, span)
    reach, columns = to_samples(PEAK_MS, recording.sampling_rate), cut_from[channels]
    peaks = interpolate(traces, samples - reach, columns, 2 * reach + 1)
    times = (first + samples) / recording.sampling_rate
    return locate(times, peaks, np.asarray(recording.positions)[columns])


def _in_one_place(shifts: Array, moments: Array) -> list[Array]:
    """Group moments by their shifts: apart at every jump, and where the way is too long."""
    along = _along_the_way(shifts[moments])[0]
    ordered = np.sort(along)
    cuts = ordered[1:][np.diff(ordered) > STILL_UM]
    if not len(cuts):
        cuts = np.linspace(ordered[0], ordered[-1], 2 + int(np.ptp(along) / tuning.EPOCH_UM))[1:-1]
    if not len(cuts):
        return [moments]
    part = cuts.searchsorted(along, "right")
    return [own for each in np.unique(part) for own in _in_one_place(shifts, moments[part == each])]


def _along_the_way(shifts: Array) -> tuple[Array, Array]:
    """Return (n, n_knots, 2) shifts as µm along their main direction, and that, (n_knots, 2)."""
    rows = (shifts - shifts.mean(axis=0)).reshape(len(shifts), -1)
    way = np.linalg.eigh(rows.T @ rows)[1][:, -1] * shifts.shape[1] ** 0.5
    way *= np.sign(way[np.abs(way).argmax()])
    return rows @ way / shifts.shape[1], way.reshape(-1, 2)


def _runs(spans: Array, may_join: Array | bool = True) -> Array:
    """Join (n, 2) ascending spans that touch."""
    is_apart = ~((spans[1:, 0] == spans[:-1, 1]) & may_join)
    return np.c_[spans[np.r_[True, is_apart], 0], spans[np.r_[is_apart, True], 1]]


def _cut(spans: Array, counts: Array) -> list[Span]:
    edges = (np.linspace(a, b, int(n) + 1).astype(int) for a, b, n in np.c_[spans, counts])
    return [piece for own in edges for piece in pairwise(own.tolist())]
