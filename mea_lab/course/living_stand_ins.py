"""Simulated cultures, a plate and an organoid, for a class that lacks the recorded ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.layout import Layout
from ..core.sorting import Sorting
from ..datasets.catalogue import CULTURE_FILES, PLATE_FILES
from ..datasets.spike_times import pulse_table

_DURATION_S = 900.0
_WELLS = [f"{row}{column}" for row in "ABCDEF" for column in range(1, 9)]


def cultures() -> dict[tuple[str, str, int], Sorting]:
    """Imitate `mea_lab.datasets.cultures`: more and larger bursts with age."""
    rng, layout = np.random.default_rng(0), Layout.mea60()
    return {
        key: _sorting(_bursting(len(layout), key[2] / 21, rng), layout.names, positions=layout)
        for key in CULTURE_FILES
    }


def plate() -> dict[int, Sorting]:
    """Imitate `mea_lab.datasets.plate`: each well matures at its own pace."""
    rng, n_each = np.random.default_rng(0), 8
    paces = rng.uniform(0.3, 1, len(_WELLS))
    names = [f"{well}_{k + 1}" for well in _WELLS for k in range(n_each)]
    facts = {"wells": np.repeat(_WELLS, n_each), "treatments": dict.fromkeys(_WELLS, "control")}
    return {
        age: _sorting(
            [train for pace in paces for train in _bursting(n_each, pace * (age - 2) / 7, rng)],
            names,
            **facts,
        )
        for age in PLATE_FILES
    }


def organoid() -> tuple[Sorting, pd.DataFrame]:
    """Imitate `mea_lab.datasets.organoid`: artefacts, and answers to the strong pulses."""
    rng, pulses = np.random.default_rng(0), pulse_table(4 + 5.0 * np.arange(175))
    charge = (pulses["phase_us"] * pulses["amplitude_mv"]).to_numpy()
    trains = []
    for _ in range(32):
        answered = np.repeat(pulses["time"], rng.poisson(8 * charge / charge.max()))
        answers = answered + 0.01 + rng.gamma(2, 0.06, len(answered))
        trains.append(np.r_[pulses["time"] + 0.001, answers, rng.uniform(0, _DURATION_S, 100)])
    names = [str(k) for k in range(len(trains))]
    return _sorting(trains, names, events={"stimuli": pulses["time"]}), pulses


def _bursting(n_units: int, maturity: float, rng: np.random.Generator) -> list[Array]:
    starts = rng.uniform(0, _DURATION_S - 2, rng.poisson(60 * maturity))
    trains = []
    for size in maturity * rng.uniform(2, 16, n_units):
        bursts = np.repeat(starts, rng.poisson(size, len(starts)))
        background = rng.uniform(0, _DURATION_S, rng.poisson(200 * maturity))
        trains.append(np.r_[bursts + rng.gamma(2, 0.06, len(bursts)), background])
    return trains


def _sorting(trains: Sequence[Array], names: Sequence[str], **facts: Any) -> Sorting:
    labels = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    facts |= {"electrodes": labels, "channel_names": names, "method": "simulated stand-in"}
    return Sorting(np.concatenate(trains), labels, duration=_DURATION_S, **facts)
