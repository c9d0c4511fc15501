"""The numerics that are written here so that the analysis starts quickly give what scipy gives."""

import numpy as np
import pytest
from pytest import approx
from scipy import fft, interpolate, ndimage, signal

from wavetank.analysis.signal.filters import decimate, zero_phase_filter
from wavetank.analysis.signal.spectra import periodogram
from wavetank.analysis.signal.time_series import detrend, fast_length, running_mean, tukey
from wavetank.plumbing.spline import EvenSpline

RATE = 200.0
NOISE = np.random.default_rng(0).normal(size=30_000)


def test_detrend():
    values = NOISE[:1001] + 3 + 0.02 * np.arange(1001)
    assert detrend(values) == approx(signal.detrend(values))


@pytest.mark.parametrize("size", [4, 5, 23, 50, 30_000])
def test_spline(size):
    positions = np.linspace(-1, size, 70_001)
    expected = interpolate.CubicSpline(np.arange(size), NOISE[:size])(positions)
    assert np.abs(EvenSpline(NOISE[:size]).at(positions) - expected).max() < 1e-10


def test_tukey():
    """Ours is sampled at the middle of each step, so it is every second point of scipy's on a grid twice as fine."""
    assert tukey(1000, 0.05) == approx(signal.windows.tukey(2001, 0.1)[1::2])


def test_fast_length():
    sizes = [1, 7, 97, 1001, 4097, 10_001]
    assert [fast_length(size) for size in sizes] == [fft.next_fast_len(size, real=True) for size in sizes]


@pytest.mark.parametrize("size", [5, 8])
def test_running_mean(size):
    values = NOISE[:100] ** 2
    assert running_mean(values, size) == approx(ndimage.uniform_filter1d(values, size, mode="constant"))


def test_periodogram():
    values = NOISE[:4000]
    _, density = signal.periodogram(values, RATE, signal.windows.tukey(8001, 0.1)[1::2], detrend="linear")
    assert periodogram(values, RATE).density[1:-1] == approx(density[1:-1])


@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
def test_the_zero_phase_filter_is_butterworths_run_both_ways(kind):
    expected = signal.sosfiltfilt(signal.butter(8, 2.0, kind, fs=RATE, output="sos"), NOISE)
    filtered = zero_phase_filter(NOISE, RATE, **{kind: 2.0})
    assert filtered[2000:-2000] == approx(expected[2000:-2000], abs=1e-3)


def test_decimation():
    waves = signal.sosfiltfilt(signal.butter(8, 3.0, fs=RATE, output="sos"), NOISE)
    hum = np.sin(2 * np.pi * 50 * np.arange(waves.size) / RATE + 1)
    expected = signal.resample_poly(waves + hum, 1, 10, window=("kaiser", 10.0))
    assert decimate(waves + hum, 10)[50:-50] == approx(expected[50:-50], abs=1e-4)
