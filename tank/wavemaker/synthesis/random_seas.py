"""Irregular seas: from a spectrum to sine components with random phases and directions.

A sea that repeats after T seconds has a component at each harmonic n / T. For a density S, its amplitude is
√(2 S / T) times a random complex number whose mean square is one.

A seed must give the same sea in every release, so the order in which random numbers are drawn must not change.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ....plumbing import Complexes, Floats, InputError
from ....plumbing.files.paths import PathLike
from ....plumbing.files.reading import read_bytes
from ....theory import jonswap, spreading
from ..waveforms import WaveComponents
from .options import WaveOptions

# By default, a sea is made between these multiples of its peak frequency.
DEFAULT_BAND = (0.5, 3.0)
MIN_COMPONENTS = 8
MAX_COMPONENTS = 1_000_000
# The spreading is divided into this many sectors of equal energy. In the single summation, that many neighbouring
# components take one sector each. In the double summation, each frequency has a component in every sector.
SECTORS = 24
# Phases and directions have separate random streams, so that asking for a spread sea does not change the phases.
_PHASE_STREAM = 1
_FIRST_DIRECTION_STREAM = 2


@dataclass(frozen=True, eq=False)
class TargetSpectrum:
    """The spectral `density` (m²/Hz) at some `harmonics` of the `repeat_period` (s).

    `cut_share` is the share of the original spectrum's variance that lies outside those harmonics.
    """

    harmonics: Floats = field(repr=False)
    density: Floats = field(repr=False)
    repeat_period: float
    cut_share: float

    @property
    def frequency(self) -> Floats:
        """The frequency of each harmonic (Hz)."""
        return self.harmonics / self.repeat_period

    @property
    def hm0(self) -> float:
        """The significant wave height (m), which is four times the root of the variance."""
        return float(4 * np.sqrt(self.density.sum() / self.repeat_period))


def _frequency_band(options: WaveOptions) -> tuple[float, float]:
    """Return the lowest and the highest frequency (Hz) to generate."""
    if isinstance(options.spectrum, tuple):
        low = options.spectrum[0][0]
        high = options.spectrum[-1][0]
    else:
        peak_frequency = 1 / options.peak_period()
        low = DEFAULT_BAND[0] * peak_frequency
        high = DEFAULT_BAND[1] * peak_frequency
    if options.longest:
        low = 1 / options.longest
    if options.shortest:
        high = 1 / options.shortest
    return low, high


def _unscaled_density(options: WaveOptions, frequency: Floats) -> tuple[Floats, float]:
    """Return the spectrum's density (m²/Hz) at these frequencies, and its variance (m²) over all frequencies."""
    if isinstance(options.spectrum, tuple):
        table_frequency, table_density = np.array(options.spectrum).T
        density = np.interp(frequency, table_frequency, table_density, left=0, right=0)
        return density, float(np.trapezoid(table_density, table_frequency))
    peak_frequency = 1 / options.peak_period()
    gamma = options.gamma if options.spectrum == "jonswap" else 1
    # With Hm0 = 1 m, the variance is 1/16 m².
    return np.asarray(jonswap(frequency, 1.0, 1 / peak_frequency, gamma)), 1 / 16


def target_spectrum(options: WaveOptions, repeat_period: float) -> TargetSpectrum:
    """Return the requested spectrum at the harmonics of a repeat period (s), scaled up so that it keeps its Hm0."""
    peak_frequency = 1 / options.peak_period()
    low, high = _frequency_band(options)
    if high * repeat_period > MAX_COMPONENTS:
        raise InputError(
            f"Periods down to {1 / high:.3g} s, with a repeat of {repeat_period:.4g} s, "
            "need too many frequency components. Give a longer --shortest, or a shorter repeat."
        )
    first_harmonic = max(np.ceil(low * repeat_period - 1e-9), 1)
    last_harmonic = np.floor(high * repeat_period + 1e-9)
    harmonics = np.arange(first_harmonic, last_harmonic + 1)
    density, whole_variance = _unscaled_density(options, harmonics / repeat_period)
    if np.count_nonzero(density) < MIN_COMPONENTS or not low <= peak_frequency <= high:
        longest_period = 1 / low if low else repeat_period
        raise InputError(
            f"From {1 / high:.3g} to {longest_period:.3g} s, with a repeat of {repeat_period:.4g} s, there is too "
            f"little of a spectrum that peaks at {1 / peak_frequency:.3g} s. Widen that range, or lengthen the repeat."
        )
    target_variance = (options.height / 4) ** 2 if options.height else whole_variance
    band_variance = density.sum() / repeat_period
    cut_share = float(max(1 - band_variance / whole_variance, 0))
    return TargetSpectrum(harmonics, density * target_variance / band_variance, repeat_period, cut_share)


def read_spectrum_table(path: PathLike) -> tuple[tuple[float, float], ...]:
    """Read a table of frequency (Hz) and density (m²/Hz), and return its rows in order of frequency."""
    # These are imported here, so that the simulated flume does not load the readers.
    from ...readers.formats import parse_table
    from ...readers.table import ReadOptions

    remedy = "Give jonswap, pierson-moskowitz, or the name of a file with a table."
    table = parse_table(read_bytes(Path(path), remedy), str(path), ReadOptions(), typed=True)
    headings = [f"{channel.name} {channel.unit}".casefold() for channel in table.channels]
    if len(headings) != 2 or not np.isfinite(table.values).all() or (table.values < 0).any():
        raise InputError(f"{path}: give two full columns, frequency in Hz and density in m²/Hz, with nothing negative.")
    first_column = table.channels[0]
    is_against_period = first_column.unit in ("s", "ms") or first_column.name.casefold() in ("t", "tp")
    if is_against_period or re.search("rad|omega|period", headings[0]) or re.search("rad|mm|cm", headings[1]):
        raise InputError(f"{path}: its header shows other units. Give frequency in Hz, and density in m²/Hz.")
    frequency, density = table.values[:, np.argsort(table.values[0])]
    if frequency.size < 3 or not np.diff(frequency).all() or not frequency[np.argmax(density)]:
        raise InputError(f"{path}: give three or more different frequencies, with the peak above zero.")
    return tuple(zip(frequency.tolist(), density.tolist(), strict=True))


def _random_factors(options: WaveOptions, count: int) -> Complexes:
    """Return a random complex number with a mean square of one for each harmonic, starting from the first."""
    generator = np.random.default_rng([options.seed, _PHASE_STREAM])
    if options.method == "phase":
        return np.exp(2j * np.pi * generator.random(count))
    if options.method == "complex":
        return generator.standard_normal((count, 2)) @ [1, 1j] / np.sqrt(2)
    white_noise = generator.standard_normal(2 * count + 2)
    return np.fft.rfft(white_noise)[1:-1] / np.sqrt(white_noise.size)


def long_crested_sea(options: WaveOptions, target: TargetSpectrum) -> WaveComponents:
    """Return the components of a sea that travels in one direction.

    With the method `phase`, each component has exactly its target variance. With the others, it has that on average.
    """
    harmonics = target.harmonics.astype(int)
    factors = _random_factors(options, int(harmonics[-1]))[harmonics - 1]
    amplitude = np.sqrt(2 * target.density / target.repeat_period) * factors
    direction = np.full(factors.size, np.radians(options.direction))
    return WaveComponents(target.frequency, amplitude, direction, target.repeat_period)


def _spread_directions(
    sea: WaveComponents, options: WaveOptions, max_angle: float, peak_number: int
) -> tuple[WaveComponents, float]:
    """Give the components random directions from the cos-2s spreading function, within `max_angle` degrees of x.

    Return the components, and the share of the spreading function that lies beyond that angle.
    """
    assert options.spreading
    centre = options.direction if max_angle == 180 else 0.0
    angles = np.linspace(-max_angle, max_angle, 3601) + centre
    cumulative = np.cumsum(spreading(angles, options.direction, options.spreading)) * (angles[1] - angles[0])
    generator = np.random.default_rng([options.seed, _FIRST_DIRECTION_STREAM + peak_number])
    if options.summation == "double":
        phases = np.exp(2j * np.pi * generator.random(SECTORS * sea.frequency.size))
        amplitude = np.repeat(sea.amplitude, SECTORS) * phases / np.sqrt(SECTORS)
        sea = replace(sea, frequency=np.repeat(sea.frequency, SECTORS), amplitude=amplitude)

    # Each group of neighbouring components takes the sectors in a random order, and a random angle within each.
    groups = sea.frequency.size // SECTORS + 1
    sectors = generator.permuted(np.tile(np.arange(SECTORS), (groups, 1)), axis=1)
    quantiles = (sectors + generator.random(sectors.shape)) / SECTORS
    quantiles = quantiles.ravel()[: sea.frequency.size]
    direction = np.radians(np.interp(quantiles * cumulative[-1], cumulative, angles))
    return replace(sea, direction=direction), float(max(1 - cumulative[-1], 0))


def directional_sea(
    peaks: Sequence[WaveOptions], targets: Sequence[TargetSpectrum], max_angle: float
) -> tuple[WaveComponents, float]:
    """Return the components of a sea with one or two spectral peaks, within `max_angle` degrees of x.

    Also return the largest share of a peak's spreading function that lies beyond that angle.

    Two waves of the same frequency would have locked phases. So where the peaks overlap, each harmonic has the
    variance of both, and takes its direction from one. The peaks take turns in proportion to their densities.
    """
    harmonics = np.unique(np.concatenate([target.harmonics for target in targets]))
    densities = np.array([np.interp(harmonics, each.harmonics, each.density, left=0, right=0) for each in targets])
    total_density = densities.sum(axis=0)
    sea = long_crested_sea(peaks[0], replace(targets[0], harmonics=harmonics, density=total_density))

    # A harmonic belongs to the second peak whenever the rounded running sum of that peak's shares steps up.
    second_peak_share = densities[1:].sum(axis=0) / np.maximum(total_density, 1e-300)
    peak_of_harmonic = np.diff(np.round(np.cumsum(second_peak_share)), prepend=0)
    parts = []
    largest_cut = 0.0
    for number, peak in enumerate(peaks):
        selected = peak_of_harmonic == number
        mean_direction = np.full(selected.sum(), np.radians(peak.direction))
        part = WaveComponents(sea.frequency[selected], sea.amplitude[selected], mean_direction)
        if peak.spreading:
            part, cut_share = _spread_directions(part, peak, max_angle, number)
            largest_cut = max(largest_cut, cut_share)
        parts.append(part)

    frequency = np.concatenate([part.frequency for part in parts])
    amplitude = np.concatenate([part.amplitude for part in parts])
    direction = np.concatenate([part.direction for part in parts])
    rising = np.argsort(frequency, kind="stable")
    return WaveComponents(frequency[rising], amplitude[rising], direction[rising], sea.repeat_period), largest_cut
