"""Tables that programs write beside their lists of spikes, and that would pass for one."""

import re
from collections.abc import Iterable

from ...tables.cells import plain

# What a table does, and patterns that each fit one of its headings in `plain` spelling.
Kinds = dict[str, list[str]]

BURSTS: Kinds = {
    "lists bursts, not spikes": [
        "sizespikes|spikecount|nspikes|numberofspikes|starttimestamp.*|burst(duration|start|end).*",
        ".*duration.*",
    ]
}
# These have no heading of times, and their own may stand among settings.
EXPORTS: Kinds = BURSTS | {
    "seems to hold counts of spikes in bins of time": [
        "(interval|bin)(start|left|middle|cent(er|re)|edge).*"
    ],
    "seems to hold metrics of wells": ["(well|treatment)averages"],
}
# The words of these may also be in the title of a list, so only a table's own heading counts.
RESULTS: Kinds = {
    "seems to hold a sorter's metrics or labels, a row for each unit": [
        "kslabel|group|amplitude|contampct|n(um)?spikes|isiviol.*",
        "|(cluster|unit)id",
    ],
    "seems to hold metrics": ["(weighted)?(mean)?(firing|spike)rate.*|numberof(spikes|bursts)"],
    "seems to list bursts or intervals": [
        "(start|beg|begin|onset)(time)?s?",
        "(end|stop|dur).*",
        "channel|electrode|well|unit|burst.*",
    ],
    "seems to be a plate map, which treatments= takes": ["treatment|compound|drug", "well.*"],
}


class OtherKindError(ValueError):
    """The table holds neither spike times nor voltages."""


def check_is_none_of(kinds: Kinds, lines: Iterable[str]) -> None:
    """Raise an OtherKindError if one of the lines heads a table of such a kind."""
    for line in (each[:2000] for each in lines if re.search(r"[^\W\d]{4}", each[:2000])):
        names = {plain(cell): cell.strip('" \n') for cell in re.split(r"[\t,;|]", line)}
        if len(set(names) - {""}) < 3 and "clusterid" not in names:  # a title or a setting
            continue
        for what, patterns in kinds.items():
            found = [[name for name in names if re.fullmatch(each, name)] for each in patterns]
            if all(found):
                raise OtherKindError(
                    f"It {what}: it has the heading {names[found[0][0]]!r}. What is needed is the "
                    "time of each spike, as in AxIS's Spike List or a sorter's whole folder."
                )
