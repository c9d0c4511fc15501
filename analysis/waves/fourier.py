"""The sensors' signals as Fourier amplitudes, with one scaling for every kind of run.

A signal is √2 Re Σ z exp(iω(t - start)), so |z|² is the variance of a component. A regular train has a few components,
which are its harmonics. A sea or a burst has one component for each frequency of a Fourier transform.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from ...plumbing import Complexes, Flags, Floats, Indices
from ...plumbing.system.parallel import parallel_map
from ..probes.envelopes import harmonic_carriers
from ..probes.traces import Trace, Window
from ..signal.spectra import TAPER_SHARE
from ..signal.time_series import fast_length, running_mean, tukey
from ..signal.uncertainty import TINY, Z95, ErrorSource, Uncertain, error_term, new_sources, norm, scatter_term

# Scatter is estimated from this many parts of a window, or groups of components. Finer parts are not independent.
SCATTER_GROUPS = 10
# Neighbouring components are not independent under a taper, so this many go into a group together.
_CORRELATED_COMPONENTS = 3
# A sea is taken for a few steady waves if this many components hold this share of its variance.
_STEADY_COMPONENTS = 20
_STEADY_SHARE = 0.9


def _fade_at_gaps(lost: Flags, period_samples: float) -> Floats:
    """Return a taper that is zero at each lost sample, and rises to one over two periods on each side."""
    gaps = np.flatnonzero(lost)
    index = np.arange(lost.size)
    nearest_gap = gaps[np.searchsorted((gaps[1:] + gaps[:-1]) / 2, index)]
    periods_away = np.abs(index - nearest_gap) / period_samples
    return np.sin(np.pi / 2 * np.minimum(periods_away / 2, 1)) ** 2


@dataclass(frozen=True, eq=False)
class FourierTransform:
    """A Fourier transform of `size` samples from the time `start` (s). The `taper` covers the first ones."""

    rate: float
    start: float
    size: int
    taper: Floats = field(repr=False)
    scale: float

    @classmethod
    def tapered(cls, rate: float, start: float, size: int, taper: Floats) -> Self:
        """Return the transform whose components add up to the variance under the taper."""
        return cls(rate, start, size, taper, float(np.sqrt(2 / (size * (taper @ taper) + TINY))))

    @classmethod
    def of_a_sea(
        cls, traces: Sequence[Trace], window: Window, period: float, *, repeats: bool = False, ramp: float | None = None
    ) -> Self:
        """Return the transform of a window in one piece. In short segments, far probes would see different waves.

        Each end is tapered over a share of the window, or over `ramp` periods. A window of whole `repeats` needs no
        taper. What any sensor has lost is left out at all of them.
        """
        first = traces[0]
        part = first.part(window)
        count = part.stop - part.start
        tapered_share = min(ramp * period * first.rate / count, 0.5) if ramp else TAPER_SHARE
        taper = np.ones(count) if repeats else tukey(count, tapered_share)
        lost = np.any([trace.lost[part] for trace in traces], axis=0)
        if lost.any():
            taper = taper * _fade_at_gaps(lost, period * first.rate)
        size = count if repeats else fast_length(count)
        return cls.tapered(first.rate, first.start + part.start / first.rate, size, taper)

    @property
    def step(self) -> float:
        """The step in frequency (Hz) from one component to the next."""
        return self.rate / self.size

    @property
    def window(self) -> Window:
        """The times that the taper covers."""
        return self.start, self.start + self.taper.size / self.rate

    def frequencies(self, low: float, high: float) -> Floats:
        """Return the frequencies of the components from `low` to `high` (Hz), without the mean."""
        first = max(int(np.ceil(low / self.step - 1e-9)), 1)
        last = min(int(high / self.step + 1e-9), self.size // 2)
        return np.arange(first, last + 1) * self.step

    def index_of(self, frequency: Floats) -> Indices:
        """Return the index of these frequencies in the whole transform."""
        return np.rint(frequency / self.step).astype(np.intp)

    def samples_of(self, trace: Trace, values: np.ndarray) -> np.ndarray:
        """Return those of a trace's `values` that the taper covers, with zeros beyond the ends of the record."""
        count = self.taper.size
        first = round((self.start - trace.start) * self.rate)
        inside = values[max(first, 0) : max(first + count, 0)]
        if inside.size == count:
            return inside
        before = min(max(-first, 0), count)
        return np.pad(inside, (before, count - before - inside.size))

    def components(self, samples: Floats, frequency: Floats) -> Complexes:
        """Return the amplitudes of these samples at some of the transform's frequencies."""
        return self.scale * np.fft.rfft(samples * self.taper, self.size)[self.index_of(frequency)]

    def tapered_series(self, z: Complexes, frequency: Floats) -> Floats:
        """Return the samples that these components make up, with the taper still on them."""
        spectrum = np.zeros(self.size // 2 + 1, dtype=complex)
        spectrum[self.index_of(frequency)] = z / self.scale
        return np.fft.irfft(spectrum, self.size)[: self.taper.size]

    def series(self, z: Complexes, frequency: Floats) -> Floats:
        """Return the signal that these components make up. It is NaN where the taper has left too little of it."""
        return self.tapered_series(z, frequency) / np.where(self.taper > 0.5, self.taper, np.nan)


@dataclass(frozen=True, eq=False)
class SamplingError:
    """The random error of a sum over a sea's components, from the scatter between interleaved groups of them.

    A signal that was played `repeats` times has waves only in one of every so many components. Waves that are not
    `random`, such as wave groups, would have the same height in another run, so only their ratios scatter.
    """

    step: float
    repeats: int = 1
    random: bool = True
    sources: tuple[ErrorSource, ...] = field(
        default_factory=lambda: new_sources("scatter", SCATTER_GROUPS, SCATTER_GROUPS - 1)
    )

    def error_of(self, values: Floats, frequency: Floats, power: Floats) -> Uncertain:
        """Return the sampling error of the sum of these values. `power` is the variance that each stands for."""
        neighbours = self.repeats if self.repeats > 1 or not self.random else _CORRELATED_COMPONENTS
        group = np.rint(frequency / self.step).astype(int) // neighbours % SCATTER_GROUPS
        if not self.random:  # A ratio may change with frequency, so only its departure from the local mean counts.
            span = 2 * SCATTER_GROUPS * neighbours
            values = values - power * running_mean(values, span) / (running_mean(power, span) + TINY)
        deviations = np.bincount(group, values, SCATTER_GROUPS) - values.sum() / SCATTER_GROUPS
        return Uncertain(0.0, self.sources, deviations * np.sqrt(SCATTER_GROUPS / (SCATTER_GROUPS - 1)))


@dataclass(frozen=True, eq=False)
class FourierAmplitudes:
    """The complex amplitude `z` of each component (first axis) at each sensor (second axis), with its scatter.

    `noise` is the variance that the sensors' noise adds to each amplitude. Phases are those at the time `start` (s).
    If steady waves leak into a component, `reassigned` has their frequency (Hz).
    """

    sensors: tuple[Trace, ...]
    frequency: Floats = field(repr=False)
    z: Uncertain = field(repr=False)
    noise: Floats = field(repr=False)
    start: float
    transform: FourierTransform | None = None
    sampling: SamplingError | None = None
    reassigned: Floats | None = field(default=None, repr=False)

    @property
    def omega(self) -> Floats:
        """The angular frequency (rad/s) of the waves in each component."""
        return 2 * np.pi * (self.frequency if self.reassigned is None else self.reassigned)

    @cached_property
    def power(self) -> Floats:
        """Each component's variance, as the mean over the sensors."""
        return np.mean(np.abs(self.z.value) ** 2, axis=1)

    def _column_of(self, sensor: Trace) -> int:
        return [each.name for each in self.sensors].index(sensor.name)

    def at(self, sensors: Sequence[Trace]) -> Self:
        """Return the amplitudes at these sensors alone."""
        columns = [self._column_of(sensor) for sensor in sensors]
        return replace(self, sensors=tuple(sensors), z=self.z[:, columns], noise=self.noise[:, columns])

    def only(self, components: slice | Flags) -> Self:
        """Return these components alone."""
        return replace(
            self,
            frequency=self.frequency[components],
            z=self.z[components],
            noise=self.noise[components],
            reassigned=None if self.reassigned is None else self.reassigned[components],
        )

    def within(self, band: tuple[float, float]) -> Flags:
        """Return which components lie in this band (Hz)."""
        return (self.frequency >= band[0] * (1 - 1e-9)) & (self.frequency <= band[1] * (1 + 1e-9))

    def of(self, sensor: Trace) -> Uncertain:
        """Return one sensor's amplitudes, with the error of its gain."""
        return self.z[:, self._column_of(sensor)] * (1 + error_term("gain", sensor.gain_u95 / Z95, sensor.name))

    def total(self, values: Uncertain) -> Uncertain:
        """Return the sum of a real quantity over the components, with a sea's sampling error."""
        if not self.sampling:
            return values.sum()
        power = np.where(values.value != 0, self.power, 0)
        return values.sum() + self.sampling.error_of(values.value, self.frequency, power)

    def rms(self, wave: Uncertain, excess: Floats | float = 0.0, limits: tuple[float, float] = (0, 0)) -> Uncertain:
        """Return the root mean square of a wave, √Σ|z|². `excess` (by component) and `limits` are as for `norm`."""
        size = norm(wave, float(np.sum(excess)), limits)
        if not self.sampling:
            return size
        variance = np.abs(wave.value) ** 2 - excess
        scatter = self.sampling.error_of(variance, self.frequency, np.where(wave.value != 0, self.power, 0))
        # The root of a variance that is near zero is not known better than the root of its error.
        return size + scatter / max(2 * size.value, np.sqrt(Z95 * scatter.standard), TINY)


def fourier_amplitudes(
    traces: Sequence[Trace], transform: FourierTransform, band: tuple[float, float], floors: Sequence[float] = (0.0,)
) -> FourierAmplitudes:
    """Return the traces' components in a band (Hz). `floors` are the densities of their noise."""
    frequency = transform.frequencies(*band)

    def components_of(trace: Trace) -> Complexes:
        samples = transform.samples_of(trace, trace.level)
        return transform.components(samples - samples.mean(), frequency)

    z = np.array(parallel_map("Finding the spectra", components_of, traces, transform.size)).T
    noise = np.broadcast_to(np.multiply(floors, transform.step), z.shape)
    return FourierAmplitudes(tuple(traces), frequency, Uncertain(z), noise, transform.start, transform)


def with_leakage_reassigned(amplitudes: FourierAmplitudes) -> FourierAmplitudes:
    """Return a sea's amplitudes with the frequency of the waves in each, if the sea is a few steady waves.

    A steady wave leaks into the components around it, but it keeps its own wavenumber there. A second transform z',
    under the derivative of the taper, tells how far it has leaked: Im(z' z*) / (2π|z|²) (Auger and Flandrin, 1995).
    """
    transform = amplitudes.transform
    power = amplitudes.power
    if not transform or np.sort(power)[-_STEADY_COMPONENTS:].sum() < _STEADY_SHARE * power.sum():
        return amplitudes
    frequency = amplitudes.frequency
    derivative = replace(transform, taper=np.gradient(transform.taper) * transform.rate)
    z_derivative = fourier_amplitudes(amplitudes.sensors, derivative, (frequency[0], frequency[-1])).z.value
    cross_power = np.mean(z_derivative * amplitudes.z.value.conj(), axis=1).imag / (2 * np.pi)
    # A component that is little more than noise keeps its own frequency.
    floor = SCATTER_GROUPS * amplitudes.noise.mean(axis=1) + 1e-9 * power.max() + TINY
    shift = cross_power / (power + floor)
    return replace(amplitudes, reassigned=np.clip(frequency - shift, frequency / 2, 2 * frequency))


def _least_squares(basis: Floats, samples: Floats) -> Floats:
    """Return the coefficients of the `basis`. A tiny ridge keeps this solvable where gaps leave too few samples."""
    return np.linalg.solve(basis @ basis.T + 1e-9 * np.eye(len(basis)), basis @ samples.T).T


def fit_harmonics(traces: Sequence[Trace], window: Window, period: float) -> FourierAmplitudes:
    """Return the first harmonics of regular waves in a window, by least squares.

    Their scatter is found from how they differ from one part of the window to the next.
    """
    first = traces[0]
    part = first.part(window)
    size = part.stop - part.start
    carriers = harmonic_carriers(part, period, first.rate)
    orders = len(carriers)
    basis = np.vstack([carriers.real, carriers.imag, np.ones(size)])
    levels = np.array([trace.level[part] for trace in traces])
    known = ~np.array([trace.lost[part] for trace in traces])
    if known.all():
        solution = _least_squares(basis, levels)
    else:
        solution = np.array([_least_squares(basis * row, level) for level, row in zip(levels, known, strict=True)])
    z = (solution.T[:orders] + 1j * solution.T[orders:-1]) / np.sqrt(2)

    residuals = (levels - solution @ basis) * known
    half_periods = 2 * round(size / (period * first.rate))
    parts = min(max(half_periods, 2), SCATTER_GROUPS)
    edges = [index * size // parts for index in range(parts + 1)]
    deviations = np.array([carriers[:, start:end] @ residuals[:, start:end].T for start, end in pairwise(edges)])
    deviations *= np.sqrt(2 * parts / (parts - 1)) / np.maximum(np.count_nonzero(known, axis=1), 1)

    frequency = np.arange(1, orders + 1) / period
    with_scatter = z + scatter_term(deviations, parts - 1)
    return FourierAmplitudes(tuple(traces), frequency, with_scatter, np.zeros(z.shape), first.start)
