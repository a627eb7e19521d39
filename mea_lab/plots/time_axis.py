"""An axis of time on which sessions that lie far apart stand side by side."""

from bokeh.models import BasicTickFormatter, CustomJSTickFormatter, Span

from ..metrics.evidence.clock import Clock
from .drawings.marks import round_step, span_ticks
from .style import GREY, Figure

_TRUE_TIME = """
const span = Math.max(0, edges.findLastIndex(edge => edge <= tick))
return String(Number((starts[span] + tick - edges[span]).toFixed(3)))
"""


def label_time(plot: Figure, clock: Clock) -> None:
    """Let the x axis, along which `clock` has placed things, show true times and mark the seams."""
    plot.xaxis.axis_label = clock.label
    if len(clock.spans) > 1:
        known = {"edges": clock.edges[:-1].tolist(), "starts": clock.spans[:, 0].tolist()}
        plot.xaxis.formatter = CustomJSTickFormatter(
            args=known, code=_TRUE_TIME, tags=true_ticks(clock)
        )
    else:
        plot.xaxis.formatter = BasicTickFormatter()
    look = {"dimension": "height", "line_color": GREY, "line_dash": "dotted", "name": "seam"}
    seams = [Span(location=seam, **look) for seam in clock.edges[1:-1]]
    plot.center = [each for each in plot.center if each.name != "seam"] + seams


def true_ticks(clock: Clock) -> list[tuple[float, str]]:
    """Return round times at their places, for a picture that cannot be zoomed."""
    return span_ticks(clock.spans, clock.edges, round_step(clock.edges[-1] - clock.edges[0], 6))
