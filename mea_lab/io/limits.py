"""Sizes beyond what labs bring. Past them a file is refused before memory is set aside for it."""

import math
from collections.abc import Sequence

MAX_CHANNELS = 65_536
MAX_HEADER_BYTES = 1_000_000
MAX_TEXT_BYTES = 2_000_000_000
MAX_LOADED_BYTES = 4_000_000_000


def check_channel_count(n_channels: int) -> None:
    """Raise a ValueError for more channels than any array has."""
    if n_channels > MAX_CHANNELS:
        raise ValueError(
            f"{n_channels:,} channels are more than the limit of {MAX_CHANNELS:,}. Check that "
            "samples and channels are not swapped, or export fewer channels."
        )


def check_loadable(shape: Sequence[int], item_bytes: int) -> None:
    """Raise a ValueError for an array that is too large to be read in one piece."""
    size = math.prod(int(length) for length in shape) * item_bytes
    if size > MAX_LOADED_BYTES:
        raise ValueError(
            f"It holds an array of {size / 1e9:,.1f} GB that can only be read whole, and the "
            f"limit is {MAX_LOADED_BYTES / 1e9:g} GB. Save traces as .npy, MATLAB 7.3 or raw "
            "binary, which are read in pieces, and cut-outs in several files."
        )
