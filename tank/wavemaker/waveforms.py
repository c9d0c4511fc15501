"""Ramps, bursts and sums of sine waves. The real and the simulated paddle both use them.

In this package, a complex amplitude multiplies exp(+iωt). The `theory` package uses exp(-iωt).
"""

from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Complexes, Floats, Values
from ...plumbing.spline import EvenSpline

# By default, waves grow to full height in this many periods.
RAMP_PERIODS = 3.0


def ramp_envelope(time: Floats, on: float, off: float, ramp: float) -> Floats:
    """Return an envelope that rises from 0 to 1 after the time `on`, and falls to 0 after the time `off`.

    Each change lasts `ramp` seconds, and has the shape of a squared sine.
    """
    if not ramp:
        return ((time >= on) & (time < off)).astype(float)
    rising = np.clip((time - on) / ramp, 0, 1)
    falling = np.clip(1 - (time - off) / ramp, 0, 1)
    return (np.sin(np.pi / 2 * rising) * np.sin(np.pi / 2 * falling)) ** 2


def flat_top(values: Floats, first: float, last: float, ramp: float) -> Floats:
    """Return 1 for the values from `first` to `last`, and fade to 0 over a `ramp` outside them."""
    return ramp_envelope(values, first - ramp, last, ramp)


def transform_size(samples: int) -> int:
    """Return a quick length for a Fourier transform of so many samples, which leaves a fifth more for zeros."""
    return 2 ** int(np.ceil(np.log2(1.2 * samples)))


def burst_train(time: Floats, period: float, strokes: int, interval: float, ramp: float = 0.0) -> Floats:
    """Return bursts of whole sine strokes of unit amplitude, one burst every `interval` seconds.

    The ramps of a burst are within its strokes.
    """
    time_in_burst = time % interval
    envelope = ramp_envelope(time_in_burst, 0, strokes * period - ramp, ramp)
    return np.sin(2 * np.pi * time_in_burst / period) * envelope


@dataclass(frozen=True, eq=False)
class WaveComponents:
    """Sine waves, each with a `frequency` (Hz), a complex `amplitude` (m) and a `direction` (rad).

    If there is a `repeat_period` (s), every frequency is a harmonic of it.
    """

    frequency: Floats = field(repr=False)
    amplitude: Complexes = field(repr=False)
    direction: Floats = field(repr=False)
    repeat_period: float | None = None

    @property
    def variance(self) -> Floats:
        """The variance of each component (m²)."""
        return np.abs(self.amplitude) ** 2 / 2

    def time_series(self, rate: float, first: int, count: int, factors: Values | Complexes = 1.0) -> Floats:
        """Return the sum of the components, each times its factor, at `count` samples from number `first`.

        A repeat period must be a whole number of samples at this `rate` (Hz).
        """
        amplitudes = self.amplitude * factors
        samples = np.arange(first, first + count)
        if not self.repeat_period:
            total = np.zeros(count)
            for frequency, amplitude in zip(self.frequency, amplitudes, strict=True):
                total += (amplitude * np.exp(2j * np.pi * frequency * samples / rate)).real
            return total
        repeat_size = round(self.repeat_period * rate)
        harmonics = np.round(self.frequency * self.repeat_period).astype(int)
        spectrum = np.zeros(repeat_size // 2 + 1, dtype=complex)
        np.add.at(spectrum, harmonics, amplitudes * repeat_size / 2)
        return np.fft.irfft(spectrum, repeat_size)[samples % repeat_size]


def resampled(values: Floats, start: float, rate: float, time: Floats) -> Floats:
    """Return a series from this `start` (s) and at this `rate` (Hz) at other times (s). It is zero beyond its ends."""
    is_within = (time >= start) & (time <= start + (values.size - 1) / rate)
    at_times = np.zeros(time.size)
    at_times[is_within] = EvenSpline(values).at((time[is_within] - start) * rate)
    return at_times
