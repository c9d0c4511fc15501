import numpy as np
import pytest
import raschii
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from wavetank import theory
from wavetank.theory.waves.nonlinear import steep_wave, wavenumber_range

G = 9.81


@pytest.mark.parametrize(
    ("period", "depth", "length", "celerity", "group_velocity"),
    [
        (0.833, 0.6, 1.08135, 1.29814, 0.65755),
        (1.25, 0.6, 2.26964, 1.81571, 1.12577),
        (1.7, 0.6, 3.54896, 2.08762, 1.58145),
        (1.39, 0.39, 2.34990, 1.69057, 1.29019),
        (10, 10, 92.37387, 9.23739, 8.06993),
    ],
)
def test_reference_table(period, depth, length, celerity, group_velocity):
    assert theory.wavelength(period, depth) == approx(length, abs=1e-5)
    assert theory.celerity(period, depth) == approx(celerity, abs=1e-5)
    assert theory.group_velocity(period, depth) == approx(group_velocity, abs=1e-5)


def test_right_to_twelve_digits_at_any_kh():
    k = np.logspace(-20, 20, 100_001)
    omega = np.sqrt(G * k * np.tanh(0.7 * k))
    with np.errstate(all="raise"):
        assert np.abs(theory.wavenumber(omega, 0.7) / k - 1).max() < 1e-12
        speed = theory.group_velocity(2 * np.pi / omega[[0, -1]], 0.7)
    assert speed == approx([np.sqrt(0.7 * G), G / omega[-1] / 2], rel=1e-12)


def test_scalars_zero_and_shapes():
    assert theory.wavenumber(0, 1) == 0
    assert isinstance(theory.wavenumber(1, 1), float)
    assert theory.wavenumber([], 1).shape == (0,)
    omega = np.array([[0.0, 1.0, 2.0], [3.0, 4.0, 5.0]]).T
    k = theory.wavenumber(omega, [0.5, 2.0])
    assert G * k * np.tanh(k * [0.5, 2.0]) == approx(omega**2, rel=1e-12)


@given(st.floats(0.05, 20), st.floats(-0.95, 3))
def test_current_gives_the_smaller_root(kh, share):
    cg = 0.5 * np.sqrt(G * np.tanh(kh) / kh) * (1 + 2 * kh / np.sinh(2 * kh))
    omega = np.sqrt(G * kh * np.tanh(kh)) + kh * share * cg
    assert theory.wavenumber(omega, 1.0, current=share * cg) == approx(kh, rel=1e-11)


def test_wilsons_opposing_current():
    assert theory.wavenumber(1, 28, current=-2) == approx(0.1995, abs=1e-4)
    assert theory.wavenumber(1, 28, current=-2.4524999) == approx(0.4077, abs=1e-3)
    with pytest.raises(theory.InputError, match=r"blocked by a current of -2\.4526"):
        theory.wavenumber(1, 28, current=[0, -2.4526])


@pytest.mark.parametrize(("period", "depth", "word"), [(1, -1, "depth"), (0, 1, "period"), (np.nan, 1, "period")])
def test_bad_arguments_get_a_message(period, depth, word):
    with pytest.raises(theory.InputError, match=word):
        theory.wavelength(period, depth)


@pytest.mark.parametrize(("height", "period", "depth"), [(0.2, 1.2, 0.5), (0.055, 0.634, 1.0), (0.1, 3.0, 0.3)])
def test_steep_wave_agrees_with_raschii(height, period, depth):
    length = theory.steep_wavelength(height, period, depth)
    assert raschii.FentonWave(height, depth, length, N=16).period == approx(period, rel=1e-5)
    closed = raschii.FentonWave(height, depth, theory.steep_wavelength(height, period, depth, closed=True), N=16)
    assert closed.length / (closed.Q / depth) == approx(period, rel=1e-5)


def test_steep_wave_limits():
    assert theory.steep_wavelength(0, 1.25, 0.6) == approx(2.26964, abs=1e-5)
    k = 2 * np.pi / theory.steep_wavelength(0.03, 1.0, 20)
    assert k * (1 + (k * 0.015) ** 2) == approx((2 * np.pi) ** 2 / G, rel=2e-5)
    with pytest.raises(theory.InputError, match="break"):
        theory.steep_wavelength(0.5, 1.0, 0.6)


@pytest.mark.parametrize("amplitude", [0.01, 0.035, 0.09])
def test_wavenumber_range_spans_open_and_closed_flumes(amplitude):
    waves = [steep_wave(2 * amplitude, 1.2, 0.5, closed=closed, first_harmonic=True) for closed in (False, True)]
    assert wavenumber_range(amplitude, 1.2, 0.5) == approx([2 * np.pi / w.wavelength for w in waves], rel=4e-3)


def test_regime_ursell_and_breaking():
    assert [theory.depth_regime(length, 1) for length in (1.9, 2.1, 21)] == ["deep", "intermediate", "shallow"]
    assert theory.ursell_number(0.1, 4, 0.5) == approx(12.8)
    assert theory.breaking_height(1.25, 0.6) == approx(0.142 * 2.26964 * np.tanh(1.2 * np.pi / 2.26964), rel=1e-5)
    assert theory.breaking_height(20, 0.5) == approx(0.4)
