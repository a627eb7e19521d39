"""Where ``mea-lab sort`` and ``mea-lab export`` write what."""

import argparse
import os
import re
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ..core.checks import check_choice
from ..core.display import shortened
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..exports.dispatch import FORMATS, format_of, staged
from .reporting import Report, in_shell_terms, say

Targets = dict[str, Path]  # by format


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    """Add --out, --format and --overwrite."""
    parser.add_argument(
        "-o",
        "--out",
        required=True,
        help="the result, or a folder for the results of several files or formats",
    )
    parser.add_argument(
        "-f",
        "--format",
        dest="formats",
        action="extend",
        type=lambda text: text.split(","),
        default=[],
        metavar="NAME[,NAME]",
        help=f"{', '.join(FORMATS)}; by default as OUT's suffix says, or else hdf5",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")


def plan_outputs(
    files: list[Path],
    out: str,
    formats: list[str],
    well: str | None = None,
    is_batch: bool = False,
) -> dict[Path, Targets]:
    """Return the results to write for each file; make `out` if it is to be a folder of them.

    `is_batch` asks for a folder even for one file, so that more can join it in a later run.
    """
    for format in formats:
        check_choice("format", format, FORMATS)
    target = Path(out).expanduser()
    by_name = format_of(target)
    formats = list(dict.fromkeys(formats or [by_name or "hdf5"]))
    is_folder = formats != ["phy"] and (target.is_dir() or out.endswith(("/", os.sep)))
    if len(files) == len(formats) == 1 and not is_folder and not is_batch:
        return {files[0]: {formats[0]: target}}
    if not target.is_dir() and (target.exists() or (by_name and FORMATS[by_name].suffix)):
        raise ValueError(
            f"{out} names a file, but several results need a folder. Give a folder with -o, and "
            "choose their format with --format."
        )
    ending = "" if well is None else "_well_" + re.sub(r"[^\w-]", "_", well.strip().upper())
    plan = {
        file: {format: target / FORMATS[format].file_name(stem + ending) for format in formats}
        for file, stem in zip(files, _distinct_stems(files), strict=True)
    }
    target.mkdir(parents=True, exist_ok=True)
    return plan


def write_all(
    subject: object,
    sorting: Sorting,
    recording: Recording | None,
    targets: Targets,
    overwrite: bool,
    report: Report,
    options: Mapping[str, dict[str, Any]] | None = None,
    when_written: Callable[[str, Path], None] | None = None,
) -> bool:
    """Return whether every result was written; one that fails does not stop the others.

    `options` are by format. `when_written` gets each format and result before it is put in place.
    """
    say(f"{subject}: {sorting._summary()}")
    for note in sorting.notes:
        if note not in report.warned:
            say(f"  {in_shell_terms(note)}")
    n_written = 0
    for format, target in targets.items():
        with report.attempt(target):
            own = (options or {}).get(format, {})
            with staged(sorting, target, format, recording, overwrite, own) as written:
                if when_written:
                    when_written(format, written)
            say(f"  wrote {target} ({FORMATS[format].description})")
            n_written += 1
    return n_written == len(targets)


def _distinct_stems(files: list[Path]) -> list[str]:
    """Name results after their files; where names repeat, after their folders and suffixes too."""
    paths = [Path(os.path.abspath(file)) for file in files]  # noqa: PTH100 (a link keeps its name)
    paths = [path.with_suffix("") if path.suffix == ".gz" else path for path in paths]
    stems = []
    for path in paths:
        alike = [other for other in paths if other.stem.casefold() == path.stem.casefold()]
        parts = path.relative_to(os.path.commonpath([other.parent for other in alike])).parts
        has_twin = sum(other.parent == path.parent for other in alike) > 1
        stems.append(
            "_".join([*parts[:-1], path.name.replace(".", "_") if has_twin else path.stem])
        )
    repeated = [stem for stem, count in Counter(map(str.casefold, stems)).items() if count > 1]
    if repeated:
        raise ValueError(f"Results would share the name {shortened(repeated)}. Sort them apart.")
    return stems
