"""From a file's bytes to rows of cells, in pieces of a bounded size."""

import codecs
import csv
import gzip
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import IO

from ...core.display import shortened
from ..limits import MAX_HEADER_BYTES, MAX_TEXT_BYTES
from .cells import ASSUMED_CODE_PAGE

BLANKS = " "  # as a separator, any run of them
NO_SEPARATOR = "\x1f"  # parts nothing, in a file of one column
CONTROL_CODE = re.compile(r"[\x00-\x08\x0e-\x19]")
_BLOCK = 1 << 20
_MOST_LINES_IN_CELL = 100
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}


def find_encoding(head: bytes) -> str:
    """Return the Unicode encoding that the first bytes show, or else the usual code page."""
    for encoding, marks in _MARKS.items():
        if head.startswith(marks):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > max(len(head) / 4, 0.95 * head.count(0)):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)  # which lets the end be cut off
    except UnicodeDecodeError:
        return ASSUMED_CODE_PAGE
    return "utf-8"


def decoded(stored: bytes) -> str:
    """Return a name or header that a binary file holds in UTF-8, or else in the usual code page."""
    try:
        return stored.decode()
    except UnicodeDecodeError:
        return stored.decode(ASSUMED_CODE_PAGE, "replace")


@dataclass(frozen=True)
class Text:
    """A text file, plain or gzipped, that can be gone through several times.

    A sheet of a workbook has its cells in `content`, parted by tabs. Any line end reads as a line
    feed and blanks before a cell are padding, unless the text `is_exact`, as our own exports are.
    """

    path: Path
    given_encoding: str | None = None
    n_inspected: int = MAX_HEADER_BYTES
    sheet: str = ""
    content: bytes = b""
    is_exact: bool = False

    @cached_property
    def encoding(self) -> str:
        """The encoding that was given, or that the first bytes show."""
        with self._bytes() as file:
            return self.given_encoding or find_encoding(file.read(self.n_inspected))

    @cached_property
    def head(self) -> list[str]:
        """The first lines, with their ends. Only a very long first one can be incomplete."""
        with self._opened() as file:
            text = file.read(self.n_inspected)
        lines = lines_in(text.lstrip("\ufeff"))
        return lines[:-1] if len(text) == self.n_inspected and len(lines) > 1 else lines

    @property
    def is_binary(self) -> bool:
        """Whether the file has control codes that no text has."""
        return any(map(CONTROL_CODE.search, self.head[:100]))

    def blocks(
        self, n_skipped: int = 0, end: str = "\n", longest: int = MAX_HEADER_BYTES
    ) -> Iterator[str]:
        """Yield what follows so many lines, in pieces that but for the last stop after an `end`."""
        n_read = self.path.stat().st_size
        with self._opened() as file:
            rest = file.read(1).lstrip("\ufeff")
            while max(n_read, file.buffer.tell()) <= MAX_TEXT_BYTES:  # type: ignore[attr-defined]
                piece = file.read(_BLOCK)
                block = rest + piece
                *skipped, block = block.split("\n", n_skipped)
                n_skipped -= len(skipped)
                cut = block.rfind(end) + 1 if piece else len(block)
                if end == "\n" and piece and len(block) < 3 * _BLOCK and '"' in block:
                    cut *= block.count('"', 0, cut) % 2 == 0  # not within quotation marks
                block, rest = block[:cut], block[cut:]
                if len(rest) - rest.rfind(end) > longest:
                    raise ValueError(
                        f"A line is longer than the limit of {longest:,} characters. Save it with "
                        "a row for each sample or spike."
                    )
                if block:
                    yield block
                if not piece:
                    return
        raise ValueError(
            f"It is larger than the limit of {MAX_TEXT_BYTES / 1e9:g} GB for text. Export it in a "
            "binary format, or in parts."
        )

    def lines(self, n_skipped: int = 0, longest: int = MAX_HEADER_BYTES) -> Iterator[str]:
        """Yield every line with its end."""
        return chain.from_iterable(map(lines_in, self.blocks(n_skipped, longest=longest)))

    def doubts(self, names: Iterable[str]) -> list[str]:
        """Return a note if any of the names rest on an encoding that was assumed."""
        odd = [name for name in dict.fromkeys(names) if not name.replace("µ", "").isascii()]
        if not odd or self.given_encoding or self.encoding != ASSUMED_CODE_PAGE:
            return []
        return [
            "The file does not state its encoding, and was read as Windows-1252. If names like "
            f'{shortened(map(repr, odd), 3)} look wrong, pass another, as in encoding="cp1251".'
        ]

    def _bytes(self) -> IO[bytes]:
        if self.sheet:
            return io.BytesIO(self.content)
        with self.path.open("rb") as file:
            is_packed = file.read(2) == b"\x1f\x8b"
        return gzip.open(self.path) if is_packed else self.path.open("rb")  # type: ignore[return-value]

    def _opened(self) -> IO[str]:
        errors = "surrogateescape" if self.encoding.startswith("utf-8") else "replace"
        file = self._bytes()
        try:
            return io.TextIOWrapper(file, self.encoding, errors, "" if self.is_exact else None)
        except LookupError:
            file.close()
            raise ValueError(f'There is no encoding {self.encoding!r}. Try "cp1251".') from None


def lines_in(block: str) -> list[str]:
    """Split a text after each line feed, and nowhere else."""
    *whole, rest = block.split("\n")
    return [line + "\n" for line in whole] + [rest] * bool(rest)


def split(line: str, separator: str, is_padded: bool = True) -> list[str]:
    """Return the cells of one line as they stand, but for their quotation marks."""
    if '"' not in line:
        return line.split() if separator == BLANKS else line.rstrip("\r\n").split(separator)
    if separator == BLANKS:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=is_padded))
    except csv.Error:
        return [line]


def rows_in(
    lines: Sequence[str], separator: str, is_padded: bool = True
) -> Iterator[tuple[int, int, list[str]]]:
    """Yield each row's first line, the line after it, and its cells.

    A quoted cell may run over several lines. One that is never closed ends with its own.
    """
    stop = 0
    while (at := stop) < len(lines):
        stop, cells = at + 1, split(lines[at], separator, is_padded)
        if cells and cells[-1].endswith("\n") and separator != BLANKS:
            more = lines[at : at + _MOST_LINES_IN_CELL]
            reader = csv.reader(more, delimiter=separator, skipinitialspace=is_padded, strict=True)
            try:
                cells, stop = next(reader), at + reader.line_num
            except csv.Error:
                stop = at + 1
        yield at, stop, cells
