"""The data that a notebook works on: simulations of a student's own, and the public sets."""

import unicodedata
import zlib
from collections.abc import Sequence
from typing import Any

from IPython.display import display

from .. import datasets, simulate
from ..core.checks import check_choice
from ..core.layout import Layout
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from . import living_stand_ins
from .notices import ATTENTION, Notice

_STAND_IN = "simulated stand-in"


def seed_for(student: str | int) -> int:
    """Return the seed of a student's own simulated data, the same on every computer.

    Parameters
    ----------
    student : str or int
        A name or number. Capitals and spaces make no difference, and "" gives 0.
    """
    letters = "".join(unicodedata.normalize("NFKC", str(student)).casefold().split())
    return zlib.crc32(letters.encode())


def dataset(name: str, sets: str | Sequence[str] | None = None) -> Any:
    """Load public data and show its credit, or say that it is missing and simulate a stand-in.

    This lets a lesson go on without a network. For research use `mea_lab.datasets`, which fails.

    Parameters
    ----------
    name : str
        "locust", "cockroach", "quiroga_trace", "quiroga_cutouts", "cultures", "plate" or
        "organoid".
    sets : str or list of str, optional
        For "quiroga_cutouts", one or several of `mea_lab.datasets.QUIROGA_SETS`.

    Returns
    -------
    object
        What the function of that name in `mea_lab.datasets` returns; for a list of sets, a
        dictionary of those.
    """
    check_choice("data set", name, _STAND_INS)
    if (name == "quiroga_cutouts") != (sets is not None):
        raise ValueError(
            'Name one or several sets for "quiroga_cutouts", such as "Easy1_noise005", and none '
            "for the other data."
        )
    try:
        data = _loaded(getattr(datasets, name), sets)
    except datasets.DatasetUnavailable as error:
        text = (
            "The cells below run on a simulated stand-in, so what the text says about this data "
            f"set does not hold for their results.\n\n{error}"
        )
        display(Notice(f'The data set "{name}" is missing.', text, ATTENTION))
        return _loaded(_STAND_INS[name], sets)
    display(Notice("Data:", datasets.credit(name)))
    return data


def _loaded(load: Any, sets: str | Sequence[str] | None) -> Any:
    if sets is None:
        return load()
    return load(sets) if isinstance(sets, str) else {name: load(name) for name in sets}


def _tetrode() -> Recording:
    recording, _ = simulate.array(Layout.tetrode(), 5, duration=28.8, sampling_rate=15_000)
    return Recording(recording.traces(), recording.sampling_rate, name=_STAND_IN)


def _nerve() -> Recording:
    sizes = [200, 140, 100, 70]
    recording, _ = simulate.electrode(4, duration=47, sampling_rate=10_000, amplitudes=sizes)
    return recording._replace(name=_STAND_IN)


def _trace() -> tuple[Recording, Sorting]:
    recording, truth = simulate.electrode(duration=10, rate_hz=18, background="spikes")
    return recording._replace(name=_STAND_IN), truth


def _cutouts(name: str) -> tuple[Spikes, Sorting]:
    """Imitate a set such as "Difficult2_noise015", whose noise is 0.15."""
    check_choice("set", name, datasets.QUIROGA_SETS)
    kind, digits = name.split("_noise0")
    spikes, truth = simulate.cutouts(
        noise=float(f"0.{digits}"),
        shapes="distinct" if kind.startswith("Easy") else "similar",
        background="spikes",
        window_ms=(0.8, 1.3),
        seed=seed_for(name),
    )
    return spikes._replace(name=_STAND_IN), truth


_STAND_INS = {
    "locust": _tetrode,
    "cockroach": _nerve,
    "quiroga_trace": _trace,
    "quiroga_cutouts": _cutouts,
    "cultures": living_stand_ins.cultures,
    "plate": living_stand_ins.plate,
    "organoid": living_stand_ins.organoid,
}
