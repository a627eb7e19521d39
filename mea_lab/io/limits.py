"""Sizes beyond what labs bring. Past them a file is refused before memory is set aside for it."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

MAX_CHANNELS = 65_536
MAX_HEADER_BYTES = 1_000_000
MAX_TEXT_BYTES = 2_000_000_000
MAX_LOADED_BYTES = 4_000_000_000
MAX_SPIKES = 100_000_000
_BYTES_A_SPIKE = 100  # while a list is read and put in order, with room for Python itself


@cache
def memory_bytes() -> float:
    """Return the least of the machine's memory and of the limits that are set on this process."""
    limits = [os.environ.get("MEM_LIMIT", "")]  # as JupyterHub and Binder state theirs
    with suppress(AttributeError, ValueError, ImportError):  # Windows has neither
        import resource

        limits.append(str(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")))
        limits.append(str(resource.getrlimit(resource.RLIMIT_AS)[0]))
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            own = Path(line.partition("/")[2])
            for group in (own, *own.parents):
                for name in (f"{group}/memory.max", f"memory/{group}/memory.limit_in_bytes"):
                    with suppress(OSError):
                        limits.append(Path("/sys/fs/cgroup", name).read_text().strip())
    return min((int(each) for each in limits if each.isdecimal() and int(each)), default=math.inf)


def check_spike_count(n_spikes: int) -> None:
    """Raise a ValueError for more spikes than can be read at once."""
    limit = int(min(MAX_SPIKES, memory_bytes() / _BYTES_A_SPIKE))
    if n_spikes > limit:
        raise ValueError(
            f"It has more spikes than the limit of {limit:,} on this machine. Save it in parts."
        )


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
    limit = min(MAX_LOADED_BYTES, memory_bytes() / 2.5)  # reading makes a copy
    if size > limit:
        raise ValueError(
            f"It holds an array of {size / 1e9:,.1f} GB that can only be read whole, and on this "
            f"machine the limit is {limit / 1e9:.2g} GB. Save traces as .npy, MATLAB 7.3 or raw "
            "binary, which are read in pieces, and cut-outs in several files."
        )
