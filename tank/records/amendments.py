"""Amendments, which are decisions about a record that were made after the recording.

Examples are an applied calibration, a window that was set by hand, and a rejection. Amendments are never deleted: a
further amendment undoes one. A run file holds its own amendments. Another program's file has them in a sidecar file.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...plumbing import Notice, WithNotices
from ...plumbing.files.fingerprint import Fingerprint
from ...plumbing.files.paths import file_exists, sidecar_path
from ...plumbing.files.reading import stored_json

FORMAT = 1
Amendment = Mapping[str, Any]

# These are kinds of amendment. An applied calibration has curves, factors, or both.
APPLIED_CALIBRATION = "calibration"
REJECTION = "rejected"
# This kind is never stored. It marks a calibration that was applied before the file changed, and may not suit it.
OUTDATED_CALIBRATION = "outdated calibration"


def active_amendments(amendments: Sequence[Amendment], kind: str) -> list[Amendment]:
    """Return the amendments of this kind that have not been undone, the newest first."""
    active: list[Amendment] = []
    for amendment in amendments:
        if amendment["kind"] != kind:
            continue
        if not amendment.get("undo"):
            active.append(amendment)
        elif active:
            active.pop()
    return active[::-1]


def latest_amendment(amendments: Sequence[Amendment], kind: str) -> Amendment | None:
    """Return the newest amendment of this kind that has not been undone."""
    active = active_amendments(amendments, kind)
    return active[0] if active else None


def amendments_path(record_path: Path) -> Path:
    """Return the path of the sidecar file that holds the amendments of another program's file."""
    return sidecar_path(record_path, ".wavetank.json")


def read_amendments_file(record_path: Path) -> list[Amendment]:
    """Return all amendments that were ever made for another program's file."""
    path = amendments_path(record_path)
    if not file_exists(path):
        return []
    with stored_json(path, FORMAT, "Restore it, or delete it and apply the calibration again.") as document:
        return [amendment for amendment in document["amendments"] if amendment["kind"]]


def active_for_any_content(amendments: Sequence[Amendment], kind: str) -> list[Amendment]:
    """Return the stored amendments of this kind that have not been undone, the oldest first.

    A sidecar may hold amendments for several contents of its file, and an undo cancels one for the same content.
    """
    by_checksum: dict[str | None, list[Amendment]] = {}
    for amendment in amendments:
        by_checksum.setdefault(amendment.get("sha256"), []).append(amendment)
    active = {id(amendment) for stored in by_checksum.values() for amendment in active_amendments(stored, kind)}
    return [amendment for amendment in amendments if id(amendment) in active]


def _outdated_calibrations(amendments: Sequence[Amendment]) -> list[Amendment]:
    """Return the active calibrations among amendments that were made for earlier contents of a file."""
    calibrations = active_for_any_content(amendments, APPLIED_CALIBRATION)
    return [{**calibration, "kind": OUTDATED_CALIBRATION} for calibration in calibrations]


def load_amendments(record_path: Path, fingerprint: Fingerprint) -> WithNotices[tuple[Amendment, ...]]:
    """Return the amendments for the present content of another program's file. Warn if the last was for another.

    Calibrations for another content are included as outdated, so that their probes get no other gain unnoticed.
    """
    stored = read_amendments_file(record_path)
    current = [amendment for amendment in stored if amendment.get("sha256") == fingerprint.sha256]
    earlier = [amendment for amendment in stored if amendment not in current]
    amendments = (*_outdated_calibrations(earlier), *current)
    if not stored or stored[-1] in current:
        return amendments, []
    cause = (
        f"{record_path} has changed since {amendments_path(record_path).name} was written, so that file is not used."
    )
    return amendments, [Notice("record_changed", f"{cause} Apply the calibration or window again.")]
