"""A whole run from a script: start the device, record, finish the file."""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from ...plumbing import InputError
from ...plumbing.files.paths import PathLike
from ...plumbing.system.interrupts import defer_interrupts
from ..drivers.interface import DeviceError, wanted_rate
from ..setup.model import Tank
from ..setup.tank_file import as_tank, calibration_folder
from ..storage.finishing import lock_run
from ..storage.naming import check_run_name
from ..wavemaker.playback.checks import make_playable, playback_question, run_length
from ..wavemaker.playback.position_lock import check_parked
from ..wavemaker.signal import Signal
from .recorder import Recorder
from .reservation import Reservation, check_room
from .stream import Stream


class InForce(Protocol):
    """What the recorder needs of a calibration."""

    def to_dict(self) -> dict[str, Any]:
        """The document to store."""
        ...


def _seen_from(run: Path, folder: Path) -> str:
    """A relative path survives moving the whole campaign; another drive has none."""
    try:
        return Path(os.path.relpath(folder.resolve(), run.resolve().parent)).as_posix()
    except ValueError:
        return folder.resolve().as_posix()


def _facts(
    path: Path,
    tank: Tank,
    *,
    operator: str = "",
    notes: str = "",
    labels: Mapping[str, object] = {},
    calibration: InForce | None = None,
) -> dict[str, Any]:
    return {
        "operator": str(operator),
        "notes": str(notes),
        "labels": {str(key): str(value) for key, value in labels.items()},
        "calibration": calibration and calibration.to_dict(),
        "calibrations": _seen_from(path, calibration_folder(tank)),
    }


def begin_run(stream: Stream, path: Path, duration: float | None, **about: Any) -> Recorder:
    """Start to record a stream that is open. `about` is the operator, notes, labels and calibration."""
    facts = _facts(path, stream.tank, **about)
    return Recorder(stream, Reservation(path, stream.tank, duration, facts, sampling=stream.sampling))


def begin_play(
    open_stream: Callable[[], Stream], tank: Tank, signal: Signal, path: Path, duration: float | None, **about: Any
) -> Recorder:
    """Begin the journal, and only then open the stream that plays the signal. The caller is to close that."""
    reservation = Reservation(path, tank, duration, _facts(path, tank, **about), signal=signal)
    with ExitStack() as undo:
        undo.callback(reservation.cancel)
        recorder = Recorder(undo.enter_context(open_stream()), reservation)
        undo.pop_all()
    return recorder


def prepare_playback(play: Signal | PathLike, tank: Tank, duration: float | None) -> tuple[Signal, float]:
    """A signal that may be played in this tank, and how long its run is."""
    from ..io.signal_file import read_signal  # which loads the readers

    signal = make_playable(play if isinstance(play, Signal) else read_signal(play, tank), tank)
    return signal, run_length(signal, tank, duration)


def check_ready(path: Path, tank: Tank, duration: float | None) -> None:
    """Look for whatever would keep a signal from being played and recorded, so that nobody is asked in vain."""
    check_parked(tank)
    check_run_name(path)
    check_room(path, wanted_rate(tank), len(tank.sensors), duration)
    with lock_run(path):
        pass


def record_run(
    path: PathLike,
    tank: Tank | PathLike = "tank.toml",
    *,
    duration: float | None = None,
    play: Signal | PathLike | None = None,
    confirmed: bool = False,
    operator: str = "",
    notes: str = "",
    labels: Mapping[str, object] = {},
    calibration: InForce | None = None,
) -> Path:
    """Record `duration` seconds from the tank's device into a new run file, and return its path.

    `calibration` is stored with the run: pass `wavetank.calibration.in_force(tank)`. After a fault or Ctrl-C the
    file is finished with all that came before, and then InputError or KeyboardInterrupt is raised.

    `play` is a signal or its file, to send to the wavemaker. THE PADDLE THEN MOVES, and so it must be `confirmed`. With
    no `duration`, the run lasts until its waves have passed.
    """
    path, tank, signal = Path(path), as_tank(tank), None
    check_run_name(path)
    if play is not None:
        signal, duration = prepare_playback(play, tank, duration)
        if confirmed is not True:
            raise InputError(f"{playback_question(signal, tank)} If so, pass confirmed=True.")
    elif duration is None:
        raise InputError("A run needs a duration in seconds, or a signal to play. Give one of them.")
    about = {"operator": operator, "notes": notes, "labels": labels, "calibration": calibration}
    with defer_interrupts(moving=bool(signal)) as interrupted, ExitStack() as stack:
        open_stream = partial(Stream, tank, keep=0, play=signal, stop=interrupted)
        if signal:
            recorder = begin_play(open_stream, tank, signal, path, duration, **about)
            stack.enter_context(recorder.stream)
        else:
            recorder = begin_run(stack.enter_context(open_stream()), path, duration, **about)
        recorder.see_through(interrupted)
    if failure := recorder.failure:
        raise DeviceError(f"{path}: {failure}")
    return path
