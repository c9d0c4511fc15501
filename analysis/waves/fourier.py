"""The sensors' signals as Fourier amplitudes, with one scaling for every kind of run.

A signal is √2 Re Σ z exp(iω(t - start)), so |z|² is the variance of a component. A regular train has a few components,
which are its harmonics. A sea or a burst has one for each frequency of a transform.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Self

import numpy as np

from ...plumbing import Complexes, Flags, Floats, Indices
from ...plumbing.system.parallel import parallel_map
from ..probes.envelopes import harmonic_carriers
from ..probes.traces import Trace, Window
from ..signal.time_series import fast_length, running_mean, tukey
from ..signal.uncertainty import TINY, Z95, ErrorSource, Uncertain, error_term, new_sources, norm, scatter_term

# Scatter is judged from this many parts of a window, or groups of components. Finer parts are not independent.
SCATTER_GROUPS = 10
# Each end of a sea is tapered over this share, as Goda (2010) does, unless the window is whole repeats.
TAPERED = 0.05
# Neighbouring components are not independent under a taper, so this many go into a group together.
_NEIGHBOURS = 3
# A few steady waves have most of their variance in this many components.
_IN_A_FEW_WAVES, _MOSTLY = 20, 0.9


@dataclass(frozen=True, eq=False)
class FourierTransform:
    """A Fourier transform of `size` samples from the time `start`, of which the `taper` covers the first ones."""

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
    def of_a_sea(cls, traces: Sequence[Trace], window: Window, period: float, *, repeats: bool = False) -> Self:
        """Return the transform of a window in one piece: in short segments, far probes would see other waves."""
        first = traces[0]
        part = first.part(window)
        count = part.stop - part.start
        taper = np.ones(count) if repeats else tukey(count, TAPERED)
        gaps = np.flatnonzero(np.any([trace.lost[part] for trace in traces], axis=0))
        if gaps.size:  # every sensor gives up what any has lost, and fades out and in over two periods
            index = np.arange(count)
            nearest = gaps[np.searchsorted((gaps[1:] + gaps[:-1]) / 2, index)]
            periods_away = np.abs(index - nearest) / (period * first.rate)
            taper = taper * np.sin(np.pi / 2 * np.minimum(periods_away / 2, 1)) ** 2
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
        """Return the place of these frequencies in the whole transform."""
        return np.rint(frequency / self.step).astype(np.intp)

    def samples_of(self, trace: Trace, values: np.ndarray) -> np.ndarray:
        """Return those of a trace's `values` that the taper covers, with zeros beyond the ends of the record."""
        first = round((self.start - trace.start) * self.rate)
        inside = values[max(first, 0) : max(first + self.taper.size, 0)]
        before = min(max(-first, 0), self.taper.size)
        return (
            inside
            if inside.size == self.taper.size
            else np.pad(inside, (before, self.taper.size - before - inside.size))
        )

    def components(self, samples: Floats, frequency: Floats) -> Complexes:
        """Return the amplitudes of these samples at these of the transform's frequencies."""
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
    """How much a sum over a sea's components scatters, judged by dealing them into groups.

    Of a signal that was played `repeats` times, only every so many components have any waves.
    The height of waves that are not `random`, such as wave groups, would be the same again. Only their ratios scatter.
    """

    step: float
    repeats: int = 1
    random: bool = True
    sources: tuple[ErrorSource, ...] = field(
        default_factory=lambda: new_sources("scatter", SCATTER_GROUPS, SCATTER_GROUPS - 1)
    )

    def error_of(self, values: Floats, frequency: Floats, power: Floats) -> Uncertain:
        """Return the sampling error of the sum of these values. `power` is the variance that each stands for."""
        width = self.repeats if self.repeats > 1 or not self.random else _NEIGHBOURS
        group = np.rint(frequency / self.step).astype(int) // width % SCATTER_GROUPS
        if not self.random:  # a ratio may change with frequency, so it is held against that of the neighbours
            near = 2 * SCATTER_GROUPS * width
            values = values - power * running_mean(values, near) / (np.abs(running_mean(power, near)) + TINY)
        deviations = np.bincount(group, values, SCATTER_GROUPS) - values.sum() / SCATTER_GROUPS
        return Uncertain(0.0, self.sources, deviations * np.sqrt(SCATTER_GROUPS / (SCATTER_GROUPS - 1)))


@dataclass(frozen=True, eq=False)
class FourierAmplitudes:
    """The complex amplitude `z` of each component (first axis) at each sensor (second axis), with its scatter.

    `noise` is the variance that the sensors' noise adds to each. Phases are those at the time `start`.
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
        """The angular frequencies (rad/s) of the waves in each component."""
        return 2 * np.pi * (self.frequency if self.reassigned is None else self.reassigned)

    @property
    def power(self) -> Floats:
        """Each component's variance, as the mean over the sensors."""
        return np.mean(np.abs(self.z.value) ** 2, axis=1)

    def at(self, sensors: Sequence[Trace]) -> Self:
        """Return the amplitudes at these sensors alone."""
        names = [sensor.name for sensor in self.sensors]
        columns = [names.index(sensor.name) for sensor in sensors]
        return replace(self, sensors=tuple(sensors), z=self.z[:, columns], noise=self.noise[:, columns])

    def only(self, components: slice | Flags) -> Self:
        """Return these components alone."""
        own = {"frequency": self.frequency, "z": self.z, "noise": self.noise, "reassigned": self.reassigned}
        return replace(self, **{name: values[components] for name, values in own.items() if values is not None})

    def within(self, band: tuple[float, float]) -> Flags:
        """Return which components lie in this band (Hz)."""
        return (self.frequency >= band[0] * (1 - 1e-9)) & (self.frequency <= band[1] * (1 + 1e-9))

    def of(self, sensor: Trace) -> Uncertain:
        """Return one sensor's amplitudes, with the error of its gain."""
        return self.at([sensor]).z[:, 0] * (1 + error_term("gain", sensor.gain_u95 / Z95, sensor.name))

    def total(self, values: Uncertain) -> Uncertain:
        """Return the sum of a real quantity over the components, with a sea's sampling error."""
        if not self.sampling:
            return values.sum()
        return values.sum() + self.sampling.error_of(values.value, self.frequency, self.power * (values.value != 0))

    def rms(self, wave: Uncertain, excess: Floats | float = 0.0, limits: tuple[float, float] = (0, 0)) -> Uncertain:
        """Return the root mean square of a wave. `excess` (for each component) and `limits` are as for `norm`."""
        size = norm(wave, float(np.sum(excess)), limits)
        if not self.sampling:
            return size
        variance = np.abs(wave.value) ** 2 - excess
        scatter = self.sampling.error_of(variance, self.frequency, self.power * (wave.value != 0))
        # The root of a variance that is near zero is not known better than the root of its error.
        return size + scatter / max(2 * size.value, np.sqrt(Z95 * scatter.standard), TINY)


def fourier_amplitudes(
    traces: Sequence[Trace], transform: FourierTransform, band: tuple[float, float], floors: Sequence[float] = (0.0,)
) -> FourierAmplitudes:
    """Return the components in a band (Hz) of traces less their means. `floors` are the densities of their noise."""
    frequency = transform.frequencies(*band)

    def components_of(trace: Trace) -> Complexes:
        samples = transform.samples_of(trace, trace.level)
        return transform.components(samples - samples.mean(), frequency)

    z = np.array(parallel_map("Finding the spectra", components_of, traces, transform.size)).T
    noise = np.broadcast_to(np.multiply(floors, transform.step), z.shape)
    return FourierAmplitudes(tuple(traces), frequency, Uncertain(z), noise, transform.start, transform)


def with_leakage_reassigned(amplitudes: FourierAmplitudes) -> FourierAmplitudes:
    """Return a sea's amplitudes with the frequency of the waves in each, if the sea is a few steady waves.

    A steady wave leaks into the components about it, but keeps its own wavenumber there. A second transform, under the
    slope of the taper, tells how far each has leaked (Auger and Flandrin, 1995).
    """
    transform, power, frequency = amplitudes.transform, amplitudes.power, amplitudes.frequency
    if not transform or np.sort(power)[-_IN_A_FEW_WAVES:].sum() < _MOSTLY * power.sum():
        return amplitudes
    slope = replace(transform, taper=np.gradient(transform.taper) * transform.rate)
    under_the_slope = fourier_amplitudes(amplitudes.sensors, slope, (frequency[0], frequency[-1])).z.value
    leaked = np.mean(under_the_slope * amplitudes.z.value.conj(), axis=1).imag / (2 * np.pi)
    shift = leaked / (power + SCATTER_GROUPS * amplitudes.noise.mean(axis=1) + 1e-9 * power.max() + TINY)
    return replace(amplitudes, reassigned=np.clip(frequency - shift, frequency / 2, 2 * frequency))


def _solved(basis: Floats, samples: Floats) -> Floats:
    """Least squares, kept solvable where gaps leave too few samples."""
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
        solution = _solved(basis, levels)
    else:
        solution = np.array([_solved(basis * row, level) for level, row in zip(levels, known, strict=True)])
    residuals = (levels - solution @ basis) * known

    parts = min(max(2 * round(size / (period * first.rate)), 2), SCATTER_GROUPS)
    edges = [index * size // parts for index in range(parts + 1)]
    shares = np.array([carriers[:, start:end] @ residuals[:, start:end].T for start, end in pairwise(edges)])
    shares *= np.sqrt(2 * parts / (parts - 1)) / np.maximum(np.count_nonzero(known, axis=1), 1)
    z = (solution.T[:orders] + 1j * solution.T[orders:-1]) / np.sqrt(2) + scatter_term(shares, parts - 1)
    frequency = np.arange(1, orders + 1) / period
    return FourierAmplitudes(tuple(traces), frequency, z, np.zeros(z.value.shape), first.start)
