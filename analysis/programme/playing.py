"""The one sequence that moves the paddle for a run: check, wait for calm, zero, ask, count down, play and record.

`record --play`, `record --tests`, the window's Play button and its list of tests all go through `play_and_record`.
They differ only in their `FrontEnd`, which owns the device, shows each step and hears a request to stop.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from ...calibration.history import History, in_force_for_stream, live_gains
from ...plumbing import InputError, Notice, join_names
from ...plumbing.system.interrupts import InterruptFlag
from ...tank import Signal, Tank
from ...tank.acquisition.calm import CALM_SECONDS, COUNTDOWN_SECONDS, mean_levels, wait_for_calm
from ...tank.acquisition.recorder import Recorder
from ...tank.acquisition.recording import begin_play, begin_run, check_ready
from ...tank.acquisition.stream import Stream

# A larger change of still water since the first test means a leak, a tank that is filling, or a probe that drifts.
MAX_ZERO_SHIFT_METRES = 0.002

# It is given the largest motion of the water (m), and the name of the probe that shows it.
ShowMotion = Callable[[float, str], None]


class FrontEnd(Protocol):
    """The callbacks through which a run reaches the terminal or the window. They are in the order of their use."""

    def raise_if_stopped(self) -> None:
        """Raise an exception if the operator has asked to stop. The paddle then does not start."""
        ...

    def idle_stream(self) -> AbstractContextManager[Stream]:
        """Provide a stream on which no signal plays, for looking at the water before the run."""
        ...

    def showing_wait(self, stream: Stream, gains: Mapping[str, float]) -> AbstractContextManager[ShowMotion]:
        """Show the wait for calm water while the block runs. `gains` are in metres for a volt."""
        ...

    def warn(self, notices: Sequence[Notice]) -> None:
        """Show these warnings."""
        ...

    def count_down(self, seconds_left: int, stream: Stream) -> None:
        """Announce that the paddle is about to start, and return one second later. `stream` is the idle stream."""
        ...

    def listening_for_stop(self, *, moving: bool) -> AbstractContextManager[InterruptFlag]:
        """Provide the flag that ends the run in good order. The paddle is `moving` if a signal is played."""
        ...

    def open_playing_stream(self, signal: Signal, stop: InterruptFlag) -> Stream:
        """Start the device anew, because a signal starts with the first sample. THE PADDLE THEN MOVES."""
        ...

    def showing_run(self, recorder: Recorder, history: History, seconds: float | None) -> AbstractContextManager[None]:
        """Show a run of so many `seconds` while the block runs. `history` has the calibrations in force."""
        ...


@dataclass(frozen=True)
class RunDetails:
    """What the operator has said about a run. It is stored in the run file."""

    operator: str = ""
    notes: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)

    def to_store(self, history: History) -> dict[str, Any]:
        """Return these details and the calibrations in force, as the keywords that begin a run."""
        return {
            "operator": self.operator,
            "notes": self.notes,
            "labels": self.labels,
            "calibration": history if history.calibrations else None,
        }


@dataclass(frozen=True)
class EndedRun:
    """A run that is over. `file_error` says why its file could not be finished; its journal is then kept."""

    recorder: Recorder
    file_error: str = ""

    @property
    def failure(self) -> str:
        """All that went wrong with the run, its signal or its file, or an empty text."""
        return f"{self.recorder.failure} {self.file_error}".strip()


class ZeroWatch:
    """Compares the still-water level before each test with that before the first test."""

    def __init__(self) -> None:
        self._first_zeros: dict[str, float] = {}

    def check(self, stream: Stream, gains: Mapping[str, float]) -> list[Notice]:
        """Take the zeros from water that has just been found calm, and return a warning if any has shifted."""
        present_zeros = mean_levels(stream.recent(CALM_SECONDS), len(stream.tank.probes), gains)
        shifts = {}
        for name, zero in present_zeros.items():
            shift = zero - self._first_zeros.setdefault(name, zero)
            if abs(shift) > MAX_ZERO_SHIFT_METRES:
                shifts[name] = shift
        if not shifts:
            return []
        probes = join_names(f"{name} ({1000 * shift:+.1f} mm)" for name, shift in shifts.items())
        message = f"Since the first test, still water has moved at {probes}. Check the depth and the probes."
        return [Notice("zero_moved", message, subjects=tuple(shifts))]


def await_calm(front_end: FrontEnd, stream: Stream, max_seconds: float, zero_watch: ZeroWatch | None = None) -> None:
    """Return once the water is calm and its zeros are checked. Raises InputError after `max_seconds`."""
    gains = live_gains(stream, in_force_for_stream(stream))
    with front_end.showing_wait(stream, gains) as show_motion:

        def look(motion: float, probe: str) -> None:
            front_end.raise_if_stopped()
            show_motion(motion, probe)

        wait_for_calm(stream, gains, look, max_seconds)
    if zero_watch:
        front_end.warn(zero_watch.check(stream, gains))


def play_and_record(
    front_end: FrontEnd,
    tank: Tank,
    signal: Signal,
    path: Path,
    seconds: float | None,
    details: RunDetails,
    *,
    settle_seconds: float | None = None,
    zero_watch: ZeroWatch | None = None,
    confirm: Callable[[], object] | None = None,
    countdown: bool = False,
) -> EndedRun:
    """Play a signal on the wavemaker, and record `seconds` of the run into `path`. THE PADDLE MOVES.

    All that can take time or go wrong comes before the last word to the operator, and the paddle moves straight after
    it. Any exception before that leaves the paddle at rest.

    With `settle_seconds`, the run first waits at most so long for calm water, and `zero_watch` then checks the zeros.
    `confirm` asks the operator, and raises an exception unless the answer is yes. Leave it out only if the operator
    has agreed already. If that was long ago, ask for a `countdown`.
    """
    front_end.raise_if_stopped()
    check_ready(path, tank, seconds)
    with front_end.idle_stream() as stream:
        if settle_seconds is not None:
            await_calm(front_end, stream, settle_seconds, zero_watch)
            check_ready(path, tank, seconds)  # The wait may have been long.
        history = in_force_for_stream(stream)
    if confirm:
        confirm()
    if countdown:
        for seconds_left in range(COUNTDOWN_SECONDS, 0, -1):
            front_end.raise_if_stopped()
            front_end.count_down(seconds_left, stream)
    front_end.raise_if_stopped()

    with front_end.listening_for_stop(moving=True) as stop:
        recorder = begin_play(
            lambda: front_end.open_playing_stream(signal, stop),
            tank,
            signal,
            path,
            seconds,
            **details.to_store(history),
        )
        return _record_to_end(front_end, recorder, history, seconds, stop)


def record_only(
    front_end: FrontEnd, stream: Stream, path: Path, seconds: float | None, details: RunDetails
) -> EndedRun:
    """Record an open stream into `path`, for `seconds` or until the operator stops it. No signal is played."""
    history = in_force_for_stream(stream)
    with front_end.listening_for_stop(moving=False) as stop:
        recorder = begin_run(stream, path, seconds, **details.to_store(history))
        return _record_to_end(front_end, recorder, history, seconds, stop)


def _record_to_end(
    front_end: FrontEnd, recorder: Recorder, history: History, seconds: float | None, stop: InterruptFlag
) -> EndedRun:
    """Wait until the run is over or is stopped, and finish its file."""
    try:
        with front_end.showing_run(recorder, history, seconds):
            recorder.wait_and_finish(stop)
    except InputError as error:
        return EndedRun(recorder, file_error=str(error))
    finally:
        recorder.stop()  # Even if the display could not start, the paddle is led back to rest.
    return EndedRun(recorder)
