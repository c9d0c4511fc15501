"""Waves built from closed forms, with none of the code under test."""

import numpy as np
from scipy.fft import next_fast_len

from wavetank.tank import Record

G = 9.81


def k_of(omega, depth, current=0.0):
    """The dispersion relation by bisection, on the branch below blocking."""
    omega = np.asarray(omega, dtype=float)
    low = np.zeros(omega.shape)
    high = (2.0 if current < 0 else 1.0) * (omega**2 / G + omega / np.sqrt(G * depth))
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
    size = next_fast_len(wave.size + round(400 * rate))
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


def jonswap_shape(f, tp, gamma):
    r = np.maximum(f * tp, 0.1)
    return r**-5 * np.exp(-1.25 * r**-4) * gamma ** np.exp(-0.5 * ((r - 1) / np.where(r < 1, 0.07, 0.09)) ** 2)


def sea(
    probes, hm0=0.06, tp=1.5, gamma=3.3, depth=0.6, duration=600, rate=20, kr=0.0, kt=1.0, at=11.0, seed=0, repeat=None
):
    """A random-phase sea that has always been running, with a structure `at` some x. Also gives the incident wave.

    kr and kt may be functions of the frequency. Without a `repeat` period, it is cut from a longer signal.
    """
    size = round((repeat or 3.7 * duration) * rate)
    f = np.fft.rfftfreq(size, 1 / rate)
    shape = jonswap_shape(f, tp, gamma) * (f * tp < 3.5)
    lines = (
        hm0
        / 4
        * np.sqrt(shape / shape.sum() / 2)
        * size
        * np.exp(2j * np.pi * np.random.default_rng(seed).random(f.size))
    )
    k = k_of(2 * np.pi * f, depth)
    (kr, kt) = (c(f) if callable(c) else c for c in (kr, kt))

    def series(transfer):
        return np.resize(np.fft.irfft(lines * transfer, size), round(duration * rate))

    waves = {
        name: series(np.exp(-1j * k * x) + kr * np.exp(-1j * k * (2 * at - x)) if x < at else kt * np.exp(-1j * k * x))
        for name, x in probes.items()
    }
    return waves, series(np.exp(-1j * k * min(probes.values())))


def strokes(period, height=0.04, count=10, every=60.0, each=3, rate=100.0):
    """The wave at the paddle: a few strokes, then calm, again and again."""
    t = (np.arange(round(count * every * rate)) / rate - 5) % every
    return height / 2 * np.sin(2 * np.pi * t / period) * (t < each * period)


def piston(wave, depth=0.6, rate=100.0):
    """The wave that a piston makes when it moves as `wave`."""
    kh = np.clip(k_of(2 * np.pi * np.fft.rfftfreq(wave.size, 1 / rate), depth) * depth, 1e-9, 30)
    return np.fft.irfft(np.fft.rfft(wave) * 2 * (np.cosh(2 * kh) - 1) / (np.sinh(2 * kh) + 2 * kh), wave.size)


def with_drop_outs(y, value, rng, longest=10):
    """2 % of the samples set to `value`, in runs of 1 to `longest`; and how many that is."""
    hit = np.zeros(y.size, dtype=bool)
    while hit.mean() < 0.02:
        start = rng.integers(y.size)
        hit[start : start + rng.integers(1, longest + 1)] = True
    return np.where(hit, value, y), int(hit.sum())


def ring(radius=0.45, x=10.0, y=4.0):
    angles = np.radians(18 + 72 * np.arange(5))
    return {
        name: {"x": x + radius * np.cos(a), "y": y + radius * np.sin(a)}
        for name, a in zip("ABCDE", angles, strict=True)
    }


def short_crested(probes, seas, seed=0, duration=900, rate=10, depth=1.0, tp=1.4, noise=0.02, double=False):
    """Each sea is (direction, s), and they share an Hm0 of 0.08. `noise` is a share of the standard deviation."""
    random, size = np.random.default_rng(seed), round(2.3 * duration * rate)
    f, angles = np.fft.rfftfreq(size, 1 / rate), np.linspace(-np.pi, np.pi, 1441)
    shape, k = jonswap_shape(f, tp, 3.3) * (f * tp < 3), k_of(2 * np.pi * f, depth)
    lines = dict.fromkeys(probes, 0)
    for direction, s in (seas := seas * (20 if double else 1)):
        weights = np.cos(angles / 2) ** (2 * s)
        heading = np.radians(direction) + random.choice(angles, f.size, p=weights / weights.sum())
        z = 0.02 * np.sqrt(shape / shape.sum() / 2 / len(seas)) * size * np.exp(2j * np.pi * random.random(f.size))
        for name, at in probes.items():
            lines[name] = lines[name] + z * np.exp(-1j * k * (at["x"] * np.cos(heading) + at["y"] * np.sin(heading)))
    waves = {name: np.fft.irfft(z, size)[: duration * rate] for name, z in lines.items()}
    return record_of(waves, rate, noise * 0.02, seed)
