"""A text file of any size, seen as its first lines, as an excerpt, or as blocks of whole lines."""

import codecs
import io
import os
import re
import threading
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, NamedTuple, Self

import numpy as np

from ....plumbing.files.text import decode_text, detect_encoding, not_text_error

# The header must be near the start of a file, so this many bytes are usually enough to find it.
_HEAD_BYTES = 250_000
_DETECTION_BYTES = 65_536
# The excerpt of a longer file also has this many evenly spaced pieces, each of about this many bytes.
_EXCERPT_PIECES = 30
_PIECE_BYTES = 16_000
# The rows are parsed in blocks of about this size, so that a large file is never in memory as a whole.
_BLOCK_BYTES = 8_000_000
_CACHED_BYTES = 250_000
# A crash leaves zeros at the end of a file, and DOS programs end one with Ctrl-Z.
_END_PADDING = b"\0\x1a"


def is_blank(line: str) -> bool:
    """Say whether a line holds nothing but separators."""
    return not line.strip(" \t,;")


def _whole_characters(content: bytes) -> bytes:
    """Cut off any padding, and end the bytes where no encoding can be in the middle of a character."""
    end = min(len(content.rstrip(_END_PADDING)) + 3, len(content)) // 4 * 4
    while end and content[end - 1] >= ord("@"):
        end -= 4
    return content[:end]


class LineBlock(NamedTuple):
    """The bytes from `start` to `stop`, which hold `line_count` whole lines. `first_line` is counted from 0."""

    start: int
    stop: int
    first_line: int
    line_count: int


class TextFile:
    """A text file that is read piece by piece. `head` has its first lines, and `encoding` is its encoding.

    The pieces are cut at the byte of a line feed. So a file in UTF-16 or UTF-32, or with other line endings than LF
    or CR LF, is first converted in memory.
    """

    def __init__(self, stream: BinaryIO, source: str, encoding: str | None = None) -> None:
        self.source = source
        self._stream = stream
        self._lock = threading.Lock()
        first_bytes = self._read(0, _HEAD_BYTES)
        self.encoding = encoding or detect_encoding(_whole_characters(first_bytes[:_DETECTION_BYTES]), source)
        self._codec = self.encoding
        self._start = len(codecs.BOM_UTF8) if first_bytes.startswith(codecs.BOM_UTF8) else 0
        has_wide_characters = b"\n".decode(self._codec, "replace") != "\n"
        if has_wide_characters or re.search(rb"\r[^\n]", first_bytes):
            self._convert_to_utf8()
        self._stop = self._find_end()
        if b"\0" in self._read(self._start, min(4000, self._stop)):
            raise not_text_error(source)
        self._head_stop = self._next_line_start(self._start + _HEAD_BYTES)
        self.head = self._lines(self._start, self._head_stop)

    @classmethod
    def from_lines(cls, lines: list[str], source: str) -> Self:
        """Return a text file in memory that has these lines."""
        return cls(io.BytesIO("\n".join(lines).replace("\0", "\ufffd").encode()), source, "utf-8")

    def all_lines(self) -> list[str]:
        """Return all lines. The last one is empty if the file ends with a line ending."""
        return self._lines(self._start, self._stop)

    @cached_property
    def excerpt(self) -> list[str]:
        """The first lines, the last lines, and lines from all parts in between. A short file is given whole."""
        spacing = (self._stop - self._head_stop) // _EXCERPT_PIECES
        if spacing < 2 * _PIECE_BYTES:
            return self.all_lines()
        lines = self.head.copy()
        position = self._head_stop
        for pieces_left in reversed(range(_EXCERPT_PIECES)):
            piece_end = self._stop - pieces_left * spacing
            start = max(self._previous_line_start(piece_end - _PIECE_BYTES), position)
            position = max(self._next_line_start(piece_end), start)
            lines += self._lines(start, position) if start < position else []
        return lines

    def blocks(self, first_line: int, *, skip_last_line: bool = False) -> list[LineBlock]:
        """Divide the lines from `first_line` on into blocks."""
        self._stream.seek(self._start)
        for _ in range(first_line):
            self._stream.readline()
        start = self._stream.tell()
        end = self._previous_line_start(self._stop) if skip_last_line else self._stop
        blocks = []
        while start < end:
            stop = min(self._next_line_start(start + _BLOCK_BYTES), end)
            line_count = self._count_line_feeds(start, stop - 1) + 1  # the last line may lack its line feed
            blocks.append(LineBlock(start, stop, first_line, line_count))
            first_line += line_count
            start = stop
        return blocks

    def read_block(self, block: LineBlock) -> bytes:
        """Return a block in UTF-8, with a line feed at the end of every line. Threads may call this together."""
        content = self._read(block.start, block.stop)
        if not content.isascii():
            content = content.decode(self._codec, "replace").encode()
        return content if content.endswith(b"\n") else content + b"\n"

    def _read(self, start: int, stop: int) -> bytes:
        with self._lock:
            self._stream.seek(start)
            return self._stream.read(max(stop - start, 0))

    def _lines(self, start: int, stop: int) -> list[str]:
        """Return the lines between two line starts. Only the end of the file can give an empty last line."""
        text = self._read(start, stop).decode(self._codec, "replace")
        if "\r" in text:
            text = text.replace("\r\n", "\n")
        lines = text.split("\n")
        return lines if stop == self._stop else lines[:-1]

    def _count_line_feeds(self, start: int, stop: int) -> int:
        """Count the line feeds in pieces that stay in the processor's cache, which is several times quicker."""
        count = 0
        for position in range(start, stop, _CACHED_BYTES):
            piece = self._read(position, min(position + _CACHED_BYTES, stop))
            count += int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))
        return count

    def _convert_to_utf8(self) -> None:
        self._stream.seek(self._start)
        text = decode_text(self._stream.read(), Path(self.source), self._codec)
        self._stream = io.BytesIO(text.encode())
        self._codec = "utf-8"
        self._start = 0

    def _find_end(self) -> int:
        """Return the position at which the text ends, before any padding."""
        end = self._stream.seek(0, os.SEEK_END)
        while end > self._start:
            start = max(end - _PIECE_BYTES, self._start)
            unpadded = self._read(start, end).rstrip(_END_PADDING)
            if unpadded:
                return start + len(unpadded)
            end = start
        return self._start

    def _next_line_start(self, position: int) -> int:
        """Return the start of the next line after this position, or the end of the text."""
        self._stream.seek(position)
        return min(position + len(self._stream.readline()), self._stop)

    def _previous_line_start(self, position: int) -> int:
        """Return the start of the line that this position is in."""
        while position > self._start:
            start = max(position - _PIECE_BYTES, self._start)
            line_feed = self._read(start, position).rfind(b"\n")
            if line_feed >= 0:
                return start + line_feed + 1
            position = start
        return self._start
