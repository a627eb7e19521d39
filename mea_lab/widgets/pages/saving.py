"""Saving and exporting: to a file where the kernel runs, or as a download."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import param
from bokeh import models

from ...exports.dispatch import FORMATS, export
from .. import controls
from ..linked import LinkedView
from ..prompts import SCRIPTS


class SavePage(LinkedView):
    """A choice of format and file. With `downloads_only`, nothing is left on this machine."""

    format: Any = param.Selector(
        objects={f"{name}: {each.description}": name for name, each in FORMATS.items()},
        doc="What to write. Only hdf5 keeps the log of edits.",
    )
    path = param.String(label="File", doc="Relative to the notebook's folder, or absolute.")
    overwrite = param.Boolean(label="Replace it", doc="Allow replacing a file that exists.")

    def __init__(self, data: Any, *, downloads_only: bool) -> None:
        super().__init__(data)
        self._downloads_only = downloads_only
        name = Path(getattr(self.state.source, "name", "")).stem
        self._stem = re.sub(r"[^\w-]+", "_", name).strip("_")[:80] or "result"
        self.path = FORMATS[self.format].file_name(self._stem)
        self.param.watch(self._rename, "format")

    def save(self) -> Path:
        """Write the present result to `path`."""
        if self._downloads_only:
            raise PermissionError("Visitors cannot write to the server. Download the result.")
        if not self.path.strip():
            raise ValueError("Give the file a name.")
        options: dict[str, Any] = {"recording": self.state.recording, "overwrite": self.overwrite}
        try:
            written = export(self._result, self.path.strip(), self.format, **options)
        except FileExistsError as error:
            advice = str(error).replace("pass overwrite=True to replace it", 'tick "Replace it"')
            raise FileExistsError(advice) from None
        self.overwrite = False
        self.state.note_saved(self._result)
        self._say(f"Saved {written.resolve()}.")
        return written

    def packed(self) -> tuple[str, bytes]:
        """Return the name and the content of a download; a folder is zipped, without traces."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / FORMATS[self.format].file_name(self._stem)
            recording = self.state.recording if FORMATS[self.format].suffix else None
            export(self._result, path, self.format, recording=recording)
            if path.is_dir():
                path = Path(shutil.make_archive(str(path), "zip", folder, path.name))
            return path.name, path.read_bytes()

    def _rename(self, change: Any) -> None:
        old, new = (FORMATS[name] for name in (change.old, change.new))
        path = Path(self.path.strip() or old.file_name(self._stem))
        if path.name == old.file_name(self._stem):
            self.path = str(path.with_name(new.file_name(self._stem)))
        else:
            self.path = self.path.removesuffix(old.suffix) + new.suffix

    def _build(self) -> models.LayoutDOM:
        self._parcel = self._part("download", [SCRIPTS / "download.js"], {}, height=0)
        download = self._button(
            "Download",
            self._download,
            "Send the result to your browser's downloads.",
            busy="Writing",
            button_type="primary" if self._downloads_only else "default",
        )
        rows = [controls.row(self._control("format", width=360))]
        if self._downloads_only:
            rows.append(controls.row(download))
        else:
            help_text = "Write the result to this file."
            save = self._button(
                "Save file", self.save, help_text, busy="Saving", button_type="primary"
            )
            overwrite = self._control("overwrite", margin=(8, 4))
            rows += [
                controls.row(self._control("path", width=360), overwrite),
                controls.row(save, download),
            ]
        note = "ml.load opens an hdf5 file again with its cut-outs, tags and every edit."
        return controls.column(*rows, controls.Text(note), self._parcel.box)

    def _download(self) -> None:
        name, content = self.packed()
        self._parcel.hand_over(name=name, content=np.frombuffer(content, np.uint8))
        self.state.note_saved(self._result)
        self._say(f"Sent {name} to your browser.")
