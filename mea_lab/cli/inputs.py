"""Finding the files to work on in the folders that were named."""

from collections.abc import Iterable
from pathlib import Path

from ..core.display import counted, shortened
from ..exports.dispatch import FORMATS
from ..io.spike_lists.folders import LIKELY, NO, SURE, Judge, ranked
from .reporting import say


def find_inputs(
    named: Iterable[Path], out: str, judge: Judge, kind: str
) -> tuple[list[Path], bool]:
    """Return the files, with each folder of them replaced by its own, and whether there was one."""
    files, had_folder = [], False
    for path in (each.expanduser() for each in named):
        if not path.is_dir() or judge(path):
            files.append(path)
            continue
        ranks = dict(ranked(path, judge, {Path(out).expanduser().resolve()}, _is_named_as_result))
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


def _is_named_as_result(path: Path) -> bool:
    """Return whether it is named as our results are; a saved sorting is told by its content."""
    patterns = [each.file_name("*") for name, each in FORMATS.items() if name != "hdf5"]
    return any(map(path.match, patterns))
