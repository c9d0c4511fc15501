"""The functions of `wavetank.analysis`."""

import json
from functools import cache, partial
from pathlib import Path

import coastal
import numpy as np
import random_seas
import synthetic
from scipy.io import savemat
from synthetic import G, k_of

from wavetank import analysis
from wavetank.analysis import analyse
from wavetank.tank import Record, make_tank, read_record

from . import floors, inputs
from .inputs import DEPTH, HEIGHT, KR, KT, PERIOD, PISTON, PROBES, RATE, SECONDS
from .registry import Floor, Trial, case, near, untimed

untimed("It is an exception.", "analysis.InputError")
_HOLDERS = ("Absorber", "Batch", "Measured", "ProfileChange", "Recalibration", "RunComparison")
untimed("It only holds values.", *(f"analysis.{name}" for name in _HOLDERS))

_RUN = "6 minutes of 5 probes at 50 Hz"
_RAO = 0.8


# The runs. Each function returns a record, its tank, the options of `analyse` and the check of the result.


def _has_kr_and_kt(result):
    return near(result.kr, KR, 0.05) and near(result.kt, KT, 0.05)


def _plain(kind, size):
    return inputs.record(inputs.levels(kind, size)), inputs.flume(), {}, _has_kr_and_kt


def _with_many_probes(size):
    probes = inputs.many_probes(6 * size)
    return inputs.record(inputs.sea_at(probes, SECONDS)), inputs.flume(probes), {}, _has_kr_and_kt


def _regular_with_many_probes(size):
    probes = inputs.many_probes(6 * size)
    waves = synthetic.flume(synthetic.train(PERIOD, HEIGHT, 60), probes, DEPTH, RATE, at=10.0, kr=KR, kt=KT)
    return inputs.record(waves), inputs.flume(probes), {}, _has_kr_and_kt


def _with_faults(size):
    """Probe A has drop-outs, B has spikes, and D is clipped."""
    levels, random = dict(inputs.levels("sea", size)), np.random.default_rng(8)
    samples = levels["A"].size
    levels["A"] = np.where(random.random(samples) < 0.005, np.nan, levels["A"])
    levels["B"] = levels["B"] + 0.08 * (random.random(samples) < 0.002)
    values = dict(zip(levels, inputs.record(levels).values, strict=True))
    values["D"] = np.minimum(values["D"], 0.018)
    run = Record.from_arrays(values, rate=RATE, unit="m")
    return run, inputs.flume(), {}, lambda result: _has_kr_and_kt(result) and result.warnings


def _filtered(size):
    return *_plain("sea", size)[:2], {"lowpass": 5.0, "highpass": 0.1, "resample": 20.0}, _has_kr_and_kt


def _in_a_basin(size):
    probes = synthetic.ring()
    run = synthetic.short_crested(probes, [(20, 10)], duration=SECONDS * size)
    return run, make_tank(depth=1.0, probes=probes), {}, lambda result: near(result.direction, 20, 0.2)


def _with_channel(size, channel, values, **more):
    """Return the sea with one more channel, and its tank."""
    arrays = dict(zip(PROBES, inputs.record(inputs.levels("sea", size)).values, strict=True))
    arrays = {f"{name} [m]": level for name, level in arrays.items()} | values
    return Record.from_arrays(arrays, rate=RATE), inputs.flume(channel=[channel], **more)


def _wave_at_the_model(size):
    return inputs.sea_at({"M": 10.0}, SECONDS * size)["M"] / KT


def _with_a_model(size):
    heave = _RAO * _wave_at_the_model(size)
    heave += np.random.default_rng(1).normal(0, 1e-4, heave.size)
    run, tank = _with_channel(size, {"name": "heave", "kind": "motion", "axis": "z"}, {"heave [m]": heave})
    return run, tank, {}, lambda result: near(result.channels["heave"].std, _RAO * HEIGHT / 4, 0.1)


def _with_a_reference(size):
    """The reference run has the same waves in an empty flume."""
    probes, seconds = PROBES | {"M": 10.0}, SECONDS * size
    empty, _ = synthetic.sea(probes, HEIGHT, PERIOD, 3.3, DEPTH, seconds, RATE, seed=11, repeat=1.3 * seconds)
    options = {"reference": inputs.record(empty), "reference_tank": make_tank(depth=DEPTH, probes=probes)}
    run, tank, _, _ = _with_a_model(size)
    return run, tank, options, lambda result: _has_kr_and_kt(result) and result.reference


def _with_impacts(size):
    """A force at 1 kHz has an impact every 1.5 s. The largest is 100 N."""
    random, count = np.random.default_rng(9), 80 * size
    sizes = random.weibull(1.5, count)
    shape = np.interp(np.arange(1500), [700, 710, 760], [0, 1, 0])
    force = np.outer(100 * sizes / sizes.max(), shape).ravel() + random.normal(0, 0.05, 1500 * count)
    tank = make_tank(depth=DEPTH, channel=[{"name": "panel", "kind": "force"}])
    run = Record.from_arrays({"panel [N]": force}, rate=1000)
    return run, tank, {}, lambda result: near(result.channels["panel"].maximum, 100)


def _in_free_decay(size):
    rate = 100 * size
    time = np.arange(40 * rate) / rate - 5
    heave = 0.04 * np.where(time < 0, np.clip(time / 2 + 2, 0, 1), np.exp(-0.1 * time) * np.cos(4 * time))
    run = synthetic.record_of({"heave": heave}, rate, noise=5e-5)
    tank = make_tank(depth=1.0, channel=[{"name": "heave", "kind": "motion", "axis": "z"}])
    return run, tank, {"kind": "decay"}, lambda result: near(result.channels["heave"].natural_period, np.pi / 2)


def _in_forced_motion(size):
    """A mass of 30 kg on a spring is moved up and down. Its added mass is 20 kg."""
    time = np.arange(4000 * size) / 100
    motion = 0.02 * np.sin(np.pi / 2 * np.clip(time / 5 - 1, 0, 1)) ** 2 * np.exp(4j * time)
    force = motion * (1500 - 4**2 * 50 + 4j * 60)
    noise = np.random.default_rng(7).normal(0, 1e-4, (2, time.size))
    run = Record.from_arrays({"z [m]": motion.real + noise[0], "lift [N]": force.real + 500 * noise[1]}, rate=100)
    channels = [{"name": "lift", "kind": "force", "axis": "z"}, {"name": "z", "kind": "motion", "axis": "z"}]
    tank = make_tank(depth=1.0, channel=channels, body={"mass": 30.0, "spring": [0, 1500, 0]})
    return run, tank, {"kind": "forced"}, lambda result: near(result.channels["lift"].added_mass, 20)


def _solitary(size):
    """Boussinesq's wave passes once a minute."""
    time = np.arange(round(60 * RATE * size)) / RATE % 60 - 20
    speed, k = np.sqrt(G * (DEPTH + HEIGHT)), np.sqrt(3 * HEIGHT / (4 * DEPTH**3))
    levels = {name: HEIGHT / np.cosh(k * (x - speed * time)) ** 2 for name, x in PROBES.items()}
    tank = make_tank(depth=DEPTH, probes=PROBES)
    return inputs.record(levels), tank, {}, lambda result: near(result.celerity, speed)


def _through_vegetation(size):
    """The waves fall as 1/(1 + βx) in a canopy 4 m long."""
    probes = PROBES | {f"V{number}": x for number, x in enumerate([8.0, 8.6, 9.3, 10.1, 10.7, 11.6, 12.0])}
    levels = synthetic.steady(probes, PERIOD, HEIGHT, DEPTH, duration=60 * size, rate=RATE)
    levels = {name: level / (1 + 0.1 * np.clip(probes[name] - 8, 0, 4)) for name, level in levels.items()}
    canopy = {"kind": "vegetation", "x": 10.0, "length": 4.0, "height": 0.25, "stems": 400, "stem_width": 0.008}
    tank = make_tank(depth=DEPTH, probes=probes, structure=canopy)
    return inputs.record(levels), tank, {}, lambda result: near(result.kt, 1 / 1.4) and result.vegetation


def _overtopping(size):
    """The same ten minutes come again and again. Each time, 30 litres overtop and the pump takes out 18."""
    once, _, _ = coastal.catch_tank(0)
    rises = np.arange(size)[:, None] * 0.012 / coastal.AREA
    signals = {"catch [m]": (once["catch [m]"] + rises).ravel(), "pump": np.tile(once["pump"], size)}
    tank = make_tank(channel=coastal.CHANNELS, overtopping=coastal.CATCH)
    return Record.from_arrays(signals, rate=50), tank, {}, lambda result: near(result.overtopping.volume, 0.03 * size)


def _below_the_surface(size, names="p", **options):
    """A sea with an Hm0 of 0.6 m in 6 m of water, as sensors 1 m above the bed see it at 4 Hz."""
    random, count = np.random.default_rng(3), 16_000 * size
    omega, amplitudes, lines = random_seas.spectrum(random, count, 4, 0.6, 7.0)
    pressure, speed = random_seas.series(amplitudes * random_seas.below(omega, 6.0, 1.0, 0.0)[1:3], lines, count)
    noise = random.normal(0, 0.001, (2, speed.size))
    arrays = {"p [Pa]": 1000 * G * (5 + pressure + noise[0]), "u [m/s]": speed + noise[1]}
    kinds = {"p": {"kind": "pressure"}, "u": {"kind": "velocity", "axis": "x"}}
    tank = make_tank(atmosphere=0, channel=[{"name": name, "above_bed": 1.0} | kinds[name] for name in names])
    run = Record.from_arrays({key: values for key, values in arrays.items() if key[0] in names}, rate=4)
    return run, tank, options, lambda result: near(result.channels["p"].hm0, 0.6, 0.1)


def _turbulence(size):
    random, rate, speed, dissipation = np.random.default_rng(5), 100, 0.6, 3e-4
    eddies = random_seas.eddies(random, speed * np.arange(15_000 * size) / rate, dissipation, 0.5)
    eddies += random.normal(0, 0.003, eddies.shape) + np.array([[speed], [0], [0]])
    channels = [{"name": axis, "kind": "velocity", "axis": axis, "above_bed": 0.3} for axis in "xyz"]
    run = Record.from_arrays(dict(zip("xyz", eddies, strict=True)), rate=rate, unit="m/s")
    tank = make_tank(depth=0.6, channel=channels)
    return run, tank, {}, lambda result: near(result.turbulence.dissipation, dissipation, 0.2)


def _profiler(size):
    savemat("profiler.mat", {"Data": random_seas.profiler(np.random.default_rng(0), 1200 * size, 16, 1.0, 6, 30, 0.3)})
    tank = make_tank(profiler={"above_bed": 0.5})
    return read_record("profiler.mat"), tank, {}, lambda result: near(result.profiler.hm0, 1.0, 0.1)


_RUNS = {
    "regular waves": (partial(_plain, "regular"), _RUN),
    "a sea": (partial(_plain, "sea"), _RUN),
    "bursts": (partial(_plain, "bursts"), "4 bursts at 5 probes"),
    "a sea at many probes": (_with_many_probes, "6 minutes of 6 probes"),
    "regular waves at many probes": (_regular_with_many_probes, "60 waves at 6 probes"),
    "a sea with faulty probes": (_with_faults, _RUN),
    "a filtered sea": (_filtered, _RUN),
    "a sea in a basin": (_in_a_basin, "6 minutes of 5 probes at 10 Hz"),
    "a model in a sea": (_with_a_model, _RUN),
    "a model and a reference run": (_with_a_reference, _RUN),
    "impacts": (_with_impacts, "2 minutes at 1 kHz"),
    "a free decay": (_in_free_decay, "40 s at 100 Hz"),
    "forced motion": (_in_forced_motion, "40 s at 100 Hz"),
    "solitary waves": (_solitary, "one wave at 5 probes"),
    "vegetation": (_through_vegetation, "a minute of 12 probes at 50 Hz"),
    "overtopping": (_overtopping, "10 minutes at 50 Hz"),
    "a pressure sensor": (_below_the_surface, "an hour at 4 Hz"),
    "a pressure sensor in windows": (partial(_below_the_surface, split=600), "an hour at 4 Hz"),
    "pressure and velocity": (partial(_below_the_surface, names="pu"), "an hour at 4 Hz"),
    "turbulence": (_turbulence, "150 s at 100 Hz"),
    "a profiler": (_profiler, "20 minutes of 5 beams with 20 cells"),
}


@cache
def _run(kind, size):
    return _RUNS[kind][0](size)


@cache
def _result(kind, size):
    run, tank, options, _ = _run(kind, size)
    return analyse(run, tank, **options)


def _analysing(kind, size):
    run, tank, options, is_right = _run(kind, size)
    return Trial(lambda: analyse(run, tank, **options), floors.transform(run.values), is_right)


for _kind, (_, _small) in _RUNS.items():
    case(f"analysis.analyse: {_kind}", _small)(partial(_analysing, _kind))


# Single steps, and pairs of runs


@case("analysis.zero_crossings", "6 minutes at 50 Hz")
def _(size):
    level = inputs.levels("regular", size)["D"]
    return Trial(
        lambda: analysis.zero_crossings(level, RATE),
        floors.transform(level),
        lambda waves: near(np.median(waves.height), KT * HEIGHT),
    )


@case("analysis.wave_spectrum", "6 minutes at 50 Hz")
def _(size):
    level = inputs.levels("sea", size)["D"]
    return Trial(
        lambda: analysis.wave_spectrum(level, RATE),
        floors.transform(level),
        lambda found: near(found.hm0, 4 * level.std()),
    )


@case("analysis.separate_waves", "6 minutes of 3 probes at 50 Hz")
def _(size):
    levels = inputs.record(inputs.levels("sea", size)).values[:3]
    return Trial(
        lambda: analysis.separate_waves(levels, RATE, list(PROBES.values())[:3], DEPTH),
        floors.transform(levels),
        lambda found: near(found.kr, KR),
    )


@case("analysis.compare_runs", _RUN)
def _(size):
    levels = inputs.levels("sea", size)
    run = inputs.record(levels)
    later = inputs.record({name: 1.1 * np.roll(level, 20) for name, level in levels.items()})
    return Trial(
        lambda: analysis.compare_runs(run, later, inputs.flume()),
        floors.transform(np.vstack([run.values, later.values])),
        lambda found: near(found.lag, 20 / RATE),
    )


def _profiles(points, lines):
    inputs.surveys(points, lines)
    return Trial(
        lambda: analysis.compare_profiles("before.csv", "after.csv", stone=0.03),
        floors.reading_csv("*.csv"),
        lambda change: near(change.eroded_area, inputs.ERODED_AREA, 0.05),
    )


case("analysis.compare_profiles: long lines", "3 lines of 2000 points")(lambda size: _profiles(2000 * size, 3))
case("analysis.compare_profiles: many lines", "10 lines of 1000 points")(lambda size: _profiles(1000, 10 * size))


# What is written from a result

_TABLES = {
    "write_waves": ("a sea", 1000),
    "write_series": ("a sea", 3000),
    "write_spectra": ("a sea", 2),
    "write_crests": ("bursts", 20),
    "write_peaks": ("impacts", 60),
    "write_rao_curves": ("a model in a sea", 2),
    "write_windows": ("a pressure sensor in windows", 5),
}


def _writing(name, size):
    kind, least_rows = _TABLES[name]
    result = _result(kind, size)
    return Trial(
        lambda: getattr(analysis, name)(result, "table.csv"),
        floors.copying_table("table.csv"),
        lambda path: inputs.rows_in(path) >= least_rows * size,
    )


for _name, (_kind, _) in _TABLES.items():
    case(f"analysis.{_name}", _RUNS[_kind][1])(partial(_writing, _name))


def _reporting(kind, count, size):
    result = _result(kind, size)
    return Trial(
        lambda: analysis.write_report(result, "run.html"),
        floors.figures(count),
        lambda path: path.read_text("utf-8").count("<img") >= count,
    )


for _kind, _count in {"a sea": 4, "bursts": 3, "regular waves at many probes": 2, "impacts": 1}.items():
    case(f"analysis.write_report: {_kind}", _RUNS[_kind][1])(partial(_reporting, _kind, _count))


@case("analysis.write_figures", _RUN)
def _(size):
    result = _result("regular waves", size)
    return Trial(lambda: analysis.write_figures(result, "figures"), floors.figures(2), lambda paths: len(paths) == 2)


@case("analysis.make_figures", _RUN)
def _(size):
    result = _result("regular waves", size)
    return Trial(lambda: analysis.make_figures(result), floors.figures(2, saved=False), lambda found: "flume" in found)


@case("analysis.write_certificate", "2 probes")
def _(size):
    fitted = inputs.calibration(inputs.many_probes(2 * size))
    return Trial(
        lambda: analysis.write_certificate(fitted, "certificate.html"),
        floors.figures(2 * size),
        lambda path: f"P{2 * size - 1}" in path.read_text("utf-8"),
    )


def _dumping(result):
    document = result.to_dict()
    return Floor("json.dumps of the result", lambda: json.dumps(document))


@case("analysis.describe_methods", "6 probes")
def _(size):
    result = _result("a sea at many probes", size)
    return Trial(lambda: analysis.describe_methods(result), _dumping(result), lambda text: "0.55 m of water" in text)


@case("analysis.Result: to JSON, to pandas and to xarray", "6 probes")
def _(size):
    result = _result("a sea at many probes", size)
    return Trial(
        lambda: (result.to_json(), result.to_pandas(), result.to_xarray()),
        _dumping(result),
        lambda found: near(json.loads(found[0])["kr"]["value"], KR, 0.05),
    )


# Campaigns


@case("analysis.run_campaign", "6 runs of 3 periods")
def _(size):
    inputs.csv_runs(6 * size)
    return Trial(
        lambda: analysis.run_campaign(".", "results"),
        floors.process(reads="run-*.csv", draws=True),  # The runs are analysed in processes of their own.
        lambda batch: len(batch.runs) == 6 * size and near([row["incident_height"] for row in batch.runs], 0.04),
    )


@case("analysis.recalibrate", "6 runs")
def _(size):
    inputs.csv_runs(6 * size)
    return Trial(
        lambda: analysis.recalibrate(".", factors=dict.fromkeys("ABCDE", 1.05)),
        floors.process(reads="run-*.csv"),
        lambda done: near([run.after.values["incident_height"].value for run in done.runs], 0.042, 0.01),
    )


# Planning, and the wavemaker

_STRUCTURES = {
    "a block": {"structure": {"kind": "block", "x": 10.0, "length": 0.4, "height": 0.3}},
    "a floating section": {
        "structure": {"kind": "section", "x": 10.0, "length": 0.4, "draft": 0.2, "bilge": 0.05},
        "body": {"free": ["heave"]},
    },
}


def _solving(count):
    matrix = np.random.default_rng(0).normal(size=(100, 100)) * (1 + 1j)
    return Floor("solving 100 complex equations for each", lambda: [np.linalg.solve(matrix, matrix[0]) for _ in count])


def _predicting(structure, size):
    tank, periods = make_tank(depth=DEPTH, **_STRUCTURES[structure]), np.linspace(0.8, 2.2, 5 * size)
    return Trial(
        lambda: [analysis.predict(tank, period, height=HEIGHT) for period in periods.tolist()],
        _solving(periods),
        lambda waves: near([wave.wavelength for wave in waves], 2 * np.pi / k_of(2 * np.pi / periods, DEPTH), 1e-6),
    )


for _structure in _STRUCTURES:
    case(f"analysis.predict: {_structure}", "5 periods")(partial(_predicting, _structure))


@case("analysis.predict: a map of Kd in a spread sea", "4000 points")
def _(size):
    tank = make_tank(depth=0.39, structure={"kind": "breakwater", "x": 0.0, "y": [-4.0, 4.0]})
    x, y = np.meshgrid(np.linspace(0.1, 15, 100), np.linspace(-30, 30, 40 * size))
    return Trial(
        lambda: analysis.predict(tank, 1.39, spreading=10).models["diffraction"].pattern(x, y),
        Floor("100 complex exponentials for each point", lambda: [np.exp(1j * x) for _ in range(100)]),
        lambda kd: near(kd[0, 0], 1.0, 0.1) and kd[20 * size, 0] < 0.5,
    )


@case("analysis.plan", "5 periods")
def _(size):
    tank, periods = inputs.flume(length=24.0, width=0.8, wavemaker=PISTON), np.linspace(0.8, 2.2, 5 * size)
    lengths = 2 * np.pi / k_of(2 * np.pi / periods, DEPTH)
    return Trial(
        lambda: analysis.plan(tank, periods.tolist(), [HEIGHT]),
        _solving(periods),
        lambda found: near([wave.theory.wavelength for wave in found.waves], lengths, 1e-6),
    )


@case("analysis.design_absorber")
def _(size):
    tank = make_tank(depth=DEPTH, length=18.0, width=0.8, wavemaker=PISTON)
    return Trial(
        lambda: analysis.design_absorber(tank, [1.7, 2.0], delay=0.1, servo=(6, 0.7)),
        floors.water(600),  # The proof lets a pulse die away in a closed flume, for about this long.
        lambda absorber: absorber.stable and absorber.largest_reflection < 0.2,
    )


@case("analysis.calibrate_wavemaker", "6 minutes of 5 probes at 100 Hz")
def _(size):
    inputs.played_run(size)
    run = read_record(Path("run.h5").resolve())
    return Trial(
        lambda: analysis.calibrate_wavemaker(run),
        floors.transform(run.values),
        lambda correction: near(correction.overall, inputs.PADDLE_GAIN, 0.05),
    )


@case("analysis.match_signal", "6 minutes of 5 probes at 100 Hz")
def _(size):
    inputs.played_run(size)
    run = read_record(Path("run.h5").resolve())
    return Trial(
        lambda: analysis.match_signal(run),
        floors.transform(run.values),
        lambda signal: near(1 + signal.about["rounds"][-1]["height"], inputs.PADDLE_GAIN, 0.05),
    )
