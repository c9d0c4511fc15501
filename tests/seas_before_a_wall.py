"""Random seas before a wall, whose incident elevation is known. No code under test makes them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from synthetic import G, jonswap_shape, k_of, record_of

from wavetank.tank import Record, Tank, make_tank

RATE = 25.0


def _kernel(omega1, k1, omega2, k2, depth):
    """The bound elevation at ω1 + ω2 and k1 + k2, for a unit product of amplitudes. Each may have either sign.

    It follows from the free-surface conditions at second order, as in Dalzell (1999).
    """
    omega, k = omega1 + omega2, k1 + k2
    product = k1 * k2 * G**2 / (omega1 * omega2)
    forcing = 2 * omega * (omega1 * omega2 - product) + omega1**3 + omega2**3 - G**2 * (k1**2 / omega1 + k2**2 / omega2)
    resonance = omega**2 - G * k * np.tanh(k * depth)
    by_potential = np.divide(omega * forcing, resonance, out=np.zeros_like(forcing), where=np.abs(omega) > 1e-9)
    return (omega1**2 + omega2**2 + omega1 * omega2 - product - by_potential) / (2 * G)


def elevation(lines, amplitudes, k, size, depth, second_order):
    """The series of waves with these complex amplitudes on these lines of a transform, and signed wavenumbers."""
    spectrum = np.zeros(2 * size, complex)
    np.add.at(spectrum, lines, amplitudes)
    if second_order:
        omega = 2 * np.pi * lines * RATE / size
        for sign, partners in ((1, amplitudes), (-1, amplitudes.conj())):
            kernel = _kernel(omega[:, None], k[:, None], sign * omega, sign * k, depth)
            line = (lines[:, None] + sign * lines).ravel()
            bound = (kernel * np.outer(amplitudes, partners) / 2).ravel() * (line != 0)
            line %= size
            spectrum[:size] += np.bincount(line, bound.real, size) + 1j * np.bincount(line, bound.imag, size)
    return np.fft.ifft(spectrum[:size]).real * size


@dataclass(frozen=True)
class SeaBeforeAWall:
    record: Record
    tank: Tank
    at_probe: np.ndarray
    at_toe: np.ndarray


def random_sea(seed, second_order=False, waves=(250, 500), kr=None):
    rng = np.random.default_rng([33, seed])
    depth, tp = rng.uniform(0.35, 0.8), rng.uniform(1.1, 1.9)
    length = 2 * np.pi / k_of(2 * np.pi / tp, depth)
    hm0 = min(rng.uniform(0.012, 0.028) * length, 0.2 * depth, 8 * depth**3 / length**2)
    kr = rng.uniform(0.6, 1.0) if kr is None else kr
    wall = 20.0
    spacing = np.array([0, 0.1, 0.25, 0.42])[: rng.integers(3, 5)] * rng.uniform(0.9, 1.1)
    places = wall - length * (rng.uniform(1.5, 3) - spacing)

    samples = round(rng.uniform(*waves) * tp / 1.2 * RATE)
    size = round(1.2 * samples)
    lines = np.arange(int(0.55 / tp * size / RATE), int((2.6 if second_order else 4) / tp * size / RATE))
    shape = jonswap_shape(lines * RATE / size, tp, rng.uniform(1, 5))
    amplitudes = hm0 / 4 * np.sqrt(2 * shape / shape.sum()) * np.exp(2j * np.pi * rng.random(lines.size))
    k = k_of(2 * np.pi * lines * RATE / size, depth)

    def incident(x):
        return elevation(lines, amplitudes * np.exp(-1j * k * x), k, size, depth, second_order)[:samples]

    def total(x):
        both = np.append(amplitudes * np.exp(-1j * k * x), kr * amplitudes * np.exp(-1j * k * (2 * wall - x)))
        return elevation(np.tile(lines, 2), both, np.append(k, -k), size, depth, second_order)[:samples]

    probes = dict(zip("ABCD", places.tolist(), strict=False))
    signals = {name: total(x + rng.normal(0, 0.001)) * rng.normal(1, 0.005) for name, x in probes.items()}
    tank = make_tank(depth=depth, probes=probes, structure={"kind": "wall", "x": wall, "height": 2 * depth})
    return SeaBeforeAWall(record_of(signals, RATE, 1e-4, seed), tank, incident(places[0]), incident(wall))


def wave_statistics(series):
    """H1/3, H2%, Hmax and the highest crest of the up-crossing waves, from samples ten times as fine."""
    series = series - series.mean()
    fine = np.fft.irfft(np.fft.rfft(np.append(series, series[::-1])), 20 * series.size)[: 10 * series.size] * 10
    crossings = np.flatnonzero((fine[:-1] < 0) & (fine[1:] >= 0))
    heights = np.sort([np.ptp(fine[start:end]) for start, end in pairwise(crossings)])
    return {
        "height_significant": heights[-(heights.size // 3) :].mean(),
        "height_2pc": np.quantile(heights, 0.98),
        "height_max": heights[-1],
        "crest_max": fine[crossings[0] : crossings[-1]].max(),
    }


def while_known(series, waves):
    """The part of a true series in which the measured one is known. The first waves at a toe passed no probe."""
    known = np.flatnonzero(np.isfinite(waves.elevation))
    return series[known[0] : known[-1] + 1]
