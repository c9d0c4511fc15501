"""The position lock: a file that exists for as long as the paddle may be away from its rest position.

The file is written before the paddle moves, and deleted once the paddle is known to be at rest. It therefore outlives
a crash. While it exists no signal is played, because a signal starts from zero and would make the paddle jump.
The manual calls it the marker file.
"""

import json
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from platformdirs import user_state_path

from ....plumbing import Floats, InputError
from ....plumbing.files.locking import FileBusyError, exclusive_access
from ....plumbing.files.writing import discard_file, remove_file, write_file
from ...setup.model import Tank

FORMAT = 1
PARK_FIRST = "First run: wavetank park"
_FILE_PREFIX = ".wavetank-paddle-"
# A lock that follows the paddle's position is written again at this interval (s).
_UPDATE_SECONDS = 0.1


class NotParkedError(InputError):
    """A signal was refused because the paddle may be away from its rest position. Parking it is the remedy."""


def _is_simulated(tank: Tank) -> bool:
    return tank.device.driver == "simulated"


def lock_folder(tank: Tank) -> Path:
    """Return the folder that holds the locks of this tank's paddle.

    A real card is the same from every working folder, so its locks are in the user's state folder. Each folder with a
    tank file has a simulated flume of its own.
    """
    if _is_simulated(tank):
        return Path(tank.source).parent
    return user_state_path("wavetank", appauthor=False)


def _output_names(tank: Tank) -> set[str]:
    """Return names such as `nidaqmx dev1/ao0` for the outputs that drive this tank's paddle."""
    channels = tank.wavemaker.channel if tank.wavemaker and not _is_simulated(tank) else ()
    return {f"{tank.device.driver} {channel.strip(' /')}".strip().casefold() for channel in channels or ("",)}


@dataclass(frozen=True)
class StoredLock:
    """A lock file that was found on the disk.

    `description` names its signal, for messages. The `position` (m) is known only for a simulated paddle. The lock is
    `in_use` while the program that wrote it is still moving the paddle.
    """

    path: Path
    description: str
    position: Floats | None
    in_use: bool


def _is_in_use(path: Path) -> bool:
    try:
        with exclusive_access(path, ""):
            return False
    except InputError as error:
        return isinstance(error, FileBusyError)


def _read_locks(tank: Tank) -> Iterator[StoredLock]:
    """Yield the locks on any output of this tank's paddle."""
    own_outputs = _output_names(tank)
    for path in sorted(lock_folder(tank).glob(f"{_FILE_PREFIX}*.json")):
        in_use = _is_in_use(path)
        try:
            content = json.loads(path.read_bytes())
            outputs = set(content["outputs"])
            description = f"{content['signal']}, begun at {content['started']},"
            position = None if content["position"] is None else np.array(content["position"], float).ravel()
        except FileNotFoundError:
            continue  # Its signal has just ended.
        except (OSError, ValueError, KeyError, TypeError):
            # A lock that cannot be read may belong to any paddle.
            outputs = own_outputs
            description = "A signal"
            position = None
        if in_use and _is_simulated(tank):
            continue  # Any number of simulated paddles can play at once.
        if outputs & own_outputs:
            yield StoredLock(path, description, position, in_use)


def leftover_locks(tank: Tank) -> list[StoredLock]:
    """Return the locks that were left on this tank's paddle. Raise InputError if another program is moving it."""
    locks = list(_read_locks(tank))
    for lock in locks:
        if lock.in_use:
            raise InputError(f"{lock.description} is being played by another wavetank. Wait for it to end, or stop it.")
    return locks


def check_parked(tank: Tank) -> None:
    """Raise NotParkedError if there is a lock on this tank's paddle."""
    locks = leftover_locks(tank)
    if locks:
        raise NotParkedError(
            f"{locks[0].description} did not end with the paddle at rest. The paddle may be anywhere, and a new "
            f"signal could make the paddle jump, so nothing is played. {PARK_FIRST}"
        )


def remove_locks(locks: list[StoredLock]) -> None:
    """Delete these lock files."""
    for lock in locks:
        remove_file(lock.path)


class PositionLock:
    """The lock of a paddle that this program is about to move. The file is on the disk once the object is made.

    All later work on the disk is done by a thread of its own, so that stopping the paddle never waits for it. If
    `read_position` is given, that thread also keeps the paddle's position (m) in the file.
    """

    def __init__(self, tank: Tank, signal_name: str, read_position: Callable[[], Floats | None] | None = None) -> None:
        self._path = lock_folder(tank).resolve() / f"{_FILE_PREFIX}{uuid.uuid4().hex[:12]}.json"
        self._content = {
            "format": FORMAT,
            "outputs": sorted(_output_names(tank)),
            "signal": signal_name,
            "started": datetime.now().astimezone().isoformat(" ", "seconds"),
        }
        self._read_position = read_position
        self._ended = threading.Event()
        self._at_rest = False
        with ExitStack() as stack:
            stack.enter_context(exclusive_access(self._path, f"{self._path} is in use. Try again."))
            self._write()
            self._claim = stack.pop_all()
        self._thread = threading.Thread(target=self._maintain, name="wavetank position lock", daemon=True)
        self._thread.start()

    def _write(self) -> None:
        position = self._read_position() if self._read_position else None
        content = self._content | {"position": None if position is None else position.tolist()}
        write_file(self._path, json.dumps(content))

    def _maintain(self) -> None:
        """Keep the file claimed and up to date until the motion ends. Then delete it if the paddle is at rest."""
        with self._claim:
            ended = False
            while not ended:
                ended = self._ended.wait(_UPDATE_SECONDS if self._read_position else None)
                if ended and self._at_rest:
                    discard_file(self._path)
                elif self._read_position:
                    with suppress(InputError):  # The file that was written earlier remains.
                        self._write()

    def end(self, *, at_rest: bool) -> None:
        """Have the file deleted if the paddle is `at_rest`, and otherwise leave it for good.

        This does not wait for the disk. Only the first call counts.
        """
        if not self._ended.is_set():
            self._at_rest = at_rest
            self._ended.set()

    def wait(self) -> None:
        """Return once the file is in the state that `end` asked for."""
        self._thread.join()
