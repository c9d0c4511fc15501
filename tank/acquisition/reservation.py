"""A run's place on the disk: its name claimed, its room checked and its journal begun."""

import shutil
import uuid
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from ...plumbing import InputError, require_positive
from ...plumbing.files.paths import hide_folder
from ...plumbing.files.reading import format_bytes
from ...plumbing.files.writing import discard_file, write_error
from ...plumbing.version import VERSION
from ..drivers.interface import BLOCK_SECONDS, Sampling, wanted_rate
from ..records.record import Channel
from ..setup.model import Tank
from ..setup.tank_file import tank_text
from ..storage.finishing import lock_run, run_file_size
from ..storage.journal import JournalWriter, journal_path
from ..storage.naming import check_run_name
from ..wavemaker.signal import Signal

# A run of no set length is begun only with room for this many seconds.
LEAST_ROOM = 60.0


def recordable_seconds(folder: Path, rate: float, channels: int) -> float:
    """How long a run can be, with room for its journal and its run file at once."""
    while not folder.exists() and folder != folder.parent:
        folder = folder.parent
    return max(shutil.disk_usage(folder).free - 1e6, 0) / (8 * rate * (2 * channels + 1) + 2 * 21 / BLOCK_SECONDS)


def check_room(path: Path, rate: float, channels: int, duration: float | None) -> None:
    """Raise InputError if the disk cannot hold the run."""
    seconds = LEAST_ROOM if duration is None else float(require_positive("duration", duration))
    try:
        room = recordable_seconds(path.resolve().parent, rate, channels)
    except OSError as error:
        raise write_error(path, error) from None
    if room < seconds:
        size = 8 * rate * channels * seconds
        raise InputError(
            f"{path}: the disk has room for only {room:.0f} s. "
            f"A run of {seconds:g} s needs {format_bytes(size + run_file_size(size, channels))}, "
            "half of it only until the run is finished. Free some space, or record elsewhere."
        )


def _expected(tank: Tank) -> Sampling:
    channels = tuple(Channel(sensor.name, "V") for sensor in tank.sensors)
    return Sampling(rate=wanted_rate(tank), channels=channels, device={"driver": tank.device.driver})


class Reservation:
    """`facts` are fields of the RunLog.

    A signal starts with its device, so its run is reserved before that, with no `sampling`. The journal then lacks its
    header until it is given one.
    """

    def __init__(
        self,
        path: Path,
        tank: Tank,
        duration: float | None,
        facts: Mapping[str, Any],
        *,
        sampling: Sampling | None = None,
        signal: Signal | None = None,
    ) -> None:
        self.path, self.duration, self.signal = path, duration, signal
        self._facts = {"id": str(uuid.uuid4()), "software": f"wavetank {VERSION}", "tank": tank_text(tank), **facts}
        if signal:
            self._facts["signal"] = {**signal.about, "source": hide_folder(signal.source), "rate": signal.rate}
        known = sampling or _expected(tank)
        with ExitStack() as stack:
            check_run_name(path)
            check_room(path, known.rate, len(known.channels), duration)
            stack.enter_context(lock_run(path))
            check_run_name(path)  # another wavetank may have been quicker
            try:
                self.journal = JournalWriter(journal_path(path), self.header(known), signal, final=bool(sampling))
            except OSError as error:
                raise write_error(path, error) from None
            self.claim = stack.pop_all()

    def header(self, sampling: Sampling) -> dict[str, Any]:
        """What the journal is to say of a run that begins now."""
        return self._facts | {
            "started": (datetime.now() + timedelta(seconds=sampling.ahead)).astimezone().isoformat(),
            "rate": sampling.rate,
            "channels": [asdict(channel) for channel in sampling.channels],
            "device": dict(sampling.device),
            "simulated": sampling.simulated,
        }

    def cancel(self) -> None:
        """Leave no trace of a run that never began."""
        with self.claim:
            self.journal.close()
            discard_file(journal_path(self.path))
