"""Finding the files of a data set on this computer, or downloading them."""

import csv
import functools
import os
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
_MAX_LISTED = 4


class DatasetUnavailable(OSError):
    """A data set is not on this computer, and could not be downloaded."""


def download_all(folder: PathLike | None = None) -> Path:
    """Download every data set (44 MB) for later use offline, and return their folder.

    Parameters
    ----------
    folder : path, optional
        By default the one that MEA_LAB_DATA names, or else the user's cache.
    """
    target = _data_folder() if folder is None else Path(folder).expanduser().absolute()
    _download("A data set", _lacking(list(_sources()), target), target)
    return target


def fetch(name: str) -> list[Path]:
    """Return the files of a data set, each with the right checksum."""
    check_choice("data set", name, FILES)
    folder, subject = _data_folder(), f"The data set {name!r}"
    lacking = _lacking(FILES[name], folder)
    if lacking and os.environ.get("MEA_LAB_DATA"):
        cause = "it is not in the folder MEA_LAB_DATA, and while that is set nothing is downloaded"
        raise _unavailable(subject, cause, lacking, folder)
    _download(subject, lacking, folder)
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


def _download(subject: str, files: Sequence[str], folder: Path) -> None:
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_S)
    for done, file in enumerate(files):
        target = folder / file
        try:
            pooch.retrieve(
                _address(file),
                _sources()[file]["sha256"],
                target.name,
                target.parent,
                downloader=downloader,
            )
        except (OSError, ValueError) as error:  # the errors of requests are OSErrors
            raise _unavailable(subject, _cause(error), files[done:], folder) from error


def _cause(error: Exception) -> str:
    response = getattr(error, "response", None)
    if response is not None:
        return f"the server answered {response.status_code} {response.reason}"
    if hasattr(error, "request"):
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
