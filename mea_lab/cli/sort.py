"""Sort recordings, and write the results."""

import argparse
import dataclasses
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..core.checks import check_choice
from ..core.recording import Recording
from ..exports.dispatch import check_target
from .inputs import find_inputs, judge_recording
from .jobs import Job, Sorted, started
from .options import (
    DETECTION_OPTIONS,
    READER_OPTIONS,
    add_flags,
    add_reader_flags,
    add_settings_flag,
    given,
)
from .outputs import Targets, add_output_flags, plan_outputs, write_all
from .receipts import is_done, keep_receipt
from .reporting import Report, say, stopped_cleanly

_SHOW_TRACES = ("phy", "html")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe ``mea-lab sort``."""
    parser.usage = "mea-lab sort FILE [FILE ...] -o OUT [options]"
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="traces, cut-outs, or a folder of them"
    )
    add_output_flags(parser)
    parser.add_argument(
        "--update", action="store_true", help="as --overwrite, but keep results that are done"
    )
    parser.add_argument(
        "--sessions", action="store_true", help="sort the files together, as one preparation"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to work on")
    group = parser.add_argument_group("sorting")
    group.add_argument(
        "-m",
        "--method",
        default="auto",
        help="auto (default), pca, adaptive, window_slope, parafac, wavelet_packets or eigenmatrix",
    )
    add_flags(group, DETECTION_OPTIONS)
    add_settings_flag(group, "any other option of the method or of detection: dead_time_ms=1.5")
    add_reader_flags(parser)


@stopped_cleanly()
def run(arguments: argparse.Namespace, report: Report) -> None:
    """Check the options and every output first, then sort what passed and is not done."""
    plan = _plan(arguments)
    inputs = [path for job in plan for path in (*job.files, job.templates) if path]
    missing, n_done = {}, 0
    for job, targets in plan.items():
        with report.attempt(job if len(plan) > 1 else ""):
            if wanted := _still_wanted(job, targets, inputs, arguments):
                missing[job] = wanted
            else:
                say(f"{job}: done already")
                n_done += 1
    with started(list(missing), arguments.scheduler) as results:
        for job, result in results:
            with report.attempt(job):
                overwrite = arguments.overwrite or arguments.update
                n_done += _write(job, result, missing[job], overwrite, report)
    if len(plan) > 1:
        say(f"Finished {n_done} of {len(plan)} files.")


def _plan(arguments: argparse.Namespace) -> dict[Job, Targets]:
    options, reading = _sort_options(arguments), given(arguments, READER_OPTIONS)
    named = (given(arguments, DETECTION_OPTIONS) | dict(arguments.set)).get("templates")
    templates = named and Path(named).expanduser()
    files, had_folder = find_inputs(arguments.files, arguments.out, judge_recording, "recordings")
    groups: dict[Path, tuple[Path, ...]] = {file: (file,) for file in files}
    if arguments.sessions and len(files) > 1:
        groups = {Path(f"{files[0].stem}_to_{files[-1].stem}.sessions"): tuple(files)}
    is_batch = had_folder and not arguments.sessions
    plan = plan_outputs(list(groups), arguments.out, arguments.formats, arguments.well, is_batch)
    return {
        Job(groups[name], reading, arguments.method, options, templates): targets
        for name, targets in plan.items()
    }


def _still_wanted(
    job: Job, targets: Targets, inputs: list[Path], arguments: argparse.Namespace
) -> Targets:
    """Return the targets that are not done; raise if something else stands in the place of one."""
    wanted, recipe = {}, job.recipe  # taken before the work, in case a file changes during it
    for format, target in targets.items():
        if not arguments.overwrite and target.exists() and is_done(target, f"{format} {recipe}"):
            continue
        check_target(target, format, inputs, overwrite=True)
        if target.exists() and not (arguments.overwrite or arguments.update):
            raise FileExistsError(
                f"{target} exists already, and is not known to come from this input with these "
                "options. Choose another name, or pass --overwrite to replace it."
            )
        wanted[format] = target
    return wanted


def _write(
    job: Job, result: Callable[[], Sorted], targets: Targets, overwrite: bool, report: Report
) -> bool:
    sorting, companions, recording = result()
    if recording is None and any(format in targets for format in _SHOW_TRACES):
        with warnings.catch_warnings(action="ignore"):  # they were shown when it was sorted
            data = job.read()
        recording = data if isinstance(data, Recording) else None

    def note_done(format: str, written: Path) -> None:
        keep_receipt(written, f"{format} {job.recipe}", companions)

    return write_all(job, sorting, recording, targets, overwrite, report, when_written=note_done)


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
