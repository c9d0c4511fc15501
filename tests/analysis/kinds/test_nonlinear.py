"""Bound waves and solitary waves."""

import numpy as np
import pytest
from pytest import approx
from random_flume import bound
from synthetic import G, codes, k_of, record_of

from wavetank.analysis import analyse
from wavetank.tank import make_tank
from wavetank.theory.waves.interaction import interaction_kernels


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
