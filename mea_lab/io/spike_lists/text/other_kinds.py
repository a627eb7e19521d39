"""Tables that programs write beside their lists of spikes, and that would pass for one."""

import re

from ...tables.cells import plain
from ...tables.text import Text

_EXPORT = "Export the list of spikes instead, with a row for each: in AxIS, the Spike List."
# What a table does, the headings that tell so (any of one group, and of each group), and the cure.
_KINDS = (
    (
        "lists bursts, not spikes",
        [
            "sizespikes|spikecount|nspikes|numberofspikes|burst(duration|start|end).*",
            ".*duration.*",
        ],
        _EXPORT,
    ),
    (
        "seems to hold counts of spikes in bins of time",
        ["(interval|bin)(start|left|middle|cent(er|re)|edge).*"],
        _EXPORT,
    ),
    ("seems to hold metrics of wells", ["(well|treatment)averages"], _EXPORT),
    (
        "seems to hold metrics or labels, a row for each unit",
        ["|(cluster|unit)id", "kslabel|group|contampct|n(um)?spikes|firingrate|isiviol.*"],
        "Give the sorter's whole folder, which has spike_times.npy.",
    ),
    (
        "seems to hold metrics, not spike times",
        ["(weighted)?(mean)?(firing|spike)rate.*|numberof(spikes|bursts)|spikecount"],
        _EXPORT,
    ),
)


class OtherKindError(ValueError):
    """The table holds neither spike times nor voltages."""


def check_is_no_other_kind(text: Text, has_times: bool) -> None:
    """Raise a ValueError that says what a table of another kind is. Only bursts also have times."""
    for line in text.head[:100]:
        cells = [cell.strip('" \n') for cell in re.split(r"[\t,;|]", line[:2000])]
        is_title = sum(map(bool, cells)) < 3 and plain(cells[0]) != "clusterid"
        if is_title or not re.search(r"[^\W\d]{4}", line[:2000]):
            continue
        names = {plain(cell): cell for cell in cells}
        for what, groups, remedy in _KINDS[: 1 if has_times else None]:
            found = [[names[name] for name in names if re.fullmatch(each, name)] for each in groups]
            if all(found):
                telling = found[0][0] or found[-1][0]
                raise OtherKindError(f"It {what}: it has the heading {telling!r}. {remedy}")
