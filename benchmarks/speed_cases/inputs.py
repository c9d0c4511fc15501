"""The inputs of the cases, whose true values are known. Each is built once for each size."""

import atexit
import shutil
import tempfile
from contextlib import chdir
from datetime import UTC, datetime, timedelta
from functools import cache, wraps
from pathlib import Path

import buoys
import campaigns
import numpy as np
import polars
import synthetic

from wavetank.calibration import add_to_history, fit_calibration
from wavetank.tank import generate_signal, make_tank, read_tank, record_run
from wavetank.tank.io.opening import bundled_config
from wavetank.tank.setup.tank_file import tank_text
from wavetank.tank.storage import finishing

RATE = 50.0
DEPTH, PERIOD, HEIGHT, KR, KT = 0.55, 1.37, 0.05, 0.35, 0.65
PROBES = {"A": 5.0, "B": 5.24, "C": 5.67, "D": 13.0, "E": 13.31}
STRUCTURE = {"kind": "other", "x": 10.0}
PISTON = {"kind": "piston", "stroke": 0.8, "speed": 2.0}
SEA = {"waves": "irregular", "period": PERIOD, "height": HEIGHT, "seed": 3}
# The simulated wavemaker makes waves of this share of the height that theory gives.
PADDLE_GAIN = 0.8
# The probes of a calibration have this gain (m/V).
GAIN = 0.025
FIRST_DAY = datetime(2025, 1, 6, 9, tzinfo=UTC)
# A run of the small size lasts this long (s).
SECONDS = 360
ERODED_AREA = 0.006


def built_once(write):
    """Let a function that writes files run once for each set of arguments. Later calls copy its files."""

    @cache
    def store(*arguments):
        folder = tempfile.mkdtemp()
        atexit.register(shutil.rmtree, folder)
        with chdir(folder):
            write(*arguments)
        return folder

    @wraps(write)
    def copy_here(*arguments):
        shutil.copytree(store(*arguments), ".", dirs_exist_ok=True)

    return copy_here


def flume(probes=PROBES, **more):
    return make_tank(depth=DEPTH, probes=probes, structure=STRUCTURE, **more)


def many_probes(count):
    """Half of them are in front of the structure, and half behind it."""
    offsets = 3.1 * np.linspace(0, 1, count // 2) ** 1.4
    return {f"P{number}": round(float(x), 4) for number, x in enumerate([*(5 + offsets), *(13 + offsets)])}


def sea_at(probes, seconds):
    where = {"depth": DEPTH, "kr": KR, "kt": KT, "at": STRUCTURE["x"]}
    return synthetic.sea(probes, HEIGHT, PERIOD, duration=seconds, rate=RATE, seed=11, repeat=1.3 * seconds, **where)[0]


@cache
def levels(kind, size):
    """Return the elevation at each of the five probes."""
    seconds = SECONDS * size
    if kind == "sea":
        return sea_at(PROBES, seconds)
    if kind == "regular":
        sent = synthetic.train(PERIOD, HEIGHT, periods=round((seconds - 30) / PERIOD), rate=RATE)
    else:
        sent = synthetic.strokes(PERIOD, HEIGHT, count=seconds // 90, every=90.0, rate=RATE)
    return synthetic.flume(sent, PROBES, DEPTH, RATE, at=STRUCTURE["x"], kr=KR, kt=KT)


def record(arrays):
    return synthetic.record_of(arrays, RATE, noise=1e-4, seed=5)


def write_table(name, run, unit="m"):
    columns = {f"{channel.name} [{unit}]": values for channel, values in zip(run.channels, run.values, strict=True)}
    polars.DataFrame({"time [s]": run.time} | columns).write_csv(name, float_precision=6)


@built_once
def csv_run(kind, size):
    """Write run.csv and tank.toml."""
    write_table("run.csv", record(levels(kind, size)))
    Path("tank.toml").write_text(tank_text(flume()))


@built_once
def csv_runs(count):
    """Write tank.toml and runs of regular waves in an empty flume. Each period has two runs."""
    Path("tank.toml").write_text(campaigns.TANK)
    for number, period in enumerate(np.repeat(np.geomspace(0.9, 1.9, count // 2), 2)):
        campaigns.write_run(f"run-{number:03}.csv", period=period, seed=number)


def simulator(probes=PROBES):
    """Write the tank file of an empty, simulated flume that runs at full speed, and return its tank."""
    device = {"driver": "simulated", "simulated": {"realtime": False, "wavemaker": [[1.0, PADDLE_GAIN]], "paddle": 0.1}}
    tank = make_tank(depth=DEPTH, length=24.0, width=0.8, probes=probes, wavemaker=PISTON, device=device)
    Path("tank.toml").write_text(tank_text(tank))
    return read_tank("tank.toml")


@built_once
def played_run(size):
    """Write tank.toml, and run.h5 in which the simulator played a sea."""
    tank = simulator()
    record_run("run.h5", tank, play=generate_signal(tank, **SEA, duration=SECONDS * size), confirmed=True)


@built_once
def cut_off_run(size):
    """Write run.h5.journal, as a crash would leave it."""
    remove_journal = finishing._remove_journal
    finishing._remove_journal = lambda *_: None
    record_run("run.h5", simulator(), duration=SECONDS * size)
    finishing._remove_journal = remove_journal
    Path("run.h5").unlink()


def readings(probes):
    """Return eleven levels down and up again, and what each probe reads at them."""
    steps = np.linspace(0.1, -0.1, 11)
    steps = np.append(steps, steps[-2::-1])
    random = np.random.default_rng(2)
    return steps, {name: steps / GAIN + random.normal(0, 0.002, steps.size) for name in probes}


def calibration(probes=PROBES, day=0):
    return fit_calibration(*readings(probes), time=FIRST_DAY + timedelta(days=day), water_temperature=16 + day % 3)


@built_once
def history(count, simulated=False):
    """Write a calibration for each of so many days, and a tank file with no simulator."""
    Path("tank.toml").write_text(tank_text(flume(device={"driver": "nidaqmx"})))
    for day in range(count):
        add_to_history(calibration(day=day).model_copy(update={"simulated": simulated}), "calibrations")


@built_once
def staircase(size):
    """Write stairs.csv, in which the water stands at -5, 0 and 5 cm, each for 20 s times the size."""
    steps = np.repeat([-0.05, 0, 0.05], round(20 * RATE * size)) / GAIN
    write_table("stairs.csv", synthetic.record_of(dict.fromkeys(PROBES, steps), RATE, noise=0.002), unit="V")


@built_once
def surveys(points, lines):
    """Write before.csv and after.csv. A slope of 1:2 has lost `ERODED_AREA` along each line."""
    x = np.linspace(0, 2, points)
    moved = np.interp(x, [0.4, 0.6, 1.0, 1.2], [0, 0.03, -0.03, 0])
    random = np.random.default_rng(4)
    for name, z in {"before.csv": x / 2, "after.csv": x / 2 + moved}.items():
        columns = {f"z{line + 1} [m]": z + random.normal(0, 0.001, points) for line in range(lines)}
        polars.DataFrame({"x [m]": x} | columns).write_csv(name, float_precision=6)


@built_once
def buoy(years):
    """Write buoy.txt, with a row each hour. Its mean Hm0 is 2 m."""
    random = np.random.default_rng(6)
    hm0, tp, direction = random.uniform([0.5, 6, 200], [3.5, 17, 340], (8760 * years, 3)).T
    Path("buoy.txt").write_text(buoys.standard(hm0, tp, direction, wind=5))


def rotor():
    """Write the example rotor.toml, with its blade and its polar."""
    for name in ("rotor.toml", "rotor-blade.csv", "rotor-polar.csv"):
        Path(name).write_text(bundled_config(name), "utf-8")


def list_of_tests(count, seconds=20):
    """Write tests.csv, with regular waves."""
    periods = np.linspace(1.0, 1.8, count)
    rows = [f"t{number},{period:.4f},0.04,{seconds}\n" for number, period in enumerate(periods)]
    Path("tests.csv").write_text("name,period,height,duration\n" + "".join(rows))


def rows_in(name):
    """Return the number of rows below the header of a CSV file."""
    return len(Path(name).read_bytes().splitlines()) - 1
