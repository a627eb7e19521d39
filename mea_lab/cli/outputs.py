"""Where ``mea-lab sort`` writes what."""

import os
from collections import Counter
from pathlib import Path

from ..core.display import shortened
from ..exports.dispatch import FORMATS, format_of

Targets = dict[str, Path]  # by format


def plan_outputs(files: list[Path], out: str, formats: list[str]) -> dict[Path, Targets]:
    """Return the results to write for each file; make `out` if it is to be a folder of them."""
    target = Path(out).expanduser()
    by_name = format_of(target)
    formats = list(dict.fromkeys(formats or [by_name or "hdf5"]))
    is_folder = formats != ["phy"] and (target.is_dir() or out.endswith(("/", os.sep)))
    if len(files) == len(formats) == 1 and not is_folder:
        return {files[0]: {formats[0]: target}}
    if not target.is_dir() and (target.exists() or (by_name and FORMATS[by_name].suffix)):
        raise ValueError(
            f"{out} names a file, but several results need a folder. Give a folder with -o, and "
            "choose their format with --format."
        )
    plan = {
        file: {format: target / FORMATS[format].file_name(stem) for format in formats}
        for file, stem in zip(files, _distinct_stems(files), strict=True)
    }
    target.mkdir(parents=True, exist_ok=True)
    return plan


def check_is_no_input(target: Path, files: list[Path]) -> None:
    """Raise a FileExistsError if writing `target` would replace a file that is to be sorted."""
    if target.exists() and any(file.exists() and target.samefile(file) for file in files):
        raise FileExistsError(f"{target} is an input, and is never replaced. Choose another name.")


def _distinct_stems(files: list[Path]) -> list[str]:
    """Name results after their files; where names repeat, after their folders and suffixes too."""
    paths = [Path(os.path.abspath(file)) for file in files]  # noqa: PTH100 (a link keeps its name)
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
