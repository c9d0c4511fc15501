"""Recording a whole run: starting the device, playing any signal, and finishing the run file.

`record_run` does all of it for a script. The terminal and the window use its steps, which follow it in this file.
"""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from ...plumbing import InputError
from ...plumbing.files.paths import PathLike
from ...plumbing.system.interrupts import defer_interrupts
from ..drivers.interface import DeviceError
from ..setup.model import Tank
from ..setup.tank_file import as_tank, calibration_folder
from ..storage.finishing import lock_run
from ..storage.naming import check_run_name
from ..wavemaker.playback.checks import make_playable, playback_question, run_duration
from ..wavemaker.playback.position_lock import check_parked
from ..wavemaker.signal import Signal
from .fast_group import expected_sampling
from .recorder import Recorder
from .reservation import Reservation, check_room
from .stream import Stream


class StorableCalibration(Protocol):
    """What recording needs of a calibration. This package may not import the `calibration` package."""

    def to_dict(self) -> dict[str, Any]:
        """Return the document to store with the run."""
        ...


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
    calibration: StorableCalibration | None = None,
) -> Path:
    """Record from the tank's device into a new run file, and optionally play a signal on the wavemaker.

    Parameters
    ----------
    path : path
        The run file to make. Its name ends in `.h5`. An existing file is never overwritten.
    tank : Tank or path
        The tank, or its tank file.
    duration : float, optional
        The length of the run (s). With a signal, the default is until its waves have passed the last probe.
    play : Signal or path, optional
        A signal, or its file, to send to the wavemaker. THE PADDLE THEN MOVES.
    confirmed : bool
        This must be True for a signal to be played. It says that everyone is clear of the paddle, and that the paddle
        is at its rest position.
    operator, notes : str
        Text to store with the run.
    labels : mapping
        Names and values to store with the run, such as `{"repeat": 1}`. They are stored as text.
    calibration : optional
        The calibration to store with the run. Pass `wavetank.calibration.in_force(tank)`.

    Returns
    -------
    Path
        The run file.

    Raises
    ------
    InputError
        If the run cannot start, or if the device or the disk fails. After a failure, every earlier sample is kept.
    KeyboardInterrupt
        After Ctrl-C, once the paddle is at rest and the run file is finished.

    Examples
    --------
    Two seconds at 100 Hz from the simulated flume are 200 samples.

    >>> from wavetank.tank import make_tank, read_record, record_run
    >>> tank = make_tank(depth=0.6, probes={"A": 5.0}, device={"simulated": {"realtime": False}})
    >>> read_record(record_run("practice.h5", tank, duration=2)).samples
    200
    """
    path = Path(path)
    tank = as_tank(tank)
    check_run_name(path)
    signal = None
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
            stream = stack.enter_context(open_stream())
            recorder = begin_run(stream, path, duration, **about)
        recorder.wait_and_finish(interrupted)
    if recorder.failure:
        raise DeviceError(f"{path}: {recorder.failure}")
    return path


def prepare_playback(play: Signal | PathLike, tank: Tank, duration: float | None) -> tuple[Signal, float]:
    """Return the signal as it will be sent, and its run's duration (s). Raise InputError if it may not be played."""
    from ..io.signal_file import read_signal  # This loads all the readers.

    signal = play if isinstance(play, Signal) else read_signal(play, tank)
    signal = make_playable(signal, tank)
    return signal, run_duration(signal, tank, duration)


def check_ready(path: Path, tank: Tank, duration: float | None) -> None:
    """Raise InputError if a signal could not be played and recorded now. Call this before asking the operator."""
    check_parked(tank)
    check_run_name(path)
    check_room(path, expected_sampling(tank), duration)
    with lock_run(path):
        pass


def begin_run(stream: Stream, path: Path, duration: float | None, **about: Any) -> Recorder:
    """Start to record a stream that is already open. `about` is the operator, notes, labels and calibration."""
    log_fields = _log_fields(path, stream.tank, **about)
    return Recorder(stream, Reservation(path, stream.tank, duration, log_fields, sampling=stream.sampling))


def begin_play(
    open_stream: Callable[[], Stream], tank: Tank, signal: Signal, path: Path, duration: float | None, **about: Any
) -> Recorder:
    """Begin the journal, and only then open the stream that plays the signal. The caller must close that stream."""
    reservation = Reservation(path, tank, duration, _log_fields(path, tank, **about), signal=signal)
    with ExitStack() as undo:
        undo.callback(reservation.cancel)
        stream = undo.enter_context(open_stream())
        recorder = Recorder(stream, reservation)
        undo.pop_all()
    return recorder


def _log_fields(
    path: Path,
    tank: Tank,
    *,
    operator: str = "",
    notes: str = "",
    labels: Mapping[str, object] = {},
    calibration: StorableCalibration | None = None,
) -> dict[str, Any]:
    """Return the fields of the run's log that the caller provides."""
    return {
        "operator": str(operator),
        "notes": str(notes),
        "labels": {str(key): str(value) for key, value in labels.items()},
        "calibration": calibration and calibration.to_dict(),
        "calibrations": _path_from_run(path, calibration_folder(tank)),
    }


def _path_from_run(run: Path, folder: Path) -> str:
    """Return a folder's path relative to a run, which stays right if the whole campaign is moved."""
    try:
        return Path(os.path.relpath(folder.resolve(), run.resolve().parent)).as_posix()
    except ValueError:  # There is no relative path to another drive.
        return folder.resolve().as_posix()
