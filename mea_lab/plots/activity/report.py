"""The figures of the HTML report's section on activity."""

from bokeh.models import LayoutDOM

from ...activity import max_interval, well_bursts
from ...activity.summaries import summary
from ...activity.trains import networks
from ...core.sorting import Sorting
from ..charts import side_by_side
from .choosing import one_network
from .intervals import log_intervals
from .maps import plate_heatmap, synchrony_map
from .rasters import burst_raster, population_rate, whole_span

_RATE_BINS = 2000
_MOST_SESSIONS = 4


def report_figures(sorting: Sorting) -> list[LayoutDOM]:
    """Return the view's figures for the busiest well, in each of the first four sessions."""
    if not (sorting.has_times and len(sorting.unit_ids)):
        return []
    everyone, figures = networks(sorting), []
    n_wells, well = max(1, len(sorting.well_names)), one_network(everyone, None).well
    table = summary(sorting) if n_wells > 1 else None
    for session in range(min(len(everyone) // n_wells, _MOST_SESSIONS)):
        network = one_network(everyone, well, session)
        start, stop = whole_span(network)
        limits = [max_interval.DEFAULTS[name] for name in ("begin_ms", "end_ms")]
        threshold = well_bursts.find(network)["threshold_ms"]
        place: dict = {"well": well, "session": session}
        maps = [synchrony_map(sorting, **place)]
        if table is not None:
            rows = table.iloc[session * n_wells : (session + 1) * n_wells]
            maps.append(plate_heatmap(rows, title=network.session.name or "Plate", height=320))
        figures += [
            burst_raster(sorting, **place),
            population_rate(sorting, bin_ms=1000 * (stop - start) / _RATE_BINS, **place),
            side_by_side(
                log_intervals(sorting, marks_ms=limits, title="Limits of bursts", **place),
                log_intervals(
                    sorting, n=10, marks_ms=threshold, title="Network threshold", **place
                ),
            ),
            side_by_side(*maps),
        ]
    return figures
