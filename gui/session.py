"""The device, its calibration and the run under way: what the tabs share. It has no widget."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal, SignalInstance

from ..analysis.live.snapshot import Glance, averaged, glance
from ..calibration import History
from ..calibration.history import in_force_for_stream, live_gains_and_offsets, live_history
from ..plumbing import InputError, Notice
from ..plumbing.system.interrupts import InterruptFlag
from ..tank import Signal as PaddleSignal
from ..tank import Tank
from ..tank.acquisition.parking import Parking, park, plan_parking
from ..tank.acquisition.recorder import Recorder
from ..tank.acquisition.recording import begin_play, begin_run, check_ready
from ..tank.acquisition.stream import Stream
from ..tank.setup.tank_file import with_device
from . import jobs

# Seconds that can be scrolled back through, and the least that the live values are measured over.
KEPT_SECONDS, ANALYSED_SECONDS = 300.0, 30.0
GLANCE_MILLISECONDS, WATCH_MILLISECONDS = 700, 100


class Session(QObject):
    """Only the interface thread calls it, and nothing that it does there waits for a device or a disk."""

    changed = Signal()  # the tank, the stream, the calibration or the zeros
    glanced = Signal(object)
    run_changed = Signal()
    began = Signal()
    recorded = Signal(object)
    device_failed = Signal(str)
    failed = Signal(str)
    run_failed = Signal(str)
    parked = Signal(str)
    warned = Signal(object)
    staged = Signal(str, str)  # the state of a list between its runs, and its words
    _begun = Signal(object, object, object)

    def __init__(self, tank: Tank) -> None:
        super().__init__()
        self.tank, self.history = tank, History()
        self.stream: Stream | None = None
        self.recorder: Recorder | None = None
        self.latest: Glance | None = None
        self.gains: dict[str, tuple[float, float]] = {}
        self.zeros: dict[str, float] = {}
        self.analysed_seconds, self.paddle_runs, self.calibrating, self.starting = ANALYSED_SECONDS, False, False, False
        self._opened: Stream | None = None  # the device thread's own
        self._played_out: Stream | None = None  # any waves that it has from now on are not its signal's
        self._told, self._own_paddle, self._stop = False, False, InterruptFlag()
        self.parking, self.listing = False, False
        self._output_failure: Notice | None = None
        self._begun.connect(self._follow, Qt.ConnectionType.QueuedConnection)
        self._device, self._glances = (jobs.Jobs(jobs.threads(name), self.failed.emit) for name in ("set-up", "live"))
        self._runs = jobs.Jobs(jobs.threads("run", 4), self.run_failed.emit)
        self._process = jobs.process()
        self._timers = [QTimer(self, interval=WATCH_MILLISECONDS), QTimer(self, interval=GLANCE_MILLISECONDS)]
        for timer, action in zip(self._timers, (self._watch, self._glance), strict=True):
            timer.timeout.connect(action)
            timer.start()

    @property
    def connecting(self) -> bool:
        """Whether the device is being opened."""
        return self.stream is None and bool(self._device.pending)

    @property
    def live(self) -> bool:
        """Whether samples are coming."""
        return bool(self.stream and not self.stream.ended)

    @property
    def recording(self) -> bool:
        """Whether a run is starting or under way."""
        return self.starting or self.recorder is not None

    @property
    def busy(self) -> bool:
        """Whether there is anything for Stop to end."""
        return self.recording or self.parking or self.listing

    @property
    def finishing(self) -> bool:
        """Whether any run's file is not made yet."""
        return bool(self._runs.pending)

    def connect_device(self, tank: Tank | None = None) -> None:
        """Close the device, and open it anew or the one of another tank."""
        self.tank, self.stream, self.latest, self.zeros = tank or self.tank, None, None, {}
        wanted = self.tank
        self._device.run(lambda: self._open(wanted), self._connected, self._not_connected)
        self.changed.emit()

    @staticmethod
    def _paced(tank: Tank) -> Tank:
        return with_device(tank, realtime=True) if tank.device.driver in ("simulated", "replay") else tank

    def _reopened(self, tank: Tank, signal: PaddleSignal | None = None, stop: InterruptFlag | None = None) -> Stream:
        self._close_device()
        self._opened = Stream(self._paced(tank), keep=KEPT_SECONDS, play=signal, stop=stop or InterruptFlag())
        return self._opened

    def _open(self, tank: Tank) -> tuple[Stream, History]:
        (stream := self._reopened(tank)).want()
        return stream, in_force_for_stream(stream)

    def _close_device(self) -> None:
        if self._opened:
            self._opened.close()

    def _connected(self, opened: tuple[Stream, History]) -> None:
        if not self._device.pending:  # or another is being opened in its place
            self.stream, self._told, self.paddle_runs = opened[0], False, bool(opened[0].flume)
            self._calibrated(opened[1])
            self.warned.emit(opened[0].sampling.warnings)

    def _not_connected(self, message: str) -> None:
        self.changed.emit()
        self.device_failed.emit(message)

    def _calibrated(self, history: History) -> None:
        if self.stream:
            self.history, self.gains, self.zeros = history, live_gains_and_offsets(self.stream, history), {}
            self.changed.emit()

    def read_calibrations(self) -> None:
        """Take up a calibration that has just been made."""
        if stream := self.stream:
            self._device.run(lambda: in_force_for_stream(stream), self._calibrated)

    def _watch(self) -> None:
        if self.stream and self.stream.ended and not (self._told or self.starting):
            self._told, self.latest = True, None
            self.changed.emit()
            end = "The replay has ended." if self.tank.device.driver == "replay" else "The device was closed."
            self.device_failed.emit(str(self.stream.failure or end))
        if self.recorder and self.stream and (failure := self.stream.output_failure) is not self._output_failure:
            self._output_failure = failure
            if failure:
                self.run_failed.emit(failure.message)
        self._let_go_of_an_ended_run()

    def _let_go_of_an_ended_run(self) -> None:
        if self.recorder and self.recorder.wait(0):
            if self._own_paddle:
                self.run_paddle(running=False)
            self.recorder = None
            self.run_changed.emit()

    def _glance(self) -> None:
        if (stream := self.stream) and self.live and not self._glances.pending:
            history, seconds = self.history, self.analysed_seconds
            self._glances.run(
                lambda: self._look_at(stream, history, seconds),
                lambda seen: self._seen(seen, stream, history),
                self._unseen,
            )

    def _look_at(self, stream: Stream, history: History, seconds: float) -> Glance:
        arguments = averaged(stream.recent(seconds)), stream.tank, live_history(stream, history), stream.now()
        driven = stream.signal.about.get("steady") if stream.signal and stream is not self._played_out else None
        try:
            return self._process.submit(glance, *arguments, driven).result()
        except BrokenExecutor:
            self._process = jobs.process()
            message = "The live analysis process ended unexpectedly, and will restart. Recording is not affected."
            raise InputError(message) from None

    def _seen(self, seen: Glance, stream: Stream, history: History) -> None:
        if stream is self.stream and history is self.history and self.live:
            self.latest = seen
            if seen.calm and not stream.playing:
                self._played_out = stream
            self.glanced.emit(seen)

    def _unseen(self, message: str) -> None:
        """Old numbers must not stand on as if they were new."""
        self.latest = None
        self.glanced.emit(None)
        self.failed.emit(message)

    def zero(self) -> None:
        """Show levels from where the water stands now. Runs find their own still water, and are not touched."""
        if not self.latest or not self.latest.calm:
            self.failed.emit("The probes were not zeroed: the water was not calm. Try again when it is.")
            return
        self.zeros = {name: probe.level for name, probe in self.latest.probes.items() if probe.level is not None}
        self.changed.emit()

    def run_paddle(self, *, running: bool, after: float | None = 0.0) -> None:
        """Start or stop the simulated flume's waves."""
        if self.stream and (flume := self.stream.flume):
            flume.start_paddle(after) if running else flume.stop_paddle()
            self.paddle_runs, self._own_paddle = running, False
            if running:
                self._played_out = self.stream
            self.run_changed.emit()

    def start_run(
        self, name: Callable[[], Path], duration: float | None, play: PaddleSignal | None = None, **about: Any
    ) -> None:
        """Record under the path that `name` finds. The calibration in force is looked up afresh.

        To `play` a signal that the operator has agreed to, the device is started anew: the two share its start.
        """
        if not (watched := self.stream) or not self.live or self.busy:
            return
        self.starting = True
        self._stop = stop = InterruptFlag()
        self._runs.run(
            lambda: self.record_here(watched, name, duration, play, stop, about),
            self._finished,
            lambda message: self._not_finished(message, stop),
        )
        self.run_changed.emit()

    def record_here(
        self,
        watched: Stream,
        name: Callable[[], Path],
        duration: float | None,
        play: PaddleSignal | None,
        stop: InterruptFlag,
        about: dict[str, Any],
    ) -> Recorder:
        """A whole run, on the thread that calls, which is never the interface's."""
        self.starting = True
        try:
            history, path, tank = in_force_for_stream(watched), name(), watched.tank
            about = about | {"calibration": history if history.calibrations else None}
            if play:
                check_ready(path, tank, duration)
                recorder = begin_play(lambda: self._reopened(tank, play, stop), tank, play, path, duration, **about)
            else:
                recorder = begin_run(watched, path, duration, **about)
        except InputError as error:
            raise InputError(f"Nothing is being recorded. {error}") from None
        self._begun.emit(recorder, history, recorder.stream)
        return _see_through(recorder, stop)

    def start_list(self, work: Callable[[Stream, InterruptFlag], object], over: Callable[[str, bool], object]) -> None:
        """Give the device to `work`, which runs on a thread until it is done or Stop is pressed.

        `over` is then told what failed, if anything, and whether it was stopped.
        """
        if not (watched := self.stream) or not self.live or self.busy:
            return

        def end(message: str) -> None:
            self.listing = self.starting = False
            self.run_changed.emit()
            over(message, stop())

        self.run_paddle(running=False)
        self.listing = True
        self._stop = stop = InterruptFlag()
        self._runs.run(lambda: work(watched, stop), lambda _: end(""), end)
        self.run_changed.emit()

    def park(self, agreed: Callable[[str], bool]) -> None:
        """Take the paddle to rest, once the operator has `agreed` to a question. The card is let go of meanwhile."""
        if self.busy or self.calibrating:
            return
        tank, self.parking, self.stream, self.latest = self._paced(self.tank), True, None, None
        self._stop = stop = InterruptFlag()

        def plan() -> Parking:
            self._close_device()
            return plan_parking(tank)

        def ask(parking: Parking) -> None:
            if parking.motion and not agreed(parking.question):
                return over(self.failed, "Nothing was moved.")
            return self._device.run(lambda: park(parking, stop), partial(over, self.parked), failed)

        def over(signal: SignalInstance, message: str) -> None:
            self.parking = False
            self.connect_device()
            self.run_changed.emit()
            signal.emit(message)

        self._device.run(plan, ask, failed := partial(over, self.run_failed))
        self.run_changed.emit()

    def _follow(self, recorder: Recorder, history: History, stream: Stream) -> None:
        self.recorder, self.starting = recorder, False
        if stream is not self.stream:
            self.stream, self.latest, self.paddle_runs = stream, None, False
            self.changed.emit()
        elif not (self.paddle_runs or self.calibrating):  # a simulated run makes its own waves
            self.run_paddle(running=True, after=None)
            self._own_paddle = True
        if history.calibrations != self.history.calibrations:
            self._calibrated(history)
        self.began.emit()
        self.run_changed.emit()
        self.warned.emit(history.warnings)

    def _not_finished(self, message: str, stop: InterruptFlag) -> None:
        self.starting &= stop is not self._stop
        self.run_changed.emit()
        self.run_failed.emit(message)

    def _finished(self, recorder: Recorder) -> None:
        if recorder.failure:
            self.run_failed.emit(f"{recorder.path.name}: {recorder.failure}")
        self._let_go_of_an_ended_run()  # the file may be ready before the next look at the stream
        self.run_changed.emit()
        self.recorded.emit(recorder.path)

    def stop_run(self) -> None:
        """End the run, whose file is finished in the background, the list or the parking. Any thread may call this."""
        self._stop.note()

    def close(self) -> None:
        """Finish any run, release the device, and end every thread."""
        for timer in self._timers:
            timer.stop()
        self.stop_run()
        self._runs.close()
        self._device.run(self._close_device)
        self._device.close()
        self._glances.close(finish=False)
        self._process.shutdown(cancel_futures=True)


def _see_through(recorder: Recorder, stop: InterruptFlag) -> Recorder:
    """The run ends and gets its file with no help from the interface thread."""
    try:
        recorder.see_through(stop)
    except InputError as error:
        raise InputError(f"{recorder.ending[1] if recorder.ending else ''} {error}".strip()) from None
    return recorder
