"""MC_DataTool's text of spikes: a block for each electrode, in which a blank line ends a spike."""

import re
from array import array

import numpy as np

from ...limits import check_spike_count
from ...tables.body import plain_values, values_of
from ...tables.cells import per_second, tidy
from ...tables.text import Text, split
from ..listed import LARGEST_KEPT_ID, Listed

_BLOCK = re.compile(r'\W*t\W+(?:Spikes?|Spk\w*)(?: \d+)? +"?([^\s";,]+)')
_PITCH_UM = 200.0


def recognises(text: Text) -> bool:
    """Return whether the first block is one of spikes; its traces have the same title."""
    return any(_BLOCK.match(line) for line in text.head[:20])


def read(text: Text) -> Listed:
    """Read a unit for each electrode, or for each of the units that MC_Rack found on it."""
    reader = _Reader()
    for number, line in enumerate(text.lines(), 1):
        reader.take(line, number)
    reader.end_spike()
    pairs, labels = np.unique(np.reshape(reader.keys, (-1, 2)), axis=0, return_inverse=True)
    times, names = np.array(reader.times), list(reader.electrodes)
    found = Listed(times, labels.ravel(), "MC_DataTool", pairs[labels.ravel(), 0], names)
    found.usual_pitch_um = _PITCH_UM
    is_sorted = pairs[:, 1].any()
    found.settings["unit_names"] = [
        f"{names[at]} {n}" if is_sorted else names[at] for at, n in pairs
    ]
    if len(reader.total) > 1:
        found.sampling_rate = float(f"{1 / reader.step_s:.4g}")
        delay_s = np.abs(reader.total).argmax() / found.sampling_rate
        found.times = times + delay_s
        found.notes.append(
            f"Each spike's time is {1000 * delay_s:g} ms after the start of its cut-out, where "
            "their mean is largest. The cut-outs were not kept."
        )
    return found


class _Reader:
    def __init__(self) -> None:
        self.electrodes: dict[str, int] = {}
        self.times, self.keys = array("d"), array("q")
        self.electrode, self.per_second, self.separator = -1, 1000.0, "\t"
        self.rows: list[list[float]] = []
        self.total, self.step_s = np.empty(0), 0.0

    def take(self, line: str, number: int) -> None:
        if block := _BLOCK.match(line):
            self.end_spike()
            self.electrode = self.electrodes.setdefault(tidy(block[1]), len(self.electrodes))
            self.separator = next((each for each in "\t;," if each in line), " ")
            return
        cells = [cell for cell in map(tidy, split(line, self.separator)) if cell]
        if not cells or self.electrode < 0:
            self.end_spike()
        elif cells[0].startswith("["):
            self.per_second = per_second(cells[0].strip("[]")) or self.per_second
        else:
            decimal = "," if "," in "".join(cells) else "."
            row = plain_values(cells, decimal) or values_of(cells, decimal, number)
            if self.rows and not 0 < (row[0] - self.rows[-1][0]) / self.per_second < 2.1e-4:
                self.end_spike()  # samples are closer than that, so a blank line was lost
            self.rows.append([*row, 0, 0][:3])

    def end_spike(self) -> None:
        if not self.rows:
            return
        times, voltages, units = zip(*self.rows, strict=True)
        self.rows = []
        self.times.append(times[0] / self.per_second)
        self.keys.extend((self.electrode, int(units[0]) if 0 < units[0] < LARGEST_KEPT_ID else 0))
        check_spike_count(len(self.times))
        if len(times) > len(self.total):
            self.total = np.pad(self.total, (0, len(times) - len(self.total)))
            self.step_s = (times[-1] - times[0]) / max(1, len(times) - 1) / self.per_second
        self.total[: len(times)] += voltages
