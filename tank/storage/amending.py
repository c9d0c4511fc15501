"""Storing an amendment with a record, and rejecting a run. Nothing is deleted, and every amendment can be undone."""

import json
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from ...plumbing import InputError
from ...plumbing.files.writing import write_file
from ..records.amendments import FORMAT, REJECTION, Amendment, amendments_path, latest_amendment, read_amendments_file
from ..records.record import Record
from .finishing import lock_run


def make_amendment(record: Record, kind: str, content: Mapping[str, Any]) -> Amendment:
    """Return an amendment as it is stored.

    An archive and another program's file are never changed. Their amendments have the checksum of the file's content.
    """
    amendment = {"kind": kind, "made": _now(), **content}
    if record.run and not record.archive:
        return amendment
    if not record.sha256:
        raise InputError(f"{record.source} has changed since it was read. Open it again.")
    return amendment | {"sha256": record.sha256}


def undoing(amendment: Amendment) -> Amendment:
    """Return the amendment that cancels a stored one, which must be the latest of its kind."""
    checksum = {"sha256": amendment["sha256"]} if "sha256" in amendment else {}
    return {"kind": amendment["kind"], "made": _now(), "undo": True, **checksum}


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def with_amendment(record: Record, amendment: Amendment) -> Record:
    """Return the record as it would be read once this amendment was stored."""
    return replace(record, amendments=(*record.amendments, amendment))


def store_amendment(path: Path, amendment: Amendment) -> None:
    """Add an amendment to a run file, or to the sidecar of any other file. A crash leaves the file as it was."""
    with lock_run(path):
        if "sha256" in amendment:
            amendments = [*read_amendments_file(path), amendment]
            write_file(amendments_path(path), json.dumps({"format": FORMAT, "amendments": amendments}, indent=2))
        else:
            from .run_file import add_amendment  # h5py is slow to import.

            add_amendment(path, amendment)


def amend(record: Record, kind: str, content: Mapping[str, Any]) -> None:
    """Make an amendment, and store it with the record."""
    store_amendment(Path(record.source), make_amendment(record, kind, content))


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
