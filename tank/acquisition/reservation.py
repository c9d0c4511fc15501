"""Reserving a run's place on the disk: claiming its name, checking the free space, and beginning its journal."""

import shutil
import uuid
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...plumbing import InputError, require_positive
from ...plumbing.files.paths import hide_folder
from ...plumbing.files.reading import format_bytes
from ...plumbing.files.writing import discard_file, write_error
from ...plumbing.version import VERSION
from ..drivers.interface import BLOCK_SECONDS, Sampling
from ..setup.model import Tank
from ..setup.tank_file import tank_text
from ..storage.finishing import lock_run, run_file_size, time_share
from ..storage.journal import FAST_GROUP, JournalWriter, journal_path
from ..storage.naming import check_run_name
from ..wavemaker.signal import Signal
from .fast_group import expected_sampling
from .stream import device_time

# A run with no set duration begins only if the disk has room for this many seconds.
MIN_ROOM_SECONDS = 60.0
BYTES_PER_VALUE = 8
# The journal adds this many bytes to each block. Twice as many blocks as usual are allowed for.
_BLOCK_OVERHEAD_BYTES = 21
_SPARE_BYTES = 1e6


def journal_bytes_per_second(sampling: Sampling) -> float:
    """Return the size of the samples of one second."""
    values = len(sampling.other_rows) * sampling.rate + len(sampling.fast_rows) * sampling.fast_rate
    return BYTES_PER_VALUE * values


def _time_share(sampling: Sampling) -> float:
    return time_share(len(sampling.other_rows), len(sampling.fast_rows), sampling.fast_factor)


def recordable_seconds(folder: Path, sampling: Sampling) -> float:
    """Return the longest run (s) for which the disk can hold both the journal and the run file."""
    while not folder.exists() and folder != folder.parent:
        folder = folder.parent
    free_bytes = max(shutil.disk_usage(folder).free - _SPARE_BYTES, 0)
    # Both files hold every channel, and the run file also holds the time.
    sample_bytes = journal_bytes_per_second(sampling) * (2 + _time_share(sampling))
    bytes_per_second = sample_bytes + 2 * _BLOCK_OVERHEAD_BYTES / BLOCK_SECONDS
    return free_bytes / bytes_per_second


def check_room(path: Path, sampling: Sampling, duration: float | None) -> None:
    """Raise InputError if the disk cannot hold the run."""
    seconds = MIN_ROOM_SECONDS if duration is None else float(require_positive("duration", duration))
    try:
        room = recordable_seconds(path.resolve().parent, sampling)
    except OSError as error:
        raise write_error(path, error) from None
    if room < seconds:
        journal_bytes = journal_bytes_per_second(sampling) * seconds
        needed = journal_bytes + run_file_size(journal_bytes, _time_share(sampling))
        raise InputError(
            f"{path}: the disk has room for only {room:.0f} s. "
            f"A run of {seconds:g} s needs {format_bytes(needed)}, "
            "half of it only until the run is finished. Free some space, or record elsewhere."
        )


class Reservation:
    """A run's claimed name and its open `journal`. `log_fields` are fields of the run's RunLog.

    A signal starts together with its device, so its run is reserved before that, with no `sampling`. The journal then
    gets its final header later.
    """

    def __init__(
        self,
        path: Path,
        tank: Tank,
        duration: float | None,
        log_fields: Mapping[str, Any],
        *,
        sampling: Sampling | None = None,
        signal: Signal | None = None,
    ) -> None:
        self.path = path
        self.duration = duration
        self.signal = signal
        self._log_fields = {
            "id": str(uuid.uuid4()),
            "software": f"wavetank {VERSION}",
            "tank": tank_text(tank),
            **log_fields,
        }
        if signal:
            self._log_fields["signal"] = {**signal.about, "source": hide_folder(signal.source), "rate": signal.rate}
        expected = sampling or expected_sampling(tank)
        with ExitStack() as stack:
            check_run_name(path)
            check_room(path, expected, duration)
            stack.enter_context(lock_run(path))
            check_run_name(path)  # Another wavetank may have taken the name just before the claim.
            try:
                self.journal = JournalWriter(journal_path(path), self.header(expected), signal, final=bool(sampling))
            except OSError as error:
                raise write_error(path, error) from None
            self.claim = stack.pop_all()

    def header(self, sampling: Sampling) -> dict[str, Any]:
        """Return the journal's header for a run that begins now."""
        channels = [asdict(channel) for channel in sampling.channels]
        header = self._log_fields | {
            "started": device_time(sampling).isoformat(),
            "rate": sampling.rate,
            "channels": [channels[row] for row in sampling.other_rows],
            "device": dict(sampling.device),
            "simulated": sampling.simulated,
        }
        if sampling.fast_rows:
            fast_channels = [channels[row] for row in sampling.fast_rows]
            header[FAST_GROUP] = {"factor": sampling.fast_factor, "channels": fast_channels}
        return header

    def cancel(self) -> None:
        """Delete the journal of a run that never began, and release its name."""
        with self.claim:
            self.journal.close()
            discard_file(journal_path(self.path))
