"""Setting a run aside, with the reason. Nothing is deleted, and it can be undone."""

from ..records.amendments import latest_amendment
from ..records.record import Record
from .amending import amend, undo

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
