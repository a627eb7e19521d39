"""The text of a file, plain or gzipped, in pieces of a bounded size."""

import csv
import gzip
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import IO

from ...limits import MAX_HEADER_BYTES, MAX_TEXT_BYTES
from ...text.dialect import ASSUMED_CODE_PAGE, SPACES, Dialect, find_encoding

_GZIP = b"\x1f\x8b"
MAX_LINE = 20_000_000  # characters
NO_SEPARATOR = "\x1f"
_PLAIN = Dialect(NO_SEPARATOR, ".")
_BLOCK = 1 << 20
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_UNDECODED = re.compile(r"[\udc80-\udcff]+")


@dataclass(frozen=True)
class Text:
    """A text file that can be gone through several times; any line end reads as one."""

    path: Path
    given_encoding: str | None = None
    n_inspected: int = MAX_HEADER_BYTES

    @cached_property
    def encoding(self) -> str:
        """The encoding that was given, or that the first bytes show."""
        with self._bytes() as file:
            return self.given_encoding or find_encoding(file.read(self.n_inspected))

    @cached_property
    def head(self) -> list[str]:
        """The first lines, without their ends. Only a very long first one can be incomplete."""
        with self._opened() as file:
            text = file.read(self.n_inspected)
        lines = text.lstrip("\ufeff").split("\n")
        return lines[:-1] if len(text) == self.n_inspected and len(lines) > 1 else lines

    @property
    def is_binary(self) -> bool:
        """Whether the file has control codes that no text has."""
        return any(map(_BINARY.search, self.head[:100]))

    def blocks(self, end: str = "\n") -> Iterator[str]:
        """Yield the text in pieces that stop after an `end`, as the last one need not."""
        rest, n_read = "", 0
        with self._opened() as file:
            while piece := file.read(_BLOCK):
                whole, found, rest = (rest + piece).rpartition(end)
                yield whole + found if n_read else whole.lstrip("\ufeff") + found
                n_read += len(piece)
                if n_read > MAX_TEXT_BYTES or len(rest) > MAX_LINE:
                    raise ValueError(
                        f"It is beyond the limits for text, {MAX_TEXT_BYTES / 1e9:g} GB in all and "
                        f"{MAX_LINE:,} characters in a line. Export it in parts."
                    )
        yield rest

    def lines(self) -> Iterator[str]:
        """Yield every line with its end."""
        return chain.from_iterable(io.StringIO(block, newline="\n") for block in self.blocks())

    def _bytes(self) -> IO[bytes]:
        with self.path.open("rb") as file:
            is_packed = file.read(2) == _GZIP
        return gzip.open(self.path) if is_packed else self.path.open("rb")  # type: ignore[return-value]

    def _opened(self) -> IO[str]:
        # A file whose start is ASCII may still have a code page's letters further down.
        errors = "surrogateescape" if self.encoding.startswith("utf-8") else "replace"
        file = self._bytes()
        try:
            return io.TextIOWrapper(file, self.encoding, errors)
        except LookupError:
            file.close()
            raise ValueError(f'There is no encoding {self.encoding!r}. Try "cp1251".') from None


def rows_of(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Yield the cells of each row as they stand; a quoted cell may run over several lines."""
    if separator == SPACES:
        cells = Dialect(SPACES, ".").cells
        yield from (cells(line) if '"' in line else line.split() for line in lines)
        return
    try:
        yield from csv.reader(lines, delimiter=separator, skipinitialspace=True)
    except csv.Error as error:
        raise ValueError(
            f"It is no table ({error}). Look for a quotation mark that is never closed."
        ) from error


def tidy(cell: str) -> str:
    """Return a cell without padding and invisible marks, and with plain digits and signs."""
    if cell.isascii():
        return cell.strip().strip("\x1a")
    decoded = _UNDECODED.sub(
        lambda match: (
            match[0].encode(errors="surrogateescape").decode(ASSUMED_CODE_PAGE, "replace")
        ),
        cell,
    )
    composed = unicodedata.normalize("NFC", decoded).replace("\u00a0", " ")
    return _PLAIN.cells(composed.replace('"', "\0"))[0].replace("\0", '"')
