"""Finding the files to work on in the folders that were named."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from ..core.display import counted, shortened
from ..exports.dispatch import FORMATS
from .reporting import say

SURE, LIKELY, NO = 2, 1, 0  # whether a path is an input; the likely count only if none is sure

Judge = Callable[[Path], int]


def find_inputs(
    named: Iterable[Path], out: str, judge: Judge, kind: str
) -> tuple[list[Path], bool]:
    """Return the files, with each folder of them replaced by its own, and whether there was one."""
    files, had_folder = [], False
    for path in (each.expanduser() for each in named):
        if not path.is_dir() or judge(path):
            files.append(path)
            continue
        ranks = dict(_below(path, Path(out).expanduser().resolve(), judge, {path.resolve()}))
        best = max(ranks.values(), default=NO)
        if best == NO:
            raise FileNotFoundError(
                f"The folder {path} holds no {kind}. Name the files, if it does."
            )
        files += [each for each, rank in ranks.items() if rank == best]
        if others := [each.relative_to(path) for each, rank in ranks.items() if rank < best]:
            say(f"Passed over {counted(len(others), 'file')} in {path}: {shortened(others)}.")
        had_folder = True
    return list(dict.fromkeys(files)), had_folder


def judge_recording(path: Path) -> int:
    """Return whether `read` is meant for a path. A damaged file counts, so that it is reported."""
    from ..io.formats import FORMATS as READ
    from ..io.formats import find_format

    if _is_named_as_result(path):
        return NO
    suffix = path.suffix.lower()
    try:
        format = find_format(path, has_dtype=False)
    except (ValueError, OSError) as error:
        is_known = any(suffix in each.suffixes for name, each in READ.items() if name != "text")
        is_result = any(call in str(error) for call in ("load(path)", "read_sorting"))
        return SURE if is_known and not is_result and not path.is_dir() else NO
    if format == "text":  # as are notes and plate maps
        return LIKELY if suffix in READ["text"].suffixes else NO
    return SURE


def judge_sorting(path: Path) -> int:
    """Return whether a path is a saved sorting or a list of spikes."""
    from ..io.spike_lists.recognition import is_saved, is_spike_list, kind_of

    try:
        if is_saved(path) or kind_of(path) in ("phy", "eglen", "nex", "nwb"):
            return SURE
        is_result = path.match("times_*.mat") or is_spike_list(path, b"")
    except (ValueError, OSError):
        return NO
    return SURE if is_result else NO


def _below(folder: Path, out: Path, judge: Judge, seen: set[Path]) -> Iterator[tuple[Path, int]]:
    from ..io.spike_lists.names import natural

    for path in sorted(folder.iterdir(), key=lambda each: natural(each.name)):
        if path.name.startswith(".") or path.resolve() in (out, *seen):
            continue
        rank = judge(path)
        if path.is_dir():
            seen.add(path.resolve())  # a link may lead back
        if rank or not path.is_dir() or _is_named_as_result(path):
            yield path, rank
        else:
            yield from _below(path, out, judge, seen)


def _is_named_as_result(path: Path) -> bool:
    """Return whether it is named as our results are; a saved sorting is told by its content."""
    patterns = [each.file_name("*") for name, each in FORMATS.items() if name != "hdf5"]
    return any(map(path.match, patterns))
