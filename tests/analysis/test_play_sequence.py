"""The one sequence that moves the paddle, driven through a front end that only takes notes."""

from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

import pytest
from pytest import approx

from wavetank.analysis.programme.playing import RunDetails, ZeroWatch, play_and_record
from wavetank.plumbing.system.interrupts import InterruptFlag
from wavetank.tank import InputError, generate_signal, read_record
from wavetank.tank.acquisition.stream import Stream
from wavetank.tank.io.opening import simulated_tank
from wavetank.tank.setup.tank_file import with_device
from wavetank.tank.wavemaker.playback.position_lock import check_parked

BEFORE_THE_PADDLE = ["idle stream", "wait", "motion", "zeros", "confirm", "5", "4", "3", "2", "1"]


class NoteTaker:
    """A front end that notes each step. Stop is pressed at the step `stop_at`, and the step `fail_at` fails."""

    def __init__(self, tank, stack, stop_at=None, fail_at=None):
        self.tank = tank
        self.stack = stack
        self.stop_at = stop_at
        self.fail_at = fail_at
        self.steps = []
        self.warnings = []
        self.stop = InterruptFlag()

    def note(self, step):
        if step not in self.steps:
            self.steps.append(step)
        if step == self.stop_at:
            self.stop.note()
        if step == self.fail_at:
            raise RuntimeError(step)

    def raise_if_stopped(self):
        if self.stop():
            raise KeyboardInterrupt

    def idle_stream(self):
        self.note("idle stream")
        return Stream(with_device(self.tank, waves="none"))

    def showing_wait(self, stream, gains):
        self.note("wait")
        return nullcontext(lambda motion, probe: self.note("motion"))

    def warn(self, notices):
        self.note("zeros")
        self.warnings += notices

    def count_down(self, seconds_left, stream):
        self.note(str(seconds_left))

    def listening_for_stop(self, *, moving):
        assert moving
        self.note("listen")
        return nullcontext(self.stop)

    def open_playing_stream(self, signal, stop):
        assert Path("run.h5.journal").exists(), "the paddle would move before a sample could be kept"
        self.note("play")
        return self.stack.enter_context(Stream(self.tank, play=signal, stop=stop))

    @contextmanager
    def showing_run(self, recorder, history, seconds):
        self.recorder = recorder
        if recorder.stream.sampling.paced:
            recorder.stream.wait(7)  # The paddle is moving by then.
        self.note("show")
        yield


@pytest.fixture
def front_end(command, converting_here):
    """Make a front end on the simulated flume. The keywords are the simulator's."""
    with ExitStack() as stack:

        def make(stop_at=None, fail_at=None, **settings):
            tank = with_device(simulated_tank(), **{"realtime": False} | settings)
            return NoteTaker(tank, stack, stop_at, fail_at)

        yield make


def play(front_end, seconds=20, **changes):
    signal = generate_signal(front_end.tank, period=1.0, height=0.03, duration=seconds - 16)
    keywords = {
        "settle_seconds": 60,
        "zero_watch": ZeroWatch(),
        "confirm": lambda: front_end.note("confirm"),
        "countdown": True,
    }
    details = RunDetails("Ana", "a note", {"mesh": "fine"})
    return play_and_record(front_end, front_end.tank, signal, Path("run.h5"), seconds, details, **keywords | changes)


def test_the_steps_come_in_order_and_the_run_is_stored(front_end):
    notes = front_end()
    assert play(notes).failure == ""
    assert notes.steps == [*BEFORE_THE_PADDLE, "listen", "play", "show"]
    record = read_record("run.h5")
    assert record.samples == 20 * record.rate
    assert (record.run.operator, record.run.notes, record.run.labels) == ("Ana", "a note", {"mesh": "fine"})


def test_only_the_steps_that_are_asked_for_are_taken(front_end):
    notes = front_end()
    play(notes, settle_seconds=None, confirm=None, countdown=False)
    assert notes.steps == ["idle stream", "listen", "play", "show"]


@pytest.mark.parametrize("step", BEFORE_THE_PADDLE)
@pytest.mark.parametrize(("how", "error"), [("stop_at", KeyboardInterrupt), ("fail_at", RuntimeError)])
def test_a_stop_or_an_error_before_the_start_moves_nothing_and_leaves_no_file(front_end, step, how, error):
    notes = front_end(**{how: step})
    with pytest.raises(error):
        play(notes)
    assert "play" not in notes.steps
    assert list(Path().glob("*.h5*")) == []


def test_a_stop_at_the_very_start_keeps_the_signal_from_beginning(front_end):
    with pytest.raises(InputError, match="before its signal began"):
        play(front_end(stop_at="play"))
    assert list(Path().glob("*.h5*")) == []


def test_water_that_does_not_settle_starts_nothing(front_end):
    notes = front_end(probes={"C": {"noise": 0.01}})
    with pytest.raises(InputError, match="not settled"):
        play(notes, settle_seconds=15)
    assert notes.steps == ["idle stream", "wait", "motion"]


def test_nobody_is_asked_if_the_name_was_taken_during_the_wait(front_end):
    notes = front_end()
    notes.warn = lambda notices: Path("run.h5").write_text("somebody else's")
    with pytest.raises(InputError):
        play(notes)
    assert "confirm" not in notes.steps
    assert Path("run.h5").read_text() == "somebody else's"


def test_a_stop_during_the_signal_ends_the_run_with_the_paddle_at_rest(front_end):
    notes = front_end(stop_at="show", realtime=True, speed=20.0)
    play(notes, seconds=600, settle_seconds=None)
    assert "signal_stopped" in [warning.code for warning in read_record("run.h5").warnings]
    assert not notes.recorder.stream.playing
    notes.stack.close()
    check_parked(notes.tank)


def test_a_display_that_cannot_start_stops_the_paddle(front_end):
    notes = front_end(fail_at="show", realtime=True, speed=20.0)
    with pytest.raises(RuntimeError):
        play(notes, seconds=600, settle_seconds=None)
    assert notes.recorder.wait(10)
    assert notes.recorder.seconds < 300
    notes.recorder.finish()
    assert not notes.recorder.stream.playing


def test_a_zero_that_has_moved_since_the_first_test_is_named():
    tank = with_device(simulated_tank(), realtime=False, waves="none")
    watch = ZeroWatch()
    with Stream(tank) as stream:
        gains = {name: gain for name, (gain, _) in stream.sampling.device["gains"].items()}
        stream.wait(11)
        assert watch.check(stream, gains) == []
        stream.flume.set_level(["B"], 0.005)
        stream.wait(30)
        (warning,) = watch.check(stream, gains)
    assert (warning.code, warning.subjects) == ("zero_moved", ("B",))
    assert float(warning.message.split("B (")[1].split()[0]) == approx(5, abs=0.3)
