"""What goes to a page: JSON and the arrays in it, as one block of bytes that frames.js reads."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from bokeh.core.serialization import Buffer
from bokeh.settings import settings

_TYPED = ("int8", "int16", "int32", "uint8", "uint16", "uint32", "float32", "float64")
_BOKEH_FILES = ("bokeh", "bokeh-widgets", "bokeh-tables")


def bokeh_scripts() -> list[str]:
    """Return the sources of BokehJS, for a page that lacks it."""
    folder = Path(settings.bokehjs_path()) / "js"
    return [(folder / f"{name}.min.js").read_text(encoding="utf-8") for name in _BOKEH_FILES]


def packed(frame: Mapping[str, Any]) -> bytes:
    """Return the length of the JSON in four bytes, the JSON, and the bytes that it points to."""
    body = bytearray()

    def pointer(value: Any) -> dict[str, Any]:
        if isinstance(value, np.ndarray):
            kind = "uint8" if value.dtype == bool else value.dtype.name
            kind = kind if kind in _TYPED else "float64"
            content, about = value.astype(kind).tobytes(), {"dtype": kind, "shape": value.shape}
        elif isinstance(value, Buffer):
            content, about = value.to_bytes(), {}
        else:
            raise TypeError(f"A page cannot be sent {type(value).__name__}.")
        body.extend(content)
        return {"$bytes": [len(body) - len(content), len(body)]} | about

    text = json.dumps(frame, default=pointer, allow_nan=False, separators=(",", ":")).encode()
    return b"".join([len(text).to_bytes(4, "little"), text, body])


def sendable(value: Any) -> Any:
    """Return a value with only JSON's types and arrays of numbers in it; NaN becomes None."""
    if value is None or isinstance(value, str | int):  # first, as a table has thousands
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray):
        return value if value.dtype.kind in "biuf" else sendable(value.tolist())
    if isinstance(value, np.generic):
        return sendable(float(value) if isinstance(value, np.floating) else value.item())
    if isinstance(value, Mapping):
        return {str(key): sendable(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [sendable(item) for item in value]
    raise TypeError(f"A part cannot show {type(value).__name__}. Give lists, dicts or arrays.")
