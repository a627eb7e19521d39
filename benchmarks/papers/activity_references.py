"""Our results on activity and the references', as the papers' page and the tests compare them."""

import functools
import os
from pathlib import Path

import numpy as np
import pandas as pd

import mea_lab as ml
from mea_lab.datasets.catalogue import CULTURE_FILES, PLATE_FILES

CHARLESWORTH = {
    "begin_ms": 100,
    "end_ms": 250,
    "gap_ms": 800,
    "min_duration_ms": 50,
    "min_spikes": 6,
}
DETECTORS = {"mi_cotterill": {}, "mi_charlesworth": CHARLESWORTH, "logisi": {"method": "log_isi"}}
PLATE_MEASURES = {
    "fir.rate": "mean_rate_hz",
    "b.rate": "burst_rate_per_min",
    "corr": "mean_sttc",
}


def folder() -> Path:
    """Return the folder of the recordings, whose subfolder reference has the authors' results."""
    path = Path(os.environ.get("MEA_LAB_DATA", "")) / "activity"
    if not (path / "reference").is_dir():
        raise SystemExit("This section needs activity/reference in the folder MEA_LAB_DATA.")
    return path


@functools.cache
def reference(name: str) -> pd.DataFrame:
    """Return one table of reference results."""
    return pd.read_csv(next((folder() / "reference").glob(f"{name}.csv*")))


def rows_for(name: str, file: str) -> pd.DataFrame:
    """Return one recording's rows of a reference table."""
    return reference(name).query("file == @file")


@functools.cache
def recording(file: str) -> ml.Sorting:
    """Return a spike list, cut to the time that the reference analysed."""
    start, stop = rows_for("wells", file)[["t_start", "t_stop"]].iloc[0]
    whole = ml.io.read_sorting(folder() / file)
    first = min(start, whole.times.min())
    return whole._replace(start_time=first, duration=stop - first).between(start - 1e-9, stop)


def burst_counts(file: str) -> dict[str, tuple[int, int]]:
    """Return our count of bursts and the reference's, for each detector that it has."""
    sorting, electrodes, wells = (
        recording(file),
        rows_for("electrodes", file),
        rows_for("wells", file),
    )
    counts = {
        name: (len(ml.activity.bursts(sorting, **settings)), electrodes[f"{name}_bursts"].sum())
        for name, settings in DETECTORS.items()
    }
    if wells["isi_n_bursts"].notna().any():
        counts["isi_n"] = len(_published_isi_n(sorting)), wells["isi_n_bursts"].sum()
    return {name: (ours, int(theirs)) for name, (ours, theirs) in counts.items()}


def unmatched(file: str, name: str) -> pd.DataFrame:
    """Return the bursts that only we or only the reference have, and whether they are outermost.

    A burst is outermost if it is its unit's last, or for ISI_N among its well's first or last two.
    """
    if name == "isi_n":
        ours, theirs = _published_isi_n(recording(file)), rows_for("isi_n", file)
    else:
        ours = ml.activity.bursts(recording(file), **DETECTORS[name])
        theirs = rows_for("bursts", file).query("method == @name")
        theirs = theirs.assign(unit=theirs["channel"].map(units_of(file)))
    keys, sides = ["start_s", "stop_s"] + ["unit"] * (name != "isi_n"), []
    for side in (ours, theirs.rename(columns={"end_s": "stop_s"})):
        own = side.groupby("well" if name == "isi_n" else "unit")
        is_outermost = own.cumcount(ascending=False) == 0
        if name == "isi_n":
            is_outermost = (own.cumcount() < 2) | (own.cumcount(ascending=False) < 2)
        sides.append(side[keys].round(6).assign(outermost=is_outermost))
    return pd.concat(sides).drop_duplicates(keys, keep=False)


def units_of(file: str) -> dict[str, int]:
    """Return our unit for each of the reference's channel names."""
    names = recording(file).settings["unit_names"]
    return {name: unit for unit, name in enumerate(names)}


def sttc_error(file: str) -> float:
    """Return the largest difference in a well's mean STTC or in a listed pair's, at 50 and 5 ms."""
    wells, listed, errors = rows_for("wells", file), rows_for("sttc_pairs", file), [0.0]
    for window in (50, 5):
        ours, column = (
            ml.activity.sttc(recording(file), window).dropna(subset="sttc"),
            f"sttc_{window}ms",
        )
        means = ours.groupby(ours["well"].replace("", "all"))["sttc"].mean()
        errors += means.sub(wells.set_index("well")[f"mean_{column}"].dropna()).tolist()
        if len(listed):
            ends = np.sort([listed[end].map(units_of(file)) for end in "ab"], axis=0)
            own = ours.set_index(["unit_a", "unit_b"])["sttc"][list(zip(*ends, strict=True))]
            errors += (own.to_numpy() - listed[column]).tolist()
    return float(np.max(np.abs(errors)))


def cultures_beside_published() -> pd.DataFrame:
    """Return (measure, "ours" or "published") for each recording, by the paper's definitions."""
    published, rows = reference("charlesworth_published").set_index("file"), {}
    for key, sorting in ml.datasets.cultures().items():
        counts = pd.Series(sorting.labels).value_counts()
        bursts = ml.activity.bursts(sorting, **CHARLESWORTH).groupby("unit")
        ours = {
            "fir.rate": counts.median() / sorting.duration,
            "burst.rate": 60 * (bursts.size() / sorting.duration).round(3).median(),
            "burst.dur": bursts["duration_s"].mean().median(),
            "spikes.in.bursts": (100 * bursts["n_spikes"].sum() / counts).median(),
            "corr": ml.activity.sttc(sorting, 5)["sttc"].mean(),
        }
        theirs = published.loc[CULTURE_FILES[key].removeprefix("activity/"), list(ours)]
        rows[key] = pd.concat({"ours": pd.Series(ours).fillna(0), "published": theirs})
    return pd.DataFrame(rows).T.astype(float).rename_axis(["region", "culture", "age"])


def plate_beside_published() -> pd.DataFrame:
    """Return ("ours" or "published", measure) for each age and well."""
    rows = {}
    for age, sorting in ml.datasets.plate().items():
        theirs = rows_for("epa_published", PLATE_FILES[age].removeprefix("activity/"))
        if len(theirs):
            ours = ml.activity.summary(sorting, 0, bursts=CHARLESWORTH).set_index("well")
            sides = {
                "ours": ours[list(PLATE_MEASURES.values())].set_axis(list(PLATE_MEASURES), axis=1),
                "published": theirs.set_index("well")[list(PLATE_MEASURES)],
            }
            rows[age] = pd.concat(sides, axis=1)
    return pd.concat(rows, names=["age", "well"])


def histogram_beside_published() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return our histogram and the published one, for its 16 electrodes and five pulses."""
    organoid, pulses = ml.datasets.organoid()
    times = pulses.query("phase_us == 500 and amplitude_mv == 500")["time"]
    ours = ml.activity.psth(organoid, times, window_ms=(-50, 850), bin_ms=50)
    theirs = reference("psth_published").set_index("channel")
    return ours.rename(index=dict(enumerate(organoid.settings["unit_names"]))).loc[
        theirs.index
    ], theirs


def _published_isi_n(sorting: ml.Sorting) -> pd.DataFrame:
    return ml.activity.network_bursts(sorting, n=10, threshold_ms=100, min_units=1)
