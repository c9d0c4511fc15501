"""The nonlinear flume, against Biésel's, Schäffer's and the stream function's theories, and against its own laws."""

from functools import cache

import numpy as np
import pytest

from wavetank.theory import InputError, group_velocity, height_over_stroke, stokes_second_harmonic, wavenumber
from wavetank.theory.flume import Resolution, run_flume
from wavetank.theory.flume.equations import Water
from wavetank.theory.flume.grid import Grid
from wavetank.theory.paddles.long_waves import solitary_path
from wavetank.theory.paddles.second_order import PaddleGeometry, pairwise_correction
from wavetank.theory.waves.nonlinear import steep_wave

DEPTH = 0.6
G = 9.81
SAMPLES = 40


def period_of(kh):
    return 2 * np.pi / np.sqrt(G * kh / DEPTH * np.tanh(kh))


def regular_run(period, amplitude, x, periods, hinge=None, second_order=False, **options):
    """Return the run, and its first two harmonics at each x over the last four periods."""
    phase = 2 * np.pi * np.arange(periods * SAMPLES) / SAMPLES
    ramp = np.sin(np.minimum(phase / 32, np.pi / 2)) ** 2
    motion = ramp * amplitude / height_over_stroke(period, DEPTH, hinge=hinge) * np.sin(phase)
    if second_order:
        _, extra = pairwise_correction(np.array([1 / period]), np.array([amplitude + 0j]), PaddleGeometry(DEPTH, hinge))
        motion += ramp**2 * (extra[0] * np.exp(-2j * phase)).real
    run = run_flume(motion, SAMPLES / period, DEPTH, x, period=period, hinge=hinge, **options)
    last = slice(-4 * SAMPLES, None)
    window = np.hanning(4 * SAMPLES + 1)[:-1] / SAMPLES
    return run, [(run.elevation[:, last] * window) @ np.exp(1j * n * phase[last]) for n in (1, 2)]


def waves_in(harmonic, x, wavenumbers):
    return np.linalg.lstsq(np.exp(1j * np.outer(x, wavenumbers)), harmonic)[0]


@pytest.mark.parametrize(("kh", "hinge"), [(0.4, None), (1, None), (3, None), (0.4, 0.0), (1, 0.25), (3, 0.0)])
def test_small_waves_are_those_of_biesel_stokes_and_schaffer(kh, hinge):
    period, k = period_of(kh), kh / DEPTH
    amplitude = 0.0005
    x = 4 * DEPTH + np.linspace(0, 2 * np.pi / k, 15)
    periods = int(1.5 * x[-1] / group_velocity(period / 2, DEPTH) / period + 15)
    _, (first, second) = regular_run(period, amplitude, x, periods, hinge)
    incident, reflected = waves_in(first, x, [k, -k])
    assert incident == pytest.approx(amplitude, rel=0.0011)
    assert abs(reflected) < 0.001 * amplitude

    bound, free = waves_in(second, x, [2 * k, wavenumber(4 * np.pi / period, DEPTH)])
    _, cure = pairwise_correction(np.array([1 / period]), np.array([amplitude + 0j]), PaddleGeometry(DEPTH, hinge))
    assert bound == pytest.approx(stokes_second_harmonic(2 * amplitude, period, DEPTH), rel=0.005)
    assert free == pytest.approx(1j * cure[0] * height_over_stroke(period / 2, DEPTH, hinge=hinge), rel=0.04)


@cache
def steep_run(steepness, resolution=Resolution()):  # noqa: B008
    period = period_of(1.5)
    x = np.linspace(2.4, 7.4, 41)
    amplitude = steepness * np.pi * DEPTH / 1.5
    return x, *regular_run(period, amplitude, x, 36, second_order=True, resolution=resolution)


@pytest.mark.parametrize("steepness", [0.03, 0.065])
def test_a_steep_wave_has_the_speed_and_the_second_harmonic_of_the_stream_function(steepness):
    period = period_of(1.5)
    x, run, (first, second) = steep_run(steepness)
    mean_depth = DEPTH + run.elevation[:, -4 * SAMPLES :].mean()
    k = np.polyfit(x, np.unwrap(np.angle(first)), 1)[0]
    wave = steep_wave(2 * np.abs(first).mean(), period, mean_depth, closed=True, first_harmonic=True)
    assert wave
    bound, _ = waves_in(second, x, [2 * k, wavenumber(4 * np.pi / period, DEPTH)])
    # To one digit, that is 0.03 %. It is the error of order 4, and order 5 leaves a fifth of it.
    assert 2 * np.pi / k == pytest.approx(wave.wavelength, rel=0.00035)
    assert abs(bound) == pytest.approx(wave.harmonics[1], rel=0.009)


def test_a_finer_flume_gives_the_same_wave():
    _, _, (first, _) = steep_run(0.065)
    _, _, (finer, _) = steep_run(0.065, Resolution(5, 24, 48))
    assert np.abs(first).mean() == pytest.approx(np.abs(finer).mean(), rel=0.001)


def energy(water):
    """Return the potential and the kinetic energy. The second is ψ ∂η/∂t / 2, with the rate from five steps."""
    states = []
    for _ in range(5):
        water.step(np.zeros(2), np.zeros(2))
        states.append((water.elevation_modes, water.potential_modes))
    rising = np.array([1, -8, 0, 8, -1]) @ [elevation for elevation, _ in states] / (12 * water.grid.time_step)
    elevation, potential = states[2]
    return G * elevation @ elevation + potential @ rising


def test_the_energy_between_two_walls_is_kept():
    grid = Grid(DEPTH, 12.0, 1.2, True, G, Resolution())
    water = Water(grid, None)
    group = 0.05 * np.exp(-(((grid.x - 6) / 2) ** 2)) * np.cos(3 * grid.x)
    modes = np.cos(np.outer(grid.k[: grid.mode_count], grid.x)) @ group / grid.point_count
    water.set_surface(modes, np.zeros_like(modes))
    energies = [energy(water) for _ in range(round(40 / grid.time_step / 5))]
    assert np.ptp(energies) < 1.5e-4 * energies[0]


def solitary_run(height, rayleigh, x, **options):
    path = solitary_path(height * DEPTH, DEPTH, rayleigh=rayleigh)
    motion = np.interp(np.arange(0, path.time[-1], 0.01), path.time, path.position)
    return motion, run_flume(motion, 100, DEPTH, x, period=2.6, **options)


@pytest.mark.parametrize(
    ("height", "rayleigh", "arrives"), [(0.3, False, 0.96), (0.45, False, 0.95), (0.3, True, 1.04), (0.45, True, 1.09)]
)
def test_solitary_waves_from_a_long_stroke_are_as_high_as_in_another_flume(height, rayleigh, arrives):
    _, run = solitary_run(height, rayleigh, [40 * DEPTH, 50 * DEPTH], duration=16)
    crest = run.elevation[1].max() / DEPTH
    assert crest == pytest.approx(arrives * height, rel=0.006)
    # This is the speed of Fenton (1972).
    speed = np.sqrt(G * DEPTH * (1 + crest - crest**2 / 20 - 3 * crest**3 / 70))
    first, second = (run.highest_crest(x=(x, x)) for x in run.positions)
    assert 10 * DEPTH / (second.time - first.time) == pytest.approx(speed, rel=0.002)


def test_the_water_that_a_piston_displaces_raises_the_level():
    time = np.arange(3000) / 50
    motion = np.sin(np.pi / 2 * np.minimum(time / 50, 1)) ** 2
    run = run_flume(motion, 50, DEPTH, [2.0], period=3.0, length=4.0, wall=True)
    assert run.elevation[0, -400:].mean() == pytest.approx(DEPTH / 3, rel=0.001)


def test_a_wall_doubles_a_small_wave():
    period = period_of(1.0)
    _, (first, _) = regular_run(period, 0.001, [30.0], 22, length=30.0, wall=True)
    assert abs(first[0]) == pytest.approx(0.002, rel=0.01)


def test_the_highest_crest_of_a_small_group_is_at_its_focus():
    frequency = np.linspace(0.45, 1.25, 81)
    amplitude = np.hanning(81) / 40 * 1e-4
    time = np.arange(1500) / 50
    phase = 2 * np.pi * np.outer(frequency, time - 22.345) + wavenumber(2 * np.pi * frequency, DEPTH)[:, None] * 5.432
    motion = amplitude / height_over_stroke(1 / frequency, DEPTH) @ np.sin(phase)
    shares = []
    run = run_flume(motion, 50, DEPTH, [5.0], period=1.2, progress=shares.append)
    assert run.crest.height == pytest.approx(1e-4, rel=0.001)
    assert run.crest[:2] == pytest.approx((5.432, 22.345), abs=0.005)
    at_probe = run.highest_crest(x=(5.0, 5.0), time=(0, 21.5))
    assert at_probe.height == pytest.approx(run.elevation[0, run.time <= 21.5].max(), rel=0.003)
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


@pytest.mark.parametrize(("hinge", "amplitude"), [(None, 0.16), (0.0, 0.16), (None, 3.0), (0.3, 3.0)])
def test_a_run_ends_cleanly_where_its_waves_would_break(hinge, amplitude):
    time = np.arange(1000) / 50
    motion = amplitude / height_over_stroke(1.2, DEPTH, hinge=hinge) * np.sin(2 * np.pi * time / 1.2)
    run = run_flume(motion * np.minimum(time / 3, 1), 50, DEPTH, [6.0], period=1.2, hinge=hinge)
    assert run.breaking
    assert run.breaking.x < 4
    assert run.time[-1] == pytest.approx(run.breaking.time, abs=0.02)
    assert np.isfinite([*run.elevation[0], *run.crest]).all()


def test_a_solitary_wave_breaks_only_near_its_limit():
    assert not solitary_run(0.6, False, [12.0], duration=7)[1].breaking
    assert solitary_run(0.85, False, [12.0], duration=7)[1].breaking


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"positions": [0.05]}, "not always in the water"),
        ({"length": 2.0}, "not always in the water"),
        ({"hinge": 0.6}, "not under water"),
        ({"displacement": [0, np.nan]}, "not a finite number"),
        ({"displacement": [[0, 1]]}, "one row"),
        ({"period": 0}, "above zero"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        run_flume(**{"displacement": [0, 0.1], "rate": 1, "depth": DEPTH, "positions": [3.0], "period": 1.2} | options)
