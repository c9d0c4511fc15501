"""What one probe measured in its window."""

from dataclasses import dataclass, field, replace
from math import hypot, log, sqrt
from typing import Any

import numpy as np

from ...plumbing import Floats
from ...plumbing.json_documents import NOT_IN_JSON
from ..signal.crossings import NO_WAVES, WaveTable, find_waves
from ..signal.noise import Smoothing, choose_smoothing
from ..signal.spectra import Periodogram, Spectrum
from ..signal.time_series import fast_length
from .traces import Annotation, Trace, Window, count_calm_samples


@dataclass(frozen=True)
class Exceedance:
    """The height that this share of the waves exceed, and what Rayleigh's distribution gives for the probe's Hm0."""

    probability: float
    height: float
    rayleigh: float


@dataclass(frozen=True, eq=False, kw_only=True)
class ProbeResult:
    """One probe's numbers, in SI units; None where it could not give them. `wave_table` lists every wave."""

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


# This many samples of each wave give the shape as well as more would.
_SHAPE_SAMPLES = 32
_PROBABILITIES = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
_LENGTHS = (
    "height_mean height_significant height_tenth height_max crest_mean crest_max trough_mean trough_min hm0 harmonics "
    "still_water mean_level noise dead_band"
)


def shape_of(y: Floats, waves: int) -> tuple[float, float]:
    """Skewness, and asymmetry: minus the skewness of the Hilbert transform, whose cos becomes sin."""
    size = fast_length(_SHAPE_SAMPLES * (waves + 8))
    # The FFT is slow at awkward lengths; stretching to a quick one changes no shape, and keeps whole periods whole.
    even = np.interp(np.arange(size) * (y.size / size), np.arange(y.size), y) if y.size > 2 * size else y
    size = even.size if waves < 20 else fast_length(even.size)  # zeros after many waves do no harm either
    hilbert = np.fft.irfft(-1j * np.fft.rfft(even, size), size)[: even.size]
    squares = y * y
    cube = float(squares.mean()) ** 1.5
    return float((squares * y).mean() / cube), float(-(hilbert * hilbert * hilbert).mean() / cube)


def _whole(waves: WaveTable, trace: Trace) -> WaveTable:
    """The waves that no gap cuts into."""
    if not trace.lost.any():
        return waves
    gaps = trace.start + np.flatnonzero(trace.lost) / trace.rate
    step = 1 / trace.rate
    return waves[np.searchsorted(gaps, waves.start - step) == np.searchsorted(gaps, waves.start + waves.period + step)]


def _mean(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.sum() / known.size) if known.size else None


def _with_waves(result: ProbeResult, waves: WaveTable) -> ProbeResult:
    if not len(waves):
        return result
    numbers = {"crest_mean": _mean(waves.crest), "crest_max": float(waves.crest.max())}
    numbers |= {"trough_mean": _mean(waves.trough), "trough_min": float(waves.trough.min())}
    order = np.argsort(waves.height)[::-1]
    counts = {"mean": order.size, "significant": max(order.size // 3, 1), "tenth": order.size // 10, "max": 1}
    for what, values in (("height", waves.height[order]), ("period", waves.period[order])):
        numbers |= {f"{what}_{name}": _mean(values[:count]) for name, count in counts.items()}
    return replace(result, waves=len(waves), wave_table=waves, **numbers)


def summarised(
    trace: Trace, window: Window, y: Floats, waves: WaveTable, smoothing: Smoothing, **more: Any
) -> ProbeResult:
    """A probe's result from its waves and the samples `y` that they were cut from. Volts give no lengths."""
    skewness, asymmetry = shape_of(y - y.mean(), len(waves)) if np.ptp(y) > 1e-12 else (None, None)
    result = ProbeResult(
        x=trace.x,
        group=trace.group,
        window=(float(window[0]), float(window[1])),
        hm0=4 * float(y.std()),
        skewness=skewness,
        asymmetry=asymmetry,
        lowpass=smoothing.cutoff,
        dead_band=smoothing.dead_band,
        annotations=tuple(sorted(trace.annotations)),
        trace=trace,
        **trace.faults,
        **more,
    )
    result = _with_waves(result, waves)
    if trace.calibrated:
        return result
    unknown = np.full(len(waves), np.nan)
    return replace(result, wave_table=replace(waves, crest=unknown, trough=unknown), **dict.fromkeys(_LENGTHS.split()))


def with_exceedance(probe: ProbeResult) -> ProbeResult:
    """For a sea."""
    heights, hm0 = probe.wave_table.height, probe.hm0 or 0.0
    shares = [p for p in _PROBABILITIES if p * probe.waves >= 1]
    exceeded = np.quantile(heights, 1 - np.array(shares)).tolist()
    each = (Exceedance(p, height, hm0 * sqrt(-log(p) / 2)) for p, height in zip(shares, exceeded, strict=True))
    return replace(probe, exceedance=tuple(each))


def without_waves(trace: Trace) -> ProbeResult:
    """For a probe that has no waves to measure: its level and noise."""
    known = trace.level[~trace.lost]
    result = ProbeResult(x=trace.x, group=trace.group, annotations=tuple(sorted(trace.annotations)), trace=trace)
    if trace.distrusted or not (known.size and trace.calibrated):
        return result
    method = "mean of the whole record"
    noise = hypot(known.std(), trace.thinning.noise)
    return replace(result, still_water=float(known.mean()), still_water_method=method, noise=noise)


def measure_probe(
    trace: Trace, spectrum: Periodogram, window: Window, period: float, *, crossing: str, regular: bool, **more: Any
) -> ProbeResult:
    """Cut the window into waves. They cross the window's mean level, so a set-down hides none of them."""
    part = trace.part(window)
    whole_periods = round(np.floor((part.stop - part.start) / (period * trace.rate) + 0.06) * period * trace.rate)
    known = ~trace.lost[part]
    inside = trace.level[part][:whole_periods][known[:whole_periods]] if regular else trace.level[part][known]
    if inside.size < 3 or np.ptp(inside) < 1e-9:
        return without_waves(trace)
    mean, calm = float(inside.mean()), slice(count_calm_samples(trace, period))
    still = trace.level[calm][~trace.lost[calm]]
    if still.size:
        method = f"mean of the {calm.stop / trace.rate:.1f} s before the waves"
        still_water, noise = float(still.mean()), hypot(still.std(), trace.thinning.noise)
    else:
        method = "mean over whole periods" if regular else "mean over the window"
        still_water, noise = mean, spectrum.noise

    smoothing = choose_smoothing(spectrum, 1 / period, np.sqrt(2) * inside.std(), "regular" if regular else "irregular")
    wider = trace.part((window[0] - 2 * period, window[1] + 2 * period))
    y = smoothing.applied(trace.level[wider] - mean, trace.rate)
    start, step = trace.start + wider.start / trace.rate, 1 / trace.rate
    set_up = mean - still_water
    waves = find_waves(y, trace.rate, start=start, dead_band=smoothing.dead_band, crossing=crossing, level=set_up)
    overhang = np.maximum(window[0] - waves.start, waves.start + waves.period - window[1])
    # Two periods may just miss holding a whole wave, when crossings fall on both their ends.
    waves = _whole(waves[overhang < (step if (overhang < step).any() else 0.1 * period)], trace)

    y = y[part.start - wider.start : part.stop - wider.start][: whole_periods if regular else None]
    y = y[known[: y.size]]
    levels = {"still_water": still_water, "still_water_method": method, "mean_level": set_up, "noise": noise}
    return summarised(trace, window, y, waves, smoothing, **levels, **more)
