"""The mark that stands for as long as a paddle may be away from rest, and so outlives a crash."""

import json
import os
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from ....plumbing import Floats, InputError
from ....plumbing.files.locking import FileBusyError, exclusive_access
from ....plumbing.files.writing import discard_file, remove_file, write_file
from ...setup.model import Tank

FORMAT = 1
PARK_FIRST = "First run: wavetank park"
_PREFIX = ".wavetank-paddle-"
# A mark that follows its paddle is written anew this often (s).
_EVERY = 0.1


def _simulated(tank: Tank) -> bool:
    return tank.device.driver == "simulated"


def folder_of(tank: Tank) -> Path:
    """A card is the same in every folder, so its marks are the user's. Each folder has a simulated flume of its own."""
    if _simulated(tank):
        return Path(tank.source).parent
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home(), "wavetank")
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state", "wavetank")


def _outputs(tank: Tank) -> set[str]:
    names = tank.wavemaker.channel if tank.wavemaker and not _simulated(tank) else ()
    return {f"{tank.device.driver} {name.strip(' /')}".strip().casefold() for name in names or ("",)}


@dataclass(frozen=True)
class Left:
    """A mark that was found. `position` (m) is known of a simulated paddle only; `playing` is true while it is kept."""

    path: Path
    what: str
    position: Floats | None
    playing: bool


def _is_kept(path: Path) -> bool:
    try:
        with exclusive_access(path, ""):
            return False
    except InputError as error:
        return isinstance(error, FileBusyError)


def _found(tank: Tank) -> Iterator[Left]:
    for path in sorted(folder_of(tank).glob(f"{_PREFIX}*.json")):
        kept = _is_kept(path)
        try:
            facts = json.loads(path.read_bytes())
            outputs, what = set(facts["outputs"]), f"{facts['signal']}, begun at {facts['started']},"
            position = None if facts["position"] is None else np.array(facts["position"], float).ravel()
        except FileNotFoundError:  # its signal has just ended
            continue
        except (OSError, ValueError, KeyError, TypeError):  # a mark that cannot be read may be any paddle's
            outputs, what, position = _outputs(tank), "A signal", None
        if outputs & _outputs(tank) and not (kept and _simulated(tank)):  # any number of those can play at once
            yield Left(path, what, position, kept)


def marks_left(tank: Tank) -> list[Left]:
    """Those of this tank's paddle. Raises InputError if another program is moving it."""
    marks = list(_found(tank))
    if playing := next((mark for mark in marks if mark.playing), None):
        raise InputError(f"{playing.what} is being played by another wavetank. Wait for it to end, or stop it.")
    return marks


def check_parked(tank: Tank) -> None:
    """Raise InputError while a mark stands."""
    if marks := marks_left(tank):
        raise InputError(
            f"{marks[0].what} did not end with the paddle at rest. The paddle may be anywhere, and a new "
            f"signal could make the paddle jump, so nothing is played. {PARK_FIRST}"
        )


def clear(marks: list[Left]) -> None:
    """Their paddle is at rest."""
    for mark in marks:
        remove_file(mark.path)


class Mark:
    """It is on the disk once it is made. It follows the paddle, on a thread of its own, if told `where` that is."""

    def __init__(self, tank: Tank, signal: str, where: Callable[[], Floats | None] | None = None) -> None:
        self._path = folder_of(tank).resolve() / f"{_PREFIX}{uuid.uuid4().hex[:12]}.json"
        started = datetime.now().astimezone().isoformat(" ", "seconds")
        self._facts = {"format": FORMAT, "outputs": sorted(_outputs(tank)), "signal": signal, "started": started}
        self._where, self._over, self._at_rest = where, threading.Event(), False
        with ExitStack() as stack:
            stack.enter_context(exclusive_access(self._path, f"{self._path} is in use. Try again."))
            self._write()
            self._claim = stack.pop_all()
        self._thread = threading.Thread(target=self._keep, name="wavetank mark", daemon=True)
        self._thread.start()

    def _write(self) -> None:
        position = self._where() if self._where else None
        write_file(self._path, json.dumps(self._facts | {"position": None if position is None else position.tolist()}))

    def _keep(self) -> None:
        with self._claim:
            over = False
            while not over:
                over = self._over.wait(_EVERY if self._where else None)
                if over and self._at_rest:
                    discard_file(self._path)
                elif self._where:
                    with suppress(InputError):  # the earlier mark stands
                        self._write()

    def end(self, *, at_rest: bool) -> None:
        """Take it away, or leave it for good. This waits for no disk, and only the first call counts."""
        if not self._over.is_set():
            self._at_rest = at_rest
            self._over.set()

    def wait(self) -> None:
        """Return once that is done."""
        self._thread.join()
