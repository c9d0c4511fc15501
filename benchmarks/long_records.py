"""Crossings and spectra beside bare versions, and an hour of 16 probes."""

import tracemalloc

import numpy as np
from scipy import signal
from timing import best_of, verdict

from wavetank.analysis import analyse
from wavetank.analysis.signal.crossings import find_waves
from wavetank.analysis.signal.spectra import welch
from wavetank.tank import Record, make_tank
from wavetank.theory import jonswap, wavenumber

RATE, RANDOM = 100.0, np.random.default_rng(0)


def sea(size, transfers):
    f = np.fft.rfftfreq(size, 1 / RATE)
    lines = size * np.sqrt(jonswap(f, 0.08, 1.5) * (f < 2.5) * f[1] / 2) * np.exp(2j * np.pi * RANDOM.random(f.size))
    k = wavenumber(2 * np.pi * f, 0.6)
    return [np.fft.irfft(lines * transfer(k), size) for transfer in transfers]


def bare_heights(y):
    up = np.flatnonzero((y[:-1] < 0) & (y[1:] >= 0)) + 1
    return (np.maximum.reduceat(y, up) - np.minimum.reduceat(y, up))[:-1]


(y,) = sea(10_000_000, [np.ones_like])
assert np.allclose(find_waves(y, RATE).height, bare_heights(y), rtol=0, atol=1e-4)
ours, bare = best_of(7, lambda: find_waves(y, RATE), lambda: bare_heights(y))
print(f"crossings on 1e7 samples: {ours / bare:.2f} of a bare reduceat {verdict(ours / bare, 4)}")

assert np.allclose(welch(y, RATE, 8192)[0], signal.welch(y, RATE, nperseg=8192)[1], rtol=1e-6, atol=1e-15)
ours, scipys = best_of(5, lambda: welch(y, RATE, 8192), lambda: signal.welch(y, RATE, nperseg=8192))
print(f"spectrum of 1e7 samples: {ours / scipys:.2f} of scipy.signal.welch {verdict(ours / scipys, 1.2)}")

offsets = np.array([0, 0.15, 0.4, 0.75, 1.2, 1.8, 2.5, 3.3])
probes = {f"P{i}": float(x) for i, x in enumerate([*(5 + offsets), *(14 + offsets)])}
transfers = [
    lambda k, x=x: np.exp(-1j * k * x) * (1 + 0.3 * np.exp(-2j * k * (11 - x)) if x < 11 else 0.7)
    for x in probes.values()
]
tank = make_tank(depth=0.6, probes=probes, structure={"kind": "block", "x": 11.0, "length": 0.5, "height": 0.3})
noisy = [y + 2e-4 * RANDOM.standard_normal(y.size) for y in sea(360_000, transfers)]
record = Record.from_arrays(dict(zip(probes, noisy, strict=True)), rate=RATE, unit="m")
tracemalloc.start()
result = analyse(record, tank)
gigabytes = (tracemalloc.get_traced_memory()[1] + record.values.nbytes) / 1e9
tracemalloc.stop()
assert np.allclose([result.kr.value, result.kt.value, result.incident_height.value], [0.3, 0.7, 0.08], rtol=0.02)
(seconds,) = best_of(3, lambda: analyse(record, tank))
print(f"an hour of 16 probes: {seconds:.2f} s {verdict(seconds, 3)}, {gigabytes:.2f} GB {verdict(gigabytes, 1)}")
