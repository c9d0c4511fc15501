"""The functions of `wavetank.tank`."""

import tomllib
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import polars
import python_calamine
import xlsxwriter
from nptdms import ChannelObject, TdmsFile, TdmsWriter
from scipy.io import loadmat
from synthetic import piston

from wavetank import tank
from wavetank.analysis import calibrate_wavemaker
from wavetank.tank.setup.tank_file import tank_text

from . import floors, inputs
from .inputs import DEPTH, HEIGHT, PERIOD, PISTON, RATE, SEA, SECONDS, built_once
from .registry import Floor, Trial, case, near, untimed

untimed("It is an exception.", "tank.InputError", "tank.drivers.DeviceError")
untimed("It only holds values.", "tank.Channel", "tank.Notice", "tank.Signal", "tank.Tank")
untimed("It only holds values.", *(f"tank.drivers.{n}" for n in ("Block", "Channel", "Found", "Notice", "Sampling")))
untimed("It is an interface.", "tank.drivers.Driver", "tank.drivers.Player")

_RUN = "6 minutes of 5 probes at 50 Hz"
_ONE_PROCESS = floors.process()  # A run file is written by a process of its own.


def _sea(size):
    return inputs.record(inputs.levels("sea", size))


def _has_the_samples(found, run):
    return np.allclose(found.values, run.values, rtol=0, atol=1e-6) and near(found.rate, RATE, 1e-6)


def _write_tdms(run):
    timing = {"wf_increment": 1 / RATE, "wf_start_offset": 0.0}
    with TdmsWriter("run.tdms") as writer:
        for block in np.array_split(run.values, run.samples // 500, axis=1):
            writer.write_segment([ChannelObject("run", *each, timing) for each in zip("ABCDE", block, strict=True)])


def _write_workbook(run):
    with xlsxwriter.Workbook("run.xlsx", {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["time [s]", *"ABCDE"])
        for number, row in enumerate(np.vstack([run.time, run.values]).T.tolist(), start=1):
            sheet.write_row(number, 0, row)


def _write_european(run):
    inputs.write_table("run.txt", run)
    Path("run.txt").write_text(Path("run.txt").read_text().replace(",", ";").replace(".", ","))


def _write_dated(run):
    clock = np.datetime64("2025-01-06T09:00", "ms") + np.round(1000 * run.time).astype("m8[ms]")
    table = polars.DataFrame({"time": clock} | dict(zip("ABCDE", run.values, strict=True)))
    table.write_csv("run.log", float_precision=6)


def _read_hdf5(name):
    with h5py.File(name) as file:
        file.visit((names := []).append)
        return [file[name][()] for name in names if isinstance(file[name], h5py.Dataset)]


def _read_workbook(name):
    return python_calamine.CalamineWorkbook.from_path(name).get_sheet_by_index(0, load_merged_cells=False).to_python()


def _exporter(name):
    return lambda run: tank.export_record(run, name, tank=inputs.flume() if name.endswith(".nc") else None)


# These give the file of each format, how it is written, and the library call that reads it.
_FORMATS = {
    "CSV": ("run.csv", partial(inputs.write_table, "run.csv"), polars.read_csv),
    "decimal commas": ("run.txt", _write_european, partial(polars.read_csv, separator=";", decimal_comma=True)),
    "dates and times": ("run.log", _write_dated, partial(polars.read_csv, try_parse_dates=True)),
    "Parquet": ("run.parquet", _exporter("run.parquet"), polars.read_parquet),
    "MATLAB": ("run.mat", _exporter("run.mat"), loadmat),
    "netCDF": ("run.nc", _exporter("run.nc"), _read_hdf5),
    "TDMS": ("run.tdms", _write_tdms, TdmsFile.read),
    "a workbook": ("run.xlsx", _write_workbook, _read_workbook),
}


@built_once
def _file_of(form, size):
    _FORMATS[form][1](_sea(size))


def _reading(form, size):
    name, _, read_plainly = _FORMATS[form]
    _file_of(form, size)
    floor = Floor("the format's library reading it", lambda: read_plainly(name))
    return Trial(lambda: tank.read_record(name), floor, lambda found: _has_the_samples(found, _sea(size)))


for _form in _FORMATS:
    case(f"tank.read_record: {_form}", _RUN)(partial(_reading, _form))


@case("tank.read_record: a run file", "6 minutes of 5 probes at 100 Hz")
def _(size):
    inputs.played_run(size)
    floor = Floor("the format's library reading it", lambda: _read_hdf5("run.h5"))
    return Trial(lambda: tank.read_record("run.h5"), floor, lambda run: run.complete and run.time[-1] > SECONDS * size)


@case("tank.read_record: many columns", "20 columns of 5000 rows")
def _(size):
    run = inputs.record(dict.fromkeys(inputs.many_probes(20 * size), np.zeros(5000)))
    inputs.write_table("run.csv", run)
    return Trial(lambda: tank.read_record("run.csv"), floors.reading_csv("run.csv"), partial(_has_the_samples, run=run))


def _exporting(name, size):
    run = _sea(size)
    floor = floors.copying_table(name) if name.endswith(".csv") else floors.copying(name)
    return Trial(
        partial(_exporter(name), run),
        floor,
        lambda path: _has_the_samples(tank.read_record(path), run),
    )


for _ending in ("csv", "parquet", "mat", "nc"):
    case(f"tank.export_record: {_ending}", _RUN)(partial(_exporting, f"run.{_ending}"))


@case("tank.Record: from arrays, to pandas and to xarray", _RUN)
def _(size):
    arrays = inputs.levels("sea", size)

    def convert():
        run = tank.Record.from_arrays(arrays, rate=RATE, unit="m")
        return run.to_pandas(), run.to_xarray()

    floor = Floor("copying the samples three times", lambda: [np.array(list(arrays.values())) for _ in range(3)])
    return Trial(convert, floor, lambda found: np.array_equal(found[1]["A"], arrays["A"]))


@case("tank.make_tank", "20 probes")
def _(size):
    probes = inputs.many_probes(20 * size)
    text = tank_text(inputs.flume(probes))
    floor = Floor("tomllib reading such a tank", lambda: tomllib.loads(text))
    return Trial(lambda: inputs.flume(probes), floor, lambda found: len(found.probes) == len(probes))


@case("tank.read_tank", "20 probes")
def _(size):
    text = tank_text(inputs.flume(inputs.many_probes(20 * size)))
    Path("tank.toml").write_text(text)
    floor = Floor("tomllib reading it", lambda: tomllib.loads(text))
    return Trial(lambda: tank.read_tank("tank.toml"), floor, lambda found: len(found.probes) == 20 * size)


def _steady_waves(signal):
    """Return the waves that a piston makes with this signal, while they are at full height."""
    start, end = (round(time * signal.rate) for time in signal.about["steady"])
    return piston(signal.displacement[0], DEPTH, signal.rate)[start:end]


def _is_the_sea(signal):
    return near(4 * _steady_waves(signal).std(), HEIGHT, 0.1)


def _is_regular(signal):
    return near(np.sqrt(8) * _steady_waves(signal).std(), HEIGHT, 0.1)


_REGULAR = {"period": PERIOD, "height": HEIGHT}
_SIGNALS = {
    "regular waves": (_REGULAR, _is_regular),
    "regular waves of second order": (_REGULAR | {"order": 2}, _is_regular),
    "cnoidal waves": ({"waves": "cnoidal", "period": 4.0, "height": HEIGHT}, _is_regular),
    "a sea": (SEA, _is_the_sea),
    "a sea from filtered noise": (SEA | {"method": "noise"}, _is_the_sea),
    "a sea of second order": (SEA | {"order": 2}, _is_the_sea),
}


def _generating(kind, size):
    options, is_right = _SIGNALS[kind]
    flume = tank.make_tank(depth=DEPTH, wavemaker=PISTON)
    floor = floors.transform(np.ones(100 * SECONDS * size))
    return Trial(lambda: tank.generate_signal(flume, **options, duration=SECONDS * size), floor, is_right)


for _kind in _SIGNALS:
    case(f"tank.generate_signal: {_kind}", "6 minutes")(partial(_generating, _kind))


@case("tank.generate_signal: bursts", "4 bursts")
def _(size):
    flume = tank.make_tank(depth=DEPTH, wavemaker=PISTON)
    return Trial(
        lambda: tank.generate_signal(flume, waves="burst", **_REGULAR, count=4 * size, every=90),
        floors.transform(np.ones(36_000 * size)),
        lambda signal: near(np.ptp(piston(signal.displacement[0], DEPTH)), HEIGHT, 0.15),
    )


@case("tank.generate_signal: a target", "6 minutes")
def _(size):
    inputs.write_table("target.csv", inputs.record({"D": inputs.levels("sea", size)["D"] / inputs.KT}))
    flume = tank.make_tank(depth=DEPTH, wavemaker=PISTON)
    return Trial(
        lambda: tank.generate_signal(flume, waves="target", series="target.csv", at=6.0),
        floors.transform(np.ones(100 * SECONDS * size)),
        lambda signal: near(4 * piston(signal.displacement[0], DEPTH).std(), HEIGHT, 0.1),
    )


@case("tank.generate_signal: a rehearsed focus")
def _(size):
    flume = tank.make_tank(depth=DEPTH, length=12.0, wavemaker=PISTON)
    focus = {"waves": "focused", "period": PERIOD, "height": 0.1, "focus": 4.0}
    return Trial(
        lambda: tank.generate_signal(flume, **focus, rehearse=True),
        floors.water(tank.generate_signal(flume, **focus).duration),
        lambda signal: min(each["error"] for each in signal.about["rounds"]) < 0.05,
    )


def _in_a_basin(oblique, size):
    basin = tank.make_tank(depth=1.0, width=12.0, length=20.0, wavemaker=PISTON | {"segments": 30})
    sea = SEA | {"duration": 60 * size, "spreading": 15, "direction": 10, "area": (6, 6, 2), "oblique": oblique}
    return Trial(
        lambda: tank.generate_signal(basin, **sea),
        floors.transform(np.ones((30, 6000 * size))),
        lambda signal: (
            len(signal.displacement) == 30 and signal.about["area_error"] < (0.1 if oblique == "disk" else 1.5)
        ),
    )


for _oblique in ("snake", "disk"):
    case(f"tank.generate_signal: a basin, {_oblique}", "a minute of 30 segments")(partial(_in_a_basin, _oblique))


def _signal(size):
    return tank.generate_signal(inputs.simulator(), **SEA, duration=SECONDS * size)


@case("tank.write_signal", "6 minutes")
def _(size):
    signal = _signal(size)
    return Trial(
        lambda: tank.write_signal(signal, "signal.csv"),
        floors.copying_table("signal.csv"),
        lambda path: np.allclose(polars.read_csv(path)[:, 1], signal.displacement[0], rtol=0, atol=1e-9),
    )


@case("tank.read_signal", "6 minutes")
def _(size):
    signal = _signal(size)
    tank.write_signal(signal, "signal.csv")
    return Trial(
        lambda: tank.read_signal("signal.csv"),
        floors.reading_csv("signal.csv"),
        lambda found: np.allclose(found.displacement, signal.displacement, rtol=0, atol=1e-9),
    )


@case("tank.record_run: the simulator's own waves", "6 minutes of 5 probes")
def _(size):
    flume = inputs.simulator()
    return Trial(
        lambda: tank.record_run("run.h5", flume, duration=SECONDS * size),
        _ONE_PROCESS,
        lambda path: tank.read_record(path).samples == 100 * SECONDS * size,
    )


@case("tank.record_run: playing a sea", "6 minutes of 5 probes")
def _(size):
    signal = _signal(size)
    return Trial(
        lambda: tank.record_run("run.h5", "tank.toml", play=signal, confirmed=True),
        _ONE_PROCESS,
        lambda path: tank.read_record(path).time[-1] > signal.duration,
    )


@case("tank.recover_run", "6 minutes of 5 probes")
def _(size):
    inputs.cut_off_run(size)
    return Trial(
        lambda: tank.recover_run("run.h5"),
        _ONE_PROCESS,
        lambda path: tank.read_record(path).samples == 100 * SECONDS * size,
    )


@case("tank.keep_correction", "3 corrections")
def _(size):
    inputs.played_run(1)
    correction = calibrate_wavemaker("run.h5")
    return Trial(
        lambda: [tank.keep_correction(correction) for _ in range(3 * size)],
        floors.copying("**/*.json"),
        lambda paths: len(set(paths)) == 3 * size,
    )
