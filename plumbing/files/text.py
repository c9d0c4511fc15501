"""Turning the bytes of a user's file into text."""

import re
from pathlib import Path

from ..errors import InputError

# These encodings are recognised, each with the codec that decodes it. Where several fit equally well, the first is
# taken, because the bytes of µ and ° in Western text are also Japanese letters. Western Windows text is judged as
# Latin-1, in which most bytes of Japanese text are control characters. cp932 is the Shift-JIS of Windows.
_CODECS = {
    "utf_8": "utf-8",
    "latin_1": "cp1252",
    "cp932": "cp932",
    "utf_16": "utf-16",
    "utf_16_le": "utf-16-le",
    "utf_16_be": "utf-16-be",
    "utf_32": "utf-32",
}
# charset-normalizer judges this many pieces of 512 bytes. Its usual five would miss most of a long header.
_JUDGED_PIECES = 128


def not_text_error(source: Path | str) -> InputError:
    """Return the error for a file that is not text."""
    return InputError(
        f"{source}: this is not a text file. Save or export it as text in UTF-8, such as CSV. If it is a record in "
        "another encoding, name that as encoding under [record] in the tank file."
    )


def detect_encoding(content: bytes, source: Path | str) -> str:
    """Return the name of the encoding that charset-normalizer finds most likely for these bytes."""
    from charset_normalizer import from_bytes

    encodings = list(_CODECS)
    # A table of numbers and symbols looks far messier than prose, so the threshold of messiness is raised.
    matches = from_bytes(content, _JUDGED_PIECES, threshold=2.0, cp_isolation=encodings, preemptive_behaviour=False)
    # Western capitals with accents are also Shift-JIS's narrow letters of one byte, which Japanese never uses alone.
    matches = [match for match in matches if match.encoding != "cp932" or match.multi_byte_usage]
    if not matches:
        raise not_text_error(source)
    # Other text is hardly ever valid UTF-8 by chance, so that encoding is preferred wherever it fits.
    best = min(matches, key=lambda match: (match.encoding != "utf_8", match.chaos, encodings.index(match.encoding)))
    return _CODECS[best.encoding]


def decode_text(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Return the content as text whose lines end in line feeds. The encoding is detected if it is not given."""
    text = content.decode(encoding or detect_encoding(content, path), errors="replace").lstrip("\ufeff")
    if "\0" in text[:4000].rstrip("\0"):
        raise not_text_error(path)
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
