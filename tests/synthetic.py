"""Waves built from closed forms, with none of the code under test."""

import numpy as np
from scipy.fft import next_fast_len

from wavetank.tank import Record

G = 9.81


def k_of(omega, depth, current=0.0):
    """The dispersion relation by bisection, on the branch below blocking."""
    omega = np.asarray(omega, dtype=float)
    low, high = (
        np.zeros(omega.shape),
        (2.0 if current < 0 else 1.0) * (omega**2 / G + omega / np.sqrt(G * depth)),
    )
    for _ in range(60):
        k = (low + high) / 2
        short = np.sqrt(G * k * np.tanh(k * depth)) + k * current < omega
        low, high = np.where(short, k, low), np.where(short, high, k)
    return k[()]


def cg_of(omega, depth):
    return 2e-5 / (k_of(omega + 1e-5, depth) - k_of(omega - 1e-5, depth))


def record_of(arrays, rate=50.0, noise=0.0, seed=0, unit="m"):
    rng = np.random.default_rng(seed)
    noisy = {name: y + noise * rng.standard_normal(y.size) for name, y in arrays.items()}
    return Record.from_arrays(noisy, rate=rate, unit=unit)


def steady(probes, period=1.2, height=0.04, depth=0.6, kr=0.0, phase=0.7, duration=30.0, rate=50.0, k=None):
    """An incident and a reflected sine that have always been there."""
    t, omega = np.arange(round(duration * rate)) / rate, 2 * np.pi / period
    k = k or k_of(omega, depth)
    return {
        name: height / 2 * (np.cos(omega * t - k * x) + kr * np.cos(omega * t + k * x + phase))
        for name, x in probes.items()
    }


def train(period, height, periods=30, ramp=3, calm=10.0, after=20.0, rate=50.0):
    """The wave at the paddle: calm, a straight ramp, `periods` in all, and calm again."""
    t = np.arange(round((calm + periods * period + after) * rate)) / rate - calm
    size = np.clip(np.minimum(t, periods * period - t) / max(ramp * period, 1e-9), 0, 1)
    return height / 2 * size * np.sin(2 * np.pi * t / period)


def flume(wave, probes, depth=0.6, rate=50.0, at=None, kr=0.0, kt=1.0, length=None, beach=0.0, paddle=0.0):
    """Carry `wave` down a linear flume with a thin structure `at` some x, a beach and a reflecting paddle.

    kr and kt are complex numbers, or functions of the frequency in Hz.
    """
    size = next_fast_len(6 * wave.size)
    f = np.fft.rfftfreq(size, 1 / rate)
    k = k_of(2 * np.pi * f, depth) - 1j * 0.5 * np.clip(f - 3, 0, None) ** 2  # ripples die, rather than wrap round
    kr, kt = (c(f) if callable(c) else c for c in (kr, kt))
    length = length or max(probes.values()) + 1
    at = length if at is None else at
    before, behind = np.exp(-2j * k * at), np.exp(-2j * k * (length - at))
    through = kt / (1 - kr * beach * behind)
    back = kr + kt * beach * behind * through
    sent = np.fft.rfft(wave, size) * sum((paddle * back * before) ** n for n in range(4))
    shapes = {
        name: np.exp(-1j * k * x) + back * np.exp(-1j * k * (2 * at - x))
        if x < at
        else through * (np.exp(-1j * k * x) + beach * np.exp(-1j * k * (2 * length - x)))
        for name, x in probes.items()
    }
    return {name: np.fft.irfft(sent * shape, size)[: wave.size] for name, shape in shapes.items()}


def codes(result):
    return {warning.code for warning in result.warnings}
