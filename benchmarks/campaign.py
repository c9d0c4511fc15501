"""128 NTNU files through `wavetank batch`, as a whole process, beside pandas reading them; then ten times as many."""

import csv
import os
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import cycle
from pathlib import Path

import psutil
from flume import WAVETANK
from timing import DATA, verdict

NTNU = DATA / "ntnu"
TANKS = {"1": NTNU / "empty.toml", "2": NTNU / "fixed-body.toml"}


def campaign_of(folder, count):
    """Each real file is copied once; the rest are links to the copies."""
    (folder / "runs").mkdir(parents=True)
    for number, path in zip(range(count), cycle(sorted(NTNU.glob("*.csv")))):
        copy = folder.parent / path.name
        os.link(copy if copy.exists() else shutil.copy(path, copy), folder / "runs" / f"{path.stem}-{number}.csv")
    groups = (f'[[group]]\nfiles = "runs/{first}*.csv"\ntank = "{tank.as_posix()}"\n' for first, tank in TANKS.items())
    (folder / "campaign.toml").write_text("".join(groups))
    return folder


def seconds_of(*command, folder=None):
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def batch(folder):
    """Seconds, and the most memory (MB) that it and its workers held together."""
    start, most = time.perf_counter(), 0
    with psutil.Popen([*WAVETANK, "batch", folder, "--out", folder / "out"], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                most = max(most, sum(each.memory_info().rss for each in (process, *process.children())))
                process.wait(0.25)
            except (psutil.TimeoutExpired, psutil.NoSuchProcess):
                continue
    return time.perf_counter() - start, most / 1e6


def check(folder, count):
    rows = list(csv.DictReader((folder / "out" / "results.csv").read_text("utf-8-sig").splitlines()))
    assert (len(rows), "failed" in {row["status"] for row in rows}) == (count, False)
    assert all(abs(float(row["kt"]) - 0.34) < 0.01 for row in rows if row["run"].startswith("2062"))


def reading_time(folder):
    """As a whole process too."""
    script = (
        "import pandas, pathlib; assert all(len(pandas.read_csv(path)) > 1000 for path in pathlib.Path().iterdir())"
    )
    return seconds_of(sys.executable, "-c", script, folder=folder / "runs")


def anew(folder):
    shutil.rmtree(folder / "out", ignore_errors=True)
    return seconds_of(*WAVETANK, "batch", folder, "--out", folder / "out")


if not NTNU.is_dir():
    sys.exit("The NTNU records are not beside this checkout; docs/validation.md says where they are from.")
with tempfile.TemporaryDirectory() as name:
    large = campaign_of(Path(name, "large"), 1280)
    small = campaign_of(Path(name, "small"), 128)
    _, memory = batch(small)
    readings, batches = zip(*((reading_time(small), anew(small)) for _ in range(7)), strict=True)
    reading, first, (again, _) = min(readings), min(batches), batch(small)
    check(small, 128)
    print(
        f"128 runs on {os.cpu_count()} cores: {first:.1f} s, {first / reading:.1f} times pandas "
        f"{verdict(first / reading, 1.5)}"
    )
    print(f"Again with nothing changed: {again:.2f} s {verdict(again, 2)}")
    longer, more = batch(large)
    check(large, 1280)
    print(
        f"1280 runs: {longer / first:.1f} times as long {verdict(longer / first, 11)}, in {more:.0f} MB against "
        f"{memory:.0f}"
    )
