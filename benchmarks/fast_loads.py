"""Half an hour of 8 pressures at 10 kHz beside 8 probes at 100 Hz: recording it, reading it and analysing it."""

import argparse
import subprocess
import tempfile
import time
import tracemalloc
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from flume import WAVETANK
from timing import best_of, verdict

from wavetank.analysis import analyse
from wavetank.tank import read_record, read_tank

RATE, FAST_RATE = 100, 10_000
PROBES = 8.0 + np.array([0, 0.15, 0.4, 0.75, 1.2, 1.8, 2.5, 3.3])
SENSORS = [0.05, 0.2, 0.32, 0.4, 0.45, 0.5, 0.55, 0.62]


def write_tank(folder):
    text = f"[tank]\ndepth = 0.45\nlength = 20\n[record]\nrate = {RATE}\n"
    text += '[structure]\nkind = "wall"\nx = 16.0\n'
    text += '[device.simulated]\nwaves = "irregular"\nperiod = 1.6\nheight = 0.1\npaddle = 0.1\n'
    text += f"[loads]\npressures = {[f'P{n + 1}' for n in range(len(SENSORS))]}\n"
    for n, x in enumerate(PROBES):
        text += f'[[probe]]\nname = "W{n + 1}"\nx = {x:g}\ngain = 0.04\n'
        text += f"[device.simulated.probes.W{n + 1}]\ngain = 0.04\noffset = 0.0\n"
    for n, height in enumerate(SENSORS):
        text += f'[[channel]]\nname = "P{n + 1}"\nkind = "pressure"\nunit = "Pa"\ngain = 5000\n'
        text += f"above_bed = {height}\nrate = {FAST_RATE}\n"
    (folder / "tank.toml").write_text(text)
    return folder / "tank.toml"


def record(tank, path, seconds, real_time):
    """Record as a user would, and watch the memory of the recorder and of the process that converts its journal."""
    command = [*WAVETANK, "record", "--tank", tank, "--out", path, "--duration", str(seconds)]
    recording, converting, journal = [], [], Path(f"{path}.journal")
    start = time.perf_counter()
    with subprocess.Popen(command + ([] if real_time else ["--fast"]), stdout=subprocess.DEVNULL) as child:
        process = psutil.Process(child.pid)
        while child.poll() is None:
            with suppress(psutil.Error):
                if children := process.children():
                    converting.append((time.perf_counter(), children[0].memory_info().rss / 1e6))
                elif journal.exists() and not converting:
                    recording.append(
                        (time.perf_counter(), process.memory_info().rss / 1e6, sum(process.cpu_times()[:2]))
                    )
            time.sleep(0.05)
    assert child.returncode == 0
    times, megabytes, cpu = np.array(recording).T
    print(f"{seconds:g} s recorded {'in real time' if real_time else 'at full speed'}, in {times[-1] - start:.1f} s")
    print(f"  {100 * (cpu[-1] - cpu[0]) / seconds:.1f} % of one core in real time, with the simulator")
    print("  most MB in each fifth:", " ".join(f"{part.max():.0f}" for part in np.array_split(megabytes, 5)))
    times, megabytes = np.array(converting).T
    print(f"  converted and checked in {np.ptp(times):.1f} s and {megabytes.max():.0f} MB")


def check_whole(path, seconds):
    """Return the size of the samples in bytes."""
    run = read_record(path)
    (fast,) = run.other_rates
    samples = round(seconds * RATE)
    assert (run.values.shape, fast.values.shape) == ((8, samples), (8, samples * FAST_RATE // RATE))
    assert (run.run.gaps, run.complete) == ((), True)
    assert all(np.isfinite(row).all() for row in (*run.values, *fast.values))
    size = run.values.nbytes + fast.values.nbytes
    print(f"  no gap; {size / 1e6:.0f} MB of samples in a file of {path.stat().st_size / 1e6:.0f} MB")
    return size


def read_and_analyse(path, tank, size):
    tank = read_tank(tank)
    (reading,) = best_of(3, lambda: read_record(path))
    run = read_record(path)
    channels = analyse(run, tank).channels
    assert all(channels[name].maximum for name in tank.loads.pressures), "The pressures were not analysed."
    print(f"Read in {reading:.2f} s, from the file cache")
    only_channels = tank.model_copy(update={"loads": None})
    for job, chosen in (("the waves and the channels", only_channels), ("with the wall's force and moment", tank)):
        (analysing,) = best_of(3, partial(analyse, run, chosen))
        ratio = analysing / reading
        print(f"  {job}: analysed in {analysing:.2f} s, or {ratio:.2f} times as long {verdict(ratio, 3)}")
    run = None
    tracemalloc.start()
    result = analyse(path, tank)
    memory = tracemalloc.get_traced_memory()[1] / size
    tracemalloc.stop()
    print(f"  both together need {memory:.2f} times the samples' size in memory {verdict(memory, 2)}")
    print("  warnings:", ", ".join(warning.code for warning in result.warnings))


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--duration", type=float, default=1800, metavar="S", help="the length of the run (default: 1800)")
parser.add_argument("--real-time", action="store_true", help="record at the pace of a real device")
options = parser.parse_args()
with tempfile.TemporaryDirectory() as name:
    tank_file, run_file = write_tank(Path(name)), Path(name) / "loads.h5"
    record(tank_file, run_file, options.duration, options.real_time)
    read_and_analyse(run_file, tank_file, check_whole(run_file, options.duration))
