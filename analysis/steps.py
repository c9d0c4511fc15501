"""Three steps of `analyse`, for your own arrays. They look for no faults and choose no window."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..plumbing import Floats, InputError, format_count
from ..tank import make_tank
from ..tank.setup.geometry import UPSTREAM
from ..theory.waves.dispersion import GRAVITY
from .probes.traces import Trace
from .probes.wave_run import WaveRun
from .signal.crossings import NO_WAVES, WaveTable, find_waves
from .signal.noise import choose_smoothing
from .signal.spectra import Spectrum, describe_spectrum, peak_frequency, periodogram, segment_length, welch
from .signal.uncertainty import Measured

_MIN_SAMPLES = 8


def _numbers(name: str, given: Any, shape: tuple[int, ...] | None = None) -> Floats:
    """Return an argument as an array. Raise InputError unless it is finite numbers of this shape."""
    try:
        numbers = np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} must be numbers, with as many in each row as in the others.") from error
    if shape is not None and numbers.shape != shape:
        raise InputError(f"The {name} must be {format_count(prod(shape), 'number')}, but has {numbers.size}.")
    if not np.isfinite(numbers).all():
        raise InputError(f"The {name} has missing values. Give only what has none, or use `analyse`.")
    return numbers


def _samples(elevation: ArrayLike, rate: float, dimensions: int) -> Floats:
    """Return the elevation as an array. Raise InputError if it cannot be analysed."""
    if _numbers("rate", rate, ()) <= 0:
        raise InputError(f"The rate is {rate}. Give the number of samples in a second.")
    samples = _numbers("elevation", [] if elevation is None else elevation)
    if samples.ndim != dimensions or samples.size < _MIN_SAMPLES:
        wanted = "one probe's samples" if dimensions == 1 else "a row of samples for each probe"
        raise InputError(f"The elevation has the shape {samples.shape}. Give {wanted}, at least {_MIN_SAMPLES}.")
    return samples


def _band(band: ArrayLike | None) -> tuple[float, float] | None:
    if band is None:
        return None
    low, high = _numbers("band", band, (2,)).tolist()
    if not 0 <= low < high:
        raise InputError(f"The band is from {low:g} to {high:g} Hz. Give the lower frequency first.")
    return low, high


def zero_crossings(
    elevation: ArrayLike, rate: float, *, crossing: str = "up", dead_band: float | None = None
) -> WaveTable:
    """Cut an elevation into single waves, where it crosses its mean.

    Parameters
    ----------
    elevation : array
        One probe's samples, in metres.
    rate : float
        Samples per second.
    crossing : {"up", "down"}
        The crossing at which a wave begins.
    dead_band : float, optional
        A crest or trough that stays within this many metres of the mean makes no new wave. By default the noise is
        measured, and is smoothed away as `analyse` does it. With a number, the samples are used as they are.

    Returns
    -------
    WaveTable
        Arrays with each wave's `start`, `period`, `height`, `crest`, `trough`, `crest_time` and `trough_time`.
        Times are in seconds from the first sample, and elevations are above the mean.

    Examples
    --------
    >>> time = np.arange(1000) / 50
    >>> waves = zero_crossings(0.05 * np.cos(np.pi * time), 50)
    >>> len(waves), waves.height.mean().round(3).item(), waves.period.mean().round(3).item()
    (9, 0.1, 2.0)
    """
    samples = _samples(elevation, rate, 1)
    if crossing not in ("up", "down"):
        raise InputError(f'The crossing is {crossing!r}. Give "up" or "down".')
    if dead_band is not None and _numbers("dead_band", dead_band, ()) < 0:
        raise InputError(f"The dead_band is {dead_band:g} m. Give zero or more.")
    mean = float(samples.mean())
    if dead_band is not None:
        return find_waves(samples, rate, dead_band=dead_band, crossing=crossing, zero=mean)
    samples = samples - mean
    spectrum = periodogram(samples, rate)
    peak = peak_frequency([spectrum], (0.0, rate / 2))
    if peak is None:
        return NO_WAVES
    smoothing = choose_smoothing(spectrum, peak, np.sqrt(2) * samples.std(), "irregular")
    return find_waves(smoothing.applied(samples, rate), rate, dead_band=smoothing.dead_band, crossing=crossing)


def wave_spectrum(
    elevation: ArrayLike,
    rate: float,
    *,
    depth: float | None = None,
    band: tuple[float, float] | None = None,
    segment: float | None = None,
) -> Spectrum:
    """Return the variance spectrum of an elevation, by the method of Welch (1967), with its parameters.

    Parameters
    ----------
    elevation : array
        One probe's samples, in metres.
    rate : float
        Samples per second.
    depth : float, optional
        The water depth in metres. Without it the spectrum has no `power`.
    band : (float, float), optional
        The frequencies, in Hz, that the parameters are taken over. The default is all of them.
    segment : float, optional
        The length of each segment, in seconds. The default is 48 peak periods, or fewer in a short record.

    Returns
    -------
    Spectrum
        `frequency` (Hz) and `density` (m²/Hz), with `hm0`, `tp`, `te`, `tm01`, `tm02` and the other parameters.

    Examples
    --------
    >>> time = np.arange(10_000) / 50
    >>> spectrum = wave_spectrum(0.05 * np.cos(np.pi * time), 50)
    >>> round(spectrum.hm0, 3), round(spectrum.tp, 1)
    (0.141, 2.0)
    """
    samples = _samples(elevation, rate, 1)
    if segment is not None and not _MIN_SAMPLES <= _numbers("segment", segment, ()) * rate <= samples.size:
        shortest = _MIN_SAMPLES / rate
        longest = samples.size / rate
        raise InputError(f"The segment is {segment:g} s long. Give one from {shortest:g} to {longest:g} s.")
    if depth is not None and _numbers("depth", depth, ()) <= 0:
        raise InputError(f"The depth is {depth:g} m. Give a depth above zero, or none.")
    band = _band(band) or (0.0, rate / 2)
    size = round(segment * rate) if segment else _usual_segment(samples, rate, band)
    density, freedom = welch(samples, rate, size)
    spectrum = describe_spectrum(np.arange(density.size) * rate / size, density, freedom, band, depth, GRAVITY)
    if spectrum is None or not np.ptp(samples):
        raise InputError(f"The elevation has no variance from {band[0]:g} to {band[1]:g} Hz. Give the band in Hz.")
    return spectrum


def _usual_segment(samples: Floats, rate: float, band: tuple[float, float]) -> int:
    peak = peak_frequency([periodogram(samples, rate)], band)
    return segment_length(samples.size, rate / peak if peak else samples.size / 100)


@dataclass(frozen=True, eq=False)
class SeparatedWaves:
    """The `incident` and the `reflected` elevation (m) at the probe with the least x, for each sample.

    Both are NaN near the ends of the record, unless it is periodic. `kr` and the heights `incident_hm0` and
    `reflected_hm0` are taken over the `band` (Hz). The height of a regular wave is its Hm0 divided by √2.
    """

    incident: Floats = field(repr=False)
    reflected: Floats = field(repr=False)
    kr: Measured
    incident_hm0: Measured
    reflected_hm0: Measured
    band: tuple[float, float]


def separate_waves(
    elevations: ArrayLike,
    rate: float,
    x: Sequence[float],
    depth: float,
    *,
    current: float = 0.0,
    band: tuple[float, float] | None = None,
    periodic: bool = False,
) -> SeparatedWaves:
    """Separate the waves that travel towards increasing x from those that return, on a level bed.

    This is the fit of `analyse`: the least squares of Goda and Suzuki (1976), Mansard and Funke (1980) and Zelt and
    Skjelbreia (1992), with the bound waves and the wavenumber of steep waves allowed for.

    Parameters
    ----------
    elevations : array
        A row of samples for each probe, in metres. A column for each probe is understood too.
    rate : float
        Samples per second.
    x : sequence of float
        Each probe's position along the flume, in metres.
    depth : float
        The water depth in metres.
    current : float
        The current towards increasing x, in m/s.
    band : (float, float), optional
        The frequencies, in Hz, that Kr and the heights are taken over. The default holds 99.5 % of the variance.
        The two elevations reach to its top or to three times the peak frequency, whichever is higher.
    periodic : bool
        Whether the record is a whole number of repeats of the waves. Its ends are then not tapered.

    Returns
    -------
    SeparatedWaves
        The two elevations, with `kr`, `incident_hm0` and `reflected_hm0`.

    Examples
    --------
    >>> from wavetank.theory import wavelength
    >>> time, x = np.arange(3000) / 50, np.array([[0.0], [0.3], [0.8]])
    >>> phase = 2 * np.pi * x / wavelength(1.5, 0.5)
    >>> elevations = 0.01 * np.cos(2 * np.pi * time / 1.5 - phase) + 0.004 * np.cos(2 * np.pi * time / 1.5 + phase)
    >>> round(separate_waves(elevations, 50, [0.0, 0.3, 0.8], 0.5).kr.value, 2)
    0.4
    """
    # The other two steps need none of these.
    from .irregular.run import sea_amplitudes, sea_prior
    from .irregular.window import find_band
    from .waves.coefficients import cannot_separate
    from .waves.design_matrix import BACKWARD, FORWARD
    from .waves.fitting import fit_wave_field
    from .waves.fourier import FourierTransform, SamplingError

    run = _run_from_arrays(elevations, rate, x, depth, current, _band(band))
    band = find_band(run)
    transform = FourierTransform.of_a_sea(run.traces, (0.0, run.traces[0].end), 1 / run.peak, repeats=periodic)
    amplitudes = replace(sea_amplitudes(run, transform, band), sampling=SamplingError(transform.step, random=False))
    waves = fit_wave_field(amplitudes, run.tank, sea_prior(run.peak, band, band))
    if not waves.separated:
        raise InputError(cannot_separate(run.traces, run.tank, 1 / run.peak).reason)
    hm0 = 4 * waves.total_rms()
    kr = waves.reflection()
    return SeparatedWaves(
        incident=transform.series(waves.elevation(FORWARD), amplitudes.frequency),
        reflected=transform.series(waves.elevation(BACKWARD), amplitudes.frequency),
        kr=kr.measured("1", waves.method),
        incident_hm0=hm0.measured("m", waves.method),
        reflected_hm0=(kr * hm0).measured("m", waves.method),
        band=band,
    )


def _run_from_arrays(
    elevations: ArrayLike,
    rate: float,
    x: Sequence[float],
    depth: float,
    current: float,
    band: tuple[float, float] | None,
) -> WaveRun:
    """Return the elevations as the upstream probes of a flume with a level bed."""
    rows = _samples(elevations, rate, 2)
    positions = np.ravel(_numbers("x", x)).tolist()
    if len(positions) not in rows.shape:
        cause = f"There are {len(positions)} positions, but elevations of the shape {rows.shape}."
        raise InputError(f"{cause} Give each probe both.")
    if len(rows) != len(positions):
        rows = rows.T
    probes = {f"probe {number}": position for number, position in enumerate(positions, start=1)}
    tank = make_tank(depth=depth, current=current, probes=probes, analysis={"band": band})
    no_faults = np.zeros(rows.shape[1], bool)
    traces = [
        Trace(name, position, depth, UPSTREAM, rate, 0.0, row, no_faults, no_faults, gain_u95=tank.uncertainty.gain)
        for (name, position), row in zip(probes.items(), rows, strict=True)
    ]
    traces.sort(key=lambda trace: trace.x)
    spectra = {trace.name: periodogram(trace.level, rate) for trace in traces}
    peak = peak_frequency(list(spectra.values()), band)
    if peak is None or peak * traces[0].end < 2:
        raise InputError("The elevations have fewer than two waves above their noise. Check the rate and the band.")
    return WaveRun(traces, spectra, peak, tank, tank.analysis, baseline=False)
