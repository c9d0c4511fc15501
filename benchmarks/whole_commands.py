"""Whole processes, each beside its floor: an hour from Parquet, a report, two long seas compared, and a day of probes.

Give the names of the jobs to run only those: hour, report, compare, day. For `batch`, see campaign.py.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars
from flume import WAVETANK
from timing import DATA, verdict

from wavetank.tank import make_tank
from wavetank.tank.setup.tank_file import tank_text
from wavetank.theory import jonswap, wavenumber

KR, KT, HEIGHT, PERIOD, FACE = 0.3, 0.7, 0.08, 1.5, 11.0
LAG, GAIN = 0.37, 1.05


def run(*command):
    """Seconds, the most memory (MB), and what it printed. A small parent starts it, since a child inherits the peak."""
    starter = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); subprocess.run(sys.argv[1:], check=True);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", starter, *map(str, command)], capture_output=True, text=True)
    assert not done.returncode, done.stderr
    seconds, most = map(float, done.stderr.split()[-2:])
    return seconds, most / (1e6 if sys.platform == "darwin" else 1e3 / 1.024), done.stdout


def best_runs(rounds, *commands):
    return [min(own) for own in zip(*([run(*command) for command in commands] for _ in range(rounds)), strict=True)]


def write_record(folder, kind, count, rate, seconds):
    """Half of the probes are in front of a structure, and half behind it."""
    random, size = np.random.default_rng(0), round(rate * seconds)
    offsets = 3.3 * np.linspace(0, 1, count // 2) ** 1.6
    probes = {f"P{i}": round(float(x), 3) for i, x in enumerate([*(5 + offsets), *(14 + offsets)])}
    f = np.arange(1, round(2.5 * seconds)) / seconds
    sizes = (
        np.sqrt(2 * jonswap(f, HEIGHT, PERIOD) / seconds) if kind == "sea" else HEIGHT / 2 * np.isclose(f, 1 / PERIOD)
    )
    lines, k, columns = (
        size / 2 * sizes * np.exp(2j * np.pi * random.random(f.size)),
        wavenumber(2 * np.pi * f, 0.6),
        {},
    )
    for name, x in probes.items():
        own = lines * np.exp(-1j * k * x) * (1 + KR * np.exp(-2j * k * (FACE - x)) if x < FACE else KT)
        columns[f"{name} [m]"] = np.fft.irfft(np.pad(own, (1, 0)), size) + 2e-4 * random.standard_normal(size)
    polars.DataFrame({"time [s]": np.arange(size) / rate, **columns}).write_parquet(path := folder / f"{kind}.parquet")
    structure = {"kind": "block", "x": FACE, "length": 0.5, "height": 0.3}
    (folder / "tank.toml").write_text(tank_text(make_tank(depth=0.6, probes=probes, structure=structure)))
    return path


def check_waves(result, gain=1.0):
    found = [result[name]["value"] for name in ("kr", "kt", "incident_height")]
    assert np.allclose(found, [KR, KT, gain * HEIGHT], rtol=0.015), found


def from_parquet(folder, kind, rounds, *size):
    path = write_record(folder, kind, *size)
    floor = sys.executable, "-c", "import polars, sys; polars.read_parquet(sys.argv[1]).to_numpy()", path
    (reading, *_), (seconds, memory, printed) = best_runs(
        rounds, floor, (*WAVETANK, "analyse", path, "--tank", folder / "tank.toml", "--json")
    )
    check_waves(json.loads(printed))
    path.unlink()
    return seconds, seconds / reading, memory


def hour(folder):
    for kind in ("sea", "regular"):
        seconds, ratio, memory = from_parquet(folder, kind, 5, 16, 1000, 3600)
        print(
            f"an hour of 16 probes at 1 kHz, {kind}: {seconds:.1f} s, {ratio:.1f} times polars {verdict(ratio, 2.5)}, "
            f"{memory:.0f} MB {verdict(memory, 765)}"
        )


def day(folder):
    seconds, _, memory = from_parquet(folder, "sea", 1, 64, 100, 8 * 3600)
    print(f"8 hours of 64 probes at 100 Hz: {seconds:.0f} s, {memory:.0f} MB {verdict(memory, 5000)}")


def write_repeat(path, rate):
    """The same sea, later and higher, with noise of its own. It repeats, so its end can go before its start."""
    random, record = np.random.default_rng(1), polars.read_parquet(path)
    columns = {
        name: GAIN * np.roll(record[name].to_numpy(), round(LAG * rate)) + 2e-4 * random.standard_normal(len(record))
        for name in record.columns[1:]
    }
    record.with_columns(**columns).write_parquet(repeat := path.with_stem("repeat"))
    return repeat


def compare(folder):
    options = "--tank", folder / "tank.toml", "--json"
    for count, rate in ((8, 100), (16, 1000)):
        path = write_record(folder, "sea", count, rate, 3600)
        both = *WAVETANK, "compare", path, write_repeat(path, rate), *options
        (one, _, alone), (seconds, memory, printed) = best_runs(5, (*WAVETANK, "analyse", path, *options), both)
        found = json.loads(printed)
        check_waves(found["run"])
        check_waves(found["other"], GAIN)
        assert abs(found["lag"]["value"] - LAG) < 0.001, found["lag"]
        for name, probe in json.loads(alone)["probes"].items():
            difference = found["probes"][name]["height_difference"]["value"]
            assert np.isclose(difference, (GAIN - 1) * probe["height_significant"], rtol=0.1), (name, difference)
        print(
            f"comparing two seas of an hour, {count} probes at {rate} Hz: {seconds:.2f} s, {memory:.0f} MB, "
            f"{seconds / one:.2f} times one analysis {verdict(seconds / one, 1.8)}"
        )


def report(folder):
    if not (ntnu := DATA / "ntnu").is_dir():
        return print("The NTNU records are not beside this checkout, so the report is not timed.")
    plain = *WAVETANK, "analyse", next(ntnu.glob("2062*.csv")), "--tank", ntnu / "fixed-body.toml", "--json"
    (without, _, printed), (seconds, _, same) = best_runs(7, plain, (*plain, "--report", folder / "run.html"))
    assert abs(json.loads(same)["kt"]["value"] - 0.34) < 0.01 and json.loads(same)["kt"] == json.loads(printed)["kt"]
    assert (folder / "run.html").read_text("utf-8").count("<img") >= 3
    ratio = seconds / without
    return print(f"an NTNU run with a report: {seconds:.2f} s, {ratio:.2f} times the same without {verdict(ratio, 2)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        jobs = {"hour": hour, "report": report, "compare": compare, "day": day}
        for job in sys.argv[1:] or jobs:
            jobs[job](Path(name))
