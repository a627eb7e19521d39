"""Time and memory for reading five million spikes, beside pandas."""

import argparse
import tempfile
import warnings
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd

from .page import machine, publish, table
from .process import in_new_process

N_SPIKES = 5_000_000
_ROWS_AT_ONCE = 250_000
_WELLS = [f"{row}{column}" for row in "ABCDEF" for column in range(1, 9)]
_LABELS = [f"{column}{row}" for column in "1234" for row in "1234"]
_MULTIWELL = (
    '"Channel ID","Channel Label","Well ID","Well Label","Compound ID","Compound Name",'
    '"Experiment","Dose [pM]","Dose Label","Timestamp [µs]","Maximum Amplitude [pV]",'
    '"Minimum Amplitude [pV]","Peak-to-peak Amplitude [pV]"'
)
# The heading, a row with {{0}} for seconds or {{1}} for µs, and the columns of labels and of times.
LISTS = {
    "Times and units": ("unit,time_s", "{channel},{{0:.5f}}", ["unit"], "time_s"),
    "Axion": (
        "Investigator,,Time (s),Electrode,Amplitude(mV)",
        ",,{{0:.5f}},{well}_{label},0.050076831",
        ["Electrode"],
        "Time (s)",
    ),
    "Multiwell-Analyzer": (
        _MULTIWELL,
        '{channel},{label},0,{well},"X","X","Plate 1",0,Control,{{1}},8344560,-3457032,11801592',
        ["Well Label", "Channel Label"],
        "Timestamp [µs]",
    ),
}


def write_list(path: Path, heading: str, row: str, n_spikes: int) -> None:
    """Write half an hour of a plate with 768 electrodes."""
    rng = np.random.default_rng(0)
    ticks = np.sort(rng.integers(0, 1800 * 12_500, n_spikes))
    places = [(well, label) for well in _WELLS for label in _LABELS]
    rows = [row.format(channel=n, well=w, label=label) for n, (w, label) in enumerate(places)]
    with path.open("w", encoding="utf-8") as file:
        print(heading, file=file)
        for start in range(0, n_spikes, _ROWS_AT_ONCE):
            own = ticks[start : start + _ROWS_AT_ONCE].tolist()
            pairs = zip(own, rng.integers(0, len(rows), len(own)).tolist(), strict=True)
            print("\n".join(rows[at].format(t / 12_500, 80 * t) for t, at in pairs), file=file)


def with_mea_lab(path: Path) -> tuple[int, int, float]:
    """Return the numbers of spikes and of units, and the processor time of the process."""
    import mea_lab as ml

    with warnings.catch_warnings(action="ignore"):
        sorting = ml.io.read_sorting(path)
    return len(sorting), len(sorting.unit_ids), process_time()


def with_pandas(path: Path, labels: list[str], time: str) -> tuple[int, int, float]:
    """Do the same with the columns named by hand, and with times that are exact."""
    spikes = pd.read_csv(path, usecols=[*labels, time], float_precision="round_trip")
    return len(spikes), int(spikes.groupby(labels).ngroup().max()) + 1, process_time()


def main() -> None:
    """Measure each kind of list in a new process, imports included."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="update docs/formats.md")
    arguments, rows = parser.parse_args(), []
    for name, (heading, row, labels, time) in LISTS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "list.csv"
            write_list(path, heading, row, N_SPIKES)
            both = (
                in_new_process(with_mea_lab, path),
                in_new_process(with_pandas, path, labels, time),
            )
            assert both[0].result[:2] == both[1].result[:2] == (N_SPIKES, 768)
            figures = [f"{each.result[2]:.1f} s, {each.peak_mb:.0f} MB" for each in both]
            rows.append([name, f"{path.stat().st_size / 1e6:.0f} MB", *figures])
    markdown = table(["List", "File", "`read_sorting`", "`pandas.read_csv`"], rows)
    publish("formats.md", "speed", f"{markdown}\n\n{machine()}.", write=arguments.write)


if __name__ == "__main__":
    main()
