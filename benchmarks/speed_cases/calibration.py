"""The functions of `wavetank.calibration`."""

from pathlib import Path

import numpy as np

from wavetank import calibration

from . import floors, inputs
from .inputs import GAIN
from .registry import Floor, Trial, case, near, untimed

untimed("It is an exception.", "calibration.InputError")
untimed("It only holds values.", "calibration.Calibration", "calibration.Curve", "calibration.History")

_RUN = "6 minutes of 5 probes at 50 Hz"


def _has_the_gain(found):
    return near([curve.gain for curve in found.probes.values()], GAIN, 0.002)


def _run_in_volts(size):
    """Write run.csv and tank.toml, and return the run's levels."""
    inputs.csv_run("sea", size)
    levels = inputs.record(inputs.levels("sea", size))
    volts = inputs.record({name: level / GAIN for name, level in inputs.levels("sea", size).items()})
    inputs.write_table("run.csv", volts, unit="V")
    return levels.values


@case("calibration.fit_calibration", "6 probes")
def _(size):
    levels, volts = inputs.readings(inputs.many_probes(6 * size))
    floor = Floor("numpy.polyfit for each probe", lambda: [np.polyfit(each, levels, 1) for each in volts.values()])
    return Trial(lambda: calibration.fit_calibration(levels, volts), floor, _has_the_gain)


@case("calibration.fit_files", "a staircase of a minute")
def _(size):
    inputs.staircase(size)
    return Trial(
        lambda: calibration.fit_files("stairs.csv", unit="cm", levels=[-5, 0, 5]),
        floors.reading_csv("stairs.csv"),
        _has_the_gain,
    )


@case("calibration.write_calibration", "6 probes")
def _(size):
    fitted = inputs.calibration(inputs.many_probes(6 * size))
    return Trial(
        lambda: calibration.write_calibration(fitted, "fit.json"),
        floors.reading_json("fit.json"),
        lambda path: _has_the_gain(calibration.read_calibration(path)),
    )


@case("calibration.read_calibration", "6 probes")
def _(size):
    calibration.write_calibration(inputs.calibration(inputs.many_probes(6 * size)), "fit.json")
    return Trial(lambda: calibration.read_calibration("fit.json"), floors.reading_json("fit.json"), _has_the_gain)


_HISTORY = floors.reading_json("calibrations/*.json")


@case("calibration.read_history", "25 calibrations")
def _(size):
    inputs.history(25 * size)
    return Trial(
        lambda: calibration.read_history("calibrations"), _HISTORY, lambda found: len(found.calibrations) == 25 * size
    )


@case("calibration.in_force", "25 calibrations")
def _(size):
    inputs.history(25 * size)
    last = inputs.calibration(day=25 * size - 1)
    return Trial(
        calibration.in_force, _HISTORY, lambda found: [each.time for each in found.calibrations] == [last.time]
    )


@case("calibration.add_to_history", "25 calibrations")
def _(size):
    inputs.history(25 * size)
    new = inputs.calibration(day=300)
    return Trial(lambda: calibration.add_to_history(new, "calibrations"), _HISTORY, Path.is_file)


@case("calibration.calibrated", _RUN)
def _(size):
    levels, fitted = _run_in_volts(size), inputs.calibration()
    return Trial(
        lambda: calibration.calibrated("run.csv", calibration=fitted),
        floors.reading_csv("run.csv"),
        lambda found: np.allclose(found.values, levels, atol=1e-3),
    )


@case("calibration.apply_calibration", _RUN)
def _(size):
    levels, fitted = _run_in_volts(size), inputs.calibration()
    return Trial(
        lambda: calibration.apply_calibration("run.csv", fitted),
        floors.reading_csv("run.csv"),
        lambda _: np.allclose(calibration.calibrated("run.csv").values, levels, atol=1e-3),
    )


@case("calibration.undo_calibration", _RUN)
def _(size):
    _run_in_volts(size)
    calibration.apply_calibration("run.csv", inputs.calibration())
    return Trial(
        lambda: calibration.undo_calibration("run.csv"),
        floors.reading_csv("run.csv"),
        lambda _: calibration.calibrated("run.csv").channels[0].unit == "V",
    )
