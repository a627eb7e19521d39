"""The boxes in which the course speaks to a student."""

from dataclasses import dataclass
from html import escape

from ..plots.style import GREY, PALETTE

NEUTRAL, ATTENTION, SUCCESS = GREY, PALETTE[1], PALETTE[2]


@dataclass(frozen=True, repr=False)
class Notice:
    """A heading and a text, which show as a box with a coloured edge in a notebook."""

    heading: str
    text: str
    color: str = NEUTRAL

    def __repr__(self) -> str:
        return f"{self.heading} {self.text}"

    def _repr_html_(self) -> str:
        look = (
            f"border-left:4px solid {self.color};background:{self.color}22;padding:6px 10px;"
            "white-space:pre-wrap;overflow-wrap:anywhere"
        )
        return (
            f'<div class="tex2jax_ignore" style="{look}">'
            f"<b>{escape(self.heading)}</b> {escape(self.text)}</div>"
        )
