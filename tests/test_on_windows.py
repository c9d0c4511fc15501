"""Names and events that are Windows' own. What needs Windows itself is skipped elsewhere."""

import ctypes
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from campaigns import TANK, write_run

from wavetank.plumbing.files.paths import expand_wildcards
from wavetank.tank import generate_signal, read_record, write_signal
from wavetank.tank.io.opening import simulated_tank
from wavetank.tank.storage.naming import next_run_name

windows = pytest.mark.skipif(sys.platform != "win32", reason="it needs Windows")
AWKWARD = "Día 1 [new]"


def test_brackets_in_a_name_are_no_pattern(command):
    for name in (f"{AWKWARD}/r1.csv", f"{AWKWARD}/r2.csv", f"{AWKWARD}/r[3].csv", "Día 1 n/r1.csv"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).touch()
    # A name that matches nothing is passed on as it is, and is then reported as missing.
    matches = {"r*.csv": ["r1", "r2", "r[3]"], "r?.csv": ["r1", "r2"], "*[3].csv": ["r[3]"], "r[12].csv": ["r[12]"]}
    for pattern, names in matches.items():
        assert [Path(name) for name in expand_wildcards([f"{AWKWARD}/{pattern}"])] == [
            Path(AWKWARD, f"{n}.csv") for n in names
        ]


@pytest.mark.parametrize(
    ("label", "name"), [("CON", "_CON"), ("nul.1", "_nul.1"), ("Com3 .x", "_Com3 .x"), ("cone", "cone")]
)
def test_a_label_never_names_a_device(tmp_path, label, name):
    assert next_run_name(tmp_path, label).name == f"{name}-001.h5"


def test_a_campaign_on_two_workers_in_an_awkward_folder(command):
    Path("tank.toml").write_text(TANK)
    for seed in range(3):
        write_run(f"{AWKWARD}/run {seed}.csv", period=1.2, seed=seed)
    assert command("batch", AWKWARD, "--workers", 2, "--out", f"{AWKWARD}/out")[0] == 0
    assert Path(AWKWARD, "out", "results.csv").read_text("utf-8").count(",ok,") == 3


def test_a_killed_recording_in_an_awkward_folder_is_recovered(command):
    Path(AWKWARD).mkdir()
    journal, arguments = Path(AWKWARD, "run-001.h5.journal"), [sys.executable, "-m", "wavetank.cli", "record"]
    with subprocess.Popen(arguments, cwd=AWKWARD, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 15_000):
            time.sleep(0.05)
        process.kill()
    assert command("recover", journal)[0] == 0
    run = read_record(journal.with_suffix(""))
    assert (run.samples > 100, run.complete, np.isfinite(run.values).all()) == (True, False, True)


@windows
def test_a_device_is_refused_as_a_name(command):
    assert "reserves the name NUL.h5 for a device" in command("record", "--fast", "--duration", 1, "--out", "NUL.h5")[2]


@windows
def test_a_file_that_a_scanner_holds_is_waited_for(command):
    from wavetank.plumbing.files.writing import discard_file, remove_file, write_file

    for action in (discard_file, remove_file, lambda path: write_file(path, "new")):
        (path := Path("held.txt")).write_text("old")
        threading.Timer(0.3, path.open().close).start()
        action(path)
        assert not path.exists() or path.read_text() == "new"


@windows
def test_logging_off_stops_the_paddle_and_waits_for_the_file(command):
    user, seen = ctypes.WinDLL("user32"), []
    if not (window := user.CreateWindowExW(0, "STATIC", "", *[0] * 5, *[None] * 4)):
        pytest.skip("no window can be made here, as under Wine with no graphics driver")
    user.DestroyWindow(window)
    Path("tank.toml").write_text(simulated_tank().text)
    write_signal(generate_signal("tank.toml", period=1.0, height=0.03, duration=30), "s.csv")

    def log_off():
        while not (Path("r.h5.journal").exists() and Path("r.h5.journal").stat().st_size > 35_000):
            time.sleep(0.05)
        if window := user.FindWindowW(None, "wavetank session watcher"):
            seen.append(user.SendMessageW(window, 0x11, 0, 0))  # WM_QUERYENDSESSION, which is agreed to
            user.SendMessageW(window, 0x16, 1, 0)  # WM_ENDSESSION, after which the process may be ended
            seen.append(Path("r.h5").exists())

    (thread := threading.Thread(target=log_off)).start()
    assert command("record", "--play", "s.csv", "--yes", "--out", "r.h5")[0] == 0
    thread.join()
    assert (seen, "signal_stopped" in [each.code for each in read_record("r.h5").warnings]) == ([1, True], True)


@windows
def test_the_computer_and_its_screen_are_kept_awake():
    from wavetank.plumbing.system.windows import keep_awake

    state = ctypes.WinDLL("kernel32").SetThreadExecutionState
    state(ctypes.c_uint(0x80000000))
    with keep_awake():
        assert state(0) & 3 == 3
    assert state(0) & 3 == 0
