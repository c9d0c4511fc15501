"""What is decided about a record after it was made: a calibration that is applied, a window that is set by hand.

Amendments are only ever added. A run file holds its own; another program's file has them in a file beside it.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...plumbing import InputError, Notice
from ...plumbing.files.fingerprint import Fingerprint
from ...plumbing.files.paths import file_exists, sidecar_path
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...plumbing.version import check_format

FORMAT = 1
Amendment = Mapping[str, Any]
APPLIED_CALIBRATION = "calibration"
# A calibration that was applied before the file's content changed. It may or may not suit the present content.
OUTDATED = "outdated calibration"


def all_standing(amendments: Sequence[Amendment], kind: str) -> list[Amendment]:
    """Return those of this kind that have not been undone, the newest first."""
    made: list[Amendment] = []
    for amendment in amendments:
        if amendment["kind"] != kind:
            continue
        if amendment.get("undo"):
            del made[-1:]
        else:
            made.append(amendment)
    return made[::-1]


def latest_amendment(amendments: Sequence[Amendment], kind: str) -> Amendment | None:
    """Return the last of this kind that has not been undone."""
    return next(iter(all_standing(amendments, kind)), None)


def amendments_file(path: Path) -> Path:
    """Where they are kept for another program's file."""
    return sidecar_path(path, ".wavetank.json")


def read_beside(path: Path) -> list[Amendment]:
    """All that were made for another program's file."""
    file = amendments_file(path)
    if not file_exists(file):
        return []
    try:
        document = json.loads(decode_text(read_bytes(file), file))
        version = document["format"]
        amendments = [each for each in document["amendments"] if each["kind"]]
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError(f"{file} is damaged. Restore it, or delete it and apply the calibration again.") from None
    check_format(version, FORMAT, file)
    return amendments


def _outdated(amendments: Sequence[Amendment]) -> list[Amendment]:
    """Return the calibrations that stand among these amendments, which were all made for other contents."""
    outdated: list[Amendment] = []
    for content in dict.fromkeys(each.get("sha256") for each in amendments):
        for_content = [each for each in amendments if each.get("sha256") == content]
        outdated += [{**each, "kind": OUTDATED} for each in reversed(all_standing(for_content, APPLIED_CALIBRATION))]
    return outdated


def amendments_beside(path: Path, fingerprint: Fingerprint) -> tuple[tuple[Amendment, ...], tuple[Notice, ...]]:
    """Return those that were made for this very content, and a warning if the last was for another.

    Calibrations for another content are returned as `OUTDATED`, so that their probes get no other gain unnoticed.
    """
    every = read_beside(path)
    own = [each for each in every if each.get("sha256") == fingerprint.sha256]
    others = [each for each in every if each not in own]
    amendments = (*_outdated(others), *own)
    if not every or every[-1] in own:
        return amendments, ()
    cause = f"{path} has changed since {amendments_file(path).name} was written, so that file is not used."
    return amendments, (Notice("record_changed", f"{cause} Apply the calibration or window again."),)
