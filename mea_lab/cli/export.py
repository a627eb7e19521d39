"""Write saved sortings and lists of spikes in other formats, such as a summary of activity."""

import argparse
from pathlib import Path

from ..exports.dispatch import check_options, check_target
from ..io.spike_lists.folders import judge_sorting, opened
from .inputs import find_inputs
from .options import LIST_OPTIONS, add_flags, add_settings_flag, given
from .outputs import add_output_flags, plan_outputs, write_all
from .reporting import Report, say, stopped_cleanly

_SUMMARY = "summary_csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe ``mea-lab export``."""
    parser.usage = "mea-lab export FILE [FILE ...] -o OUT [options]"
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="a saved sorting, a list of spikes, a phy folder, or a folder of those",
    )
    add_output_flags(parser)
    add_settings_flag(parser, "an option of the summary, such as min_rate_hz=0.1")
    add_flags(parser.add_argument_group("reading, for what a list does not say"), LIST_OPTIONS)


@stopped_cleanly()
def run(arguments: argparse.Namespace, report: Report) -> None:
    """Write each file's results; one that fails does not stop the others."""
    settings, reading = dict(arguments.set), given(arguments, LIST_OPTIONS)
    check_options(_SUMMARY, settings)
    files, had_folder = find_inputs(arguments.files, arguments.out, judge_sorting, "sortings")
    plan = plan_outputs(files, arguments.out, arguments.formats, arguments.well, had_folder)
    if settings and _SUMMARY not in plan[files[0]]:
        raise ValueError(f"--set is for the summary. Add --format {_SUMMARY}, or leave it out.")
    n_done = 0
    for file, targets in plan.items():
        with report.attempt(file):
            for format, target in targets.items():
                check_target(target, format, files, overwrite=arguments.overwrite)
            sorting = opened(file, **reading)
            n_done += write_all(
                file, sorting, None, targets, arguments.overwrite, report, {_SUMMARY: settings}
            )
    if len(files) > 1:
        say(f"Finished {n_done} of {len(files)} files.")
