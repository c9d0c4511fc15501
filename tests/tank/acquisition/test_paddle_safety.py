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
WAYS = ("signal", "paused screen", "screen gone", "full disk", "stalled disk", "overrun", "ran dry", "unplugged")


@pytest.fixture
def hasty(monkeypatch):
    """The stand-in's samples come faster than time passes, which is not to pass for a backlog."""
    monkeypatch.setattr(recorder.Recorder, "_poll_until_drained", lambda it: iter(lambda: not it.stream.playing, None))


def set_up(tank, signal=None):
    Path("tank.toml").write_text(tank_text(tank))
    write_signal(signal or generate_signal(tank, period=2.0, height=0.1, duration=40), "s.csv")


def at_time(card, seconds, action):
    """Once, from the thread that reads the card."""
    pending = [action]

    def watching(inputs, time):
        if pending and time.size and time[0, 0] >= seconds:
            pending.pop()()
        return inputs + 0 * time

    card.signal = watching


class Screen(io.StringIO):
    """It takes no more text, as after Ctrl-S, until the paddle has come to rest; or it is gone for good."""

    def __init__(self, card):
        super().__init__()
        self.card, self.paused, self.gone, self.blocked = card, False, False, threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if self.gone and threading.current_thread() is not threading.main_thread():
            raise OSError(errno.EIO, "Input/output error")
        deadline = time.monotonic() + 20
        while self.paused and any(task.written is not None for task in list(self.card.tasks.values())):
            self.blocked.set()
            assert time.monotonic() < deadline, "stopping waits for the screen"
            time.sleep(0.002)
        return super().write(text)


def interrupt(name="SIGINT"):
    signals.raise_signal(getattr(signals, name))
    time.sleep(0.15)  # in which the stand-in would get far ahead of the thread that hears it


def arrange(way, seconds, card, monkeypatch, rng):
    screen, write, broken = Screen(card), journal.JournalWriter._write, []
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr("wavetank.cli.acquiring.live.REFRESH_SECONDS", 0.01)

    def disk(writer, parts):
        if broken and way == "full disk":
            raise OSError(errno.ENOSPC, "No space left on device")
        while broken and any(task.written is not None for task in list(card.tasks.values())):
            time.sleep(0.002)
        write(writer, parts)

    def pause():
        screen.paused = True
        assert screen.blocked.wait(10)
        interrupt()

    monkeypatch.setattr(journal.JournalWriter, "_write", disk)
    sample, name = int(100 * seconds), rng.choice(SIGNALS)
    card.mishaps = {"overrun": {sample: nicaiu.OVERRUN}, "unplugged": {sample: nicaiu.REMOVED}}.get(way, {})
    card.runs_dry = sample if way == "ran dry" else np.inf
    actions = {
        "signal": lambda: interrupt(name),
        "paused screen": pause,
        "screen gone": lambda: (setattr(screen, "gone", True), time.sleep(0.1)),
        "full disk": lambda: (broken.append(1), time.sleep(0.02)),
        "stalled disk": lambda: (broken.append(1), interrupt()),
    }
    at_time(card, seconds, actions.get(way, lambda: None))


def random_play(rng):
    """Three sines under a smooth envelope, on one to three segments, with limits that they only just keep."""
    time, segments = np.arange(3001) / 100, int(rng.integers(1, 4))
    waves = rng.uniform(0, 0.03, (segments, 3, 1)) * np.sin(rng.uniform(0.5, 9, (segments, 3, 1)) * time)
    signal = Signal(displacement=waves.sum(axis=1) * np.sin(np.pi * time / 30) ** 2, rate=100.0)
    needs = [np.abs(np.diff(signal.displacement, n)).max() * 100**n * (2 - (n > 0)) for n in range(3)]
    limits = np.array(needs) * rng.choice([1.01, 1.3, 3], 3) * [1, 1, rng.choice([1, 1, 1, np.inf])]
    stated = {k: float(v) for k, v in zip(("stroke", "speed", "acceleration"), limits, strict=True) if v < np.inf}
    return on_card(**stated, segments=segments, channel=[f"Dev1/ao{n}" for n in range(segments)]), signal, limits


@pytest.mark.parametrize("seed", range(int(os.environ.get("WAVETANK_PLAYS", "4"))))
@pytest.mark.parametrize("way", WAYS)
def test_a_play_that_is_interrupted_at_random(card, command, monkeypatch, hasty, way, seed):
    rng = np.random.default_rng([WAYS.index(way), seed])
    tank, signal, limits = random_play(rng)
    set_up(tank, signal)
    seconds, card.pause = rng.choice([rng.uniform(0.1, 29), rng.uniform(0.1, 29), rng.uniform(28, 29.5)]), 0.0005
    with monkeypatch.context() as patch:
        arrange(way, seconds, card, patch, rng)
        command(*PLAY, "--out", "r.h5")
    assert (greatest(card) <= limits).all()
    assert card.outputs[0].sent > 100 * seconds - 10
    went = GAIN * card.outputs[0].written[:, : min(card.outputs[0].sent, signal.time.size)]
    if way != "full disk":  # which the journal's thread has first to meet
        followed = np.abs(went - signal.displacement[:, : went.shape[1]]).max(axis=0) < 1e-6
        assert seconds > 20 or not followed[: int(100 * seconds) + 140].all() or went.shape[1] < 100 * seconds + 140
    card.gone, card.mishaps, card.runs_dry, card.reads_back, card.signal = False, {}, np.inf, False, nicaiu.ramp
    if way == "unplugged":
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
            seen.append(over.wait(5))

    seen, over, card.runs_dry = [], threading.Event(), 500
    at_time(card, 30, over.set)
    logging.getLogger("wavetank").addHandler(handler := Stuck())
    try:
        with pytest.raises(InputError, match="ran empty"):
            waves = generate_signal(on_card(), period=2.0, height=0.1, duration=40)
            record_run(tmp_path / "r.h5", on_card(), play=waves, confirmed=True)
    finally:
        logging.getLogger("wavetank").removeHandler(handler)
    assert seen == [True]


def test_the_paddle_is_at_rest_before_a_stalled_disk_can_hold_up_the_card(card, command, monkeypatch):
    set_up(on_card(acceleration=2.0))
    monkeypatch.setattr(recorder, "MAX_QUEUED_BYTES", 40 * 100)  # five seconds
    arrange("stalled disk", 10, card, monkeypatch, np.random.default_rng(0))
    monkeypatch.setattr(signals, "raise_signal", lambda _: None)
    card.pause = 0.0005
    command(*PLAY, "--out", "r.h5")
    run = read_record("r.h5")
    assert (greatest(card)[2] <= 2, sent(card)[-1], sent(card).size < 2000, run.run.gaps) == (True, 0, True, ())


def test_the_simulated_paddle_brakes_too():
    tank = simulated_tank()
    tank = tank.model_copy(update={"wavemaker": tank.wavemaker.model_copy(update={"acceleration": 2.0})})
    flume = SimulatedFlume(tank)
    flume.load(generate_signal(tank, period=1.3, height=0.08, duration=40))
    flume._paddle.played.stop(10.07)
    path = [flume._paddle.played.position(n / 100 + 1e-6) for n in range(2000)]
    assert (np.abs(np.diff(path, 2)).max() * 1e4 <= 2, path[-500:]) == (True, [0] * 500)


def test_nothing_moves_before_the_journal_is_on_the_disk(card, command, monkeypatch):
    def failing(descriptor):
        raise OSError(errno.EIO, "Input/output error")

    set_up(on_card())
    start, seen = NiDaqmx.start, []
    monkeypatch.setattr(NiDaqmx, "start", lambda it: (seen.append(Path("r.h5.journal").exists()), start(it))[1])
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", failing)
        assert "cannot be written" in command(*PLAY, "--out", "r.h5")[2]
    assert (card.outputs, sorted(path.name for path in Path().glob("*r.h5*"))) == ([], [])
    assert (command(*PLAY, "--out", "r.h5")[0], seen[-1]) == (0, True)


@pytest.mark.parametrize("yes", [False, True])
def test_the_last_word_comes_after_the_wait_for_calm(card, command, monkeypatch, yes):
    set_up(on_card())
    card.signal = lambda inputs, time: 0 * time
    monkeypatch.setattr("sys.stdin", io.StringIO("yes\n"))
    monkeypatch.setattr("wavetank.cli.acquiring.live.COUNTDOWN_SECONDS", 1, raising=False)
    code, _, errors = command("record", "--play", "s.csv", "--calm", *["--yes"] * yes)
    words = ["Waiting until", "everyone clear", "\aTHE PADDLE STARTS IN 1 s" if yes else "Type yes", "Recording"]
    assert (code, sorted(words, key=errors.index)) == (0, words)


@pytest.mark.parametrize(
    ("model", "words"),
    [("USB-6008", "has no clock for its outputs"), ("USB-6001", "cannot start its outputs together")],
)
def test_a_card_that_cannot_play_is_named_as_the_cause(card, command, model, words):
    set_up(on_card())
    card.cards, card.routes = {"Dev1": (model, 8)}, False
    card.facts = {"Dev1": {nicaiu.HAS_OUTPUT_CLOCK: model != "USB-6008"}}
    for _ in range(2):  # nothing has moved, so no mark is left
        code, _, errors = command(*PLAY)
        assert (code, f"Dev1 ({model}) {words}" in errors, "wavemaker's controller" in errors) == (2, True, True)
    assert (card.outputs, list(Path().glob("*.h5*"))) == ([], [])


def crashed(card, command, **limits):
    set_up(on_card(**limits))
    card.mishaps = {1050: nicaiu.REMOVED}
    assert command(*PLAY)[0] == 1
    card.gone, card.outputs = False, []
    return GAIN * card.held[1]


def test_after_a_crash_nothing_is_played_in_any_folder_until_the_paddle_is_parked(card, command, monkeypatch):
    left = crashed(card, command, acceleration=2.0)
    Path("other").mkdir()
    monkeypatch.chdir("other")
    set_up(on_card(acceleration=2.0))
    assert (abs(left) > 0.03, "wavetank park" in command(*PLAY)[2]) == (True, True)
    code, _, errors = command("park")
    assert (code, f"WILL MOVE by {1000 * abs(left):.0f} mm" in errors, card.outputs) == (2, True, [])
    assert command("park", "--yes")[0] == 0
    assert (greatest(card, left)[1] <= 0.02, card.held[1]) == (True, 0)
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
    assert ("nothing was moved" in command("park")[1], card.outputs) == (True, [])
    assert command(*PLAY)[0] == 0


def test_a_voltage_that_another_program_has_left_is_found(card, command):
    set_up(on_card())
    card.held[1] = 2.85
    assert ("holds the paddle 57 mm from rest" in command(*PLAY)[2], card.outputs) == (True, [])
    assert (command("park", "--yes")[0], card.held[1]) == (0, 0)


def test_parking_can_be_stopped(card, command, monkeypatch):
    left, send = crashed(card, command, acceleration=0.6), card._send
    monkeypatch.setattr(card, "_send", lambda task, n: (send(task, n), n == 40 and interrupt()))
    assert "stopped before its rest position" in command("park", "--yes")[2]
    assert (0 < GAIN * card.held[1] / left < 0.9, greatest(card, left)[2] <= 0.6) == (True, True)
    card.reads_back = False
    assert "wavetank park" in command(*PLAY)[2]


def test_where_the_output_cannot_be_measured_nothing_is_guessed(card, command):
    card.reads_back = False
    left = crashed(card, command)
    code, _, errors = command("park", "--yes")
    assert (code, "position is not known" in errors, "--switched-off" in errors, card.outputs) == (2, True, True, [])
    assert (command("park", "--switched-off")[0], GAIN * card.held[1], command(*PLAY)[0]) == (2, left, 2)
    assert (command("park", "--switched-off", "--yes")[0], card.held[1], command(*PLAY)[0]) == (0, 0, 0)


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
    assert (code, "wavetank park" in errors) == (2, True)
    assert (command("park")[0], "moved 57 mm" in command("park", "--yes", "--fast")[1]) == (2, True)
    assert (command(*PLAY, "--fast")[0], list(Path().glob(".wavetank*"))) == (0, [])
