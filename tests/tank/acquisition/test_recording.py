import contextlib
import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time
from importlib.metadata import EntryPoint, EntryPoints
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from wavetank.tank import InputError, make_tank, read_record, read_tank, record_run, recover_run
from wavetank.tank.acquisition import recorder
from wavetank.tank.acquisition.calm import wait_for_calm
from wavetank.tank.acquisition.recording import begin_run
from wavetank.tank.acquisition.stream import Stream
from wavetank.tank.drivers import Block, Channel, Sampling, registry
from wavetank.tank.setup.tank_file import with_device
from wavetank.tank.storage import finishing, journal

TANK = """\
[tank]
depth = 0.6  # as read this morning
[[probe]]
name = "A"
x = 7.0
[[probe]]
name = "B"
x = 7.3
[[channel]]
name = "paddle"
[record]
rate = 200.0
"""
posix = pytest.mark.skipif(os.name != "posix", reason="it needs Unix's signals and limits")


@pytest.fixture
def folder(command, tmp_path):
    Path("tank.toml").write_text(TANK)
    return tmp_path


def generated(samples):
    """Return what the simulated flume gives, taken with no recorder in between."""
    flume = registry.make_driver(with_device(read_tank("tank.toml"), realtime=False))
    flume.start()
    return np.hstack([flume.read().volts for _ in range(samples // 200 + 1)])[:, :samples]


@contextlib.contextmanager
def recording(*options, **more):
    """Start `wavetank record` as a process of its own, and yield it once it is recording."""
    arguments = [sys.executable, "-m", "wavetank.cli", "record", "--out", "run.h5", *map(str, options)]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **more) as process:
        try:
            assert process.stderr.readline().startswith("Recording")
            yield process
        finally:
            process.kill()


def names_here():
    return sorted(path.name for path in Path().iterdir())


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def journal_of_a_run(monkeypatch, seconds=3):
    with monkeypatch.context() as patch:
        patch.setattr(recorder, "finish", lambda *_: None)
        record_run("run.h5", with_device(read_tank("tank.toml"), realtime=False), duration=seconds)
    return Path("run.h5.journal")


def test_a_killed_run_is_recovered_and_one_under_way_is_left_alone(folder, command):
    with recording() as process:
        began = time.monotonic()
        wait_for(lambda: Path("run.h5.journal").stat().st_size > 8000)
        assert "being recorded" in command("recover", "run.h5")[2]
        assert "being recorded" in command("record", "--out", "run.h5")[2]
        lasted = time.monotonic() - began
        process.kill()
    assert "wavetank recover" in command("analyse", "run.h5")[2]
    code, output, errors = command("recover", "run.h5")
    assert code == 0
    assert output[:16] == "Recovered run.h5"
    assert "cut off" in errors
    run = read_record("run.h5")
    assert run.samples > 200 * (lasted - 1)
    assert np.array_equal(run.values, generated(run.samples))
    assert json.loads(command("info", "run.h5", "--json")[1])["complete"] is False
    assert names_here() == ["run.h5", "tank.toml"]
    assert command("recover", "run.h5")[0] == 0


def test_a_kill_during_conversion_loses_nothing(folder, command):
    with recording("--fast", "--duration", 2000) as process:
        wait_for(lambda: list(folder.glob(".run.h5.[0-9]*.partial")) or process.poll() is not None)
        process.kill()
    assert command("recover", "run.h5")[0] == 0
    run = read_record("run.h5")
    assert run.complete
    assert np.array_equal(run.values, generated(400_000))


@posix
def test_ctrl_c_ends_a_run_in_good_order_however_often_it_is_pressed(folder):
    with recording("--notes", "calm", start_new_session=True) as process:
        wait_for(lambda: Path("run.h5.journal").stat().st_size > 4000)
        while not Path("run.h5").exists() and process.poll() is None:
            os.killpg(process.pid, signal.SIGINT)
            time.sleep(0.3 if Path("run.h5.journal").exists() else 5)
        assert "Traceback" not in process.communicate()[1]
    run = read_record("run.h5")
    assert run.complete is True
    assert run.run.ending == "stopped"
    assert run.run.notes == "calm"
    assert np.array_equal(run.values, generated(run.samples))


@posix
def test_a_full_disk_keeps_every_whole_block(folder, command, converting_here):
    import resource

    with recording(
        "--fast", "--duration", 100, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000,) * 2)
    ) as process:
        errors = process.communicate()[1]
    assert process.returncode == 1
    assert "The disk is full" in errors
    assert 'wavetank recover "run.h5"' in errors
    assert "Traceback" not in errors
    content = Path("run.h5.journal").read_bytes()
    assert len(content) > 100_000 - 4821  # no room for one more block
    blocks = content.count(b"WTJ\x1aS")
    assert command("recover", "run.h5", "--out", "elsewhere/run.h5")[0] == 0
    run = read_record("elsewhere/run.h5")
    assert run.samples == 200 * blocks
    assert np.array_equal(run.values, generated(run.samples))
    assert not run.complete


def test_too_little_room_is_found_first(folder, command, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"free": 5e6}))
    code, _, errors = command("record", "--duration", 3600)
    assert code == 2
    assert names_here() == ["tank.toml"]
    assert "room for only" in errors


def test_a_journal_cut_at_any_byte_gives_the_blocks_before_the_cut(folder, monkeypatch, converting_here):
    whole = journal_of_a_run(monkeypatch).read_bytes()
    wanted = generated(600)
    starts = [whole.index(wanted[:, n : n + 200].tobytes()) for n in (0, 200, 400)]
    cuts = [starts[0] - 30, *(start + shift for start in starts for shift in (-10, 0, 4799, 4800)), len(whole) - 1]
    for cut in cuts:
        torn = whole[:cut] + bytes(cut % 2 * 5000)  # a power cut may leave zeros
        Path("run.h5.journal").write_bytes(torn)
        run = read_record(recover_run("run.h5"))
        assert np.array_equal(
            run.values, wanted[:, : 200 * sum(torn.startswith(whole[: start + 4800]) for start in starts)]
        )
        assert not run.complete
        Path("run.h5").unlink()


def test_damage_inside_a_journal_is_a_gap_and_the_journal_is_kept(folder, monkeypatch, converting_here):
    path = journal_of_a_run(monkeypatch)
    wanted = generated(600)
    content = bytearray(path.read_bytes())
    content[content.index(wanted[:, 200:400].tobytes()) + 99] ^= 1
    path.write_bytes(content)
    run = read_record(recover_run(path))
    wanted[:, 200:400] = np.nan
    assert np.array_equal(run.values, wanted, equal_nan=True)
    assert [warning.code for warning in run.warnings] == ["simulated", "lost_samples", "damaged_journal"]
    assert Path("run.h5.journal.damaged").read_bytes() == content


def test_a_journal_outlives_every_failure_to_finish(folder, monkeypatch, converting_here):
    content = journal_of_a_run(monkeypatch).read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(finishing, "_convert_in_child_process", lambda *_: "exit code -11")
        with pytest.raises(InputError, match="Every sample is safe"):
            recover_run("run.h5")
    Path("run.h5").write_text("another recording")
    with pytest.raises(InputError, match="is not the run"):
        recover_run("run.h5")
    assert Path("run.h5").read_text() == "another recording"
    Path("run.h5").unlink()
    finished = recover_run("run.h5").read_bytes()
    Path("run.h5.journal").write_bytes(content)  # as if killed between the last two steps
    assert recover_run("run.h5").read_bytes() == finished
    assert not Path("run.h5.journal").exists()


@pytest.mark.parametrize("kind", ["overrun", "unplugged"])
def test_a_device_fault_exits_1_with_the_samples_before_it(folder, command, converting_here, kind):
    wanted = generated(500)
    Path("tank.toml").write_text(TANK + f'[device.simulated]\nfaults = [{{kind = "{kind}", at = 2.5}}]')
    code, _, errors = command("record", "--fast", "--duration", 10)
    assert code == 1
    assert "ended after 2.5 s, all of which are kept" in errors
    assert np.array_equal(read_record("run-001.h5").values, wanted)


def test_neither_a_stalled_consumer_nor_a_stalled_disk_holds_up_the_device(folder, monkeypatch, converting_here):
    disk = threading.Event()
    write = journal.JournalWriter.samples
    monkeypatch.setattr(journal.JournalWriter, "samples", lambda *a: disk.wait(30) and write(*a))
    with Stream(read_tank("tank.toml"), keep=0.2) as stream:
        run = begin_run(stream, Path("run.h5"), 1.0)
        stream.recent(0.2)  # and then it looks away for longer than the stream keeps anything
        wait_for(lambda: stream.position >= 200)
        assert run.samples == 0
        run.mark("disk is back")
        disk.set()
        assert run.wait(30)
        run.finish()
    record = read_record("run.h5")
    assert np.array_equal(record.values, generated(200))
    assert [(event.time, event.text) for event in record.run.events] == [(1.0, "disk is back")]


@posix
def test_ctrl_c_in_a_script_waits_for_a_slow_disk(folder, monkeypatch, converting_here):
    write = journal.JournalWriter.samples

    def stall(writer, first, volts):
        if not first:
            time.sleep(0.5)
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.8)
        write(writer, first, volts)

    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread gets signals")
    monkeypatch.setattr(journal.JournalWriter, "samples", stall)
    with pytest.raises(KeyboardInterrupt):
        record_run("run.h5", duration=60)
    run = read_record("run.h5")
    assert run.complete is True
    assert run.samples > 200


def test_stopping_takes_what_the_device_still_holds(folder, converting_here):
    with Stream(read_tank("tank.toml")) as stream:
        stream.flume._pace._began -= 20  # as if the computer had stalled, and the card had gone on
        read = stream.flume.read

        def read_slowly():
            time.sleep(0.03)
            return read()

        stream.flume.read = read_slowly
        begin_run(stream, Path("run.h5"), None).finish()
    assert read_record("run.h5").samples >= 20 * 200


def test_a_failing_disk_is_named(folder, monkeypatch, converting_here):
    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(journal.JournalWriter, "samples", fail)
    with pytest.raises(InputError, match="Input/output error"):
        record_run("run.h5", duration=5)
    assert read_record("run.h5").samples == 0


@pytest.mark.parametrize("failures", [3, 10**6])
def test_a_disk_that_fails_for_a_moment_costs_no_sample(folder, monkeypatch, converting_here, failures):
    sync = journal.JournalWriter._sync
    left = iter(range(failures))

    def forgetful(writer):
        if next(left, None) is None:
            return sync(writer)
        writer._file.truncate(writer._synced)
        raise OSError(errno.EIO, "Input/output error")

    fast = with_device(read_tank("tank.toml"), realtime=False)
    sound = read_record(record_run("sound.h5", fast, duration=5))
    for name, value in (("RETRY_INTERVAL_S", 0.01), ("RETRY_TIMEOUT_S", 0.5), ("JournalWriter._sync", forgetful)):
        monkeypatch.setattr(f"{journal.__name__}.{name}", value)
    if failures > 3:
        with pytest.raises(InputError, match="Record on a local disk"):
            record_run("run.h5", fast, duration=5)
    else:
        assert np.array_equal(read_record(record_run("run.h5", fast, duration=5)).values, sound.values)


class Counting:
    """A lab's own driver, as docs/tasks/hardware.md describes one. Its third block is as the tank file says."""

    def __init__(self, tank):
        self.names = [sensor.name for sensor in tank.sensors]
        self.third = tank.device.counting["third"]
        self.blocks = iter([0, 10, self.third])

    def start(self):
        return Sampling(rate=10.0, channels=tuple(Channel(name, "V") for name in self.names))

    def read(self):
        first = next(self.blocks, None)
        return None if first is None else Block(first, np.array([first + np.arange(10.0)]))

    def close(self):
        pass


@pytest.mark.parametrize(
    ("third", "words", "samples"), [(25, None, 35), (15, "out of order", 20), ("x", "failed with", 20)]
)
def test_a_labs_own_driver(tmp_path, monkeypatch, converting_here, third, words, samples):
    entry = EntryPoint("counting", "test_recording:Counting", registry.ENTRY_POINT_GROUP)
    monkeypatch.setattr(registry, "_entry_points", lambda: EntryPoints([entry]))
    tank = make_tank(depth=1, probes={"A": 3.0}, device={"driver": "counting", "counting": {"third": third}})
    with pytest.raises(InputError, match=words) if words else contextlib.nullcontext():
        record_run(tmp_path / "r.h5", tank, duration=100)
    run = read_record(tmp_path / "r.h5")
    assert run.values[0] == approx([np.nan if 20 <= n < 25 else n for n in range(samples)], nan_ok=True)
    assert run.run.gaps == (() if words else ((20, 5),))


def test_runs_are_numbered_and_never_overwritten(folder, command, converting_here):
    for _ in range(2):
        assert command("record", "--fast", "--duration", 1)[0] == 0
    before = Path("run-002.h5").read_bytes()
    assert "never overwritten" in command("record", "--fast", "--duration", 2, "--out", "run-002.h5")[2]
    assert Path("run-002.h5").read_bytes() == before


def test_waiting_for_calm(folder, command, converting_here):
    Path("tank.toml").write_text(TANK + "[device.simulated]\nrealtime = false\nstart = 0.0\nseconds = 20.0")
    with Stream(read_tank("tank.toml")) as stream:
        wait_for_calm(stream, {"A": 0.03, "B": 0.03}, lambda *_: None)
        # The last waves pass 7.3 m at 1.13 m/s after a ramp of 3.75 s, and then ten seconds must be still.
        assert 36 < stream.position / 200 < 46
    assert command("record", "--calm", "--duration", 20)[0] == 0
    assert np.ptp(read_record("run-001.h5").values[0]) > 1


@pytest.mark.parametrize(
    ("more", "options", "words"),
    [
        ("", ["--driver", "nidaq"], "Did you mean 'nidaqmx'"),
        ("", ["--driver", "serial"], "port: this key is missing"),
        (
            '[device]\ndriver = "serial"\nport = "COM3"',
            [],
            "line 15, [device]: each driver has a separate table for its keys",
        ),
        ("[device.simulted]\nperiod = 2.0", [], "Did you mean 'simulated'"),
        ("[device.simulated]\nperiod = -2.0", [], "line 14, [device.simulated]: period"),
        ("", ["--duration", "-1"], "duration"),
        ("", ["--fast"], "Give a --duration"),
        ("", ["--out", "run.csv"], "ends in .h5"),
    ],
)
def test_what_cannot_be_recorded_is_refused_with_its_cause(folder, command, more, options, words):
    Path("tank.toml").write_text(TANK + more)
    code, _, errors = command("record", *options)
    assert code == 2
    assert names_here() == ["tank.toml"]
    assert words in errors
