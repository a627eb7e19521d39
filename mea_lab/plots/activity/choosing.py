"""Which well and session a figure shows."""

from ...activity.trains import Network
from ...core.checks import check_choice


def one_network(everyone: list[Network], well: str | None, session: int | str = 0) -> Network:
    """Return one well in one session; by default the well with the most spikes."""
    sessions = list(dict.fromkeys(network.session for network in everyone))
    names = [each.name for each in sessions]
    check_choice("session", session, [*range(len(sessions)), *filter(None, names)])
    chosen = sessions[names.index(session) if isinstance(session, str) else session]
    wells = {network.well: network for network in everyone if network.session == chosen}
    if well is None:
        return max(wells.values(), key=lambda network: sum(map(len, network.trains)))
    check_choice("well", well, wells)
    return wells[well]


def titled(title: str, network: Network) -> str:
    """Return a title that also names the well and the session, where there are such."""
    well = network.well and f"well {network.well}"
    return ", ".join(filter(None, (title, well, network.session.name)))
