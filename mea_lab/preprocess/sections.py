"""Running a filter's second-order sections over many channels at once, forwards and backwards.

Channels go in groups of `LANES`. The last group ends at the last channel, so it overlaps the one
before. With fewer channels than that it reaches back into earlier rows. Its further lanes then hold
delayed copies of the channels, which give the same result again.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, for_reading
from ..core.compiled import compiled, compiled_part
from ..core.compiled.lanes import LANES, aligned_empty, load, prefetch, repeated, store

ROWS = 4  # samples that a section takes at a visit, so that its state stays in registers meanwhile
_SETTLED = 1e-6  # share of a disturbance that may be left after the margin
_MARGINS_A_BLOCK = 50  # bounds the memory between the two passes, and adds 3 % to the work
_AHEAD = 16  # rows that are asked for before their turn, as memory is slower than the sums


def margin_of(sections: Array) -> int:
    """Return the samples that `both_ways` needs on each side, a multiple of `ROWS`."""
    slowest_pole = max(np.abs(np.roots(section[3:])).max() for section in sections)
    return ROWS * int(np.ceil(np.log(_SETTLED) / np.log(slowest_pole) / ROWS)) + 2 * LANES


class _Rows(NamedTuple):
    """A way through flat `values`: where each group's first row lies, and how far on its next."""

    values: Array
    firsts: Array
    step: int


def both_ways(sections: Array, samples: Array, margin: int, gains: Array) -> Array:
    """Return (n_samples, n_channels) filtered and times `gains`, without its margins.

    The number of samples must be a multiple of `ROWS`.
    """
    n_samples, n = samples.shape
    groups = np.minimum(np.arange(0, n, LANES), n - LANES)
    channels = (groups[:, None] + np.arange(LANES)).ravel() % n
    places, width = np.arange(0, len(channels), LANES), len(channels)
    # Without its offset, a signal keeps its precision in float32.
    offsets, gains = samples[0, channels], gains[channels].astype(np.float32)
    as_it_is = np.zeros_like(offsets), np.ones_like(gains)
    block, raw = _MARGINS_A_BLOCK * margin, for_reading(samples).ravel()
    filtered = np.empty(n_samples * n, np.float32)
    between = aligned_empty(min(block + 2 * margin, n_samples) * width)
    state = aligned_empty(2 * len(sections) * width)
    written = for_reading(between)
    for start in range(margin, n_samples - margin, block):
        first, stop = start - margin + LANES, min(start + block + margin, n_samples)
        source, target = _Rows(raw, first * n + groups, n), _Rows(between, places, width)
        _one_way(sections, source, target, stop - first, offsets, gains, state)
        source = _Rows(written, (stop - 1 - first) * width + places, -width)
        target = _Rows(filtered, (stop - 1) * n + groups, -n)
        _one_way(sections, source, target, stop - start, *as_it_is, state)
    return filtered.reshape(n_samples, n)[margin:-margin]


@compiled
def _one_way(
    sections: Array,
    source: _Rows,
    target: _Rows,
    count: int,
    offsets: Array,
    gains: Array,
    state: Array,
) -> None:
    """Filter `count` rows from the source into the target; `offsets` and `gains` are by lane."""
    (values, reads, step), (results, writes, stride) = source, target
    for at in range(len(state)):
        state[at] = 0
    for row in range(0, count, ROWS):
        for group in range(len(reads)):
            read, write = reads[group] + row * step, writes[group] + row * stride
            offset, gain = load(offsets, group * LANES), load(gains, group * LANES)
            one, two = load(values, read) - offset, load(values, read + step) - offset
            three = load(values, read + 2 * step) - offset
            four = load(values, read + 3 * step) - offset
            for s in range(len(sections)):
                at = 2 * LANES * (group * len(sections) + s)
                one, p, q = _biquad(sections, s, one, load(state, at), load(state, at + LANES))
                two, p, q = _biquad(sections, s, two, p, q)
                three, p, q = _biquad(sections, s, three, p, q)
                four, p, q = _biquad(sections, s, four, p, q)
                store(state, at, p)
                store(state, at + LANES, q)
            for k, lanes in enumerate((one, two, three, four)):
                store(results, write + k * stride, lanes * gain)
                prefetch(values, read + (k + _AHEAD) * step)
                prefetch(results, write + (k + _AHEAD) * stride)


@compiled_part
def _biquad(sections: Array, s: int, x: Array, p: Array, q: Array) -> tuple[Array, Array, Array]:
    """Return a section's output for the samples x, and its two new states."""
    b0, b1, b2 = repeated(sections[s, 0]), repeated(sections[s, 1]), repeated(sections[s, 2])
    y = b0 * x + p
    return y, b1 * x + q - repeated(sections[s, 4]) * y, b2 * x - repeated(sections[s, 5]) * y
