"""Storing an amendment with a record, and rejecting a run. Nothing is deleted, and every amendment can be undone."""

import json
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from ...plumbing import InputError
from ...plumbing.files.writing import write_file
from ..records.amendments import FORMAT, REJECTION, amendments_path, latest_amendment, read_amendments_file
from ..records.record import Record
from .finishing import lock_run


def amend(record: Record, kind: str, content: Mapping[str, Any]) -> None:
    """Add an amendment to a run file, or to the sidecar of any other file. A crash leaves the file as it was."""
    path = Path(record.source)
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    amendment = {"kind": kind, "made": now, **content}
    with lock_run(path):
        if record.run:
            from .run_file import add_amendment  # h5py is slow to import.

            add_amendment(path, amendment)
        elif not record.sha256:
            raise InputError(f"{path} has changed since it was read. Open it again.")
        else:
            amendments = [*read_amendments_file(path), amendment | {"sha256": record.sha256}]
            write_file(amendments_path(path), json.dumps({"format": FORMAT, "amendments": amendments}, indent=2))


def undo_amendment(record: Record, kind: str) -> None:
    """Cancel the latest amendment of this kind. It remains stored."""
    amend(record, kind, {"undo": True})


def reject(record: Record, reason: str) -> None:
    """Store the reason for rejecting a run. A campaign then lists the run, but leaves it out of all results."""
    amend(record, REJECTION, {"reason": reason.strip() or "No reason is given."})


def undo_rejection(record: Record) -> None:
    """Cancel the latest rejection of a run."""
    undo_amendment(record, REJECTION)


def rejection_reason(record: Record) -> str | None:
    """Return the reason why a run was rejected, or None if it was not."""
    rejection = latest_amendment(record.amendments, REJECTION)
    return str(rejection["reason"]) if rejection else None
