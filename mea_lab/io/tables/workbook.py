"""The sheets of an Excel workbook, as text that is read like any other."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..limits import check_loadable
from ..paths import rejection_explained
from .text import Text

_SMALL_BYTES = 2_000_000  # of XML. Merged cells are known only if all of it is loaded


def texts_in(path: Path, encoding: str | None = None) -> list[Text]:
    """Return the visible sheets of a workbook that are not empty, or any other file as it is."""
    if not zipfile.is_zipfile(path):
        return [Text(path, encoding)]
    with zipfile.ZipFile(path) as packed:
        if "xl/workbook.xml" not in packed.namelist():
            return [Text(path, encoding)]
        size = sum(each.file_size for each in packed.infolist())
    check_loadable([size], 4)
    import openpyxl

    texts = []
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # of styles
        with rejection_explained("openpyxl"):
            book = openpyxl.load_workbook(file, read_only=size > _SMALL_BYTES, data_only=True)
        for sheet in (each for each in book.worksheets if each.sheet_state == "visible"):
            check_loadable([sheet.max_row or 1, sheet.max_column or 1], 200)
            content = io.StringIO()
            with rejection_explained("openpyxl"):
                csv.writer(content, delimiter="\t", lineterminator="\n").writerows(_rows(sheet))
            if content.getvalue().strip('\t\n"'):
                texts.append(Text(path, sheet=sheet.title, content=content.getvalue().encode()))
    if not texts:
        raise ValueError("All of its sheets are empty. Save it again.")
    return texts


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    for merged in [*sheet.merged_cells.ranges] if hasattr(sheet, "merged_cells") else ():
        is_title = merged.min_col == sheet.min_column and merged.min_row == merged.max_row
        shown = sheet.cell(merged.min_row, merged.min_col).value
        sheet.unmerge_cells(merged.coord)
        for row, column in () if is_title else merged.cells:
            sheet.cell(row, column, shown)
    return sheet.iter_rows(values_only=True)
