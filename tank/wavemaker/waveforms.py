"""Waves in time, for a real paddle and the simulated one alike. Time goes as exp(+i w t)."""

from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Complexes, Floats, Values

RAMP_PERIODS = 3.0


def faded(time: Floats, on: float, off: float, ramp: float) -> Floats:
    """Rises smoothly from zero over the `ramp` after `on`, and falls over that after `off`."""
    if not ramp:
        return 1.0 * ((time >= on) & (time < off))
    rising = np.clip((time - on) / ramp, 0, 1)
    falling = np.clip(1 - (time - off) / ramp, 0, 1)
    return (np.sin(np.pi / 2 * rising) * np.sin(np.pi / 2 * falling)) ** 2


def bursts(time: Floats, period: float, strokes: int, every: float, ramp: float = 0.0) -> Floats:
    """Whole strokes of unit amplitude, again and again. Each burst's ramps are within its strokes."""
    time = time % every
    return np.sin(2 * np.pi * time / period) * faded(time, 0, strokes * period - ramp, ramp)


@dataclass(frozen=True, eq=False)
class WaveComponents:
    """Waves by `frequency` (Hz), complex `amplitude` (m) and `direction` (rad). They are harmonics of any `repeat`."""

    frequency: Floats = field(repr=False)
    amplitude: Complexes = field(repr=False)
    direction: Floats = field(repr=False)
    repeat: float | None = None

    @property
    def variance(self) -> Floats:
        """Each line's."""
        return np.abs(self.amplitude) ** 2 / 2

    def series(self, rate: float, first: int, count: int, factors: Values | Complexes = 1.0) -> Floats:
        """Their sum at these samples, each line times its factor. A repeat must be a whole number of samples."""
        amplitude, samples = self.amplitude * factors, np.arange(first, first + count)
        if not self.repeat:
            return sum(
                (a * np.exp(2j * np.pi * f * samples / rate)).real
                for f, a in zip(self.frequency, amplitude, strict=True)
            ) + np.zeros(count)
        size = round(self.repeat * rate)
        spectrum = np.zeros(size // 2 + 1, dtype=complex)
        np.add.at(spectrum, np.round(self.frequency * self.repeat).astype(int), amplitude * size / 2)
        return np.fft.irfft(spectrum, size)[samples % size]
