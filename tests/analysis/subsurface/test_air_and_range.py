"""The air in a pressure, a logger out of the water, and a velocity beyond its instrument's range."""

import numpy as np
import pytest
import random_seas as seas
from pytest import approx
from synthetic import G, codes, record_of

from wavetank.analysis import analyse
from wavetank.tank import Record, make_tank

AIR, RATE = 101_325, 2


def sea(depth, height=0.5, hm0=1.0, tp=11.0):
    """Return the true Hm0, and the pressure without the air's."""
    rng = np.random.default_rng(1)
    omega, amplitudes, lines = seas.spectrum(rng, 2400, RATE, hm0, tp)
    eta, p = seas.series(amplitudes * np.array([1 + 0 * omega, seas.below(omega, depth, height, 0)[1]]), lines, 2400)
    return 4 * eta.std(), 1000 * G * (depth - height + p + rng.normal(0, 0.001, p.size))


def measured(p, height=0.5, header="p", **tank):
    channel = {"name": "p", "column": header, "kind": "pressure", "above_bed": height}
    return analyse(Record.from_arrays({f"{header} [Pa]": p}, rate=RATE), make_tank(channel=[channel], **tank))


@pytest.mark.parametrize(
    ("waves", "more", "options"),
    [
        ({"depth": 8}, AIR, {}),
        ({"depth": 1.5, "hm0": 0.3}, 98_000, {}),
        ({"depth": 1.5, "hm0": 0.2, "tp": 3}, 80_000, {}),
        ({"depth": 22.5}, AIR, {"depth": 20}),
        ({"depth": 20, "height": 15}, AIR, {"depth": 20, "height": None}),
        ({"depth": 14}, 0, {"atmosphere": AIR, "header": "Sea pressure"}),
        ({"depth": 18.5}, 0, {"atmosphere": AIR, "depth": 16}),
    ],
)
def test_a_pressure_whose_air_is_in_doubt_gives_no_depth_or_height(waves, more, options):
    result = measured(sea(**waves)[1] + more, **options)
    assert (result.channels["p"].depth, result.channels["p"].hm0, result.incident_height) == (None, None, None)
    assert "atmosphere" in result.unmeasured["channels.p.depth"]
    assert "absolute_pressure" in codes(result)


@pytest.mark.parametrize(
    ("depth", "more", "options"),
    [
        (8, 0, {}),
        (8, AIR, {"atmosphere": AIR}),
        (18, 0, {"atmosphere": 0}),
        (18, 0, {"header": "Sea pressure"}),
        (18, 0, {"depth": 18}),
        (18, AIR, {"depth": 18}),
        (18, 0, {"depth": 18, "atmosphere": AIR}),
    ],
)
def test_a_pressure_whose_air_is_known_gives_the_waves(depth, more, options):
    hm0, p = sea(depth)
    assert measured(p + more, **options).incident_height.value == approx(hm0, rel=0.03)


@pytest.mark.parametrize(("before", "after"), [(60, 0), (0, 200), (1500, 300)])
@pytest.mark.parametrize(("air", "tank"), [(0, {}), (AIR, {"atmosphere": 100_500}), (AIR, {"depth": 4})])
def test_a_loggers_time_in_the_air_is_left_out(before, after, air, tank):
    hm0, p = sea(4, hm0=0.6, tp=8)
    wet = np.interp(np.arange(p.size), [0, 40, p.size - 41, p.size - 1], [not before, 1, 1, not after]) * p
    whole = np.pad(wet, (before * RATE, after * RATE))
    result = measured(whole + air + np.random.default_rng(2).normal(0, 3, whole.size), **tank)
    assert result.channels["p"].hm0.value == approx(hm0, rel=0.04)
    assert "depth" in tank or result.channels["p"].depth.value == approx(4, abs=0.1)


def test_short_waves_that_a_slow_logger_loses_are_in_the_uncertainty():
    omega, amplitudes, lines = seas.spectrum(np.random.default_rng(4), 9600, 8, 0.4, 3.5)
    eta, p = seas.series(amplitudes * np.array([1 + 0 * omega, seas.below(omega, 3, 2, 0)[1]]), lines, 9600)
    tank = make_tank(channel=[{"name": "p", "kind": "pressure", "above_bed": 2}])
    found = analyse(Record.from_arrays({"p [Pa]": 1000 * G * (1 + p[::8])}, rate=1), tank).incident_height
    assert found.value == approx(4 * eta.std(), abs=found.u95)


def under_regular_waves(change):
    phase = 2 * np.pi * np.arange(2500) / 25 / 2.03
    _, p, u, _ = seas.below(2 * np.pi / 2.03, 0.6, 0.2, 0)
    velocity = 0.07 * u * np.cos(phase) + np.random.default_rng(3).normal(0, 0.003, phase.size)
    signals = {"p [Pa]": 9810 * (0.4 + 0.07 * p * np.cos(phase)), "u [m/s]": change(velocity, 0.07 * u)}
    channels = [{"name": name, "kind": kind, "above_bed": 0.2} for name, kind in (("p", "pressure"), ("u", "velocity"))]
    return analyse(record_of(signals, rate=25, unit=None), make_tank(depth=0.6, channel=channels)), 0.07 * u


@pytest.mark.parametrize("share", [0.6, 0.9, 0.995])
def test_a_velocity_beyond_its_range_is_unwrapped(share):
    result, amplitude = under_regular_waves(lambda u, size: (u + share * size) % (2 * share * size) - share * size)
    assert result.channels["u"].orbital_velocity.value == approx(amplitude, rel=0.005)
    assert result.kr.value < 0.01


def test_wraps_of_several_sizes_give_no_velocity():
    """Each beam wraps by itself, and adds its own share to the velocity along x."""
    result, _ = under_regular_waves(lambda u, size: u - 1.2 * size * (u > 0.7 * size) + 2.4 * size * (u < -0.8 * size))
    assert (result.channels["u"].orbital_velocity, result.kr) == (None, None)
    assert "range" in result.unmeasured["channels.u.current"]


@pytest.mark.parametrize(
    ("times", "shares", "noise"),
    [
        ([60, 70], [0, 1], 200),  # The sensor is noisy.
        ([0, 30], [0.4, 1], 3),  # The record starts on the way down.
        ([20, 500], [0, 1], 3),  # It is lowered very slowly.
        ([20, 25, 350, 360], [0, 0.3, 0.3, 1], 3),  # It hangs part of the way down.
        ([20, 22, 40, 42, 80, 90], [0, 1, 1, 0, 0, 1], 3),  # It is dipped first.
        ([500, 501, 509, 510], [1, 0, 0, 1], 3),  # It is lifted for a few seconds.
    ],
)
def test_a_logger_is_used_only_while_it_is_in_its_place(times, shares, noise):
    hm0, p = sea(4, hm0=0.8, tp=8)
    p = p * np.interp(np.arange(p.size) / RATE, times, shares) + np.random.default_rng(2).normal(0, noise, p.size)
    result = measured(p)
    assert result.channels["p"].hm0.value == approx(hm0, rel=0.08)
    assert result.channels["p"].depth.value == approx(4, abs=0.03)
    assert "out_of_water" in codes(result)


@pytest.mark.parametrize("seconds_in_air", [1, 15])
def test_a_sensor_that_is_lowered_a_little_way_into_a_flume(seconds_in_air):
    time = np.arange(2500) / 25
    gain = seas.below(2 * np.pi / 1.5, 0.5, 0.35, 0)[1]
    p = 9810 * (0.15 + 0.02 * gain * np.cos(2 * np.pi * time / 1.5)) * np.clip(time - seconds_in_air, 0, 1)
    p += np.random.default_rng(2).normal(0, 2, p.size)
    tank = make_tank(channel=[{"name": "p", "kind": "pressure", "above_bed": 0.35}])
    result = analyse(Record.from_arrays({"p [Pa]": p}, rate=25), tank)
    assert (result.incident_height.value, result.channels["p"].depth.value) == approx((0.04, 0.5), rel=0.005)


def test_what_a_logger_reads_in_the_air_is_in_the_uncertainty_of_the_depth():
    p = np.pad(sea(4, hm0=0.6, tp=8)[1], (120, 0)) + 98_500
    depth = measured(p + np.random.default_rng(2).normal(0, 3, p.size), atmosphere=AIR).channels["p"].depth
    assert depth.value == approx(4, abs=depth.u95)


def wrapped_velocity(velocity, limit, rate, spoil=lambda recorded: recorded):
    recorded = spoil((velocity + limit) % (2 * limit) - limit)
    tank = make_tank(channel=[{"name": "u", "kind": "velocity"}])
    return analyse(Record.from_arrays({"u [m/s]": recorded}, rate=rate), tank)


def waves_of_2_seconds(rate, noise=0.002):
    return 0.2 * np.cos(np.pi * np.arange(3000) / rate + 1) + np.random.default_rng(5).normal(0, noise, 3000)


def with_spikes(recorded):
    recorded[37::151] += np.random.default_rng(6).normal(0, 0.3, recorded[37::151].size)
    return recorded


def with_gaps(recorded):
    index = np.arange(recorded.size)
    return np.where((index % 431 > 415) | (index % 29 == 5), np.nan, recorded)


@pytest.mark.parametrize(
    ("rate", "noise", "limit", "spoil"),
    [
        (7.3, 0.002, 0.16, np.copy),
        (25.3, 0.02, 0.15, np.copy),
        (50.3, 0.002, 0.06, np.copy),
        (25.3, 0.002, 0.15, with_spikes),
        (25.3, 0.002, 0.15, with_gaps),
    ],
)
def test_wraps_are_undone_in_a_record_that_is_slow_noisy_or_broken(rate, noise, limit, spoil):
    result = wrapped_velocity(waves_of_2_seconds(rate, noise), limit, rate, spoil)
    assert result.channels["u"].orbital_velocity.value == approx(0.2, rel=0.015)


def test_one_crest_beyond_the_range_is_unwrapped():
    velocity = waves_of_2_seconds(25) * (1 + np.exp(-(((np.arange(3000) - 1492) / 15) ** 2)))
    mean = wrapped_velocity(velocity, 0.3, 25).channels["u"].current
    assert mean.value == approx(velocity.mean(), abs=1e-4)


def test_a_current_at_the_end_of_the_range_has_no_known_sign():
    assert wrapped_velocity(0.5 + waves_of_2_seconds(25), 0.5, 25).channels["u"].current is None


def test_spikes_are_not_taken_for_wraps():
    result = wrapped_velocity(waves_of_2_seconds(25), 10, 25, with_spikes)
    assert result.channels["u"].orbital_velocity.value == approx(0.2, rel=0.005)
    assert "channel_repaired" not in codes(result)


@pytest.mark.parametrize("size", [200, 3000, 20000])
def test_noise_is_not_taken_for_wraps(size):
    result = wrapped_velocity(np.random.default_rng(4).normal(0.8, 0.03, size), 10, 32)
    assert result.channels["u"].current.value == approx(0.8, abs=0.01)
    assert "channel_repaired" not in codes(result)


def test_a_velocimeter_that_has_lost_a_horizontal_component_gives_no_speed():
    v, w = np.random.default_rng(4).normal(0, 0.02, (2, 2000))
    record = Record.from_arrays({"u": np.full(2000, 0.8), "v": v + 0.1, "w": w}, rate=25, unit="m/s")
    result = analyse(record, make_tank(channel=[{"name": name, "kind": "velocity"} for name in "uvw"]))
    assert result.turbulence.speed is None
    assert "stuck" in result.unmeasured["turbulence.speed"]


def test_a_logger_that_reads_far_below_zero_in_the_air_has_that_in_the_u95_of_its_depth():
    _, p = sea(4, hm0=0.8, tp=8)
    p = p * np.interp(np.arange(p.size) / RATE, [60, 70], [0, 1]) - 9810 * 0.9
    depth = measured(p + np.random.default_rng(2).normal(0, 3, p.size)).channels["p"].depth
    assert abs(depth.value - 4) < depth.u95 < 1.5
