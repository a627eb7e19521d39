"""Finding the files of a data set on this computer, or downloading them."""

import csv
import functools
import os
import time
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from urllib.parse import quote

import pooch

from ..core.checks import check_choice
from ..core.saving.files import PathLike
from .catalogue import FILES

_SERVER = "https://raw.githubusercontent.com"
_TIMEOUT_S = (3.0, 20.0)  # to connect, and of silence afterwards
_PAUSES_S = (0.5, 2.0, 8.0)  # before each further try; a waiting user gets only the first
_BUSY = (408, 429, 500, 502, 503, 504)
_MAX_LISTED = 4


class DatasetUnavailable(OSError):
    """A data set is not on this computer, and could not be downloaded."""


def download_all(folder: PathLike | None = None) -> Path:
    """Download every data set (44 MB) for later use offline, and return their folder.

    A file that fails is tried again, and does not keep the others from being downloaded.

    Parameters
    ----------
    folder : path, optional
        By default the one that MEA_LAB_DATA names, or else the user's cache.
    """
    target = _data_folder() if folder is None else Path(folder).expanduser().absolute()
    _download("A data set", _lacking(list(_sources()), target), target, _PAUSES_S)
    return target


def fetch(name: str) -> list[Path]:
    """Return the files of a data set, each with the right checksum."""
    check_choice("data set", name, FILES)
    folder, subject = _data_folder(), f"The data set {name!r}"
    lacking = _lacking(FILES[name], folder)
    if lacking and os.environ.get("MEA_LAB_DATA"):
        cause = "it is not in the folder MEA_LAB_DATA, and while that is set nothing is downloaded"
        raise _unavailable(subject, cause, lacking, folder)
    _download(subject, lacking, folder, _PAUSES_S[:1])
    return [folder / file for file in FILES[name]]


@functools.cache
def _sources() -> dict[str, dict[str, str]]:
    lines = resources.files(__package__).joinpath("sources.tsv").read_text("utf-8").splitlines()
    return {row["file"]: row for row in csv.DictReader(lines, delimiter="\t")}


def _address(file: str) -> str:
    source = _sources()[file]
    return f"{_SERVER}/{source['github_repo']}/{source['commit']}/{quote(source['path'])}"


def _data_folder() -> Path:
    return Path(os.environ.get("MEA_LAB_DATA") or pooch.os_cache("mea_lab")).expanduser().absolute()


def _lacking(files: Sequence[str], folder: Path) -> list[str]:
    return [
        file
        for file in files
        if not (folder / file).is_file()
        or pooch.file_hash(str(folder / file)) != _sources()[file]["sha256"]
    ]


def _download(subject: str, files: Sequence[str], folder: Path, pauses_s: Sequence[float]) -> None:
    """Get every file that can be had. A fault that may pass is tried again after each pause."""
    errors: dict[str, Exception] = {}
    done: set[str] = set()
    for pause in (0, *pauses_s):
        due = [f for f in files if f not in done and (f not in errors or _may_pass(errors[f]))]
        time.sleep(pause if due else 0)
        n_unanswered = 0
        for file in due:
            try:
                _retrieve(file, folder / file)
            except (OSError, ValueError) as error:  # the errors of requests are OSErrors
                errors[file] = error
                n_unanswered += _is_unanswered(error)
                if n_unanswered >= len(pauses_s):  # there seems to be no network
                    break
            else:
                done.add(file)
                n_unanswered = 0
    if lacking := [file for file in files if file not in done]:
        raise _unavailable(subject, _cause(errors[lacking[0]]), lacking, folder) from errors[
            lacking[0]
        ]


def _retrieve(file: str, target: Path) -> None:
    checksum, downloader = _sources()[file]["sha256"], pooch.HTTPDownloader(timeout=_TIMEOUT_S)
    pooch.retrieve(_address(file), checksum, target.name, target.parent, downloader=downloader)


def _is_unanswered(error: Exception) -> bool:
    return hasattr(error, "request") and getattr(error, "response", None) is None


def _may_pass(error: Exception) -> bool:
    status = getattr(getattr(error, "response", None), "status_code", 0)
    return _is_unanswered(error) or status in _BUSY


def _cause(error: Exception) -> str:
    response = getattr(error, "response", None)
    if response is not None:
        return f"the server answered {response.status_code} {response.reason}"
    if _is_unanswered(error):
        return "the download failed, probably because there is no network"
    if isinstance(error, ValueError):
        return "what was downloaded has the wrong checksum, as a login page of the network would"
    return f"it could not be saved ({error})"


def _unavailable(
    subject: str, cause: str, files: Sequence[str], folder: Path
) -> DatasetUnavailable:
    lines = [f"{subject} is not available: {cause}."]
    for file in files[:_MAX_LISTED]:
        damaged = ", in place of the damaged copy there" if (folder / file).exists() else ""
        lines += [f"Download {_address(file)}", f"  and save it as {folder / file}{damaged}"]
    if len(files) > _MAX_LISTED:
        listing = resources.files(__package__).joinpath("sources.tsv")
        lines.append(f"and {len(files) - _MAX_LISTED} more, which {listing} lists.")
    lines.append(
        'Or run ml.datasets.download_all("mea_data") on a computer with a network, copy that '
        "folder here, and set the environment variable MEA_LAB_DATA to it."
    )
    return DatasetUnavailable("\n".join(lines))
