"""A day of a profiler at 4 Hz, in a process of its own; and one burst of a pressure sensor."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import random_seas as seas
from scipy.io import savemat
from timing import DATA, best_of, verdict

from wavetank.analysis import analyse
from wavetank.tank import make_tank, read_record

# Linux keeps a process's highest use of memory across exec, but not in this file.
ANALYSE = """
import sys
from wavetank.cli import main
main(sys.argv[1:])
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")), file=sys.stderr)
"""


def a_day():
    hours = [seas.profiler(np.random.default_rng(seed), 3600, 16, 1.0, 6, 30, 0.3, cells=32) for seed in range(4)]
    data = {key: np.concatenate([hour[key][:14400] for hour in hours] * 6) for key in hours[0]}
    data |= {"Burst_Range": hours[0]["Burst_Range"], "Burst_TimeStamp": 1.7e9 + np.arange(345_600) / 4}
    with tempfile.TemporaryDirectory() as folder:
        savemat(path := Path(folder, "day.mat"), {"Data": data})
        (tank := Path(folder, "tank.toml")).write_text("profiler = { above_bed = 0.5 }")
        start = time.perf_counter()
        line = [sys.executable, "-c", ANALYSE, "analyse", path, "--tank", tank, "--json"]
        done = subprocess.run(line, capture_output=True, text=True, check=True)
        seconds, size = time.perf_counter() - start, path.stat().st_size
    result, memory = json.loads(done.stdout), int(done.stderr.split()[-1]) * 1024 / 1e9
    assert len(result["windows"]) == 72
    assert abs(result["profiler"]["hm0"]["value"] - 1) < 0.05 and abs(result["direction"]["value"] - 30) < 1
    print(f"five beams of 32 cells, {size / 1e6:.0f} MB: {seconds:.1f} s {verdict(seconds, 60)}", end=", ")
    print(f"{memory:.2f} GB {verdict(memory, 1)}")


def a_burst():
    record = read_record(DATA / "sensors" / "pressure" / "waterpressure_1burst.csv", rate=10)
    tank = make_tank(channel=[{"name": "p", "column": 1, "kind": "pressure", "unit": "Pa", "above_bed": 0.05}])
    assert abs(analyse(record, tank).channels["p"].hm0.value / 0.318 - 1) < 0.03
    whole, one = best_of(30, lambda: analyse(record, tank), lambda: np.fft.rfft(record.values))
    print(
        f"one pressure burst: {1000 * whole:.1f} ms {verdict(1000 * whole, 20)}, or {whole / one:.0f} of its transforms"
    )


if __name__ == "__main__":
    a_day()
    a_burst()
