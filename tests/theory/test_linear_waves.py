import numpy as np
import pytest
import raschii
from pytest import approx
from scipy.integrate import quad
from synthetic import G, k_of

from wavetank import theory

T, H = 1.25, 0.6
OMEGA, K, CG = 2 * np.pi / T, 2 * np.pi / 2.26964, 1.12577


def test_shoaling_keeps_the_power():
    assert theory.shoaling(T, 100, H) == approx(np.sqrt(G / OMEGA / 2 / CG), rel=1e-5)
    assert theory.shoaling(200, 1.6, 0.1) == approx(2, rel=1e-3)  # Green's law


def test_velocity_and_pressure():
    z = np.array([0, -0.25, -H])
    u, w = theory.orbital_velocity(0.1, T, H, z)
    assert u == approx(0.05 * OMEGA * np.cosh(K * (H + z)) / np.sinh(K * H), rel=1e-5)
    assert w == approx(0.05 * OMEGA * np.sinh(K * (H + z)) / np.sinh(K * H), rel=1e-5)
    assert theory.orbital_velocity(0.1, T, H, 0, phase=np.pi / 2) == approx((0, 0.05 * OMEGA))
    assert theory.dynamic_pressure(0.1, T, H, z) == approx(490.5 * np.cosh(K * (H + z)) / np.cosh(K * H), rel=1e-5)
    assert theory.dynamic_pressure(0.1, 0.3, 5000, -5000) == 0
    with pytest.raises(theory.InputError, match="outside the water"):
        theory.orbital_velocity(0.1, T, H, 0.3)


def test_power_is_the_work_of_pressure():
    work = quad(lambda z: theory.dynamic_pressure(0.1, T, H, z) * theory.orbital_velocity(0.1, T, H, z)[0] / 2, -H, 0)
    assert theory.energy_density(0.1) == approx(12.2625)
    assert theory.wave_power(0.1, T, H) == approx(work[0]) == approx(12.2625 * CG, rel=1e-5)


def test_stokes_second_order_against_raschii():
    wave, phase = raschii.StokesWave(0.06, H, 2.26964, N=2), np.linspace(0, 6, 7)
    assert theory.stokes_elevation(0.06, T, H, phase) == approx(wave.surface_elevation(phase / K) - H, abs=1e-7)
    assert theory.stokes_second_harmonic(0.1, 1, 1e4) == approx((2 * np.pi) ** 2 / G * 0.05**2 / 2)


def test_wall_damping():
    layer, s = np.sqrt(1e-6 / (2 * OMEGA)), np.sinh(2 * K * H)
    assert theory.wall_damping(T, H, 1.6) == approx(2 * K / 1.6 * layer * (1.6 * K + s) / (2 * K * H + s), rel=1e-5)
    assert theory.wall_damping(T, 1e4, 1.6) == approx(2 * OMEGA**2 / G / 1.6 * layer)


@pytest.mark.parametrize(
    ("height", "period", "depth", "name"),
    [
        (0.004, 1, 1, "linear"),
        (0.04, 1, 1, "stokes2"),
        (0.15, 1, 1, "stokes5"),
        (0.1, 3, 0.3, "cnoidal"),
        (0.3, 1, 1, "breaking"),
    ],
)
def test_applicable_theory(height, period, depth, name):
    assert theory.applicable_theory(height, period, depth) == name


def test_sheared_current():
    omega = np.array([0, 2.0, 5.0, 12.0])
    assert theory.sheared_wavenumber(omega, H, [-H, 0], [0.2, 0.2]) == approx(k_of(omega, H, 0.2), rel=1e-12)
    z, velocity = [0, -0.1, -0.4], [-0.3, -0.2, 0.05]
    k = theory.sheared_wavenumber(5.0, H, z, velocity)
    weighted = quad(lambda s: np.interp(s, z[::-1], velocity[::-1]) * np.cosh(2 * k * (H + s)), -H, 0, points=z[1:])[0]
    assert np.sqrt(G * k * np.tanh(k * H)) + 2 * k**2 * weighted / np.sinh(2 * k * H) == approx(5, rel=1e-10)
    assert theory.sheared_wavenumber(1, 28, [0], [-2]) == approx(0.1995, abs=1e-4)
    with pytest.raises(theory.InputError, match="blocked"):
        theory.sheared_wavenumber(1, 28, [-28, 0], [-2.5, -3])


def test_froude_scaling_of_norgaard_and_poulsen():
    factors = [theory.to_full_scale(1, name, 51.8, density_ratio=1.02) for name in ("time", "force", "stiffness")]
    assert factors == approx([7.197, 141772, 2736.9], rel=5e-5)
    assert factors == approx([7.20, 1.41e5, 2.73e3], rel=6e-3)


@pytest.mark.parametrize(
    ("name", "power", "mass"),
    [
        ("length", 1, 0),
        ("velocity", 0.5, 0),
        ("mass", 3, 1),
        ("torque", 4, 1),
        ("power", 3.5, 1),
        ("Power per meter", 2.5, 1),
        ("damping", 2.5, 1),
    ],
)
def test_froude_powers_both_ways(name, power, mass):
    assert theory.to_full_scale(2, name, 30, density_ratio=1.025) == approx(2 * 30**power * 1.025**mass)
    assert theory.to_model_scale([30**power * 1.025**mass], name, 30, density_ratio=1.025) == approx([1])


def test_an_unknown_quantity():
    with pytest.raises(theory.InputError, match="'torque'"):
        theory.to_full_scale(1, "torqe", 30)
