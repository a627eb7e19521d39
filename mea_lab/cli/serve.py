"""Show the explorer in a browser, without a notebook."""

import argparse

from .options import READER_OPTIONS, add_reader_flags, given
from .reporting import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe ``mea-lab serve``."""
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="a recording, saved sorting or spike list"
    )
    parser.add_argument("--port", type=int, default=5006, help="on 127.0.0.1 (default: 5006)")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    add_reader_flags(parser)


def run(arguments: argparse.Namespace, report: Report) -> None:
    """Serve until interrupted."""
    from ..widgets.serving import serve
    from ..widgets.state.opening import opened

    options = given(arguments, READER_OPTIONS)
    if options and arguments.file is None:
        raise ValueError("Options for reading need a FILE to read. Name one, or leave them out.")
    data = opened(arguments.file, options) if options else arguments.file
    serve(data, port=arguments.port, show=not arguments.no_browser)
