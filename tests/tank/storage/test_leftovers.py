"""Killed commands, full disks, and network shares that have no locks."""

import errno
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from wavetank.plumbing.files import owners, writing
from wavetank.plumbing.files.locking import exclusive_access
from wavetank.tank import InputError, generate_signal, read_record, read_signal, write_signal
from wavetank.tank.io.filter_file import read_filter, write_filter
from wavetank.tank.io.opening import simulated_tank
from wavetank.tank.storage.amending import reject

fcntl = pytest.importorskip("fcntl")
resource = pytest.importorskip("resource")
pytestmark = pytest.mark.usefixtures("converting_here")
RECORD = "record", "--fast", "--duration", 20, "--out", "run.h5"
# It stops while a file is half written, says so, and waits.
HALTING_EXPORT = """
import os, sys, time
from wavetank.cli import main
os.fsync = lambda _: (print(flush=True), time.sleep(60))
sys.exit(main(["export", "run.h5", "--out", "out/run.mat"]))
"""
CLAIMING_WITHOUT_LOCKS = """
import fcntl, pathlib, time
from wavetank.plumbing.files.locking import exclusive_access
fcntl.flock = lambda *_: open("")
with exclusive_access(pathlib.Path("run.h5"), ""):
    print(flush=True)
    time.sleep(60)
"""


def hidden(folder="."):
    return sorted(path.name for path in Path(folder).glob(".*"))


@contextmanager
def halted(script):
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline(), process.stderr.read()
            yield process
        finally:
            process.kill()


def write_as_a_new_command(path):
    writing._delete_abandoned_partials.cache_clear()
    writing.write_file(path, "")


def take_locks_away(monkeypatch, number=errno.ENOLCK):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_command_that_is_asked_to_end_clears_up(command, name):
    command(*RECORD)
    with halted(HALTING_EXPORT) as process:
        assert len(hidden("out")) == 1
        process.send_signal(getattr(signal, name))
        assert b"Traceback" not in process.communicate()[1]
    assert (process.returncode, list(Path("out").iterdir())) == (130, [])


def test_half_a_file_is_swept_only_once_its_process_is_dead(command):
    command(*RECORD)
    with halted(HALTING_EXPORT):
        write_as_a_new_command("out/other.txt")
        assert len(hidden("out")) == 1
    write_as_a_new_command("out/other.txt")
    assert hidden("out") == []


def test_a_sweep_spares_other_computers_for_a_day_and_other_files_for_ever(command):
    elsewhere = Path(".a.csv.999999999-00000000-00000000.partial")
    spared = [".notes.partial", ".run.h5.999999999.partial", "run.h5.journal"]
    for name in (elsewhere, *spared):
        Path(name).touch()
    write_as_a_new_command("b.txt")
    assert elsewhere.exists()
    for name in (elsewhere, *spared):
        os.utime(name, (time.time() - 90_000,) * 2)
    write_as_a_new_command("b.txt")
    assert sorted(path.name for path in Path().iterdir()) == sorted([*spared, "b.txt"])


@pytest.mark.parametrize("name", ["a" * 251 + ".csv", "波" * 83 + ".csv"])
def test_the_longest_name_can_be_written_and_claimed(tmp_path, name):
    with exclusive_access(tmp_path / name, ""):
        writing.write_file(tmp_path / name, "whole")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["whole"]


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_share_without_locks_is_recorded_on_and_left_clean(command, monkeypatch, number):
    take_locks_away(monkeypatch, number)
    assert command(*RECORD)[0] == 0
    reject(read_record("run.h5"), "a reason")
    assert (read_record("run.h5").samples, hidden()) == (2000, [])


@pytest.mark.parametrize("we_have_locks", [False, True])
def test_a_claim_without_a_lock_lasts_as_long_as_its_process(command, monkeypatch, we_have_locks):
    if not we_have_locks:
        take_locks_away(monkeypatch)
    with halted(CLAIMING_WITHOUT_LOCKS):
        assert "being recorded" in command(*RECORD)[2]
    with monkeypatch.context() as patch:
        patch.setattr(owners, "_this_computer", lambda: "00000000")
        assert f'delete "{hidden()[0]}"' in command(*RECORD)[2]
    assert (command(*RECORD)[0], hidden()) == (0, [])


def test_a_computer_without_locks_respects_one_that_has_them(tmp_path, monkeypatch):
    with exclusive_access(tmp_path / "run.h5", ""), monkeypatch.context() as patch:
        take_locks_away(patch)
        with pytest.raises(InputError, match="taken"), exclusive_access(tmp_path / "run.h5", "taken"):
            pass


@contextmanager
def room_for(size):
    """Python ignores the signal that comes with this limit, so a write beyond it fails as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("ending", ["csv", "parquet", "mat"])
def test_an_export_to_a_full_disk_gives_one_message_and_no_file(command, ending):
    command(*RECORD)
    with room_for(20_000):
        code, _, errors = command("export", "run.h5", "--out", f"out/run.{ending}")
    assert (code, errors.count("\n"), list(Path("out").iterdir())) == (2, 1, [])
    assert "cannot be written" in errors


@pytest.mark.parametrize("spare", [-1000, 0, 1000])
def test_an_amendment_that_does_not_fit_leaves_the_run_as_it_was(command, spare):
    command(*RECORD)
    before = Path("run.h5").read_bytes()
    with room_for(len(before) + spare), pytest.raises(InputError, match="cannot be written"):
        reject(read_record("run.h5"), "a long reason " * 2000)
    assert (Path("run.h5").read_bytes(), hidden()) == (before, [])


def test_a_signal_or_filter_that_does_not_fit_leaves_the_earlier_one_with_its_description(command):
    Path("tank.toml").write_text(simulated_tank().text)
    write_signal(generate_signal("tank.toml", period=1.0, height=0.02), "s.csv")
    write_filter(Path("f.csv"), [0.0], np.ones((1, 3)), {"delay": 0.1, "servo": None, "rate": 50, "band": [0.5, 1]})
    with room_for(20_000):
        with pytest.raises(InputError, match=r"s\.csv: cannot be written"):
            write_signal(generate_signal("tank.toml", period=2.0, height=0.02), "s.csv")
        with pytest.raises(InputError, match=r"f\.csv: cannot be written"):
            write_filter(Path("f.csv"), [0.0], np.ones((1, 3000)), {"delay": 0.3})
    assert read_signal("s.csv").about["period"] == 1.0
    assert read_filter(Path("f.csv")).made_for["delay"] == 0.1
