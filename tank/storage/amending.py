"""Adding an amendment to a run file, or beside the file of another program.

Setting a run aside, with the reason. Nothing is deleted, and it can be undone.
"""

import json
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from ...plumbing import InputError
from ...plumbing.files.writing import write_file
from ..records.amendments import FORMAT, amendments_file, latest_amendment, read_beside
from ..records.record import Record
from .finishing import lock_run


def amend(record: Record, kind: str, content: Mapping[str, Any]) -> None:
    """Add an amendment to the record's file. A crash on the way leaves the file as it was."""
    path = Path(record.source)
    made = datetime.now().astimezone().isoformat(timespec="seconds")
    amendment = {"kind": kind, "made": made, **content}
    with lock_run(path):
        if record.run:
            from .run_file import add_amendment

            add_amendment(path, amendment)
        elif not record.sha256:
            raise InputError(f"{path} has changed since it was read. Open it again.")
        else:
            amendments = [*read_beside(path), amendment | {"sha256": record.sha256}]
            write_file(amendments_file(path), json.dumps({"format": FORMAT, "amendments": amendments}, indent=2))


def undo(record: Record, kind: str) -> None:
    """Set aside the standing amendment of this kind. It stays on record."""
    amend(record, kind, {"undo": True})


_KIND = "rejected"


def rejection_reason(record: Record) -> str | None:
    """Why the run was rejected; None if it was not."""
    return str(found["reason"]) if (found := latest_amendment(record.amendments, _KIND)) else None


def reject(record: Record, reason: str) -> None:
    """Store the reason with the record. A campaign then lists the run, and leaves it out of all results."""
    amend(record, _KIND, {"reason": reason.strip() or "No reason is given."})


def undo_rejection(record: Record) -> None:
    """Undo the last rejection."""
    undo(record, _KIND)
