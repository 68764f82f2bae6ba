"""Delimited text, as programs write it and as people save it."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from functools import partial
from itertools import chain, compress, repeat
from operator import add
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from subtick._core import market
from subtick.errors import DataError
from subtick.readers import layout
from subtick.readers.ahead import ahead
from subtick.readers.chunk import Chunk
from subtick.readers.content import Content, naming
from subtick.readers.lazy import pl, polars_type
from subtick.readers.source import Notes
from subtick.readers.table import Table, Wanted, polars_errors

_HEAD_BYTES = 1 << 16
_BLOCK_BYTES = 1 << 21
_KINDS: dict[type[np.generic], str] = {np.float64: "f", np.str_: "w"}


class TextTable(Table):
    """A CSV or TSV file, plain or packed."""

    path: Path

    def __init__(self, path: Path, decimal: str | None) -> None:
        self.path = path
        self._decimal = decimal
        content = Content(path)
        self.member = content.member
        head = next(_blocks(content, _HEAD_BYTES), b"")
        if not head.strip():
            raise DataError("the file is empty", path)
        if b"\0" in head[:256]:
            raise DataError("it is not text, nor in a format that subtick knows", path)
        lines = head.split(b"\n", layout.SAMPLE_LINES)[: layout.SAMPLE_LINES]
        with naming(path):
            self._layout = layout.find_layout(list(map(_decoded, lines)))
        self.names, self.width = self._layout.names, self._layout.filled_width
        self.first_row = next(iter(self._layout.sample), [])[: self.width]
        self._header = lines[self._layout.start - 1].rstrip() if self.names else b""

    def chunks(self, wanted: Wanted, notes: Notes) -> Iterator[Chunk]:
        separator, line = self._layout.separator, self._layout.start
        numeric = [index for index, dtype in wanted.values() if dtype != np.str_]
        decimal = self._decimal or self._layout.decimal_mark(numeric)
        if decimal is None and self._layout.has_dots(numeric):
            notes.inferred["decimal"] = "was taken to be a point; if it is a comma, set decimal"
        notes.counts["title_lines"] += line - bool(self.names)
        for number, block in enumerate(ahead(_blocks(Content(self.path), _BLOCK_BYTES))):
            if number == 0 and line:
                block = b"".join(block.split(b"\n", line)[line:])
            if decimal != "," and (parsed := self._parse_plain(block, wanted)):
                columns, digits_only = parsed
                chunk = Chunk(columns, self.path, partial(add, line + 1), decimal, digits_only)
                yield chunk
                line += len(chunk)
                continue
            with naming(self.path, line):
                lines, skipped, text = market.survey(
                    block, ord(separator), self._layout.width, self._header
                )
            notes.counts["blank_lines"] += len(skipped)
            if lines > len(skipped):
                series = self._parse(text, wanted, typed=decimal != ",")
                yield Chunk(series, self.path, partial(_line, line, lines, skipped), decimal)
            line += lines

    def first_cells(self, index: int) -> list[str]:
        return [row[index] for row in self._layout.sample]

    def _parse_plain(self, text: bytes, wanted: Wanted) -> tuple[dict[str, Any], list[str]] | None:
        """Bare numbers and a few words, as vendors write them; None for any other text.

        It gives the columns, and the names of those that hold only digits.
        """
        types = [(index, dtype or self._time_type(index)) for index, dtype in wanted.values()]
        kinds = [(index, _KINDS.get(dtype, "i")) for index, dtype in types]
        shape = ord(self._layout.separator), self._layout.width
        lines = text if text.endswith(b"\n") else text + b"\n"
        if not text or (parsed := market.parse_plain(lines, *shape, kinds)) is None:
            return None
        columns, digits_only = parsed
        return dict(zip(wanted, columns, strict=True)), list(compress(wanted, digits_only))

    def _parse(self, text: bytes, wanted: Wanted, typed: bool) -> dict[str, pl.Series]:
        """Parses clean numbers at once, and leaves any others as text for `Chunk` to judge."""
        types = {index: dtype or self._time_type(index) for index, dtype in wanted.values()}
        as_text = dict.fromkeys(map(str, range(self._layout.width)), pl.String)
        parse = partial(
            pl.read_csv,
            text,
            has_header=False,
            separator=self._layout.separator,
            columns=sorted(types),
            encoding="utf8-lossy" if np.str_ in types.values() and not text.isascii() else "utf8",
        )
        with polars_errors(self.path):
            try:
                known = {str(index): polars_type(dtype) for index, dtype in types.items() if typed}
                frame = parse(schema=as_text | known)
            except pl.exceptions.ComputeError:
                frame = parse(schema=as_text, encoding="utf8-lossy")
        return {role: frame[str(index)].alias(role) for role, (index, _) in wanted.items()}

    def _time_type(self, index: int) -> type[np.generic]:
        """Times with a fraction stay text, since a float would lose their last digits."""
        return np.int64 if self.first_row and self.first_row[index].isdecimal() else np.str_


def _line(before: int, lines: int, skipped: NDArray[Any], index: int) -> int:
    return before + 1 + int(np.delete(np.arange(lines), skipped)[index])


def _decoded(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def _blocks(content: Content, size: int) -> Iterator[bytes]:
    """Whole lines, in UTF-8, that end in a line feed."""
    rest = b""
    for piece in _pieces(content, size):
        end = piece.rfind(b"\n") + 1
        if end:
            yield b"".join((rest, memoryview(piece)[:end])) if rest else piece[:end]
        rest = piece[end:] if end else rest + piece
        if len(rest) > market.LONGEST_LINE:
            cause = f"a line is longer than the limit of {market.LONGEST_LINE} bytes"
            raise DataError(cause, content.path)
    if rest:
        yield rest


def _pieces(content: Content, size: int) -> Iterator[bytes]:
    head = content.read(size)
    pieces: Iterator[bytes] = chain([head], iter(partial(content.read, size), b""))
    if encoding := layout.wide_encoding(head):
        pieces = codecs.iterencode(codecs.iterdecode(pieces, encoding, "replace"), "utf-8")
    first = next(pieces, b"").removeprefix(codecs.BOM_UTF8)
    pieces = chain([first], pieces)
    if b"\r" in first and b"\n" not in first.rstrip():
        pieces = map(bytes.replace, pieces, repeat(b"\r"), repeat(b"\n"))
    return pieces
