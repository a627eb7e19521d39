"""Sort recordings, and write the results."""

import argparse
import ast
import dataclasses
from pathlib import Path
from typing import Any

from ..core.checks import check_choice
from ..exports.dispatch import FORMATS, check_target, export
from .options import DETECTION_OPTIONS, READER_OPTIONS, add_flags, add_reader_flags, given
from .outputs import Targets, check_is_no_input, plan_outputs
from .reporting import Report, in_shell_terms


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe ``mea-lab sort``."""
    parser.usage = "mea-lab sort FILE [FILE ...] -o OUT [options]"
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="traces or cut-outs")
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
    group = parser.add_argument_group("sorting")
    group.add_argument(
        "-m",
        "--method",
        default="auto",
        help="auto (default), pca, adaptive, window_slope, parafac, wavelet_packets or eigenmatrix",
    )
    add_flags(group, DETECTION_OPTIONS)
    group.add_argument(
        "--set",
        action="append",
        type=_setting,
        default=[],
        metavar="NAME=VALUE",
        help="any other option of the method or of detection, such as dead_time_ms=1.5",
    )
    add_reader_flags(parser)


def run(arguments: argparse.Namespace, report: Report) -> None:
    """Check the options and every output first, then sort each file that passed."""
    for format in arguments.formats:
        check_choice("format", format, FORMATS)
    options = _sort_options(arguments)
    files = list(dict.fromkeys(file.expanduser() for file in arguments.files))
    ready = {}
    for file, targets in plan_outputs(files, arguments.out, arguments.formats).items():
        with report.attempt(file if len(files) > 1 else ""):
            for format, target in targets.items():
                check_is_no_input(target, files)
                check_target(target, format, overwrite=arguments.overwrite)
            ready[file] = targets
    n_done = 0
    for file, targets in ready.items():
        with report.attempt(file):
            n_done += _sort_file(file, targets, options, arguments, report)
    if len(files) > 1:
        print(f"Finished {n_done} of {len(files)} files.")


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    try:
        return name.replace("-", "_"), ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name.replace("-", "_"), value


def _sort_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options for `sort`, checked once here and not again for each file."""
    from ..methods.dispatch import default_detection, method_options

    method = arguments.method
    own, detection = method_options(method), default_detection(method)
    options = given(arguments, DETECTION_OPTIONS) | dict(arguments.set)
    for name in options:
        check_choice(f"option of {method!r}:", name, own | dataclasses.asdict(detection))
    dataclasses.replace(detection, **{name: options[name] for name in options if name not in own})
    if "templates" in options:
        from ..match.eigenmatrix.templates import Templates

        options["templates"] = Templates.load(options["templates"])
    return options


def _sort_file(
    file: Path,
    targets: Targets,
    options: dict[str, Any],
    arguments: argparse.Namespace,
    report: Report,
) -> bool:
    """Return whether every result was written; one that fails does not stop the others."""
    from ..core.recording import Recording
    from ..io.reading import read
    from ..methods.dispatch import sort

    data = read(file, **given(arguments, READER_OPTIONS))
    sorting = sort(data, arguments.method, **options)
    print(f"{file}: {sorting._summary()}", flush=True)
    for note in sorting.notes:
        if note not in report.warned:
            print(f"  {in_shell_terms(note)}", flush=True)
    recording, n_written = data if isinstance(data, Recording) else None, 0
    for format, target in targets.items():
        with report.attempt(target):
            export(sorting, target, format, recording=recording, overwrite=arguments.overwrite)
            print(f"  wrote {target} ({FORMATS[format].description})", flush=True)
            n_written += 1
    return n_written == len(targets)
