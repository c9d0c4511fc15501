"""The statistics of the waves that one probe measured in its window."""

from dataclasses import dataclass, field, replace
from math import hypot
from typing import Any

import numpy as np

from ...plumbing import Floats
from ...plumbing.json_documents import NOT_IN_JSON
from ...theory.waves.height_distributions import rayleigh_height
from ..signal.crossings import NO_WAVES, WaveTable, find_waves
from ..signal.noise import Smoothing, choose_smoothing
from ..signal.spectra import Periodogram, Spectrum
from ..signal.time_series import fast_length
from .traces import Annotation, Trace, Window, count_calm_samples

# This many samples in each wave give its asymmetry as well as more would.
SHAPE_SAMPLES_PER_WAVE = 32
EXCEEDANCE_PROBABILITIES = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
# A probe in volts cannot give these values.
_VALUES_IN_METRES = (
    *("height_mean", "height_significant", "height_tenth", "height_max", "hm0", "harmonics"),
    *("crest_mean", "crest_max", "trough_mean", "trough_min", "still_water", "mean_level", "noise", "dead_band"),
)


@dataclass(frozen=True)
class Exceedance:
    """The `height` (m) that waves exceed with this `probability`, and the height that Rayleigh's distribution gives.

    That is H = Hm0 √(-ln(p) / 2) (Longuet-Higgins, 1952).
    """

    probability: float
    height: float
    rayleigh: float


@dataclass(frozen=True, eq=False, kw_only=True)
class ProbeResult:
    """One probe's results, in SI units. A value that the probe could not give is None.

    Attributes
    ----------
    x, group
        The probe's position (m), and its group, such as "upstream".
    window, window_method
        The time that was measured (s), and how it was chosen.
    waves, wave_table
        The number of zero-crossing waves in the window, and the table of them.
    height_mean, height_significant, height_tenth, height_max
        The mean height (m) of all the waves, of the highest third and of the highest tenth, and the greatest height.
        H1/10 needs at least ten waves.
    period_mean, period_significant, period_tenth, period_max
        The mean periods (s) of those same waves.
    crest_mean, crest_max, trough_mean, trough_min
        Elevations above still water (m).
    hm0
        Four times the standard deviation of the elevation (m).
    skewness, asymmetry
        The skewness of the elevation, and minus the skewness of its Hilbert transform.
    harmonics
        The amplitudes (m) of the first three harmonics of regular waves.
    kd, kd_u95
        The height here divided by the incident height, and its 95 % uncertainty. Both heights are measured in the
        same way as for Kt.
    still_water, still_water_method, mean_level
        The reading (m) in still water, how it was found, and the mean level in the window above it.
    noise, lowpass, dead_band
        The standard deviation of the noise (m), and the cut-off (Hz) and the dead band (m) that it called for.
    repaired, lost, annotations
        The numbers of samples that were repaired and lost, and the faults that were found. Each fault has its `start`,
        `end`, `cause` and `action`, which is `repaired`, `corrected`, `lost` or `left_out`. The cause is a warning
        code, `outside_its_span`, or `faulty` for a time that the tank file excludes.
    exceedance, spectrum
        The distribution of the heights in a sea, and its spectrum.
    trace
        The cleaned signal.
    """

    x: float
    group: str
    window: Window | None = None
    window_method: str | None = None
    waves: int = 0
    height_mean: float | None = None
    height_significant: float | None = None
    height_tenth: float | None = None
    height_max: float | None = None
    crest_mean: float | None = None
    crest_max: float | None = None
    trough_mean: float | None = None
    trough_min: float | None = None
    period_mean: float | None = None
    period_significant: float | None = None
    period_tenth: float | None = None
    period_max: float | None = None
    hm0: float | None = None
    skewness: float | None = None
    asymmetry: float | None = None
    harmonics: tuple[float | None, ...] | None = None
    kd: float | None = None
    kd_u95: float | None = None
    still_water: float | None = None
    still_water_method: str | None = None
    mean_level: float | None = None
    noise: float | None = None
    lowpass: float | None = None
    dead_band: float | None = None
    repaired: int = 0
    lost: int = 0
    annotations: tuple[Annotation, ...] = ()
    exceedance: tuple[Exceedance, ...] | None = None
    spectrum: Spectrum | None = None
    wave_table: WaveTable = field(default=NO_WAVES, repr=False, metadata=NOT_IN_JSON)
    trace: Trace | None = field(default=None, repr=False, metadata=NOT_IN_JSON)


def measure_probe(
    trace: Trace, spectrum: Periodogram, window: Window, period: float, *, crossing: str, regular: bool, **values: Any
) -> ProbeResult:
    """Cut the window into zero-crossing waves, and return their statistics with any further `values`.

    The waves cross the mean level of the window, so that a set-down hides none of them. The mean and the moments of
    `regular` waves are taken over a whole number of periods (s).
    """
    part = trace.part(window)
    if regular:
        samples_per_period = period * trace.rate
        whole_periods = np.floor((part.stop - part.start) / samples_per_period + 0.06)
        part = slice(part.start, min(part.start + round(whole_periods * period * trace.rate), part.stop))
    valid = ~trace.lost[part]
    level = trace.level[part][valid]
    if level.size < 3 or np.ptp(level) < 1e-9:
        return measure_calm_probe(trace)
    mean = float(level.mean())

    calm_count = count_calm_samples(trace, period)
    calm_level = trace.level[:calm_count][~trace.lost[:calm_count]]
    if calm_level.size:
        still_water = float(calm_level.mean())
        still_water_method = f"mean of the {calm_count / trace.rate:.1f} s before the waves"
        noise = hypot(calm_level.std(), trace.decimation.noise)
    else:
        still_water = mean
        still_water_method = "mean over whole periods" if regular else "mean over the window"
        noise = spectrum.noise

    smoothing = choose_smoothing(spectrum, 1 / period, np.sqrt(2) * level.std(), "regular" if regular else "irregular")
    elevation, waves = cut_into_waves(trace, window, period, smoothing, crossing, mean=mean, still_water=still_water)
    return summarise_waves(
        trace,
        window,
        elevation[: valid.size][valid],
        waves,
        smoothing,
        still_water=still_water,
        still_water_method=still_water_method,
        mean_level=mean - still_water,
        noise=noise,
        **values,
    )


def cut_into_waves(
    trace: Trace, window: Window, period: float, smoothing: Smoothing, crossing: str, *, mean: float, still_water: float
) -> tuple[Floats, WaveTable]:
    """Return the smoothed elevation above the `mean` level from the window's start on, and the waves in the window.

    The waves cross the mean level. Their crests and troughs are measured from `still_water`.
    """
    # The filter and the crossings need some signal on both sides of the window.
    wider = trace.part((window[0] - 2 * period, window[1] + 2 * period))
    elevation = smoothing.applied(trace.level[wider] - mean, trace.rate)
    start = trace.start + wider.start / trace.rate
    waves = find_waves(
        elevation, trace.rate, start=start, dead_band=smoothing.dead_band, crossing=crossing, level=mean - still_water
    )
    return elevation[trace.part(window).start - wider.start :], _whole_waves(waves, trace, window, period)


def measure_calm_probe(trace: Trace) -> ProbeResult:
    """Return the result of a probe that has no waves to measure: its faults, its mean level and its noise."""
    result = ProbeResult(x=trace.x, group=trace.group, annotations=tuple(sorted(trace.annotations)), trace=trace)
    level = trace.valid_level
    if trace.distrusted or not (level.size and trace.calibrated):
        return result
    noise = hypot(level.std(), trace.decimation.noise)
    return replace(result, still_water=float(level.mean()), still_water_method="mean of the whole record", noise=noise)


def summarise_waves(
    trace: Trace, window: Window, elevation: Floats, waves: WaveTable, smoothing: Smoothing, **values: Any
) -> ProbeResult:
    """Return a probe's result from its waves, the `elevation` that they were cut from, and any further `values`."""
    values |= {"hm0": 4 * float(elevation.std()), "lowpass": smoothing.cutoff, "dead_band": smoothing.dead_band}
    values.update(trace.faults)
    if np.ptp(elevation) > 1e-12:
        values |= _shape_statistics(elevation - elevation.mean(), len(waves))
    if len(waves):
        values |= _wave_statistics(waves)
    if not trace.calibrated:
        unknown = np.full(len(waves), np.nan)
        values |= dict.fromkeys(_VALUES_IN_METRES) | {"wave_table": replace(waves, crest=unknown, trough=unknown)}
    return ProbeResult(
        x=trace.x,
        group=trace.group,
        window=(float(window[0]), float(window[1])),
        annotations=tuple(sorted(trace.annotations)),
        trace=trace,
        **values,
    )


def with_exceedance(probe: ProbeResult) -> ProbeResult:
    """Return a probe's result with the distribution of its wave heights, as far as it has enough waves for that."""
    probabilities = [probability for probability in EXCEEDANCE_PROBABILITIES if probability * probe.waves >= 1]
    heights = np.quantile(probe.wave_table.height, 1 - np.array(probabilities)).tolist()
    exceedance = tuple(
        Exceedance(probability, height, rayleigh=float(rayleigh_height(probe.hm0 or 0.0, probability)))
        for probability, height in zip(probabilities, heights, strict=True)
    )
    return replace(probe, exceedance=exceedance)


def _whole_waves(waves: WaveTable, trace: Trace, window: Window, period: float) -> WaveTable:
    """Return the waves that lie within the window, and that no gap cuts into."""
    step = 1 / trace.rate
    overhang = np.maximum(window[0] - waves.start, waves.start + waves.period - window[1])
    # A window of two periods may just fail to hold a whole wave, if crossings fall on both its ends.
    allowed_overhang = step if (overhang < step).any() else 0.1 * period
    waves = waves[overhang < allowed_overhang]
    if not trace.lost.any():
        return waves
    lost_times = trace.start + np.flatnonzero(trace.lost) / trace.rate
    lost_before_start = np.searchsorted(lost_times, waves.start - step)
    lost_before_end = np.searchsorted(lost_times, waves.start + waves.period + step)
    return waves[lost_before_start == lost_before_end]


def _wave_statistics(waves: WaveTable) -> dict[str, Any]:
    """Return the statistics of one or more waves, by their names in a ProbeResult."""
    statistics = {
        "waves": len(waves),
        "wave_table": waves,
        "crest_mean": _finite_mean(waves.crest),
        "crest_max": float(waves.crest.max()),
        "trough_mean": _finite_mean(waves.trough),
        "trough_min": float(waves.trough.min()),
    }
    heights = waves.height
    highest_first = np.argsort(heights)[::-1]
    counts = {"mean": len(waves), "significant": max(len(waves) // 3, 1), "tenth": len(waves) // 10, "max": 1}
    for name, count in counts.items():
        statistics[f"height_{name}"] = _finite_mean(heights[highest_first[:count]])
        statistics[f"period_{name}"] = _finite_mean(waves.period[highest_first[:count]])
    return statistics


def _finite_mean(values: Floats) -> float | None:
    finite = values[np.isfinite(values)]
    return float(finite.sum() / finite.size) if finite.size else None


def _shape_statistics(elevation: Floats, wave_count: int) -> dict[str, float]:
    """Return the skewness <η³> / <η²>^1.5, and the asymmetry -<ℋ(η)³> / <η²>^1.5 (Elgar and Guza, 1985).

    The elevation η has no mean. The Hilbert transform ℋ turns a cosine into a sine.
    """
    # The FFT is slow at awkward lengths. Resampling to a quick one changes no shape, and keeps whole periods whole.
    size = fast_length(SHAPE_SAMPLES_PER_WAVE * (wave_count + 8))
    resampled = elevation
    if elevation.size > 2 * size:
        fraction, before = np.modf(np.arange(size) * (elevation.size / size))
        left, right = (elevation[before.astype(np.intp) + offset] for offset in (0, 1))
        resampled = left + fraction * (right - left)
    # After many waves, padding with zeros does no harm either.
    padded_size = resampled.size if wave_count < 20 else fast_length(resampled.size)
    hilbert = np.fft.irfft(-1j * np.fft.rfft(resampled, padded_size), padded_size)[: resampled.size]
    squares = elevation * elevation
    scale = float(squares.mean()) ** 1.5
    return {
        "skewness": float((squares * elevation).mean() / scale),
        "asymmetry": float(-(hilbert * hilbert * hilbert).mean() / scale),
    }
