"""The device, its calibration and the run under way, which all the tabs share. There is no widget here."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal

from ..analysis.live.probe_health import DOUBTFUL
from ..analysis.live.snapshot import Snapshot, reduce_to_live_rate, take_snapshot
from ..analysis.programme.playing import EndedRun, RunDetails, ShowMotion, play_and_record, record_only
from ..calibration import History
from ..calibration.history import in_force_for_stream, live_gains_and_offsets, live_history
from ..plumbing import InputError, Notice
from ..plumbing.system.interrupts import InterruptFlag
from ..tank import Signal as PaddleSignal
from ..tank import Tank
from ..tank.acquisition.parking import Parking, park, plan_parking
from ..tank.acquisition.recorder import Recorder
from ..tank.acquisition.stream import Stream
from ..tank.setup.tank_file import with_device
from ..tank.wavemaker.playback.position_lock import NotParkedError
from . import jobs
from .jobs import JobQueue, describe_error, repeat_every
from .parts.theme import IDLE

# The traces can be scrolled back by this long.
KEPT_SECONDS = 300.0
# The live values are measured over at least this long.
MIN_ANALYSED_SECONDS = 30.0
SNAPSHOT_MILLISECONDS = 700
WATCH_MILLISECONDS = 100


def _in_real_time(tank: Tank) -> Tank:
    """Return the tank with a simulation or a replay held to the clock, as a real device is."""
    return with_device(tank, realtime=True) if tank.device.driver in ("simulated", "replay") else tank


class Session(QObject):
    """The state that the tabs share. Nothing that it does on the interface thread waits for a device or a disk.

    `latest` is the last snapshot of the live signal. `gains` has each probe's gain (m/V) and offset (m) for the
    display, and `zeros` the levels (m) that the operator has made the display's zero. `tank_files` has the tank file
    that the user has chosen for each folder of records. Unless it `has_device`, a session never connects.
    """

    changed = Signal()  # The tank, the stream, the calibration or the zeros have changed.
    snapshot_taken = Signal(object)
    run_changed = Signal()
    run_began = Signal()
    recorded = Signal(object)
    records_changed = Signal()  # Runs were amended, or their calibrations or their tank files have changed.
    saved = Signal(object)  # It carries the path of a report, a figure or a table.
    device_failed = Signal(str)
    failed = Signal(str)
    run_failed = Signal(str, bool)  # It carries the message, and whether the paddle must be parked.
    parked = Signal(str)
    warned = Signal(object)
    zeros_moved = Signal(str)
    stage_changed = Signal(str, str)  # It carries the state of a list between its runs, and the words for it.
    counted_down = Signal()
    recorder_started = Signal(object, object)  # The run's thread sends the recorder and the calibrations in force.

    def __init__(self, tank: Tank, *, has_device: bool = True) -> None:
        super().__init__()
        self.tank = tank
        self.has_device = has_device
        self.tank_files: Mapping[Path, Path] = {}
        self.history = History()
        self.stream: Stream | None = None
        self.recorder: Recorder | None = None
        self.latest: Snapshot | None = None
        self.gains: dict[str, tuple[float, float]] = {}
        self.zeros: dict[str, float] = {}
        self.analysed_seconds = MIN_ANALYSED_SECONDS
        self.simulated_paddle_runs = False
        self.calibrating = False
        self.starting = False
        self.parking = False
        self.running_list = False

        self._open_stream: Stream | None = None  # Only the threads that open the device use this.
        self._played_out: Stream | None = None  # Any waves that this stream has from now on are not its signal's.
        self._end_is_reported = False
        self._paddle_was_started_for_run = False
        self._reported_output_failure: Notice | None = None
        self._stop = InterruptFlag()

        self._device_jobs = JobQueue("set-up", self.report_error)
        self._snapshot_jobs = JobQueue("live", self.report_error)
        self._run_jobs = JobQueue("run", self.report_run_error, threads=4)
        self._snapshot_process = jobs.worker_process()  # It starts with its first job.
        self.recorder_started.connect(self._on_recorder_started, Qt.ConnectionType.QueuedConnection)
        self._timers = [
            repeat_every(WATCH_MILLISECONDS, self._watch, self),
            repeat_every(SNAPSHOT_MILLISECONDS, self._request_snapshot, self),
        ]

    @property
    def connecting(self) -> bool:
        """Whether the device is being opened."""
        return self.stream is None and bool(self._device_jobs.pending)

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
        return self.recording or self.parking or self.running_list

    @property
    def can_start(self) -> bool:
        """Whether the device is free for a run or a calibration."""
        return self.live and not self.busy

    @property
    def finishing(self) -> bool:
        """Whether any run's file is not made yet."""
        return bool(self._run_jobs.pending)

    def report_error(self, error: BaseException) -> None:
        """Tell the operator of an error that does not concern a run."""
        self.failed.emit(describe_error(error))

    def report_run_error(self, error: BaseException, introduction: str = "") -> None:
        """Tell the operator of an error that has ended a run, or has kept it from starting."""
        message = f"{introduction} {describe_error(error)}".strip()
        self.run_failed.emit(message, isinstance(error, NotParkedError))

    # The device

    def use_tank(self, tank: Tank) -> None:
        """Work with another tank from now on, and connect to its device if this session has one."""
        if self.has_device:
            self.connect_device(tank)
        else:
            self.tank = tank
            self.changed.emit()

    def connect_device(self, tank: Tank | None = None) -> None:
        """Close the device and open it anew, or open that of another tank."""
        tank = tank or self.tank
        self.tank = tank
        self.stream = None
        self.latest = None
        self.zeros = {}

        def connect() -> tuple[Stream, History]:
            stream = self.reopen_device(tank)
            stream.want()
            return stream, in_force_for_stream(stream)

        self._device_jobs.run(connect, lambda opened: self._on_connected(*opened), self._on_not_connected)
        self.changed.emit()

    def reopen_device(
        self, tank: Tank, signal: PaddleSignal | None = None, stop: InterruptFlag | None = None
    ) -> Stream:
        """Start the device anew, with a signal if one is given. This waits, so it is not for the interface thread."""
        self._close_device()
        self._open_stream = Stream(_in_real_time(tank), keep=KEPT_SECONDS, play=signal, stop=stop or InterruptFlag())
        return self._open_stream

    def _close_device(self) -> None:
        if self._open_stream:
            self._open_stream.close()

    def _on_connected(self, stream: Stream, history: History) -> None:
        if self._device_jobs.pending:  # Another device is being opened in its place.
            return
        self.stream = stream
        self._end_is_reported = False
        self.simulated_paddle_runs = bool(stream.flume)
        self._use_calibrations(history)
        self.warned.emit(stream.sampling.warnings)

    def _on_not_connected(self, error: BaseException) -> None:
        self.changed.emit()
        self.device_failed.emit(describe_error(error))

    def _use_calibrations(self, history: History) -> None:
        if self.stream:
            self.history = history
            self.gains = live_gains_and_offsets(self.stream, history)
            self.zeros = {}
            self.changed.emit()

    def read_calibrations(self) -> None:
        """Take up a calibration that has just been made."""
        if stream := self.stream:
            self._device_jobs.run(lambda: in_force_for_stream(stream), self._use_calibrations)

    def _watch(self) -> None:
        """Report a stream that has ended or a signal that has failed, once each, and notice the end of a run."""
        stream = self.stream
        if stream and stream.ended and not (self._end_is_reported or self.starting):
            self._end_is_reported = True
            self.latest = None
            self.changed.emit()
            plain_end = "The replay has ended." if self.tank.device.driver == "replay" else "The device was closed."
            self.device_failed.emit(str(stream.failure or plain_end))
        failure = stream and stream.output_failure
        if self.recorder and stream and failure is not self._reported_output_failure:
            self._reported_output_failure = failure
            if failure:
                self.run_failed.emit(failure.message, False)
        self._release_ended_recorder()

    # The live values

    def _request_snapshot(self) -> None:
        stream = self.stream
        if not stream or stream.ended or self._snapshot_jobs.pending:
            return
        history = self.history
        seconds = self.analysed_seconds
        self._snapshot_jobs.run(
            lambda: self._snapshot_of(stream, history, seconds),
            lambda snapshot: self._on_snapshot(snapshot, stream, history),
            self._on_no_snapshot,
        )

    def _snapshot_of(self, stream: Stream, history: History, seconds: float) -> Snapshot:
        """Have the worker process analyse the last seconds of the stream, and wait for it."""
        record = reduce_to_live_rate(stream.recent(seconds))
        calibrations = live_history(stream, history)
        driven = stream.signal.about.get("steady") if stream.signal and stream is not self._played_out else None
        try:
            job = self._snapshot_process.submit(take_snapshot, record, stream.tank, calibrations, stream.now(), driven)
            return job.result()
        except BrokenExecutor:
            self._snapshot_process = jobs.worker_process()
            message = "The live analysis process ended unexpectedly, and will restart. Recording is not affected."
            raise InputError(message) from None

    def _on_snapshot(self, snapshot: Snapshot, stream: Stream, history: History) -> None:
        if stream is not self.stream or history is not self.history or not self.live:
            return
        self.latest = snapshot
        if snapshot.calm and not stream.playing:
            self._played_out = stream
        self.snapshot_taken.emit(snapshot)

    def _on_no_snapshot(self, error: BaseException) -> None:
        """Blank the values, so that old numbers do not stay as if they were new."""
        self.latest = None
        self.snapshot_taken.emit(None)
        self.report_error(error)

    def zero(self) -> None:
        """Show levels from where the water stands now. Runs find their own still water, and are not affected."""
        if not self.latest or not self.latest.calm:
            self.failed.emit("The probes were not zeroed: the water was not calm. Try again when it is.")
            return
        self.zeros = {name: probe.level for name, probe in self.latest.probes.items() if probe.level is not None}
        self.changed.emit()

    def run_simulated_paddle(self, *, running: bool, after: float | None = 0.0) -> None:
        """Start the simulated flume's waves `after` so many seconds (None for its own setting), or stop them."""
        if not (self.stream and self.stream.flume):
            return
        if running:
            self.stream.flume.start_paddle(after)
            self._played_out = self.stream
        else:
            self.stream.flume.stop_paddle()
        self.simulated_paddle_runs = running
        self._paddle_was_started_for_run = False
        self.run_changed.emit()

    # Runs, lists and parking

    def start_run(
        self, next_path: Callable[[], Path], seconds: float | None, signal: PaddleSignal | None, details: RunDetails
    ) -> None:
        """Record a run on a thread, into the file that `next_path` finds. The operator has agreed to any `signal`."""
        stream = self.stream
        if not stream or not self.can_start:
            return
        self.starting = True
        stop = self._new_stop()
        front_end = WindowFrontEnd(self, stream, stop)

        def record() -> EndedRun:
            if signal:
                return play_and_record(front_end, stream.tank, signal, next_path(), seconds, details)
            return record_only(front_end, stream, next_path(), seconds, details)

        def on_error(error: BaseException) -> None:
            if stop is self._stop:  # Otherwise a later run is starting.
                self.starting = False
            self.run_changed.emit()
            self.report_run_error(error, "Nothing is being recorded." if isinstance(error, InputError) else "")

        self._run_jobs.run(record, self._on_run_ended, on_error)
        self.run_changed.emit()

    def start_list(
        self, work: Callable[["WindowFrontEnd"], object], on_end: Callable[[BaseException | None, bool], object]
    ) -> None:
        """Give the device to `work`, which runs on a thread until it is done or Stop is pressed.

        `on_end` is then given the error, if there is one, and whether Stop was pressed.
        """
        stream = self.stream
        if not stream or not self.can_start:
            return
        self.run_simulated_paddle(running=False)
        self.running_list = True
        stop = self._new_stop()
        front_end = WindowFrontEnd(self, stream, stop)

        def end(error: BaseException | None) -> None:
            self.running_list = False
            self.starting = False
            self._release_ended_recorder()
            self.run_changed.emit()
            on_end(error, stop())

        self._run_jobs.run(lambda: work(front_end), lambda _: end(None), end)
        self.run_changed.emit()

    def park(self, operator_agrees: Callable[[str], bool]) -> None:
        """Take the paddle to rest, if the operator agrees to the question. The stream is closed meanwhile."""
        if self.busy or self.calibrating:
            return
        tank = _in_real_time(self.tank)
        self.parking = True
        self.stream = None
        self.latest = None
        stop = self._new_stop()

        def plan() -> Parking:
            self._close_device()
            return plan_parking(tank)

        def ask_and_park(parking: Parking) -> None:
            if parking.motion and not operator_agrees(parking.question):
                self._end_parking()
                self.failed.emit("Nothing was moved.")
            else:
                self._device_jobs.run(lambda: park(parking, stop), on_parked, on_error)

        def on_parked(message: str) -> None:
            self._end_parking()
            self.parked.emit(message)

        def on_error(error: BaseException) -> None:
            self._end_parking()
            self.report_run_error(error)

        self._device_jobs.run(plan, ask_and_park, on_error)
        self.run_changed.emit()

    def _end_parking(self) -> None:
        self.parking = False
        self.connect_device()
        self.run_changed.emit()

    def _new_stop(self) -> InterruptFlag:
        """Return the flag that Stop sets from now on."""
        self._stop = InterruptFlag()
        return self._stop

    def _on_recorder_started(self, recorder: Recorder, history: History) -> None:
        self.recorder = recorder
        self.starting = False
        if recorder.stream is not self.stream:  # The device was started anew for a signal.
            self.stream = recorder.stream
            self.latest = None
            self.simulated_paddle_runs = False
            self.changed.emit()
        elif not (self.simulated_paddle_runs or self.calibrating):  # A simulated run makes its own waves.
            self.run_simulated_paddle(running=True, after=None)
            self._paddle_was_started_for_run = True
        if history.calibrations != self.history.calibrations:
            self._use_calibrations(history)
        self.run_began.emit()
        self.run_changed.emit()
        self.warned.emit(history.warnings)

    def _release_ended_recorder(self) -> None:
        if self.recorder and self.recorder.wait(0):
            if self._paddle_was_started_for_run:
                self.run_simulated_paddle(running=False)
            self.recorder = None
            self.run_changed.emit()

    def _on_run_ended(self, ended: EndedRun) -> None:
        path = ended.recorder.path
        if ended.failure:
            self.run_failed.emit(f"{path.name}: {ended.failure}", False)
        self._release_ended_recorder()  # The file may be ready before the next look at the stream.
        self.run_changed.emit()
        if not ended.file_error:
            self.recorded.emit(path)

    def stop_run(self) -> None:
        """End the run, the list or the parking. The file is finished in the background. Any thread may call this."""
        self._stop.note()

    def close(self) -> None:
        """Finish any run, release the device, and end every thread."""
        for timer in self._timers:
            timer.stop()
        self.stop_run()
        self._run_jobs.close()
        self._device_jobs.run(self._close_device)
        self._device_jobs.close()
        self._snapshot_jobs.close(finish=False)
        self._snapshot_process.shutdown(cancel_futures=True)


class WindowFrontEnd:
    """The `FrontEnd` of the window. The device stays open between runs, so that the traces go on.

    It is called on the run's thread, and only sends signals to the interface thread. A run therefore ends and gets its
    file even if the window is frozen.
    """

    def __init__(self, session: Session, stream: Stream, stop: InterruptFlag) -> None:
        self._session = session
        self._stream = stream
        self._stop = stop

    def raise_if_stopped(self) -> None:
        """Raise InputError if Stop has been pressed."""
        if self._stop():
            raise InputError("Stop was pressed before the paddle started.")

    def idle_stream(self) -> AbstractContextManager[Stream]:
        """Lend the stream that the window shows."""
        return nullcontext(self._stream)

    def showing_wait(self, stream: Stream, gains: Mapping[str, float]) -> AbstractContextManager[ShowMotion]:
        """Say that the run waits. The window has its own light for the water's motion."""
        self._session.stage_changed.emit(IDLE, "Waiting for calm")
        return nullcontext(lambda motion, probe: None)

    def warn(self, notices: Sequence[Notice]) -> None:
        """Show each warning on the zeros as a banner."""
        for notice in notices:
            self._session.zeros_moved.emit(notice.message)

    def count_down(self, seconds_left: int, stream: Stream) -> None:
        """Show the time that is left, beep, and wait for a second of samples."""
        self._session.stage_changed.emit(DOUBTFUL, f"PADDLE STARTS IN {seconds_left} s")
        self._session.counted_down.emit()
        stream.wait(1)

    def listening_for_stop(self, *, moving: bool) -> AbstractContextManager[InterruptFlag]:
        """Lend the flag that Stop sets."""
        self._session.starting = True  # The old stream's end is then not taken for a fault of the device.
        self._session.stage_changed.emit(IDLE, "Recording the last waves")  # This shows once the signal has ended.
        return nullcontext(self._stop)

    def open_playing_stream(self, signal: PaddleSignal, stop: InterruptFlag) -> Stream:
        """Start the window's device anew with the signal."""
        self._stream = self._session.reopen_device(self._stream.tank, signal, stop)
        return self._stream

    @contextmanager
    def showing_run(self, recorder: Recorder, history: History, seconds: float | None) -> Iterator[None]:
        """Hand the recorder to the interface thread, which shows it."""
        self._session.recorder_started.emit(recorder, history)
        yield
        self._session.stage_changed.emit(IDLE, "Analysing")
