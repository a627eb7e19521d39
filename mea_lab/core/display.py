"""How the data model shows itself in a notebook, and what is known of that notebook."""

import os
import sys
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any


def counted(number: int, noun: str) -> str:
    """Return, for example, '1 spike' or '3,500 spikes'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def shortened(items: Iterable[object], limit: int = 12) -> str:
    """Join the first `limit` items with commas, and say how many more there are."""
    texts = [str(item) for item in items]
    more = f", and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more


def html_card(title: str, rows: Mapping[str, object]) -> str:
    """Return a titled table of the rows that have a value, all of it escaped.

    It has only tags that nbconvert's sanitiser keeps, which prints all others as text.
    """
    cell = 'style="text-align:left;padding:2px 12px 2px 4px"'
    body = "".join(
        f"<tr><td {cell}><b>{escape(name)}</b></td><td {cell}>{escape(str(value))}</td></tr>"
        for name, value in rows.items()
        if value not in (None, "")
    )
    return f'<div class="tex2jax_ignore"><b>{escape(title)}</b><table>{body}</table></div>'


def kernel_request(part: str) -> dict[str, Any]:
    """Return the "header", "metadata" or "content" of what a Jupyter kernel is answering."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return (getattr(shell, "parent_header", None) or {}).get(part) or {}


def is_watched() -> bool:
    """Return False under nbconvert and its like, which tell the kernel not to prompt anyone."""
    is_voila = os.environ.get("SERVER_SOFTWARE", "").startswith("voila")  # it does so too
    return is_voila or kernel_request("content").get("allow_stdin", True)
