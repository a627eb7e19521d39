"""Finding the inputs in a folder, and opening saved sortings and spike lists alike."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ...core.sorting import Sorting, load

SURE, LIKELY, NO = 2, 1, 0  # whether a path is an input; the likely count only if none is sure

Judge = Callable[[Path], int]


def ranked(
    folder: Path, judge: Judge, seen: set[Path], is_whole: Callable[[Path], bool] = Path.is_file
) -> Iterator[tuple[Path, int]]:
    """Yield all below a folder with its rank, but what was `seen` or lies in something whole."""
    from .names import natural

    seen.add(folder.resolve())  # a link may lead back
    for path in sorted(folder.iterdir(), key=lambda each: natural(each.name)):
        if path.name.startswith((".", "~$")) or path.resolve() in seen:
            continue
        rank = judge(path)
        if rank or not path.is_dir() or is_whole(path):
            seen |= {path.resolve()} if path.is_dir() else set()
            yield path, rank
        else:
            yield from ranked(path, judge, seen, is_whole)


def judge_sorting(path: Path) -> int:
    """Return whether a path is a saved sorting or a list of spikes."""
    from .recognition import is_saved, is_spike_list, kind_of

    try:
        if is_saved(path) or kind_of(path) in ("phy", "eglen", "nex", "nwb"):
            return SURE
        if kind_of(path) == "klusters":  # a group's three files all open the same spikes
            return SURE if ".clu" in path.suffixes else NO
        is_result = path.match("times_*.mat") or is_spike_list(path, b"")
    except (ValueError, OSError):
        return NO
    return SURE if is_result else NO


def opened(file: Path, **reading: Any) -> Sorting:
    """Return a saved sorting, or a list of spikes read with these keywords of `read_sorting`."""
    from .reading import read_sorting
    from .recognition import is_saved

    if not is_saved(file):
        return read_sorting(file, **reading)
    if unused := sorted(set(reading) - {"well"}):
        raise ValueError(f"It is a saved sorting, which has no use for {unused[0]}=. Leave it out.")
    return load(file).in_well(reading["well"]) if reading else load(file)
