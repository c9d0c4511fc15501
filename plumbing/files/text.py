"""Turning the bytes of a user's file into text."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from ..errors import InputError

# Two of Japanese's common characters in a row. Western text hardly ever has these bytes.
_SHIFT_JIS = re.compile(rb"(?:[\x81-\x9f][\x40-\xfc]){2}")
_AS_WINDOWS_HAS_IT = {"shift_jis": "cp932"}
# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def encoding_of(content: bytes) -> str:
    """Judged from the start, where the names are. What is not Unicode or Japanese is Western: digits are the same."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even = content[:2000:2].count(0)
    odd = content[1:2000:2].count(0)
    size = min(len(content), 2000)
    if max(even, odd) > size / 4 and min(even, odd) < size / 40:  # UTF-16 without its mark
        return "utf-16-be" if even > odd else "utf-16-le"
    head = content[:200_000]
    for encoding in ("utf-8", "shift_jis"):
        with suppress(UnicodeDecodeError):
            codecs.getincrementaldecoder(_AS_WINDOWS_HAS_IT.get(encoding, encoding))().decode(head)
            if encoding == "utf-8" or _SHIFT_JIS.search(head):
                return encoding
    return "cp1252"


def decode_text(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with plain line feeds."""
    encoding = encoding or encoding_of(content)
    text = content.decode(_AS_WINDOWS_HAS_IT.get(encoding, encoding), errors="replace").lstrip("\ufeff")
    if "\0" in text[:4000].rstrip("\0"):
        raise InputError(f"{path}: this is not a text file. Save or export it as text, such as CSV.")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
