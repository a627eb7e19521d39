"""Summarise the activity of many files in one table, with the design of their study."""

import argparse
from pathlib import Path

from ..core.display import counted
from ..exports.dispatch import check_options, check_target
from .options import LIST_OPTIONS, add_flags, add_settings_flag, given
from .reporting import Report, say, stopped_cleanly


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe ``mea-lab summary``."""
    parser.usage = "mea-lab summary FILE [FILE ...] -o OUT.csv [--design FILE] [options]"
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="as for export, or a folder of those"
    )
    parser.add_argument("-o", "--out", required=True, type=Path, help="the CSV file to write")
    parser.add_argument("--design", type=Path, metavar="FILE", help="a plate map or a table")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier table")
    add_settings_flag(parser, "an option of the summary, such as min_rate_hz=0.1")
    add_flags(parser.add_argument_group("reading, for what a list does not say"), LIST_OPTIONS)


@stopped_cleanly()
def run(arguments: argparse.Namespace, report: Report) -> None:
    """Write the table; a file that fails is named, and does not stop the others."""
    from ..activity.summaries import summary
    from ..exports.summary_csv import write_table

    options = {"design": arguments.design} | dict(arguments.set)
    check_options("summary_csv", options)
    out, inputs = arguments.out.expanduser(), [*arguments.files, *filter(None, [options["design"]])]
    check_target(out, "summary_csv", inputs, overwrite=arguments.overwrite)
    table = summary(arguments.files, **options | given(arguments, LIST_OPTIONS))
    write_table(table, out, overwrite=arguments.overwrite)
    n_failed = len(table.attrs.get("failed", ()))
    report.failed |= n_failed > 0
    sizes = f"{counted(len(table), 'row')} of {counted(table['file'].nunique(), 'file')}"
    say(f"wrote {out} ({sizes}{f'; {n_failed} failed' * bool(n_failed)})")
