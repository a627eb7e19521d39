"""What the tables of AxIS, the Multiwell-Analyzer and Spike Recorder say besides their spikes."""

import json
import re
from contextlib import suppress

from ....core.timeline import checked_sessions
from ...tables.cells import plain, stated_rate
from ...tables.finding import Table
from ..listed import Listed
from .by_spike import OURS, Labels

AXION, MULTIWELL, SPIKE_RECORDER = "Axion spike list", "Multiwell-Analyzer", "Spike Recorder"
_SECONDS = {"d": 86_400, "h": 3600, "m": 60, "s": 1, "ms": 1e-3}
_PART = r"(\d+(?:[.,]\d+)?)\s*(ms|[dhms])"
_MULTIWELL_PITCH_UM = 300.0  # the other model has 700
_MULTIWELL_LABELS = {f"{x}{y}" for x in "1234" for y in "1234"} - {"11", "14", "41", "44"}


def writer_of(table: Table) -> str:
    """Return the program that wrote a table with a row a spike, or "table"."""
    names = set(map(plain, table.heading))
    beside = {plain(row[0]) for row in [table.heading, *table.sample] if row}
    of_axis = {
        "investigator",
        "platetype",
        "axisversion",
        "actualfilesectionrun",
        "samplingfrequency",
    }
    fitting = {
        OURS: {"spike", "times", "unit", "electrode"} <= names,
        AXION: {"times", "electrode"} <= names and not beside.isdisjoint(of_axis),
        MULTIWELL: {"channellabel", "welllabel", "compoundname", "doselabel"} <= names,
        SPIKE_RECORDER: "markerid" in names,
    }
    return next((name for name, fits in fitting.items() if fits), "table")


def add_ours(found: Listed, table: Table) -> None:
    """Take the clock from the settings in the first row, if a spreadsheet has left them whole."""
    with suppress(ValueError, LookupError, TypeError):
        stored = json.loads(table.sample[0][table.heading.index("settings")])
        found.stop_s = float(stored["start_time"]) + float(stored["duration"])
        found.start_s, found.is_exact = float(stored["start_time"]), True
        if sessions := checked_sessions(stored.get("sessions", ())):
            found.sessions, found.session_index = sessions, None
        found.sampling_rate = float(stored["sampling_rate"])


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
        found.n_wells = found.settings["n_wells"] = int(size[1])
    if plate := settings.get("barcode") or settings.get("plateserialnumber"):
        found.settings["plate"] = plate
    table = {plain(row[0]): row[1:] for row in footer if row}
    wells = [well for well in table.get("well", ()) if well]
    active, names, doses, controls = (
        (table.get(name, []) + [""] * len(wells))[: len(wells)]
        for name in ("active", "treatment", "concentration", "control")
    )
    if controls := [w for w, cell in zip(wells, controls, strict=True) if cell.lower() == "true"]:
        found.settings["controls"] = controls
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


def part_doses(labels: Labels) -> None:
    """Make each dose a session if a well had several, as each is recorded by itself."""
    pairs = set(zip(labels.get("well", ()), labels.get("dose", ()), strict=False))
    if len(pairs) > len({well for well, _ in pairs}):
        labels["session"] = labels["dose"]
        labels["dose"] = [f"{dose} pM" for dose in labels.get("pM", ())] or labels["dose"]


def add_multiwell(found: Listed) -> None:
    """Say that the electrodes lie on a grid, if they are the twelve of a well of 24."""
    if {name.rpartition("_")[2] for name in found.channel_names} <= _MULTIWELL_LABELS:
        found.usual_pitch_um = _MULTIWELL_PITCH_UM


def _seconds(text: str) -> float:
    return sum(float(n.replace(",", ".")) * _SECONDS[unit] for n, unit in re.findall(_PART, text))
