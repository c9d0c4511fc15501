"""Bound, steep, long and solitary waves, and bursts that echo between a wall and the paddle."""

from functools import cache

import numpy as np
import pytest
import synthetic
from nonlinear_flume import RATE, NonlinearFlume, first_harmonic, strokes
from pytest import approx
from random_flume import bound
from scipy.optimize import least_squares
from synthetic import G, cg_of, codes, k_of, record_of

from wavetank.analysis import analyse
from wavetank.tank import make_tank, record_run
from wavetank.theory.waves.nonlinear import interaction_kernels


@pytest.mark.parametrize("kh", [0.4, 1.0, 5.0])
def test_one_wave_binds_stokes_harmonic_and_its_set_down(kh):
    plus, minus = interaction_kernels(np.array([kh]), 1.0)
    assert plus[0, 0] == approx(kh / 4 * (3 / np.tanh(kh) ** 3 - 1 / np.tanh(kh)))
    n = 0.5 + kh / np.sinh(2 * kh)  # Longuet-Higgins and Stewart (1962)
    assert minus[0, 0] == approx(-(2 * n - 0.5) / 2 / (1 - n**2 * np.tanh(kh) / kh), rel=1e-4)


def test_two_waves_bind_what_dalzell_gives_either_way():
    omega = np.array([4.0, 5.5, 3.1])
    k = k_of(omega, 0.7) * [1, 1, -1]
    plus, minus = interaction_kernels(k, 0.7)
    assert plus[0, 1:] == approx(bound(omega[0], k[0], omega[1:], k[1:], 0.7) / 2, rel=1e-4)
    assert minus[0, 1:] == approx(bound(omega[0], k[0], -omega[1:], -k[1:], 0.7) / 2, rel=1e-4)


def with_a_free_harmonic(probes, phase, *, interacting, period=1.35, depth=0.5, first=0.03, free=0.008):
    """A Stokes wave and a free second harmonic, with or without the wave that they bind at the first's frequency."""
    time, omega = np.arange(1500) / 50, 2 * np.pi / period
    k, k_free = k_of(omega, depth), k_of(2 * omega, depth)
    stokes = bound(omega, k, omega, k, depth) / 2 * first**2
    difference = interacting * bound(2 * omega, k_free, -omega, -k, depth) * first * free
    waves = {}
    for name, x in probes.items():
        own, other = omega * time - k * x, 2 * omega * time - k_free * x + phase
        waves[name] = first * np.cos(own) + stokes * np.cos(2 * own) + free * np.cos(other)
        waves[name] += difference * np.cos(other - own)
    return analyse(record_of(waves, noise=1e-5), make_tank(depth=depth, probes=probes)), 2 * np.pi / k


@pytest.mark.parametrize("phase", range(6))
def test_a_free_second_harmonic_changes_neither_the_wavelength_nor_kr(phase):
    result, wavelength = with_a_free_harmonic({"A": 16.0, "B": 16.28, "C": 16.75}, phase, interacting=True)
    assert abs(result.wavelength.value - wavelength) < min(result.wavelength.u95, 0.01 * wavelength)
    assert result.kr.value < 0.005
    assert result.incident_height.value == approx(0.06, rel=0.015)


@pytest.mark.parametrize("phase", range(6))
def test_harmonics_that_were_only_added_up_stay_within_the_uncertainty(phase):
    result, wavelength = with_a_free_harmonic({"A": 16.0, "B": 16.28, "C": 16.75}, phase, interacting=False)
    assert abs(result.wavelength.value - wavelength) < result.wavelength.u95
    assert result.kr.value < 0.005


@pytest.mark.parametrize("saturated", "ABC")
@pytest.mark.parametrize("limit", [0.018, 0.024, 0.03])
@pytest.mark.parametrize("period", [0.9, 1.0])
def test_the_harmonic_of_a_saturated_probe_is_not_taken_for_a_wave(period, saturated, limit):
    """The record has no still water, and three probes fit almost any two waves. Only the probe's shape betrays it."""
    probes = {"A": 5.0, "B": 5.25, "C": 5.6}
    waves = synthetic.steady(probes, period=period, height=0.12, kr=0.1)
    waves[saturated] = np.minimum(waves[saturated], limit * np.tanh(np.abs(waves[saturated]) / limit))
    kr = analyse(record_of(waves, noise=1e-4), make_tank(depth=0.6, probes=probes)).kr
    assert kr is None or abs(kr.value - 0.1) < max(2 * kr.u95, 0.02)


def test_long_waves_are_parted_into_bound_and_free():
    rng, size, depth = np.random.default_rng(1), 8000, 0.5
    places = np.array([8.0, 8.3, 8.8, 9.7, 11.2])
    lines, long = np.arange(220, 400), np.arange(40, 100)
    omega, slow = (2 * np.pi * each / 400 for each in (lines, long))
    k, free = k_of(omega, depth), 1e-4 * np.exp(2j * np.pi * rng.random(long.size))
    sent = 0.003 * np.exp(-(((lines - 300) / 50) ** 2) + 2j * np.pi * rng.random(lines.size))
    waves, bound_waves = {}, []
    for number, x in enumerate(places):
        z, second = sent * np.exp(-1j * k * x), np.zeros(size, dtype=complex)
        plus, minus = (bound(omega[:, None], k[:, None], s * omega, s * k, depth) for s in (1, -1))
        np.add.at(second, lines[:, None] + lines, plus * np.outer(z, z) / 2)
        np.add.at(second, lines[:, None] - lines, np.tril(minus, -1) * np.outer(z, z.conj()))
        bound_waves.append(second.copy())
        second[lines] += z
        second[long] += free * np.exp(1j * k_of(slow, depth) * x)
        waves[f"P{number}"] = np.fft.ifft(second).real * size
    tank = make_tank(
        depth=depth, probes=dict(zip(waves, places.tolist(), strict=True)), analysis={"upstream": list(waves)}
    )
    result = analyse(record_of(waves, 20, 2e-5), tank, kind="irregular", repeat_period=400)
    found = result.sea.long_waves
    band = slice(round(400 * found.band[0]), round(400 * found.band[1]) + 1)
    assert found.bound.value == approx(np.sqrt(8) * np.linalg.norm(bound_waves[0][band]), rel=0.1)
    assert found.free_reflected.value == approx(np.sqrt(8) * 1e-4 * np.sqrt(np.sum(long >= band.start)), rel=0.1)
    assert found.free_incident.value < 0.15 * found.bound.value


def solitary(height, delay, depth=0.3):
    t = np.arange(4000) / 100 - delay
    return height / np.cosh(np.clip(np.sqrt(0.75 * height / depth**3 * G * (depth + height)) * t, -30, 30)) ** 2


@pytest.mark.parametrize("gap", [1.5, 3.0, 8.0])
def test_a_solitary_waves_echo_is_found_at_its_own_speed(gap):
    quick, slow = np.sqrt(G * 0.39), np.sqrt(G * 0.354)
    probes = {"A": 20 - gap, "B": 20.4 - gap}
    waves = {
        n: solitary(0.09, 15 - (20 - x) / quick) + solitary(0.054, 15 + (20 - x) / slow) for n, x in probes.items()
    }
    tank = make_tank(depth=0.3, probes=probes, structure={"kind": "wall", "x": 20.0})
    result = analyse(record_of(waves, 100, 1e-4), tank)
    assert (result.kind, result.period) == ("burst", None)
    assert (result.incident_height.value, result.kr.value) == approx((0.09, 0.6**0.75), rel=0.02)


def test_a_solitary_wave_with_a_draw_down_is_still_one():
    y = solitary(0.06, 10) - 0.03 * np.exp(-(((np.arange(4000) / 100 - 18) / 2.5) ** 2))
    result = analyse(record_of({"A": y}, 100, 1e-4), make_tank(depth=0.3, probes={"A": 5.0}))
    assert (result.kind, result.incident_height.value) == ("burst", approx(0.06, rel=0.02))
    assert "solitary" in codes(result)


SPACING = np.array([0, 0.1, 0.27])  # of three probes, in wavelengths


def period_and_wavelength(kh, depth):
    k = kh / depth
    return 2 * np.pi / np.sqrt(G * k * np.tanh(kh)), 2 * np.pi / k


def analysed(elevations, places, **tank):
    """Analyse the first rows of the elevations, one for each place, with 0.1 mm of noise."""
    probes = dict(zip("ABCDEF", map(float, places), strict=False))
    record = record_of(dict(zip(probes, elevations, strict=False)), RATE, 1e-4)
    return analyse(record, make_tank(probes=probes, **tank))


def before_a_wall(elevations, places, flume):
    return analysed(elevations, places, depth=flume.depth, structure={"kind": "wall", "x": float(flume.length)})


def highest_wave(level):
    """Return the greatest fall from a crest to the next trough."""
    turns = level[1:-1][np.diff(np.sign(np.diff(level))) != 0]
    return np.max(-np.diff(turns))


def two_opposed_waves(amplitudes, places, k):
    """Return the incident and the reflected amplitude, and the incident wavenumber, that best fit many places."""
    x = places - places.mean()

    def fit(wavenumbers):
        shapes = np.exp(1j * np.outer(x, wavenumbers * [-1, 1]))
        waves = np.linalg.lstsq(shapes, amplitudes)[0]
        return waves, shapes @ waves - amplitudes

    wavenumbers = least_squares(lambda trial: fit(trial)[1].view(float), [k, k], gtol=1e-14).x
    incident, reflected = np.abs(fit(wavenumbers)[0])
    return incident, reflected, wavenumbers[0]


def test_the_nonlinear_flume_makes_stokes_waves():
    depth, amplitude = 0.5, 0.03
    period, wavelength = period_and_wavelength(1.5, depth)
    places = np.linspace(3, 5, 41) * wavelength
    elevations = NonlinearFlume(depth, 9 * wavelength, period, kr=0).run(
        strokes(2 * amplitude, period), places, 36 * period
    )
    first, second = (first_harmonic(elevations, period / n, 27 * period, 35 * period) for n in (1, 2))
    k = -np.polyfit(places, np.unwrap(np.angle(first)), 1)[0]
    free = np.exp(-1j * k_of(4 * np.pi / period, depth) * places)
    locked = np.linalg.lstsq(np.column_stack([first**2, free]), second)[0][0]
    assert np.abs(first).mean() == approx(amplitude, rel=0.03)
    assert k == approx(2 * np.pi / wavelength, rel=0.015)
    assert locked == approx(k / 4 * (3 / np.tanh(k * depth) ** 3 - 1 / np.tanh(k * depth)), rel=0.08)


@cache
def steep_run(kh, steepness, kr):
    """Return the result of three probes, and the truth from 25 places round them while the reflection is steady."""
    depth = 0.5
    period, wavelength = period_and_wavelength(kh, depth)
    probes = (5.5 + SPACING) * wavelength
    dense = probes.mean() + np.linspace(-0.6, 0.6, 25) * wavelength
    flume = NonlinearFlume(depth, 9.2 * wavelength, period, kr)
    echo_of_the_paddle = 3 * period + (2 * flume.length + probes[0]) / flume.group_velocity
    wave = strokes(steepness * wavelength * np.tanh(kh), period)
    elevations = flume.run(wave, [*probes, *dense], echo_of_the_paddle + 2 * period)

    amplitudes = first_harmonic(
        elevations[3:], period, echo_of_the_paddle - 13 * period, echo_of_the_paddle - 3 * period
    )
    incident, reflected, k = two_opposed_waves(amplitudes, dense, flume.wavenumber)
    truth = {"period": period, "height": 2 * incident, "kr": reflected / incident, "celerity": 2 * np.pi / period / k}
    return before_a_wall(elevations, probes, flume), truth


STEEP = [(1.1, 0.06, 0.6), (1.6, 0.065, 0.4), (2.5, 0.05, 0.65), (1.2, 0.045, 1.0), (2.0, 0.05, 1.0)]


@pytest.mark.parametrize(("kh", "steepness", "kr"), STEEP)
def test_three_probes_measure_steep_waves_before_a_wall(kh, steepness, kr):
    result, truth = steep_run(kh, steepness, kr)
    assert result.kind == "regular"
    assert result.period.value == approx(truth["period"], rel=0.004)
    assert result.incident_height.value == approx(truth["height"], rel=0.05)
    assert result.kr.value == approx(truth["kr"], abs=0.04)
    assert "wavelength_unexpected" not in codes(result)


@pytest.mark.parametrize(("kh", "steepness", "kr"), STEEP)
def test_the_celerity_of_steep_waves_before_a_wall_is_right_or_withheld(kh, steepness, kr):
    result, truth = steep_run(kh, steepness, kr)
    if result.celerity is None:
        assert result.unmeasured["celerity"]
    else:
        assert result.celerity.value == approx(truth["celerity"], rel=0.04)
        assert result.celerity.value == approx(truth["celerity"], abs=2 * result.celerity.u95)


@pytest.mark.parametrize(
    ("ursell", "kh", "first", "second"),
    [(40, 0.5, 2.0, 4.0), (60, 0.4, 1.6, 3.6), (80, 0.33, 2.2, 4.4), (100, 0.3, 2.0, 4.5)],
)
def test_long_waves_whose_harmonics_trade_energy_are_regular(ursell, kh, first, second):
    """Two arrays stand in an empty flume, `first` and `second` wavelengths from the paddle."""
    depth = 0.4
    period, wavelength = period_and_wavelength(kh, depth)
    places = np.concatenate([first + SPACING, second + SPACING]) * wavelength
    flume = NonlinearFlume(depth, 8 * wavelength, period, kr=0, harmonics=7)
    elevations = flume.run(strokes(ursell * depth**3 / wavelength**2, period), places, 28 * period)
    heights = 2 * np.abs(first_harmonic(elevations, period, 17 * period, 27 * period))

    groups = {"upstream": ["A", "B", "C"], "downstream": ["D", "E", "F"]}
    result = analysed(elevations, places, depth=depth, length=float(flume.length), analysis=groups)
    assert result.kind == "regular"
    assert result.period.value == approx(period, rel=0.002)
    assert result.incident_height.value == approx(heights[:3].mean(), rel=0.06)
    assert result.kt.value == approx(heights[3:].mean() / heights[:3].mean(), rel=0.08)
    assert not codes(result) & {"energy_gain", "not_empty", "wavelength_unexpected"}


@pytest.mark.parametrize(("kh", "count", "kr"), [(0.8, 6, 1.0), (1.3, 4, 1.0), (1.0, 3, 0.5)])
def test_a_burst_that_echoes_between_a_wall_and_the_paddle_is_one_burst(kh, count, kr):
    depth = 0.5
    period, wavelength = period_and_wavelength(kh, depth)
    places = (4 + SPACING) * wavelength
    flume = NonlinearFlume(depth, 10.5 * wavelength, period, kr)
    wave = strokes(0.04 * wavelength * np.tanh(kh), period, count, ramp=0.5)
    elevations = flume.run(wave, places, 3 * period + 4.2 * flume.length / flume.group_velocity)
    at_the_wall = 3 * period + count / 2 * period + flume.length / flume.group_velocity
    incident = elevations[0, : int(at_the_wall * RATE)]

    result = before_a_wall(elevations, places, flume)
    assert (result.kind, len(result.bursts)) == ("burst", 1)
    assert result.incident_height.value == approx(highest_wave(incident), rel=0.04)
    assert result.kr.value == approx(kr, abs=0.05)
    assert result.period.value == approx(period, rel=0.05)
    assert not codes(result) & {"not_calm", "bursts_differ", "burst_overlap"}


@pytest.mark.parametrize("share", [0.12, 0.25])
def test_a_solitary_wave_that_echoes_between_a_wall_and_the_paddle_is_one_burst(share):
    depth = 0.3
    speed = np.sqrt(G * depth * (1 + share))
    width = 2 * np.pi * depth / np.sqrt(0.75 * share)
    flume = NonlinearFlume(depth, 4 * width, 0.6 * width / speed, kr=1.0)
    places = 1.8 * width + np.array([0, 3, 7]) * depth

    def wave(time):
        return share * depth / np.cosh(2 * np.pi * speed * (time - 6) / width) ** 2

    elevations = flume.run(wave, places, 6 + 6 * flume.length / speed)
    incident = elevations[:, : int((6 + flume.length / speed) * RATE)]
    height = incident[0].max()

    result = before_a_wall(elevations, places, flume)
    assert (result.kind, len(result.bursts)) == ("burst", 1)
    assert result.incident_height.value == approx(height, rel=0.03)
    assert result.celerity.value == approx(np.sqrt(G * (depth + height)), rel=0.02)
    assert result.kr.value == approx(1, abs=0.04)
    assert not codes(result) & {"not_calm", "bursts_differ"}


BURST_PROBES = {"A": 6.0, "B": 6.25, "C": 6.65}
WALL = {"kind": "wall", "x": 14.0}


@pytest.mark.parametrize(("paddle", "round_trips"), [(0.0, 1.0), (0.0, 2.4), (0.3, 3.0), (0.6, 5.5)])
def test_repeated_bursts_before_a_wall_are_all_counted(paddle, round_trips):
    """The next burst may start just when the echo of the last one would, had the paddle returned it."""
    every = round(round_trips * 2 * WALL["x"] / cg_of(2 * np.pi / 1.5, 0.6), 1)
    wave = np.append(synthetic.strokes(1.5, 0.02, count=4, every=every, rate=RATE), np.zeros(1000))
    waves = synthetic.flume(wave, BURST_PROBES, at=WALL["x"], length=WALL["x"], kr=0.95, paddle=paddle)
    result = analyse(record_of(waves, RATE, 1e-4), make_tank(depth=0.6, probes=BURST_PROBES, structure=WALL))
    assert (result.kind, len(result.bursts)) == ("burst", 4)
    assert result.incident_height.value == approx(highest_wave(synthetic.flume(wave, BURST_PROBES)["A"]), rel=0.04)
    assert result.kr.value == approx(0.95, abs=0.04)


DRIFTS = {
    "slow rise": lambda share: 0.003 * share,
    "fall by more than the waves": lambda share: -0.03 * share,
    "warming up": lambda share: 0.01 * np.exp(-3 * share),
}


@pytest.mark.parametrize("drift", DRIFTS)
def test_a_burst_on_a_drifting_level_is_measured(drift):
    wave = synthetic.train(1.3, 0.02, periods=4, ramp=0.5, calm=15, after=45)
    waves = synthetic.flume(wave, BURST_PROBES, at=WALL["x"], length=WALL["x"], kr=0.5)
    level = DRIFTS[drift](np.linspace(0, 1, wave.size))
    drifting = {name: waves[name] + size * level for name, size in zip(waves, (1.0, 0.7, 1.2), strict=True)}
    result = analyse(record_of(drifting, RATE, 1e-4), make_tank(depth=0.6, probes=BURST_PROBES, structure=WALL))
    assert (result.kind, len(result.bursts)) == ("burst", 1)
    assert result.incident_height.value == approx(highest_wave(synthetic.flume(wave, BURST_PROBES)["A"]), rel=0.03)
    assert result.kr.value == approx(0.5, abs=0.02)
    assert result.period.value == approx(1.3, rel=0.04)


@pytest.mark.parametrize("long_share", [0.1, 0.25, 0.5])
@pytest.mark.parametrize("places", [(10, 10.3, 10.8), (10, 10.2, 10.55, 11.2, 12.4)], ids=["three", "five"])
def test_long_waves_count_in_hm0_and_the_spectral_period_but_not_in_the_period(request, places, long_share):
    """Free waves of 6 to 20 s hold a share of the variance, as on a shallow foreshore."""
    depth, hm0, tp, rate, size = 0.15, 0.03, 1.6, 10, 9000
    frequency = np.fft.rfftfreq(size, 1 / rate)
    short = synthetic.jonswap_shape(frequency, tp, 3.3) * (frequency * tp < 3)
    long = (frequency > 0.05) & (frequency < 0.16)
    variance = (hm0 / 4) ** 2 * ((1 - long_share) * short / short.sum() + long_share * long / long.sum())
    lines = size * np.sqrt(variance / 2) * np.exp(2j * np.pi * np.random.default_rng(1).random(frequency.size))
    k = k_of(2 * np.pi * frequency, depth)
    probes = dict(zip("ABCDE", places, strict=False))
    waves = {
        name: np.fft.irfft(lines * (np.exp(-1j * k * x) + 0.25 * np.exp(-1j * k * (28 - x))))[:8200]
        for name, x in probes.items()
    }
    incident = np.fft.irfft(lines * np.exp(-1j * k * places[0]))[:8200]

    tank = make_tank(depth=depth, probes=probes, analysis={"upstream": list(probes)})
    result = analyse(record_of(waves, rate, 1e-4), tank)
    assert result.kind == "irregular"
    assert result.incident_height.value == approx(4 * incident.std(), rel=0.04)
    assert result.period.value == approx(tp, rel=0.06)
    assert result.kr.value == approx(0.25, abs=0.03)
    if (len(places), long_share) == (3, 0.25):
        reason = "a short array cannot separate the longest waves, and Tm-1,0 is 11 % low"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    assert result.sea.incident.te == approx(np.average(1 / frequency[1:], weights=variance[1:]), rel=0.1)


def with_a_velocimeter(kind, gain):
    """Analyse one probe with a velocimeter under it, and a probe of this gain behind a structure. Kr is 0.3, Kt 0.9."""
    depth, above_bed, rate, size = 0.6, 0.3, 20, 6000
    frequency = np.fft.rfftfreq(size, 1 / rate)[1:]
    shape = synthetic.jonswap_shape(frequency, 1.5, 3.3) * (frequency < 2)
    if kind == "regular":
        shape = 1.0 * (shape == shape.max())
    lines = (
        0.007
        * size
        * np.sqrt(shape / shape.sum() / 2)
        * np.exp(2j * np.pi * np.random.default_rng(2).random(shape.size))
    )
    omega = 2 * np.pi * frequency
    k = k_of(omega, depth)
    forward, backward = np.exp(-6j * k), 0.3 * np.exp(-12j * k)
    transfers = {
        "A [m]": forward + backward,
        "D [m]": gain * 0.9 * np.exp(-12j * k),
        "u [m/s]": (forward - backward) * omega * np.cosh(k * above_bed) / np.sinh(k * depth),
    }
    series = {name: np.fft.irfft(np.append(0, lines * transfer))[:5500] for name, transfer in transfers.items()}
    meter = {"name": "u", "kind": "velocity", "axis": "x", "x": 6.0, "above_bed": above_bed}
    tank = make_tank(depth=depth, probes={"A": 6.0, "D": 12.0}, structure={"kind": "other", "x": 9.0}, channel=[meter])
    return analyse(record_of(series, rate, 1e-4), tank)


@pytest.mark.parametrize("kind", ["regular", "irregular"])
def test_one_probe_and_a_velocimeter_give_kr_and_kt(kind):
    result = with_a_velocimeter(kind, gain=1.0)
    assert result.kind == kind
    assert (result.kr.value, result.kt.value) == approx((0.3, 0.9), abs=0.02)
    assert "energy_gain" not in codes(result)


@pytest.mark.parametrize("gain", [1.7, 2.5, 10.0])
@pytest.mark.parametrize("kind", ["regular", "irregular"])
def test_one_probe_and_a_velocimeter_give_no_kt_that_is_impossible(kind, gain):
    result = with_a_velocimeter(kind, gain)
    assert (result.kt, result.kt_plain, result.loss) == (None, None, None)
    assert "energy_gain" in codes(result)
    assert result.kr.value == approx(0.3, abs=0.02)


STRUCTURES = {
    "block": {"kind": "block", "length": 0.5, "height": 0.4},
    "box": {"kind": "barrier", "length": 0.5, "draft": 0.15},
    "plate": {"kind": "barrier", "length": 0.0, "draft": 0.15},
}


@pytest.mark.usefixtures("converting_here")
@pytest.mark.parametrize(("structure", "period"), [("block", 0.8), ("box", 1.7), ("plate", 1.0)])
def test_the_simulator_with_side_walls_agrees_with_its_own_theory(tmp_path, structure, period):
    tank = make_tank(
        depth=0.6,
        length=30.0,
        width=0.5,
        probes=dict(zip("ABCDEF", (7.0, 7.2, 7.55, 13.0, 13.2, 13.55), strict=True)),
        structure={"x": 10.0} | STRUCTURES[structure],
        device={"simulated": {"realtime": False, "period": period, "height": 0.02}},
    )
    record_run(tmp_path / "run.h5", tank, duration=60)
    theory = analyse(tmp_path / "run.h5").theory
    exact = theory.models["exact"]
    differences = {**theory.differences, **exact.differences, **exact.probes}
    assert {"kr", "kt"} <= set(differences)
    assert {name: each for name, each in differences.items() if not each.within_uncertainty} == {}
