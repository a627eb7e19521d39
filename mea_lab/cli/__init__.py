"""The ``mea-lab`` command. Each subcommand is a module with ``add_arguments`` and ``run``."""

import argparse
import signal
from collections.abc import Sequence

from .._version import __version__
from . import download, export, lab, pages, serve, sort, summary
from .reporting import Report, Terminated

_COMMANDS = {
    "lab": lab,
    "pages": pages,
    "serve": serve,
    "sort": sort,
    "export": export,
    "summary": summary,
    "download": download,
}
_SIGNALLED = 128  # and the signal's number, as shells report it


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of the process, and return its exit status."""
    parser = _parser()
    arguments, others = parser.parse_known_args(argv)
    if others and arguments.command != "lab":
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    if arguments.command is None:
        parser.print_help()
        return 0
    arguments.others = others
    report = Report(traceback=arguments.traceback)
    try:
        with report.attempt():
            _COMMANDS[arguments.command].run(arguments, report)
    except KeyboardInterrupt:
        return _SIGNALLED + signal.SIGINT
    except Terminated as signalled:
        return _SIGNALLED + signalled.number
    return int(report.failed)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("mea-lab", description="Spike sorting, made for Jupyter.")
    parser.add_argument("--version", action="version", version=f"mea-lab {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, module in _COMMANDS.items():
        summary = module.__doc__
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.add_argument("--traceback", action="store_true", help="show where an error arose")
    return parser
