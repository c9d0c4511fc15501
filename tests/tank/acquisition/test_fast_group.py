"""A fast group on the probes' clock. The drivers here give each sample's number, so every value is known."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import time
import tracemalloc
from dataclasses import replace
from importlib.metadata import EntryPoint, EntryPoints
from pathlib import Path

import h5py
import numpy as np
import pytest
from pytest import approx
from synthetic import codes

from wavetank.gui.parts.decimation import StreamDecimator
from wavetank.tank import (
    InputError,
    Record,
    generate_signal,
    make_tank,
    read_record,
    read_signal,
    read_tank,
    record_run,
    recover_run,
)
from wavetank.tank.acquisition import buffers, recorder
from wavetank.tank.acquisition.recording import begin_run
from wavetank.tank.acquisition.stream import Stream
from wavetank.tank.drivers import Block, Channel, DeviceError, Sampling, registry, replay
from wavetank.tank.setup.tank_file import with_device
from wavetank.tank.storage.amending import reject, rejection_reason
from wavetank.tank.storage.convert import convert, verify
from wavetank.tank.storage.journal import read_journal_header

TANK = """\
tank = { depth = 0.6 }
probe = [{ name = "A", x = 7.0 }, { name = "B", x = 7.3 }]
channel = [{ name = "F", rate = 1000 }, { name = "fast" }, { name = "G", rate = 1000 }]
record = { rate = 50 }
"""
SLOW_ROWS, FAST_ROWS = [0, 1, 3], [2, 4]


def numbered(rows, first, end, step=1):
    return np.arange(first, end, step) + np.array(rows)[:, None] / 8


class OneClock:
    """A lab's own driver, which knows of no fast group. Its table gives the spans of samples that it delivers."""

    def __init__(self, tank):
        self.settings = tank.device.lab
        self.rate = self.settings.get("rate", tank.record.rate)
        self.channels = tuple(Channel(sensor.name, "V") for sensor in tank.sensors)
        self.spans = iter(self.settings.get("spans") or ((n, n + 333) for n in range(0, 10**9, 333)))

    def start(self):
        if self.settings.get("refuses"):
            raise DeviceError("The rate is too high.")
        return Sampling(rate=self.rate, channels=self.channels, paced=False)

    def read(self):
        span = next(self.spans, None)
        if span is None:
            raise DeviceError("The card was unplugged.")
        volts = numbered(range(len(self.channels)), *span)
        if "peak" in self.settings:
            volts = 1.0 * (volts == self.settings["peak"] + FAST_ROWS[0] / 8)
        return Block(span[0], volts)

    def close(self):
        pass


class TwoRates(OneClock):
    gives_fast_group = True
    position = 0

    def start(self):
        return replace(super().start(), fast_factor=20)

    def read(self):
        first, self.position = self.position, self.position + 140
        fast = numbered(FAST_ROWS, first, self.position - self.settings.get("short", 0))
        return Block(first // 20, numbered(SLOW_ROWS, first, self.position, 20), fast=fast)


@pytest.fixture
def lab(command, monkeypatch, converting_here):
    installed = list(registry._entry_points())

    def tank(driver="OneClock", text=TANK, **settings):
        entry = EntryPoint("lab", f"test_fast_group:{driver}", registry.ENTRY_POINT_GROUP)
        monkeypatch.setattr(registry, "_entry_points", lambda: EntryPoints([*installed, entry]))
        table = "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items())
        Path("tank.toml").write_text(f'{text}[device]\ndriver = "lab"\n[device.lab]\n{table}')
        return read_tank("tank.toml")

    return tank


def assert_numbered(run, samples, lost=(), first=0):
    """Check every value. `lost` has the spans of fast samples that must be NaN."""
    wanted = numbered(range(5), first, first + 20 * samples)
    for start, end in lost:
        wanted[:, start:end] = np.nan
    (fast,) = run.other_rates
    assert np.array_equal(run.values, wanted[SLOW_ROWS, ::20], equal_nan=True)
    assert np.array_equal(fast.values, wanted[FAST_ROWS], equal_nan=True)


def journal_of(tank, monkeypatch, seconds):
    with monkeypatch.context() as patch:
        patch.setattr(recorder, "finish", lambda *_: None)
        record_run("run.h5", tank, duration=seconds)
    return Path("run.h5.journal")


@pytest.mark.parametrize(("driver", "kept_one_in"), [("OneClock", 20), ("TwoRates", None)])
def test_both_kinds_of_driver_give_every_fast_sample_on_the_probes_clock(lab, driver, kept_one_in):
    run = read_record(record_run("run.h5", lab(driver), duration=70))  # This is more than two chunks.
    assert_numbered(run, 3500)
    (fast,) = run.other_rates
    assert [[channel.name for channel in each.channels] for each in (run, fast)] == [["A", "B", "fast"], ["F", "G"]]
    assert (run.rate, fast.rate, fast.start, run.warnings) == (50, 1000, 0, ())
    assert fast.run is run.run
    assert run.run.device.get("kept_one_in") == kept_one_in


def test_the_file_opens_without_wavetank(lab):
    xarray = pytest.importorskip("xarray")
    record_run("run.h5", lab(), duration=2)
    with xarray.open_dataset("run.h5", group="fast") as fast, xarray.open_dataset("run.h5") as probes:
        assert (fast["F"].sel(time=1.234), probes["B"].sel(time=1.0)) == (1234.25, 1000.125)
        assert (fast.attrs["rate"], probes.attrs["wavetank_format"]) == (1000, 2)


@pytest.mark.parametrize("text", [TANK.replace(", rate = 1000", ""), TANK.replace("1000", "50")])
def test_a_run_with_no_fast_group_keeps_the_earlier_formats(lab, monkeypatch, text):
    journal = journal_of(lab(text=text), monkeypatch, 1)
    assert b'"format": 2,' in journal.read_bytes()
    assert "fast" not in read_journal_header(journal)
    run = read_record(recover_run("run.h5"))
    assert np.array_equal(run.values, numbered(range(5), 0, 50))
    with h5py.File("run.h5") as file:
        assert (file.attrs["wavetank_format"], file["fast"].shape, run.other_rates) == (1, (50,), ())


def test_a_tank_of_fast_channels_alone_is_recorded_at_their_rate(lab):
    tank = lab(text='tank = { depth = 1 }\nchannel = [{ name = "F", rate = 2000 }]\n')
    run = read_record(record_run("run.h5", tank, duration=1))
    assert (run.rate, run.other_rates, run.values.tolist()) == (2000, (), [list(range(2000))])


@pytest.mark.parametrize("seed", range(8))
def test_gaps_and_a_failure_cost_only_the_samples_that_never_came(lab, seed):
    rng = np.random.default_rng(seed)
    spans, lost, end = [], [], 0
    for _ in range(30):
        first = end + int(rng.choice([0, 0, 1, 7, 20, 95]))
        lost.append((end, first))
        end = first + int(rng.choice([1, 3, 20, 57]))
        spans.append((first, end))
    with pytest.raises(InputError, match="unplugged"):
        record_run("run.h5", lab(spans=spans), duration=100)
    run = read_record("run.h5")
    assert_numbered(run, -(-end // 20), [*lost, (end, None)])
    assert codes(run) == {"cut_off", "lost_samples"}


def test_a_loss_shorter_than_an_interval_of_the_probes_is_reported(lab):
    run = read_record(record_run("run.h5", lab(spans=[(0, 103), (105, 400)]), duration=0.4))
    assert_numbered(run, 20, [(103, 105)])
    assert "lost 2 samples" in run.warnings[0].message


def test_a_run_that_begins_later_in_the_stream_keeps_the_rates_together(lab):
    with Stream(lab(spans=[(0, 333), (333, 5000)])) as stream:
        stream.wait(0.1)
        run = begin_run(stream, Path("run.h5"), 1.0)
        run.wait_and_finish()
    assert_numbered(read_record("run.h5"), 50, first=320)


def test_a_card_that_chooses_another_rate(lab):
    run = read_record(record_run("run.h5", lab(rate=1612.9), duration=1))
    assert (run.rate, run.other_rates[0].rate, run.values[0, 1]) == (approx(1612.9 / 32), approx(1612.9), 32)
    assert codes(run) == {"rate_changed"}
    assert "rate = 50.403 under [record], and 1612.896 for" in run.warnings[0].message
    as_advised = lab(text=TANK.replace("50", "50.403").replace("1000", "1612.896"), rate=1612.9)
    assert read_record(record_run("again.h5", as_advised, duration=1)).warnings == ()


@pytest.mark.parametrize(
    ("driver", "settings", "words"),
    [
        ("OneClock", {"rate": 50}, "F and G at 1000 Hz.*only 50 Hz. Lower or remove"),
        ("OneClock", {"refuses": True}, "too high. Every input was to be sampled at 1000 Hz"),
        ("OneClock", {"spans": [(0, 30), (29, 60)]}, "out of order"),
        ("TwoRates", {"short": 1}, "fast samples do not match"),
    ],
)
def test_a_driver_that_cannot_give_the_group_is_refused(lab, driver, settings, words):
    with pytest.raises(InputError, match=words):
        record_run("run.h5", lab(driver, **settings), duration=1)


@pytest.mark.parametrize(
    ("rates", "words"), [((1000, 2000), "one fast rate"), ((1024, 1024), "whole multiple"), ((10, 10), "rate = 100")]
)
def test_rates_that_one_clock_cannot_give_are_refused(command, rates, words):
    channels = [{"name": name, "rate": rate} for name, rate in zip("FG", rates, strict=True)]
    with pytest.raises(InputError, match=words):
        record_run("run.h5", make_tank(depth=0.6, probes={"A": 5.0}, channel=channels), duration=1)
    assert not list(Path().iterdir())


def test_the_room_on_the_disk_counts_the_fast_samples(lab, monkeypatch):
    # A second is 2150 values in each file, and 1050 times. That is 42,800 bytes, and 840 for the journal's entries.
    monkeypatch.setattr(shutil, "disk_usage", lambda _: type("Usage", (), {"free": 1e6 + 100 * 43_640}))
    with pytest.raises(InputError, match="room for only 100 s"):
        record_run("run.h5", lab(), duration=101)


def test_a_journal_that_is_cut_or_damaged_loses_the_same_time_at_both_rates(lab, monkeypatch):
    path = journal_of(lab("TwoRates"), monkeypatch, 0.7)
    whole = path.read_bytes()
    third_fast = whole.index(numbered(FAST_ROWS, 280, 420).tobytes())
    path.write_bytes(whole[: third_fast + 100])
    assert_numbered(read_record(recover_run(path, "cut.h5")), 14)

    damaged = bytearray(whole)
    damaged[third_fast + 100] ^= 1
    damaged[:200] = bytes(200)  # This is the first copy of the header.
    path.write_bytes(damaged)
    run = read_record(recover_run(path))
    assert_numbered(run, 35, [(280, 420)])
    assert (codes(run), run.run.gaps) == ({"lost_samples", "damaged_journal"}, ((14, 7),))


def test_converting_needs_little_memory_and_checks_the_fast_samples(lab, monkeypatch):
    journal = journal_of(lab(), monkeypatch, 600)
    tracemalloc.start()
    convert(journal, Path("made.h5"))
    converting = tracemalloc.get_traced_memory()[1]
    tracemalloc.reset_peak()
    read_record("made.h5")
    reading = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    sample_bytes = 600 * 2150 * 8
    assert converting < sample_bytes / 4
    assert reading < 1.1 * sample_bytes
    with h5py.File("made.h5", "r+") as file:
        file["fast/G"][-1] = 0
    with pytest.raises(InputError, match="does not hold"):
        verify(journal, Path("made.h5"))


def test_an_amendment_keeps_the_fast_group_and_applies_to_it(lab):
    reject(read_record(record_run("run.h5", lab(), duration=1)), "A cable was loose.")
    run = read_record("run.h5")
    assert_numbered(run, 50)
    assert rejection_reason(run) == rejection_reason(run.other_rates[0]) == "A cable was loose."


def test_a_replay_takes_its_fast_group_from_the_record(lab):
    record_run("run.h5", lab(), duration=3)
    plain = lab(text=TANK.replace(", rate = 1000", "").replace("record = { rate = 50 }", ""))
    again = record_run("again.h5", with_device(plain, "replay", file="run.h5", realtime=False), duration=10)
    assert_numbered(read_record(again), 150)


def replayed(monkeypatch, rate, start):
    fast = Record.from_arrays({"F": np.arange(1.0, 7)}, rate=rate, unit="V", start=start)
    record = replace(Record.from_arrays({"A": [1.0, 2.0]}, rate=10, unit="V", start=5), other_rates=(fast,))
    monkeypatch.setattr(replay, "read_with_hints", lambda *_: record)
    tank = make_tank(depth=0.6, probes={"A": 5.0}, channel=[{"name": "F"}])
    return read_record(record_run("run.h5", with_device(tank, "replay", file="logged", realtime=False), duration=9))


def test_a_replay_keeps_the_times_of_files_that_begin_apart(command, monkeypatch, converting_here):
    run = replayed(monkeypatch, 40, start=4.951)
    (fast,) = run.other_rates
    assert run.values[0] == approx([np.nan, 1, 2], nan_ok=True)
    assert fast.values[0] == approx([np.nan] * 2 + [1, 2, 3, 4, 5, 6] + [np.nan] * 4, nan_ok=True)
    assert fast.channels[0].lag == approx(0.001)


@pytest.mark.parametrize("rate", [25, 5])
def test_a_replay_refuses_rates_that_no_device_has(command, monkeypatch, rate):
    with pytest.raises(InputError, match="one whole multiple"):
        replayed(monkeypatch, rate, start=5)


@pytest.mark.parametrize("kept", [8_000_000, 100])
@pytest.mark.parametrize("span", [0.2, 5, 15, 60])
def test_a_peak_of_one_sample_is_drawn_in_any_view(lab, monkeypatch, span, kept):
    monkeypatch.setattr(buffers, "MAX_BUFFERED_FAST_VALUES", kept)
    with Stream(lab(peak=30_007), keep=100) as stream:
        stream.wait(61)
        times, values = StreamDecimator(stream).points(30 - span / 2, 30 + span / 2, 500)
    assert values.max(axis=1).tolist() == [0, 0, 1, 0, 0]
    resolution = max(span / 500, 0.02 if kept == 100 else 0)
    assert times[values[2].argmax()] == approx(30.007, abs=resolution)


def test_the_device_test_judges_each_channel_at_its_own_rate(lab, command):
    lab(peak=2007)
    test = json.loads(command("devices", "--test", "--duration", 4, "--json")[1])
    assert [channel["rate"] for channel in test["channels"]] == [50, 50, 1000, 50, 1000]
    assert test["channels"][2]["mean"] == approx(1 / 4000)
    assert "Fast channels: F and G, at 1000 Hz" in command("devices", "--test", "--duration", 4)[1]


def test_a_signal_is_played_while_a_fast_group_is_recorded(command, converting_here):
    wavemaker = 'wavemaker = { kind = "piston", stroke = 0.3, speed = 0.5 }\n'
    Path("tank.toml").write_text(TANK + wavemaker + "device = { simulated = { realtime = false } }")
    signal = generate_signal(read_tank("tank.toml"), period=1.0, height=0.02, duration=10)
    run = read_record(record_run("run.h5", play=signal, confirmed=True, duration=30))
    assert (run.values.shape, run.other_rates[0].values.shape, codes(run)) == ((3, 1500), (2, 30_000), {"simulated"})
    assert read_signal("run.h5").displacement == approx(signal.displacement)


@contextlib.contextmanager
def recording(*options, **more):
    """Start to record the simulator in a process of its own."""
    Path("tank.toml").write_text(TANK)
    arguments = [sys.executable, "-m", "wavetank.cli", "record", "--out", "run.h5", *map(str, options)]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **more) as process:
        try:
            assert "3 SIMULATED channels at 50 Hz and 2 at 1000 Hz" in process.stderr.readline()
            yield process
        finally:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def assert_is_what_the_simulator_gives(run):
    seconds = run.samples / 50
    with Stream(with_device(read_tank("tank.toml"), realtime=False), keep=seconds + 2) as stream:
        stream.wait(seconds)
        assert np.array_equal(run.values, stream.samples(0, run.samples).values[SLOW_ROWS])
        assert np.array_equal(run.other_rates[0].values, stream.fast_samples(0, run.samples).values)


def test_a_killed_run_is_recovered(command, converting_here):
    with recording():
        wait_for(lambda: Path("run.h5.journal").stat().st_size > 25_000)
    run = read_record(recover_run("run.h5"))
    assert (run.samples >= 40, run.complete) == (True, False)
    assert_is_what_the_simulator_gives(run)


def test_a_kill_during_conversion_loses_nothing(command, converting_here):
    with recording("--fast", "--duration", 200) as process:
        wait_for(lambda: list(Path().glob(".run.h5.[0-9]*.partial")) or process.poll() is not None)
    run = read_record(recover_run("run.h5"))
    assert (run.samples, run.complete) == (10_000, True)
    assert_is_what_the_simulator_gives(run)


@pytest.mark.skipif(os.name != "posix", reason="it needs Unix's limits")
def test_a_full_disk_keeps_every_whole_block(command, converting_here):
    import resource

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    with recording("--fast", "--duration", 100, preexec_fn=limit_file_size) as process:
        assert "The disk is full" in process.communicate()[1]
    run = read_record(recover_run("run.h5"))
    assert (run.samples >= 200, run.complete) == (True, False)
    assert_is_what_the_simulator_gives(run)
