"""Download the public data sets that the notebooks use."""

import argparse

from .reporting import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe ``mea-lab download``."""
    parser.add_argument(
        "folder", nargs="?", metavar="FOLDER", help="by default MEA_LAB_DATA, or else your cache"
    )


def run(arguments: argparse.Namespace, report: Report) -> None:
    """Download what is missing, and say where it all is."""
    from ..datasets import download_all

    folder = download_all(arguments.folder).resolve()
    print(f"The data sets are in {folder}.")
    if arguments.folder:
        print("Set the environment variable MEA_LAB_DATA to that folder to use them.")
