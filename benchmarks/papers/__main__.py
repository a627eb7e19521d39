"""Repeat the papers' experiments: ``python -m benchmarks.papers [METHOD ...] [--write]``."""

import argparse
import importlib

from ..page import publish

PAPERS = (
    "window_slope",
    "adaptive",
    "wavelet_packets",
    "parafac",
    "eigenmatrix",
    "eigenmatrix_time",
    "activity",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=PAPERS, help=", ".join(PAPERS))
    parser.add_argument("--write", action="store_true", help="update README.md beside this file")
    arguments = parser.parse_args()
    for name in arguments.methods:
        section = importlib.import_module(f"benchmarks.papers.{name}").section()
        publish("../benchmarks/papers/README.md", name, section, write=arguments.write)
