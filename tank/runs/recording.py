"""A whole run from a script: start the device, record, finish the file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

from ...theory import InputError
from ..drivers.interface import DeviceError, wanted_rate
from ..files import PathLike
from ..interrupts import interrupts_put_off
from ..model import Tank
from ..stream import Stream
from ..tank_file import as_tank, calibration_folder
from ..wavemaker.playing import playable, question, run_length
from ..wavemaker.signal import Signal
from .finishing import claimed
from .naming import check_name
from .recorder import Recorder, check_room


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


def begin_run(
    stream: Stream,
    path: Path,
    duration: float | None,
    *,
    operator: str = "",
    notes: str = "",
    labels: Mapping[str, object] = {},
    calibration: InForce | None = None,
) -> Recorder:
    """Start to record a stream that is open."""
    facts = {
        "operator": str(operator),
        "notes": str(notes),
        "labels": {str(key): str(value) for key, value in labels.items()},
        "calibration": calibration and calibration.to_dict(),
        "calibrations": _seen_from(path, calibration_folder(stream.tank)),
    }
    return Recorder(stream, path, duration, facts)


def prepared(play: Signal | PathLike, tank: Tank, duration: float | None) -> tuple[Signal, float]:
    """A signal that may be played in this tank, and how long its run is."""
    from ..wavemaker.signal_file import read_signal  # which loads the readers

    signal = playable(play if isinstance(play, Signal) else read_signal(play, tank), tank)
    return signal, run_length(signal, tank, duration)


def check_ready(path: Path, tank: Tank, duration: float | None) -> None:
    """A signal starts with the device, so whatever would keep its run from being written is looked for first."""
    check_name(path)
    check_room(path, wanted_rate(tank), len(tank.sensors), duration)
    with claimed(path):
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
    check_name(path)
    if play is not None:
        signal, duration = prepared(play, tank, duration)
        if confirmed is not True:
            raise InputError(f"{question(signal, tank)} If so, pass confirmed=True.")
        check_ready(path, tank, duration)
    elif duration is None:
        raise InputError("A run needs a duration in seconds, or a signal to play. Give one.")
    with interrupts_put_off() as interrupted, Stream(tank, keep=0, play=signal) as stream:
        about = {"operator": operator, "notes": notes, "labels": labels, "calibration": calibration}
        recorder = begin_run(stream, path, duration, **about)
        recorder.see_through(lambda: bool(interrupted))
    if failure := recorder.failure:
        raise DeviceError(f"{path}: {failure}")
    return path
