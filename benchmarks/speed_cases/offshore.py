"""The functions of `wavetank.offshore`."""

from pathlib import Path

import buoys
import numpy as np
from synthetic import jonswap_shape

from wavetank import offshore

from . import floors, inputs
from .registry import Floor, Trial, case, near, untimed

untimed("It is an exception.", "offshore.InputError")

_LOADING = Floor("numpy.loadtxt", lambda: np.loadtxt("buoy.txt"))
_BETZ_LIMIT = 16 / 27


def _site(size):
    inputs.buoy(size)
    return offshore.analyse_site("buoy.txt", scale=50)


@case("offshore.read_buoy", "a year of hourly rows")
def _(size):
    inputs.buoy(size)
    return Trial(lambda: offshore.read_buoy("buoy.txt"), _LOADING, lambda buoy: near(buoy.hm0.mean(), 2.0))


@case("offshore.read_buoy: spectra", "1000 hourly spectra")
def _(size):
    frequency = np.arange(0.03, 0.5, 0.01)
    shape = jonswap_shape(frequency, 11.0, 2.0)
    density = shape / (shape.sum() * 0.01) * (2.0 / 4) ** 2
    Path("buoy.txt").write_text(buoys.spectral(frequency, [density] * 1000 * size))
    return Trial(lambda: offshore.read_buoy("buoy.txt"), _LOADING, lambda buoy: near(buoy.hm0, 2.0))


@case("offshore.analyse_site", "a year of hourly rows")
def _(size):
    inputs.buoy(size)
    return Trial(
        lambda: offshore.analyse_site("buoy.txt", scale=50),
        _LOADING,
        lambda site: site.tests and all(0.01 <= test.height <= 0.07 for test in site.tests),
    )


@case("offshore.analyse_site: with a seabed", "a grid of 10 000 points")
def _(size):
    buoys.a_site()
    latitudes, longitudes = np.linspace(32.9, 33.1, 100), np.linspace(-118.1, -117.8, 100 * size)
    Path("bed.xyz").write_text(buoys.xyz(latitudes, longitudes, lambda _, x: -42 + 400 * (x + 117.9)))
    return Trial(
        lambda: offshore.analyse_site("far.txt", seabed="bed.xyz", at=(33.0, -117.9), towards=270, scale=50),
        Floor("numpy.loadtxt", lambda: np.loadtxt("bed.xyz")),
        lambda site: site.tests and all(0.02 <= test.height <= 0.06 for test in site.tests),
    )


@case("offshore.write_tests", "a year of hourly rows")
def _(size):
    site = _site(size)
    return Trial(
        lambda: offshore.write_tests(site, "tests.csv"),
        floors.copying_table("tests.csv"),
        lambda path: inputs.rows_in(path) == len(site.tests),
    )


@case("offshore.make_figures", "a year of hourly rows")
def _(size):
    site = _site(size)
    return Trial(lambda: offshore.make_figures(site), floors.figures(2, saved=False), lambda found: "rose" in found)


@case("offshore.write_report", "a year of hourly rows")
def _(size):
    site = _site(size)
    return Trial(
        lambda: offshore.write_report(site, "site.html"),
        floors.figures(2),
        lambda path: path.read_text("utf-8").count("<img") >= 2,
    )


def _blade_elements(count):
    """The floor is one step of the iteration for 20 elements, in 100 states of the flow."""
    angles = np.linspace(0, 1, 2000 * count)
    return Floor("a sine, a cosine and a look-up for 2000 elements each", lambda: _one_step(angles))


def _one_step(angles):
    return np.interp(np.arctan2(np.sin(angles), np.cos(angles)), angles[:100], angles[:100])


@case("offshore.analyse_rotor", "10 tip-speed ratios")
def _(size):
    inputs.rotor()
    ratios = np.linspace(2, 7, 10 * size).tolist()
    return Trial(
        lambda: offshore.analyse_rotor("rotor.toml", tsr=ratios),
        _blade_elements(len(ratios)),
        lambda study: 0.3 < max(point.cp for point in study.points) < _BETZ_LIMIT,
    )


@case("offshore.analyse_rotor: screening over a step")
def _(size):
    inputs.rotor()
    return Trial(
        lambda: offshore.analyse_rotor("rotor.toml", screen=True, depth_before=42),
        _blade_elements(250),
        lambda study: study.screening.runs == 250,
    )
