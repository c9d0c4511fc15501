"""However a signal ends, the paddle keeps its limits, and it comes to rest or leaves its mark."""

import errno
import io
import json
import logging
import os
import signal as signals
import subprocess
import sys
import threading
import time
from pathlib import Path

import nicaiu
import numpy as np
import pytest
from paddles import GAIN, greatest, on_card, sent
from pytest import approx

from wavetank.tank import InputError, Signal, generate_signal, read_record, record_run, write_signal
from wavetank.tank.acquisition import recorder
from wavetank.tank.acquisition.stream import Stream
from wavetank.tank.drivers.ni.driver import NiDaqmx
from wavetank.tank.drivers.simulated.flume import SimulatedFlume
from wavetank.tank.io.opening import simulated_tank
from wavetank.tank.setup.tank_file import tank_text
from wavetank.tank.storage import journal
from wavetank.tank.wavemaker.playback.position_lock import NotParkedError

pytestmark = pytest.mark.usefixtures("converting_here")
PLAY = "record", "--play", "s.csv", "--yes"
SIGNALS = [name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK", "SIGQUIT", "SIGTSTP") if hasattr(signals, name)]
MISHAPS = ("signal", "paused screen", "screen gone", "full disk", "stalled disk", "overrun", "ran dry", "unplugged")


@pytest.fixture
def no_backlog(monkeypatch):
    """The stand-in's samples come faster than time passes, and that must not be taken for a backlog."""
    monkeypatch.setattr(recorder.Recorder, "_poll_until_drained", lambda it: iter(lambda: not it.stream.playing, None))


def set_up(tank, signal=None):
    Path("tank.toml").write_text(tank_text(tank))
    write_signal(signal or generate_signal(tank, period=2.0, height=0.1, duration=40), "s.csv")


def at_time(card, seconds, action):
    """Call the action once, at this time, from the thread that reads the card."""
    pending = [action]

    def watching(inputs, time):
        if pending and time.size and time[0, 0] >= seconds:
            pending.pop()()
        return inputs + 0 * time

    card.signal = watching


class Screen(io.StringIO):
    """A terminal that can be gone for good, or paused as by Ctrl-S until the paddle has come to rest."""

    def __init__(self, card):
        super().__init__()
        self.card = card
        self.paused = False
        self.gone = False
        self.blocked = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if self.gone and threading.current_thread() is not threading.main_thread():
            raise OSError(errno.EIO, "Input/output error")
        deadline = time.monotonic() + 20
        while self.paused and output_is_open(self.card):
            self.blocked.set()
            assert time.monotonic() < deadline, "stopping waits for the screen"
            time.sleep(0.002)
        return super().write(text)


def interrupt(name="SIGINT"):
    signals.raise_signal(getattr(signals, name))
    time.sleep(0.15)  # Otherwise the stand-in would get far ahead of the thread that handles the signal.


def output_is_open(card):
    return any(task.written is not None for task in list(card.tasks.values()))


def arrange(mishap, seconds, card, monkeypatch, rng):
    """Make this mishap happen so many seconds into the next run."""
    screen = Screen(card)
    write = journal.JournalWriter._write
    disk_broken = threading.Event()
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr("wavetank.cli.acquiring.live.REFRESH_SECONDS", 0.01)
    sample = int(100 * seconds)
    signal_name = rng.choice(SIGNALS)

    def write_to_faulty_disk(writer, parts):
        if disk_broken.is_set() and mishap == "full disk":
            raise OSError(errno.ENOSPC, "No space left on device")
        while disk_broken.is_set() and output_is_open(card):
            time.sleep(0.002)
        write(writer, parts)

    def cause_mishap():
        if mishap == "signal":
            interrupt(signal_name)
        elif mishap == "paused screen":
            screen.paused = True
            assert screen.blocked.wait(10)
            interrupt()
        elif mishap == "screen gone":
            screen.gone = True
            time.sleep(0.1)
        elif mishap == "full disk":
            disk_broken.set()
            time.sleep(0.02)
        elif mishap == "stalled disk":
            disk_broken.set()
            interrupt()

    monkeypatch.setattr(journal.JournalWriter, "_write", write_to_faulty_disk)
    card.mishaps = {"overrun": {sample: nicaiu.OVERRUN}, "unplugged": {sample: nicaiu.REMOVED}}.get(mishap, {})
    card.runs_dry = sample if mishap == "ran dry" else np.inf
    at_time(card, seconds, cause_mishap)


def random_play(rng):
    """Return a tank, a signal of three sines on one to three segments, and limits that the signal only just keeps."""
    time = np.arange(3001) / 100
    segments = int(rng.integers(1, 4))
    waves = rng.uniform(0, 0.03, (segments, 3, 1)) * np.sin(rng.uniform(0.5, 9, (segments, 3, 1)) * time)
    signal = Signal(displacement=waves.sum(axis=1) * np.sin(np.pi * time / 30) ** 2, rate=100.0)
    reach, speed, acceleration = (np.abs(np.diff(signal.displacement, n)).max() * 100**n for n in range(3))
    needs = [2 * reach, speed, acceleration]
    limits = np.array(needs) * rng.choice([1.01, 1.3, 3], 3) * [1, 1, rng.choice([1, 1, 1, np.inf])]
    stated = {k: float(v) for k, v in zip(("stroke", "speed", "acceleration"), limits, strict=True) if v < np.inf}
    return on_card(**stated, segments=segments, channel=[f"Dev1/ao{n}" for n in range(segments)]), signal, limits


@pytest.mark.parametrize("seed", range(int(os.environ.get("WAVETANK_PLAYS", "4"))))
@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_play_that_is_interrupted_at_random(card, command, monkeypatch, no_backlog, mishap, seed):
    rng = np.random.default_rng([MISHAPS.index(mishap), seed])
    tank, signal, limits = random_play(rng)
    set_up(tank, signal)
    seconds = rng.choice([rng.uniform(0.1, 29), rng.uniform(0.1, 29), rng.uniform(28, 29.5)])
    card.pause = 0.0005
    with monkeypatch.context() as patch:
        arrange(mishap, seconds, card, patch, rng)
        command(*PLAY, "--out", "r.h5")
    assert (greatest(card) <= limits).all()
    assert card.outputs[0].sent > 100 * seconds - 10
    played = GAIN * card.outputs[0].written[:, : min(card.outputs[0].sent, signal.time.size)]
    if mishap != "full disk":  # A full disk is noticed only when the journal's thread next writes.
        followed = np.abs(played - signal.displacement[:, : played.shape[1]]).max(axis=0) < 1e-6
        assert seconds > 20 or not followed[: int(100 * seconds) + 140].all() or played.shape[1] < 100 * seconds + 140
    card.gone = False
    card.mishaps = {}
    card.runs_dry = np.inf
    card.reads_back = False
    card.signal = nicaiu.ramp
    if mishap == "unplugged":
        assert "wavetank park" in command(*PLAY)[2]
    else:
        assert card.held == [0, 0, 0, 0]
        assert "WILL MOVE" in command("record", "--play", "s.csv")[2]


@pytest.fixture(autouse=True)
def nobody_answers(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO())


def test_a_log_that_is_held_up_costs_no_sample(card, tmp_path):
    class Stuck(logging.Handler):
        def emit(self, record):
            observed.append(over.wait(5))

    observed = []
    over = threading.Event()
    card.runs_dry = 500
    at_time(card, 30, over.set)
    handler = Stuck()
    logging.getLogger("wavetank").addHandler(handler)
    try:
        with pytest.raises(InputError, match="ran empty"):
            waves = generate_signal(on_card(), period=2.0, height=0.1, duration=40)
            record_run(tmp_path / "r.h5", on_card(), play=waves, confirmed=True)
    finally:
        logging.getLogger("wavetank").removeHandler(handler)
    assert observed == [True]


def test_the_paddle_is_at_rest_before_a_stalled_disk_can_hold_up_the_card(card, command, monkeypatch):
    set_up(on_card(acceleration=2.0))
    monkeypatch.setattr(recorder, "MAX_QUEUED_BYTES", 40 * 100)  # five seconds
    arrange("stalled disk", 10, card, monkeypatch, np.random.default_rng(0))
    monkeypatch.setattr(signals, "raise_signal", lambda _: None)
    card.pause = 0.0005
    command(*PLAY, "--out", "r.h5")
    run = read_record("r.h5")
    assert greatest(card)[2] <= 2
    assert sent(card)[-1] == 0
    assert sent(card).size < 2000
    assert run.run.gaps == ()


def test_the_simulated_paddle_brakes_too():
    tank = simulated_tank()
    tank = tank.model_copy(update={"wavemaker": tank.wavemaker.model_copy(update={"acceleration": 2.0})})
    flume = SimulatedFlume(tank)
    flume.load(generate_signal(tank, period=1.3, height=0.08, duration=40))
    flume._paddle.played.stop(10.07)
    path = [flume._paddle.played.position(n / 100 + 1e-6) for n in range(2000)]
    assert np.abs(np.diff(path, 2)).max() * 1e4 <= 2
    assert path[-500:] == [0] * 500


def test_nothing_moves_before_the_journal_is_on_the_disk(card, command, monkeypatch):
    def failing(descriptor):
        raise OSError(errno.EIO, "Input/output error")

    set_up(on_card())
    start = NiDaqmx.start
    observed = []

    def observe_and_start(driver):
        observed.append(Path("r.h5.journal").exists())
        return start(driver)

    monkeypatch.setattr(NiDaqmx, "start", observe_and_start)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", failing)
        assert "cannot be written" in command(*PLAY, "--out", "r.h5")[2]
    assert card.outputs == []
    assert sorted(path.name for path in Path().glob("*r.h5*")) == []
    assert command(*PLAY, "--out", "r.h5")[0] == 0
    assert observed[-1] is True


@pytest.mark.parametrize("yes", [False, True])
def test_the_last_word_comes_after_the_wait_for_calm(card, command, monkeypatch, yes):
    set_up(on_card())
    card.signal = lambda inputs, time: 0 * time
    monkeypatch.setattr("sys.stdin", io.StringIO("yes\n"))
    monkeypatch.setattr("wavetank.analysis.programme.playing.COUNTDOWN_SECONDS", 1)
    code, _, errors = command("record", "--play", "s.csv", "--calm", *(["--yes"] if yes else []))
    words = ["Waiting until", "everyone clear", "\aTHE PADDLE STARTS IN 1 s" if yes else "Type yes", "Recording"]
    assert code == 0
    assert sorted(words, key=errors.index) == words


@pytest.mark.parametrize(
    ("model", "words"),
    [("USB-6008", "has no clock for its outputs"), ("USB-6001", "cannot start its outputs together")],
)
def test_a_card_that_cannot_play_is_named_as_the_cause(card, command, model, words):
    set_up(on_card())
    card.cards = {"Dev1": (model, 8)}
    card.routes = False
    card.facts = {"Dev1": {nicaiu.HAS_OUTPUT_CLOCK: model != "USB-6008"}}
    for _ in range(2):  # nothing has moved, so no mark is left
        code, _, errors = command(*PLAY)
        assert code == 2
        assert f"Dev1 ({model}) {words}" in errors
        assert "wavemaker's controller" in errors
    assert card.outputs == []
    assert list(Path().glob("*.h5*")) == []


def crashed(card, command, **limits):
    set_up(on_card(**limits))
    card.mishaps = {1050: nicaiu.REMOVED}
    assert command(*PLAY)[0] == 1
    card.gone = False
    card.outputs = []
    return GAIN * card.held[1]


def test_after_a_crash_nothing_is_played_in_any_folder_until_the_paddle_is_parked(card, command, monkeypatch):
    left = crashed(card, command, acceleration=2.0)
    Path("other").mkdir()
    monkeypatch.chdir("other")
    set_up(on_card(acceleration=2.0))
    assert abs(left) > 0.03
    assert "wavetank park" in command(*PLAY)[2]
    code, _, errors = command("park")
    assert code == 2
    assert f"WILL MOVE by {1000 * abs(left):.0f} mm" in errors
    assert card.outputs == []
    assert command("park", "--yes")[0] == 0
    assert greatest(card, left)[1] <= 0.02
    assert card.held[1] == 0
    assert command(*PLAY)[0] == 0


def test_a_lock_from_the_released_version_is_still_found(card, tmp_path):
    """That version kept its locks in `wavetank` under the folder that these variables name."""
    folder = Path(os.environ["LOCALAPPDATA" if os.name == "nt" else "XDG_STATE_HOME"], "wavetank")
    folder.mkdir(parents=True)
    content = {"format": 1, "outputs": ["nidaqmx dev1/ao1"], "signal": "old.csv", "started": "noon", "position": None}
    (folder / ".wavetank-paddle-0123456789ab.json").write_text(json.dumps(content))
    signal = generate_signal(on_card(), period=2.0, height=0.1)
    with pytest.raises(NotParkedError, match=r"old\.csv"):
        record_run(tmp_path / "r.h5", on_card(), play=signal, confirmed=True)
    assert card.outputs == []


def test_an_output_that_is_not_at_zero_asks_for_parking(card, tmp_path):
    card.held[1] = 2.85
    signal = generate_signal(on_card(), period=2.0, height=0.1)
    with pytest.raises(NotParkedError):
        record_run(tmp_path / "r.h5", on_card(), play=signal, confirmed=True)


def test_a_card_that_was_switched_off_meanwhile_is_not_led_from_where_it_was(card, command):
    crashed(card, command)
    card.held[1] = 0.0
    assert "nothing was moved" in command("park")[1]
    assert card.outputs == []
    assert command(*PLAY)[0] == 0


def test_a_voltage_that_another_program_has_left_is_found(card, command):
    set_up(on_card())
    card.held[1] = 2.85
    assert "holds the paddle 57 mm from rest" in command(*PLAY)[2]
    assert card.outputs == []
    assert command("park", "--yes")[0] == 0
    assert card.held[1] == 0


def test_parking_can_be_stopped(card, command, monkeypatch):
    left = crashed(card, command, acceleration=0.6)
    send = card._send

    def send_and_interrupt(task, count):
        send(task, count)
        if count == 40:
            interrupt()

    monkeypatch.setattr(card, "_send", send_and_interrupt)
    assert "stopped before its rest position" in command("park", "--yes")[2]
    assert 0 < GAIN * card.held[1] / left < 0.9
    assert greatest(card, left)[2] <= 0.6
    card.reads_back = False
    assert "wavetank park" in command(*PLAY)[2]


def test_where_the_output_cannot_be_measured_nothing_is_guessed(card, command):
    card.reads_back = False
    left = crashed(card, command)
    code, _, errors = command("park", "--yes")
    assert code == 2
    assert "position is not known" in errors
    assert "--switched-off" in errors
    assert card.outputs == []
    assert command("park", "--switched-off")[0] == 2
    assert GAIN * card.held[1] == left
    assert command(*PLAY)[0] == 2
    assert command("park", "--switched-off", "--yes")[0] == 0
    assert card.held[1] == 0
    assert command(*PLAY)[0] == 0


def test_a_paddle_that_another_program_is_moving_is_left_to_it(card, command):
    set_up(on_card())
    with Stream(on_card(), play=generate_signal(on_card(), period=2.0, height=0.1)):
        for arguments in (PLAY, ("park", "--yes"), ("park", "--switched-off", "--yes")):
            assert "being played by another wavetank" in command(*arguments)[2]


def test_the_simulated_flume_behaves_alike_when_it_is_killed(command):
    Path("tank.toml").write_text(simulated_tank().text)
    out = 0.057 * np.sin(np.pi / 2 * np.minimum(np.arange(3000) / 100, 1)) ** 2
    write_signal(Signal(displacement=np.r_[out, out[::-1]][None], rate=100.0), "s.csv")

    def position():
        try:
            return json.loads(next(Path().glob(".wavetank-paddle-*.json")).read_text())["position"][0]
        except (StopIteration, OSError):
            return 0

    with subprocess.Popen([sys.executable, "-m", "wavetank.cli", *PLAY], stderr=subprocess.DEVNULL) as process:
        while position() != approx(0.057) and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    code, _, errors = command(*PLAY, "--fast")
    assert code == 2
    assert "wavetank park" in errors
    assert command("park")[0] == 2
    assert "moved 57 mm" in command("park", "--yes", "--fast")[1]
    assert command(*PLAY, "--fast")[0] == 0
    assert list(Path().glob(".wavetank*")) == []
