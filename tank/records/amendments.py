"""What is decided about a record after it was made: a calibration that is applied, a window that is set by hand.

Amendments are only ever added. A run file holds its own; another program's file has them in a file beside it.
"""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from ...plumbing.documents import check_format
from ...plumbing.errors import InputError
from ...plumbing.files.fingerprint import Fingerprint
from ...plumbing.files.reading import beside, decode, read_bytes, write_whole
from ...plumbing.notice import Notice
from ..runs.finishing import claimed
from .record import Record

FORMAT = 1
Amendment = Mapping[str, Any]


def standing(amendments: Sequence[Amendment], kind: str) -> Amendment | None:
    """The last of this kind that has not been undone."""
    made: list[Amendment] = []
    for each in (each for each in amendments if each["kind"] == kind):
        made = made[:-1] if each.get("undo") else [*made, each]
    return made[-1] if made else None


def _beside(path: Path) -> Path:
    return beside(path, ".wavetank.json")


def _read_beside(path: Path) -> list[Amendment]:
    if not (file := _beside(path)).exists():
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
    every = _read_beside(path)
    own = tuple(each for each in every if each.get("sha256") == fingerprint.sha256)
    if not every or every[-1] in own:
        return own, ()
    message = f"{path} has changed since {_beside(path).name} was written, so that is not used. Apply it again."
    return own, (Notice("record_changed", message),)


def amend(record: Record, kind: str, content: Mapping[str, Any]) -> None:
    """Add an amendment to the record's file. A crash on the way leaves the file as it was."""
    path = Path(record.source)
    made = datetime.now().astimezone().isoformat(timespec="seconds")
    amendment = {"kind": kind, "made": made, **content}
    with claimed(path):
        if record.run:
            from ..runs.run_file import add_amendment

            add_amendment(path, amendment)
        elif not record.sha256:
            raise InputError(f"{path} has changed since it was read. Open it again.")
        else:
            amendments = [*_read_beside(path), amendment | {"sha256": record.sha256}]
            write_whole(_beside(path), json.dumps({"format": FORMAT, "amendments": amendments}, indent=2))


def undo(record: Record, kind: str) -> None:
    """Set aside the standing amendment of this kind. It stays on record."""
    amend(record, kind, {"undo": True})
