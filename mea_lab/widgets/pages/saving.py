"""Saving and exporting: to a file where the kernel runs, or as a download."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import param
from bokeh import models

from ...exports.dispatch import FORMATS, export, format_of
from .. import controls
from ..linked import LinkedView
from ..prompts import SCRIPTS


class SavePage(LinkedView):
    """A format and a file's name, which always agree.

    With `downloads_only`, nothing is left on this machine.
    """

    format: Any = param.Selector(
        objects={f"{name}: {each.description}": name for name, each in FORMATS.items()},
        doc="What to write. Only hdf5 keeps the log of edits.",
    )
    path = param.String(label="File", doc="Its ending chooses the format. Save takes a path too.")
    overwrite = param.Boolean(label="Replace it", doc="Allow replacing a file that exists.")

    def __init__(self, data: Any, *, downloads_only: bool) -> None:
        super().__init__(data)
        self._downloads_only = downloads_only
        name = Path(getattr(self.state.source, "name", "")).stem
        self._stem = re.sub(r"[^\w-]+", "_", name).strip("_")[:80] or "result"
        self.path = FORMATS[self.format].file_name(self._stem)
        self.param.watch(self._rename, "format")
        self.param.watch(self._follow_name, "path")

    def save(self) -> Path:
        """Write the present result to `path`."""
        if self._downloads_only:
            raise PermissionError("Visitors cannot write to the server. Download the result.")
        options: dict[str, Any] = {"recording": self.state.recording, "overwrite": self.overwrite}
        try:
            written = export(self._result, self.path, self.format, **options)
        except FileExistsError as error:
            advice = str(error).replace("pass overwrite=True to replace it", 'tick "Replace it"')
            raise FileExistsError(advice) from None
        self.overwrite = False
        self._tell(f"Saved {written.resolve()}.")
        return written

    def packed(self) -> tuple[str, bytes]:
        """Return the name and the content of a download; a folder is zipped, without traces."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / Path(self.path).name
            recording = self.state.recording if FORMATS[self.format].suffix else None
            export(self._result, path, self.format, recording=recording)
            if path.is_dir():
                path = Path(shutil.make_archive(str(path), "zip", folder, path.name))
            return path.name, path.read_bytes()

    def _rename(self, change: Any) -> None:
        old, new = (FORMATS[name] for name in (change.old, change.new))
        path = Path(self.path)
        if path.name == old.file_name(self._stem):
            self.path = str(path.with_name(new.file_name(self._stem)))
        elif not _suits(path, self.format):
            self.path = str(path.with_suffix("") if old.suffix else path) + new.suffix

    def _follow_name(self, _: Any) -> None:
        """Take the format that a name ends in, or else end the name in the format's suffix."""
        path, present = Path(self.path.strip()), FORMATS[self.format]
        if path.name in ("", "..", "~"):
            self.path = str(path / present.file_name(self._stem))
        elif str(path) != self.path:
            self.path = str(path)
        elif not _suits(path, self.format):
            named = format_of(path)
            self.param.update({"format": named} if named else {"path": self.path + present.suffix})

    def _tell(self, done: str) -> None:
        lost = " Your edits are still unsaved: only the format hdf5 keeps them."
        self._say(done + lost * self.state.unsaved)

    def _build(self) -> models.LayoutDOM:
        self._parcel = self._part("download", [SCRIPTS / "download.js"], {}, height=0)
        download = self._button(
            "Download",
            self._download,
            "Send the result to your browser's downloads.",
            busy="Writing",
            button_type="primary" if self._downloads_only else "default",
        )
        fields, buttons = [self._control("path", width=360)], [download]
        if not self._downloads_only:
            help_text = "Write the result to this file."
            save = self._button(
                "Save file", self.save, help_text, busy="Saving", button_type="primary"
            )
            controls.once(save)
            fields, buttons = [*fields, self._control("overwrite", margin=(8, 4))], [save, download]
        rows = [[self._control("format", width=360)], fields, buttons]
        note = controls.Text("ml.load opens an hdf5 file with its cut-outs, tags and every edit.")
        return controls.column(*(controls.row(*row) for row in rows), note, self._parcel.box)

    def _download(self) -> None:
        name, content = self.packed()
        self._parcel.hand_over(name=name, content=np.frombuffer(content, np.uint8))
        self._tell(f"Sent {name} to your browser.")


def _suits(path: Path, format: str) -> bool:
    """Return whether a name's ending is one of a format. A folder needs none."""
    named = format_of(path)
    return (FORMATS[named].suffix if named else "") == FORMATS[format].suffix
