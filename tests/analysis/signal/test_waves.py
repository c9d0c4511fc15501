"""Wave by wave at one probe."""

import numpy as np
import pytest
from pytest import approx
from synthetic import codes, record_of, train

from wavetank.analysis import analyse
from wavetank.analysis.signal.crossings import find_waves
from wavetank.tank import make_tank

TANK = make_tank(depth=0.6, probes={"A": 5.0})
T = np.arange(100_000) / 1000


def probe(y, rate=1000, noise=0.0, seed=0, **options):
    return analyse(record_of({"A": y}, rate, noise, seed), TANK, **options).probes["A"]


@pytest.mark.parametrize("seed", range(8))
def test_the_noisy_sine(seed):
    found = probe(0.01 * np.sin(2 * np.pi * T + seed * np.pi / 4), noise=0.0005, seed=seed)
    assert abs(found.waves - 99) <= 1
    assert found.height_mean == approx(0.02, abs=0.0002)
    assert found.noise == approx(0.0005, rel=0.1)


@pytest.mark.parametrize("phase", [0, 1, np.pi])
def test_the_rounded_sine(phase):
    found = probe(np.round(0.01 * np.sin(2 * np.pi * T + phase), 4))
    assert abs(found.waves - 99) <= 1
    assert found.height_mean == approx(0.02, abs=0.0002)
    assert (found.wave_table.crest_time + phase / (2 * np.pi)) % 1 == approx(0.25, abs=0.001)


def test_noise_that_an_amplifier_has_filtered():
    lines = np.fft.rfft(np.random.default_rng(0).standard_normal(T.size))
    noise = np.fft.irfft(lines * (np.fft.rfftfreq(T.size, 0.001) < 25))
    found = probe(0.01 * np.sin(2 * np.pi * T + 1) + 0.0005 * noise / noise.std())
    assert (found.waves, found.height_mean) == (99, approx(0.02, abs=0.0002))


def test_a_clean_sharp_crest_is_not_rounded():
    orders = np.arange(1, 25)
    y = 0.02 * (0.7**orders * np.cos(2 * np.pi * np.outer(T[:20_000], orders))).sum(axis=1)
    assert probe(y, noise=1e-6).height_mean == approx(np.ptp(y), rel=5e-4)


def test_crests_between_coarse_samples():
    t = np.arange(400) / 10
    waves = find_waves(np.cos(2 * np.pi * t / 1.234), 10)
    assert waves.crest == approx(1, abs=0.002)
    assert waves.crest_time == approx(1.234 * np.arange(1, len(waves) + 1), abs=0.001)
    assert waves.period == approx(1.234, abs=0.002)


def test_up_and_down_crossings_pair_differently():
    y = np.repeat([-1, 2, -3, 4, -5, 6, -7], 3) * 1.0
    assert find_waves(y, 1).height.tolist() == [5, 9]
    assert find_waves(y, 1, crossing="down").height.tolist() == [7, 11]


def test_a_sample_at_zero_is_one_crossing_and_a_touch_is_none():
    waves = find_waves(np.array([-1, 0, 1, 0, 1, 0, -1, 0, -1, 0, 1, 0, -1, 0, 1.0]), 1)
    assert (waves.start.tolist(), waves.period.tolist()) == ([1, 9], [8, 4])


def test_a_ripple_is_merged_into_its_wave():
    y = np.repeat([-1, 1, -0.05, 2, -1, 1], 3) * 1.0
    assert (len(find_waves(y, 1)), find_waves(y, 1, dead_band=0.1).height.tolist()) == (2, [3])


def test_harmonics_skewness_and_asymmetry():
    theta = 2 * np.pi * T[:30_000] / 1.5
    found = probe(0.3 + 0.02 * np.cos(theta) + 0.005 * np.cos(2 * theta + 0.5) + 0.001 * np.cos(3 * theta))
    assert found.harmonics == approx([0.02, 0.005, 0.001], abs=1e-6)
    assert (found.still_water, found.hm0) == (approx(0.3, abs=1e-6), approx(4 * np.sqrt(213e-6), rel=1e-4))
    turned = 0.02 * np.sin(theta) + 0.005 * np.sin(2 * theta + 0.5) + 0.001 * np.sin(3 * theta)
    assert found.asymmetry == approx(-np.mean(turned**3) / turned.std() ** 3, abs=1e-3)
    skew = (0.75 * 0.02**2 * 0.005 + 1.5 * 0.02 * 0.005 * 0.001) * np.cos(0.5) / 213e-6**1.5
    assert found.skewness == approx(skew, abs=1e-3)


def test_still_water_is_the_level_before_the_waves():
    y = train(1.0, 0.04, after=0)
    found = probe(0.6 + y - 0.001 * (np.arange(y.size) > 520), rate=50, noise=1e-4)
    assert (found.still_water, found.mean_level) == approx((0.6, -0.001), abs=3e-5)
    assert (found.crest_mean, found.trough_mean) == approx((0.019, -0.021), abs=1e-4)
    assert found.noise == approx(1e-4, rel=0.1)


def test_the_period_is_the_fundamentals_when_a_harmonic_is_larger():
    theta = 2 * np.pi * T[:60_000:10] / 2.857
    result = analyse(record_of({"A": 0.012 * np.cos(theta) + 0.019 * np.cos(2 * theta + 1)}, 100), TANK)
    assert result.period.value == approx(2.857, rel=1e-4)
    assert "secondary_crests" in codes(result)
