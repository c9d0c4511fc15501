"""The window, offscreen unless QT_QPA_PLATFORM says otherwise, at 1366 × 768.

64 channels at 1 kHz are shown and recorded for ten minutes (or the seconds given); then 16, with no cap on the frames;
then an hour-long run is opened and zoomed, and so are eight hours of 64 channels.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as `wavetank monitor` does

import numpy as np
import psutil
from flume import write_tank
from PySide6.QtCore import QEventLoop, QSettings, QTimer
from timing import verdict
from whole_commands import KT

from wavetank.gui.app import application, collect_garbage_here
from wavetank.gui.window import MonitorWindow
from wavetank.tank import read_record, read_tank, record_run
from wavetank.tank.setup.tank_file import with_device

RATE = 1000.0


def wait(seconds):
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def until(condition):
    while not condition():
        wait(0.05)


def window_on(folder, channels):
    window = MonitorWindow(
        read_tank(write_tank(folder, channels, RATE)), QSettings(str(folder / "ini"), QSettings.Format.IniFormat)
    )
    collect_garbage_here(window)
    window.resize(1366, 768)
    window.show()
    until(lambda: window.session.live)
    return window


def on_paint(plot, note):
    paint = plot.paintEvent
    plot.paintEvent = lambda event: (paint(event), note())


def watched(window):
    """A list that gets, for each frame that is painted, its time and that of the newest sample in it."""
    frames, traces = [], window.live.traces
    until(lambda: traces.newest > 30)
    on_paint(traces.plot, lambda: frames.append((time.perf_counter(), traces.newest)))
    return frames


def megabytes():
    process = psutil.Process()
    return sum(each.memory_info().rss for each in (process, *process.children())) / 1e6


def while_recording(folder, seconds):
    window = window_on(folder, 64)
    frames, memory, began = watched(window), [], window.session.stream.flume._pace._began
    window.bar.record.click()
    for _ in range(10):
        wait(seconds / 10)
        memory.append(megabytes())
    shown = np.array(frames)
    assert {probe.health.word for probe in window.session.latest.probes.values()} == {"good"}
    window.close_down()
    run = read_record(folder / "run-001.h5")
    assert (run.complete, run.run.gaps, run.samples / RATE > seconds - 2) == (True, (), True)
    per_second = np.histogram(shown[:, 0], np.arange(shown[0, 0], shown[-1, 0]))[0]
    # The sample that waits longest is the first one after those of the frame before.
    delay = 1000 * (shown[1:, 0] - began - shown[:-1, 1])
    print(f"64 channels, recording for {seconds:g} s: {per_second.mean():.1f} frames a second (25 wanted)")
    print(f"  {np.mean(per_second >= 25):.1%} of the seconds had 25 or more, and the worst had {per_second.min()}")
    print(f"  longest wait of a sample in each frame: median {np.median(delay):.0f} ms, most {delay.max():.0f} ms")
    print(f"  within 200 ms in {np.mean(delay <= 200):.2%} of the frames")
    print("  MB after each tenth, with the analysis process:", " ".join(f"{each:.0f}" for each in memory))


def uncapped(folder):
    window = window_on(folder, 16)
    frames, traces = watched(window), window.live.traces
    traces.timer.setInterval(0)
    wait(15)
    print(f"16 channels, uncapped: {len(frames) / 15:.0f} frames a second (60 wanted)")
    return window


def an_hour(folder):
    window = uncapped(folder)
    tank = with_device(read_tank(folder / "tank.toml"), realtime=False)
    reviewed(window, record_run(folder / "hour.h5", tank, duration=3600), "An hour of 16 channels", 1)


def a_day(folder):
    """It is written by another process, so that the memory is the window's alone."""
    write = "from whole_commands import *; write_record(Path(sys.argv[1]), 'sea', 64, 100, 8 * 3600)"
    (folder / "day").mkdir()
    subprocess.run([sys.executable, "-c", write, folder / "day"], cwd=Path(__file__).parent, check=True)
    reviewed(window_on(folder, 4), folder / "day" / "sea.parquet", "Eight hours of 64 channels", KT)


def reviewed(window, path, what, kt):
    memory, process = [], psutil.Process()
    ticks, timer, review, traces = [], QTimer(interval=10), window.review.controller, window.review.traces
    timer.timeout.connect(lambda: (ticks.append(time.perf_counter()), memory.append(process.memory_info().rss)))
    timer.start()
    start = time.perf_counter()
    window.show_record(path)
    until(lambda: review.opened)
    drawn = time.perf_counter() - start
    until(lambda: not review.busy)
    wait(1)
    assert abs(review.result.kt.value - kt) < 0.02
    stall = 1000 * np.diff(ticks).max()
    print(f"{what}: traces after {drawn:.1f} s, results after {time.perf_counter() - start - 1:.1f} s")
    print(f"  with {max(memory) / 1e6:.0f} MB of memory at most")
    print(f"  the interface paused for {stall:.0f} ms at most meanwhile {verdict(stall, 500)}")
    zooms = []
    for span in np.geomspace(3600, 0.1, 30):
        start = time.perf_counter()
        traces.box.setXRange(1800 - span / 2, 1800 + span / 2, padding=0)
        traces.viewport().repaint()
        zooms.append(1000 * (time.perf_counter() - start))
    print(f"  a zoom takes {np.median(zooms):.0f} ms, and {max(zooms):.0f} ms at most")
    window.close_down()


def alone(part, *arguments):
    app = application()  # noqa: F841  # it must live as long as the windows
    with tempfile.TemporaryDirectory() as name:
        part(Path(name), *arguments)


if __name__ == "__main__":
    # Each part has a process of its own, so that its memory is not the last one's too.
    for job in ((while_recording, float(sys.argv[1]) if sys.argv[1:] else 600.0), (an_hour,), (a_day,)):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            pool.submit(alone, *job).result()
