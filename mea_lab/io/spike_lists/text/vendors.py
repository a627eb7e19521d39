"""What the tables of Axion's AxIS and of the Multiwell-Analyzer say besides their spikes."""

import re
from collections import defaultdict

from ...text.header import stated_rate
from ..listed import Listed
from .headings import Heading, plain
from .rows import Rows

AXION, MULTIWELL = "Axion spike list", "Multiwell-Analyzer"
_SECONDS = {"d": 86_400, "h": 3600, "m": 60, "s": 1, "ms": 1e-3}
_PART = r"(\d+(?:[.,]\d+)?)\s*(ms|[dhms])"
_MULTIWELL_PITCH_UM = 300.0  # the other model has 700
_MULTIWELL_LABELS = {f"{x}{y}" for x in "1234" for y in "1234"} - {"11", "14", "41", "44"}


def is_axion(heading: Heading, rows: list[list[str]]) -> bool:
    """Return whether AxIS wrote the table: its settings stand to the left of the spikes."""
    names = {plain(row[0]) for row in [heading.cells, *rows] if row}
    return heading.has("times", "electrode") and not names.isdisjoint(
        {"investigator", "platetype", "axisversion", "actualfilesectionrun", "samplingfrequency"}
    )


def add_axion(found: Listed, beside: list[list[str]], footer: list[list[str]]) -> None:
    """Add the settings in the first two columns of the rows `beside`, and the plate map."""
    settings = {plain(row[0]): row[1] for row in beside if len(row) > 1 and row[1]}
    found.sampling_rate = stated_rate([f"Sampling rate {settings.get('samplingfrequency')}"])
    section = settings.get("actualfilesectionrun", "").split(" to ")
    if len(section) == 2 and all(re.fullmatch(rf"({_PART}\s*)+", edge) for edge in section):
        found.start_s, stop = map(_seconds, section)
        last = found.times.max(initial=stop)
        # AxIS drops the fraction of the last second.
        found.stop_s, found.may_be_cut = last if last < stop + 1 else stop, True
    if size := re.search(r"\b(6|12|24|48|96)\b", settings.get("platetype", "")):
        found.n_wells = int(size[1])
    table = {plain(row[0]): row[1:] for row in footer if row}
    wells = [well for well in table.get("well", ()) if well]
    active, names, doses = (
        (table.get(name, []) + [""] * len(wells))[: len(wells)]
        for name in ("active", "treatment", "concentration")
    )
    listed = dict.fromkeys(found.treatments, ("", ""))
    mapped = {
        well: (name, dose)
        for well, is_active, name, dose in zip(wells, active, names, doses, strict=True)
        if is_active.lower() != "false" or well in listed  # the others were not recorded
    }
    found.give_treatments(mapped | {well: ("", "") for well in listed if well not in mapped})
    if not wells and len(listed) < (found.n_wells or 0):
        found.notes.append(
            f"Only {len(listed)} of the plate's {found.n_wells} wells have spikes, and the file "
            "has no plate map. Name silent wells that held a culture with treatments=."
        )


def is_multiwell(heading: Heading) -> bool:
    """Return whether the Multiwell-Analyzer wrote the table."""
    return heading.has("channellabel", "welllabel", "compoundname", "doselabel")


def part_doses(rows: Rows) -> None:
    """Make each dose a session if a well had several, as each is recorded by itself."""
    labels, doses = rows.labels, defaultdict(set)
    for well, dose in zip(labels.get("well", ()), labels.get("dose", ()), strict=False):
        doses[well].add(dose)
    if any(len(own) > 1 for own in doses.values()):
        labels["session"] = labels.pop("dose")


def add_multiwell(found: Listed) -> None:
    """Say that the electrodes lie on a grid, if they are the twelve of a well of 24."""
    if {name.rpartition("_")[2] for name in found.channel_names} <= _MULTIWELL_LABELS:
        found.usual_pitch_um = _MULTIWELL_PITCH_UM


def _seconds(text: str) -> float:
    return sum(float(n.replace(",", ".")) * _SECONDS[unit] for n, unit in re.findall(_PART, text))
