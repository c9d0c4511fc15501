"""What is decided about a record after it was made: a calibration that is applied, a window that is set by hand.

Amendments are only ever added. A run file holds its own; another program's file has them in a file beside it.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...plumbing import InputError, Notice
from ...plumbing.files.fingerprint import Fingerprint
from ...plumbing.files.paths import beside
from ...plumbing.files.reading import decode, read_bytes
from ...plumbing.version import check_format

FORMAT = 1
Amendment = Mapping[str, Any]


def standing(amendments: Sequence[Amendment], kind: str) -> Amendment | None:
    """The last of this kind that has not been undone."""
    made: list[Amendment] = []
    for each in (each for each in amendments if each["kind"] == kind):
        made = made[:-1] if each.get("undo") else [*made, each]
    return made[-1] if made else None


def amendments_file(path: Path) -> Path:
    """Where they are kept for another program's file."""
    return beside(path, ".wavetank.json")


def read_beside(path: Path) -> list[Amendment]:
    """All that were made for another program's file."""
    if not (file := amendments_file(path)).exists():
        return []
    try:
        document = json.loads(decode(read_bytes(file), file))
        version = document["format"]
        amendments = [each for each in document["amendments"] if each["kind"]]
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError(f"{file} is damaged. Restore it, or delete it and apply the calibration again.") from None
    check_format(version, FORMAT, file)
    return amendments


def amendments_beside(path: Path, fingerprint: Fingerprint) -> tuple[tuple[Amendment, ...], tuple[Notice, ...]]:
    """Those that were made for this very content, and a warning if the last was for another."""
    every = read_beside(path)
    own = tuple(each for each in every if each.get("sha256") == fingerprint.sha256)
    if not every or every[-1] in own:
        return own, ()
    cause = f"{path} has changed since {amendments_file(path).name} was written, so that file is not used."
    return own, (Notice("record_changed", f"{cause} Apply the calibration or window again."),)
