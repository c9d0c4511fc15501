"""The functions of `wavetank.theory`."""

from functools import cache, partial

import numpy as np
from scipy.special import hankel1
from synthetic import G, cg_of, jonswap_shape, k_of

from wavetank import theory
from wavetank.theory.flume import run_flume

from . import floors
from .registry import Floor, Trial, case, near, untimed

DEPTH, HEIGHT, RHO = 0.55, 0.05, 1000.0

untimed("It is an exception.", "theory.InputError")
untimed("It only holds values.", "theory.Obstacle", *(f"theory.flume.{name}" for name in ("Breaking", "Crest")))
untimed("It only holds values.", "theory.flume.FlumeRun", "theory.flume.Resolution")


class Waves:
    """Many periods, with the closed forms of linear theory for each."""

    def __init__(self, count):
        self.period = np.linspace(0.6, 3.0, count)
        self.omega = 2 * np.pi / self.period
        self.k = k_of(self.omega, DEPTH)
        self.kh = self.k * DEPTH
        self.length = 2 * np.pi / self.k
        self.cg = cg_of(self.omega, DEPTH)
        self.second_harmonic = self.k * HEIGHT**2 / 16 * np.cosh(self.kh) * (2 + np.cosh(2 * self.kh))
        self.second_harmonic /= np.sinh(self.kh) ** 3


waves_of = cache(Waves)


def _spectrum_shape(waves, gamma):
    """The spectrum of a sea with an Hm0 of 1 m and a Tp of 1.5 s."""
    fine = np.linspace(0, 30, 60_000)
    return jonswap_shape(1 / waves.period, 1.5, gamma) / np.trapezoid(jonswap_shape(fine, 1.5, gamma), fine) / 16


def _wall_damping(waves, width=0.8):
    """By Hunt (1952)."""
    walls_and_bed = (waves.k * width + np.sinh(2 * waves.kh)) / (2 * waves.kh + np.sinh(2 * waves.kh))
    return 2 * waves.k / width * np.sqrt(1e-6 / (2 * waves.omega)) * walls_and_bed


# For each function of arrays, these give its arguments and its true result.
_ON_ARRAYS = {
    "wavenumber": lambda w: ((w.omega, DEPTH), w.k),
    "wavelength": lambda w: ((w.period, DEPTH), w.length),
    "celerity": lambda w: ((w.period, DEPTH), w.omega / w.k),
    "group_velocity": lambda w: ((w.period, DEPTH), w.cg),
    "shoaling": lambda w: ((w.period, 500.0, DEPTH), np.sqrt(G / (2 * w.omega) / w.cg)),
    "energy_density": lambda w: ((w.period / 10,), RHO * G * (w.period / 10) ** 2 / 8),
    "wave_power": lambda w: ((HEIGHT, w.period, DEPTH), RHO * G * HEIGHT**2 / 8 * w.cg),
    "dynamic_pressure": lambda w: ((HEIGHT, w.period, DEPTH, -DEPTH), RHO * G * HEIGHT / 2 / np.cosh(w.kh)),
    "orbital_velocity": lambda w: (
        (HEIGHT, w.period, DEPTH, 0.0),
        [HEIGHT / 2 * w.omega / np.tanh(w.kh), HEIGHT / 2 * w.omega],
    ),
    "height_over_stroke": lambda w: ((w.period, DEPTH), 2 * (np.cosh(2 * w.kh) - 1) / (np.sinh(2 * w.kh) + 2 * w.kh)),
    "stokes_second_harmonic": lambda w: ((HEIGHT, w.period, DEPTH), w.second_harmonic),
    "stokes_elevation": lambda w: ((HEIGHT, w.period, DEPTH, 0.0), HEIGHT / 2 + w.second_harmonic),
    "ursell_number": lambda w: ((HEIGHT, w.length, DEPTH), HEIGHT * w.length**2 / DEPTH**3),
    "wall_damping": lambda w: ((w.period, DEPTH, 0.8), _wall_damping(w)),
    "jonswap": lambda w: ((1 / w.period, 1.0, 1.5), _spectrum_shape(w, 3.3)),
    "pierson_moskowitz": lambda w: ((1 / w.period, 1.0, 1.5), _spectrum_shape(w, 1.0)),
    "spreading": lambda w: ((50 * w.period, 0.0, 1), np.cos(np.radians(25 * w.period)) ** 2 / 180),
    "to_full_scale": lambda w: ((w.period, "time", 25), 5 * w.period),
    "to_model_scale": lambda w: ((w.period, "time", 25), w.period / 5),
    "sheared_wavenumber": lambda w: ((w.omega, DEPTH, [-DEPTH, 0], [0.2, 0.2]), k_of(w.omega, DEPTH, 0.2)),
}


def _tanh(waves):
    return Floor("numpy.tanh of as many values", lambda: np.tanh(waves.kh))


def _on_arrays(name, size):
    waves = waves_of(10_000 * size)
    arguments, truth = _ON_ARRAYS[name](waves)
    function = getattr(theory, name.partition(":")[0])
    return Trial(lambda: function(*arguments), _tanh(waves), lambda found: near(found, truth, 0.005))


for _name in _ON_ARRAYS:
    case(f"theory.{_name}", "10 000 values")(partial(_on_arrays, _name))


@case("theory.wavenumber: on a current", "10 000 values")
def _(size):
    waves = waves_of(10_000 * size)
    return Trial(
        lambda: theory.wavenumber(waves.omega, DEPTH, current=0.2),
        _tanh(waves),
        lambda found: near(found, k_of(waves.omega, DEPTH, 0.2), 1e-9),
    )


def _bisection(count):
    return Floor("a bisection of the dispersion relation for each", lambda: [k_of(5.0, DEPTH) for _ in range(count)])


_BLOCK = theory.Obstacle.block(0.6, 0.3, 0.1)
_BARRIER = theory.Obstacle.barrier(depth=1.0, draft=0.2, length=0.4)
# These take one wave at a time. Each is given a factor near 1, so that no two calls are alike. The true values are
# those that the tests have from closed forms and published tables.
_ONE_AT_A_TIME = {
    "absorbed_share": (lambda f: theory.absorbed_share(1.25 * f, 1.25 * f, 0.6, mass=50.0), 1.0),
    "applicable_theory": (lambda f: theory.applicable_theory(0.04, f, 1.0) == "stokes2", 1),
    "battjes_groenendijk": (lambda f: theory.battjes_groenendijk(0.12 * f, 0.30, 1 / 50, 0.02), 0.1628),
    "breaking_height": (lambda f: theory.breaking_height(20.0 * f, 0.5), 0.40),
    "depth_regime": (lambda f: theory.depth_regime(2.27 * f, 0.6) == "intermediate", 1),
    "goda": (lambda f: theory.goda(0.15, 1.6 * f, 0.4, 0.15).force, 514.1),
    "hindcast": (lambda f: theory.hindcast(10.0 * f, fetch=10_000.0).hm0, 0.0016 * np.sqrt(981) * 100 / G),
    "overtopping_discharge": (lambda f: theory.overtopping_discharge(0.1, 1.3 * f, 0.15, slope=4), 6.8e-5),
    "ring_sources": (lambda f: abs(theory.ring_sources(2.0 * f, 3.0, 48).sum() * hankel1(0, 3 * np.pi / f)), 1.0),
    "scatter": (lambda f: theory.scatter(_BLOCK, 1.25 * f).kr, 0.176),
    "steep_wavelength": (lambda f: theory.steep_wavelength(0.03, f, 20.0), 1.567),
    "transmission": (lambda f: theory.transmission(_BARRIER, 1.036 * f)["macagno"].kt, 0.53),
    "widest_segment": (lambda f: theory.widest_segment(2.0 * f, 30.0), 2 / (np.sqrt(2) + 0.5)),
}


def _one_at_a_time(name, size):
    call, truth = _ONE_AT_A_TIME[name]
    factors = np.linspace(1, 1.0001, 10 * size).tolist()
    return Trial(lambda: [call(f) for f in factors], _bisection(len(factors)), lambda found: near(found, truth))


for _name in _ONE_AT_A_TIME:
    case(f"theory.{_name}", "10 calls")(partial(_one_at_a_time, _name))


@case("theory.scatter: a bed of many points", "10 points")
def _(size):
    x = np.linspace(0, 8, 10 * size)
    bed = theory.Obstacle.bed(np.column_stack([x, 0.6 - 0.3 * np.sin(np.pi * x / 8) ** 2]).tolist())
    return Trial(lambda: theory.scatter(bed, 1.37), _bisection(x.size), lambda found: near(found.kt, 1.0))


@case("theory.flume.run_flume", "20 s in 12 m")
def _(size):
    rate, period, stroke = 50, 1.37, 0.02
    time = np.arange(20 * size * rate) / rate
    motion = stroke / 2 * np.sin(2 * np.pi * time / period) * np.sin(np.pi / 2 * np.minimum(time / 4, 1)) ** 2
    kh = k_of(2 * np.pi / period, DEPTH) * DEPTH
    height = stroke * 2 * (np.cosh(2 * kh) - 1) / (np.sinh(2 * kh) + 2 * kh)
    return Trial(
        lambda: run_flume(motion, rate, DEPTH, [4.0], period=period, length=12.0),
        floors.water(time[-1]),
        lambda run: near(np.ptp(run.elevation[0, -3 * rate :]), height, 0.05),
    )
