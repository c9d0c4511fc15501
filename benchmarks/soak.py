"""64 channels at 1 kHz: in real time for ten minutes (or the seconds given), then at full speed."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from flume import WAVETANK, is_what_was_generated, write_tank
from timing import verdict

from wavetank.tank import read_record, read_tank
from wavetank.tank.acquisition.recording import begin_run
from wavetank.tank.acquisition.stream import Stream
from wavetank.tank.setup.tank_file import with_device

CHANNELS, RATE = 64, 1000.0


def real_time(folder, tank, seconds):
    command = [*WAVETANK, "record", "--tank", tank, "--duration", str(seconds), "--out", folder / "soak.h5"]
    # As in a terminal, with the live levels drawn.
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "env": os.environ | {"FORCE_COLOR": "1"}}
    with subprocess.Popen(command, **options) as child:
        process, readings = psutil.Process(child.pid), []
        while not (folder / "soak.h5.journal").exists():
            time.sleep(0.1)
        for _ in range(10):
            time.sleep(seconds / 10.2)
            readings.append((time.perf_counter(), sum(process.cpu_times()[:2]), process.memory_info().rss / 1e6))
    run = read_record(folder / "soak.h5")
    assert (run.samples, run.run.gaps, run.complete) == (seconds * RATE, (), True)
    assert is_what_was_generated(run, tank)
    (began, cpu_first, memory_first), *_, (ended, cpu_last, memory_last) = readings
    load = 100 * (cpu_last - cpu_first) / (ended - began)
    print(f"{seconds:g} s in real time: no gap, every sample as generated")
    print(f"  {load:.1f} % of one core, with the simulator {verdict(load, 15)}")
    print(f"  memory {memory_first:.0f} MB after a tenth, {memory_last:.0f} MB at the end")


def timed_run(tank, path, seconds):
    """Seconds until the journal is on the disk, and until the run file is made and checked."""
    with Stream(tank) as stream:
        start = time.perf_counter()
        recorder = begin_run(stream, path, seconds)
        recorder.wait(600)
        journal = time.perf_counter() - start
        recorder.finish()
        return journal, time.perf_counter() - start


def full_speed(folder, tank, seconds=600):
    simulated = with_device(read_tank(tank), realtime=False)
    replayed = with_device(simulated, "replay", file="simulated.h5", realtime=False)
    times = {
        name: timed_run(each, folder / f"{name}.h5", seconds)
        for name, each in [("simulated", simulated), ("replayed", replayed)]
    }
    run = read_record(folder / "replayed.h5")
    assert run.samples == seconds * RATE
    assert is_what_was_generated(run, tank)
    start = time.perf_counter()
    with (folder / "bare").open("wb") as file:
        file.write(run.values.data)
        os.fsync(file.fileno())
    bare, millions = time.perf_counter() - start, run.values.size / 1e6
    for name, (journal, whole) in times.items():
        print(f"Full speed, {name}: {millions / journal:.1f} million samples a second (at least 10 wanted)")
        print(f"  {journal / bare:.1f} times a bare write of the same bytes")
        print(f"  {millions / whole:.1f} million a second with the run file made and checked too")


with tempfile.TemporaryDirectory() as name:
    tank = write_tank(Path(name), CHANNELS, RATE)
    full_speed(Path(name), tank)
    real_time(Path(name), tank, float(sys.argv[1]) if sys.argv[1:] else 600.0)
