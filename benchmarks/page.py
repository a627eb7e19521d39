"""Writing measured figures into the docs, so that none is copied by hand."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(str(cell) for cell in line)} |" for line in lines)


def machine() -> str:
    """Return the processor, the number of cores and the Python version."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def publish(page: str, block: str, markdown: str, *, write: bool) -> None:
    """Print `markdown`; with `write`, also put it between a page's markers for `block`."""
    print(markdown, end="\n\n", flush=True)
    if not write:
        return
    path, begin, end = DOCS / page, f"<!-- {block} -->", f"<!-- /{block} -->"
    before, _, rest = path.read_text(encoding="utf-8").partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise ValueError(f"{path} lacks the markers {begin} and {end}.")
    path.write_text(f"{before}{begin}\n{markdown}\n{end}{after}", encoding="utf-8")
