"""How the data model shows itself in a notebook."""

from collections.abc import Iterable, Mapping
from html import escape


def counted(number: int, noun: str) -> str:
    """Return, for example, '1 spike' or '3,500 spikes'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def shortened(items: Iterable[object], limit: int = 12) -> str:
    """Join the first `limit` items with commas, and say how many more there are."""
    texts = [str(item) for item in items]
    more = f", and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more


def html_card(title: str, rows: Mapping[str, object]) -> str:
    """Return a titled table of the rows that have a value, all of it escaped."""
    cell = 'style="text-align:left;padding:2px 12px 2px 4px"'
    body = "".join(
        f"<tr><th {cell}>{escape(name)}</th><td {cell}>{escape(str(value))}</td></tr>"
        for name, value in rows.items()
        if value not in (None, "")
    )
    return f'<div class="tex2jax_ignore"><b>{escape(title)}</b><table>{body}</table></div>'
