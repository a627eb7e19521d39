"""Flags that stand for keyword arguments of `read` and `sort`."""

import argparse
import ast
from typing import Any

Options = dict[str, dict[str, Any]]

READER_OPTIONS: Options = {
    "sampling_rate": {"type": float, "metavar": "HZ", "help": "samples a second of one channel"},
    "n_channels": {"type": int, "metavar": "N", "help": "interleaved in a raw file"},
    "dtype": {"metavar": "TYPE", "help": "of a raw file's samples, such as int16"},
    "header_bytes": {"type": int, "metavar": "N", "help": "to skip in a raw file"},
    "gain_uv": {"type": float, "metavar": "UV", "help": "microvolts of one stored step"},
    "offset": {"type": float, "metavar": "VALUE", "help": "the stored value of 0 V"},
    "pitch_um": {"type": float, "metavar": "UM", "help": "between electrodes of an MEA"},
    "cutouts": {"action": argparse.BooleanOptionalAction, "help": "read cut-outs, or traces"},
    "stream": {"help": "which one, if the file has several"},
    "segment": {"type": int, "metavar": "N", "help": "which recording in the file"},
    "well": {"help": "of a multiwell plate"},
    "variable": {"metavar": "NAME", "help": "of a .mat or .npz file"},
    "transpose": {"action": "store_true", "help": "the array is channels x samples"},
    "time_unit": {"metavar": "UNIT", "help": "of a text file's time column"},
    "decimal": {"metavar": "MARK", "help": "of a text file: . or ,"},
    "encoding": {"metavar": "NAME", "help": "of a text file"},
    "allow_truncated": {"action": "store_true", "help": "read what a cut-off file holds"},
    "format": {"metavar": "NAME", "help": "of the input, if it is not recognised"},
}

LIST_OPTIONS: Options = {
    "start_time": {"type": float, "metavar": "S", "help": "of the recording"},
    "duration": {
        "type": lambda text: [*map(float, text.split(","))] if "," in text else float(text),
        "metavar": "S[,S]",
        "help": "of the recording, or of each of its sessions",
    },
    "time_unit": {"metavar": "UNIT", "help": "s, ms, us or samples"},
    "columns": {
        "type": lambda text: dict(map(setting, text.split(","))),
        "metavar": "ROLE=NAME[,...]",
        "help": "of a table, such as time=t,unit=2",
    },
    "units_per_electrode": {
        "action": argparse.BooleanOptionalAction,
        "help": "units are numbered anew on each electrode",
    },
}
LIST_OPTIONS |= {
    name: READER_OPTIONS[name]
    for name in ("sampling_rate", "well", "pitch_um", "decimal", "encoding", "allow_truncated")
}

DETECTION_OPTIONS: Options = {
    "n_units": {"type": int, "metavar": "N", "help": "for each group of electrodes"},
    "threshold": {"type": float, "metavar": "LEVELS", "help": "in noise levels"},
    "polarity": {"help": "auto, negative, positive or both"},
    "band_hz": {"type": float, "nargs": 2, "metavar": ("LOW", "HIGH"), "help": "of the filter"},
    "reference": {"metavar": "median", "help": "subtract the median of the channels"},
    "grouping": {"help": "auto, bundle (a tetrode) or separate"},
    "exclude": {"nargs": "+", "metavar": "NAME", "help": "channels to leave out"},
    "fill_gaps": {"action": "store_true", "help": "bridge NaN samples"},
    "templates": {"metavar": "FILE", "help": "saved templates, for eigenmatrix"},
    "n_jobs": {"type": int, "metavar": "N", "help": "workers; by default one a core"},
}

_FLAGS = {"format": "--input-format", "n_jobs": "--jobs"}


def flag(name: str) -> str:
    """Return the flag of a keyword argument."""
    return _FLAGS.get(name, f"--{name.replace('_', '-')}")


def add_flags(group: Any, options: Options) -> None:
    """Add a flag for each option to a parser or a group of its arguments."""
    for name, settings in options.items():
        group.add_argument(flag(name), dest=name, default=None, **settings)


def add_reader_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `read`, under their own heading."""
    add_flags(parser.add_argument_group("reading, for what a file does not say"), READER_OPTIONS)


def add_settings_flag(group: Any, description: str) -> None:
    """Add --set, which may be repeated."""
    group.add_argument(
        "--set", action="append", type=setting, default=[], metavar="NAME=VALUE", help=description
    )


def setting(text: str) -> tuple[str, Any]:
    """Return the name and the value of NAME=VALUE, which is a Python literal or else text."""
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    try:
        return name.replace("-", "_"), ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name.replace("-", "_"), value


def given(arguments: argparse.Namespace, options: Options) -> dict[str, Any]:
    """Return the keyword arguments of the flags that were used."""
    return {name: value for name in options if (value := getattr(arguments, name)) is not None}
