"""The surface from a sensor below it, one frequency at a time, as far as the sensor can see."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...plumbing import Floats, Notice
from ...tank.setup.model import AnalysisSettings
from ..probes.statistics import ProbeResult, measure_probe, with_exceedance
from ..probes.traces import Trace
from ..results.channels import SurfaceSpectrum
from ..signal.spectra import PEAK_POWER, describe_spectrum, periodogram, weighted_peak_frequency
from ..signal.time_series import detrend, fast_length
from ..signal.uncertainty import Measured, Unmeasured, measured_with_errors
from .depth import TRIALS, Water
from .spectrum import SLOWEST, OwnSpectrum

# A sensor is trusted while it feels this share of the wave, and its spectrum is this many times its floor.
LEAST_FELT, ABOVE_FLOOR = 0.1, 3.0
# Within a band that the user gives, it may feel as little as this.
LEAST_IN_A_BAND = 0.01
# A cut that may leave out more than this share of Hm0 is warned of.
MUCH_LEFT_OUT = 0.05
# Waves break before their density is this over f⁵: α g²/(2π)⁴, with twice Phillips' α.
STEEPEST = 0.0162 * 9.81**2 / (2 * np.pi) ** 4
# With fewer samples than this in the peak period, there are waves where the noise floor is sought.
FEWEST_IN_A_PERIOD = 5


@dataclass(frozen=True, eq=False)
class Surface:
    """`gain` (trial, frequency) is what the sensor reads for a metre of elevation. It is `used` within the band.

    `left_out` is the share of Hm0 that a usual tail of the spectrum would have beyond the cut.
    """

    own: OwnSpectrum
    gain: Floats = field(repr=False)
    cut: SurfaceSpectrum
    left_out: float
    warnings: list[Notice]

    @property
    def used(self) -> np.ndarray:
        """For each frequency."""
        return (self.own.frequency >= self.cut.band[0]) & (self.own.frequency <= self.cut.band[1])

    @property
    def shares(self) -> Floats:
        """How much of each line's width lies within the band."""
        f, (low, high) = self.own.frequency, self.cut.band
        return np.clip(np.minimum(f - low, high - f) / f[1] + 0.5, 0, 1) * (f > 0)

    @property
    def density(self) -> Floats:
        """Of the elevation, and zero outside the band."""
        return np.where(self.used, np.maximum(self.cut.surface, 0), 0)

    @property
    def within(self) -> str:
        """For a method."""
        return "from {:.3g} to {:.3g} Hz".format(*self.cut.band)


def too_deep(name: str, peak: float, felt: float, hint: str) -> Unmeasured:
    """`felt` is the share of the waves at the `peak` (Hz) that reaches the sensor."""
    cause = f"{name} is too deep for these waves: at a period of {1 / peak:.3g} s, it feels only {felt:.2%} of them."
    return Unmeasured("sensor_too_deep", f"{cause} Put it nearer the surface. {hint}".strip())


def no_waves(name: str) -> Unmeasured:
    """For a spectrum with no peak."""
    return Unmeasured(
        "flat_water", f"{name} shows no waves above its noise. It may be too deep, dry, or sampled too slowly."
    )


def _last(own: OwnSpectrum, smooth: Floats, felt: Floats, band: tuple[float, float] | None) -> int:
    """The highest line to use. Where little is felt, a spectrum that turns up again is made of bound waves."""
    f = own.frequency
    seen = np.logical_and.accumulate(felt >= (LEAST_IN_A_BAND if band else LEAST_FELT))
    seen &= (own.smooth > ABOVE_FLOOR * own.floor) | (bool(band) & (felt >= LEAST_FELT))
    last = int(np.flatnonzero(seen & (f <= (band[1] * (1 + 1e-9) if band else f[-1]))).max(initial=0))
    faint = np.flatnonzero((felt[: last + 1] < LEAST_FELT) & (f[: last + 1] > (own.peak or 0)))
    return int(faint[np.argmin(smooth[faint])]) if faint.size and smooth[last] > 2 * smooth[faint].min() else last


def _beyond(own: OwnSpectrum, smooth: Floats, felt: Floats, last: int) -> float:
    """The variance past the cut: a tail that falls as the fifth power, or a wind sea that is faintly seen there."""
    f, later = own.frequency, slice(last + 1, None)
    faint = (felt[later] > 1e-4) & (own.smooth[later] > ABOVE_FLOOR * own.floor)
    seen = np.minimum(smooth[later], STEEPEST / f[later] ** 5) * faint
    end = last + int(np.flatnonzero(np.append(True, faint))[-1])
    further = min(max(smooth[end], 0), STEEPEST / f[end] ** 5) * f[end] / 4
    return float(max(max(smooth[last], 0) * f[last] / 4, seen.sum() * f[1] + further))


def _is_too_coarse(own: OwnSpectrum) -> bool:
    return bool(2 * own.frequency[-1] < FEWEST_IN_A_PERIOD * (own.peak or 0))


def _cautions(name: str, own: OwnSpectrum, cut_below: float | None) -> list[Notice]:
    slow = (
        f"{name} has much variance below {cut_below or 0:.2g} Hz, which is left out. For longer waves, give a --band."
    )
    coarse = f"{name} is sampled too slowly for these waves. The short ones are lost, so Hm0 is unsure. Sample faster."
    return [Notice("waves_cut", slow)] * bool(cut_below) + [Notice("low_rate", coarse)] * _is_too_coarse(own)


def surface_of(
    name: str, unit: str, own: OwnSpectrum, gain: Floats, felt: Floats, band: tuple[float, float] | None, hint: str = ""
) -> Surface | Unmeasured:
    """`felt` is the share of each frequency's surface value that reaches the sensor; NaN where waves are blocked."""
    if not own.peak:
        return no_waves(name)
    f, felt = own.frequency, np.nan_to_num(felt)
    gain = np.fmax(np.where(np.isnan(gain), gain[0], gain), 1e-9)
    density, smooth = ((each - own.floor) / gain[0] ** 2 for each in (own.density, own.smooth))
    last, low = _last(own, smooth, felt, band), max(band[0] if band else max(SLOWEST, own.peak / 8), f[1])
    if not band and unit != "m":  # towards long periods, a velocity's turbulence would pass for ever higher waves
        slow = np.flatnonzero((f >= low) & (f <= max(0.6 * own.peak, low + f[1])))
        low = float(f[slow[np.argmin(own.smooth[slow] / gain[0, slow] ** 2)]])
    inside = (f >= low) & (f <= f[last])
    rising = (
        inside.any() and smooth[last] >= 0.9 * smooth[inside].max() and felt[min(last + 1, f.size - 1)] < LEAST_FELT
    )
    if f[last] < own.peak or not inside.any() or (rising and not band):
        at = max(own.peak, float(f[min(last + 1, f.size - 1)]))
        return too_deep(name, at, float(np.interp(at, f, felt)), hint)
    whole = bool(band and f[last] + f[1] > min(band[1], f[-1]))
    tail = 0.0 if whole else _beyond(own, smooth, felt, last)
    if _is_too_coarse(own):  # what was taken for the noise may then be waves
        reached = inside if whole else (f >= low) & (felt >= LEAST_FELT)
        tail += float(np.sum(own.floor / gain[0, reached] ** 2) * f[1])
    left_out = float(np.sqrt(1 + tail / max(density[inside].sum() * f[1], 1e-300)) - 1)
    message = f"{name} gives the waves only up to {f[last]:.3g} Hz. Above that, its noise would be taken for waves."
    if band and not whole:
        notices = [Notice("band_cut", f"{message} The band was cut there.")]
    else:
        much = f"{message} Hm0 may be about {left_out:.0%} higher. Put the sensor nearer the surface. {hint}"
        notices = [Notice("waves_cut", much.strip())] * (left_out > MUCH_LEFT_OUT)
    notices += _cautions(
        name, own, low if not band and own.smooth[inside][0] > 0.3 * own.smooth[inside].max() else None
    )
    high = min(band[1], f[-1]) if band and whole and felt[min(last + 1, f.size - 1)] else f[last] + f[1] / 2.001
    cut = SurfaceSpectrum(
        unit, f, own.density, own.floor, np.where(felt > 1e-4, density, np.nan), (float(low), float(high))
    )
    return Surface(own, gain, cut, left_out, notices)


def sampling_error(density: Floats, variance: float, own: OwnSpectrum) -> float:
    """The standard uncertainty, as a share, of the square root of a variance that is the sum of these lines."""
    return float(np.sqrt(np.sum(density**2) * own.frequency[1] / own.seconds / (1 + 2 / own.freedom)) / variance / 2)


def height_of(surface: Surface, method: str) -> Measured:
    """Hm0."""
    own, used = surface.own, surface.used
    variance = np.maximum((own.density - own.floor) / surface.gain**2 @ surface.shares, 1e-30)
    heights = 4 * np.sqrt(variance * own.frequency[1])
    scatter = sampling_error(own.density[used] / surface.gain[0, used] ** 2, variance[0] * own.frequency[1], own)
    errors = {"scatter": scatter * heights[0], "cut": surface.left_out * heights[0] / 1.3}
    return TRIALS.measured(heights, "m", f"{method}, {surface.within}", **errors)


def period_of(surface: Surface) -> Measured:
    """Tp. A broad or double peak makes it unsure."""
    f, density = surface.own.frequency, surface.density
    peak, weights = weighted_peak_frequency(f, density), (density / density.max()) ** PEAK_POWER
    spread = np.sqrt(np.average((f - peak) ** 2, weights=np.cbrt(weights) ** 2) + f[1] ** 2 / 4)
    method = f"peak of the surface's spectrum, {surface.within}"
    return measured_with_errors(
        1 / peak, "s", method, {"scatter": float(spread / peak**2 * min(3 / surface.own.freedom**0.5, 1))}
    )


def elevation(trace: Trace, frequency: Floats, factor: Floats) -> Trace:
    """With each frequency times its factor. The trace is mirrored at its ends, which would otherwise ring."""
    level, margin = detrend(trace.level), trace.level.size // 8
    size = fast_length(level.size + 2 * margin)
    lines = np.fft.rfft(np.pad(level, (margin, size - level.size - margin), mode="reflect"))
    lines *= np.interp(np.fft.rfftfreq(size, 1 / trace.rate), frequency, factor)
    return replace(trace, level=np.fft.irfft(lines, size)[margin : margin + level.size], calibrated=True)


def as_a_probe(trace: Trace, surface: Surface, water: Water, settings: AnalysisSettings, period: float) -> ProbeResult:
    """All that a probe gives of a sea."""
    own, tank, depth = surface.own, water.tank, float(water.depth[0, 0])
    trace = replace(elevation(trace, own.frequency, np.where(surface.used, 1 / surface.gain[0], 0)), depth=depth)
    how = {"crossing": settings.crossing, "regular": False, "window_method": f"the surface {surface.within}"}
    probe = measure_probe(trace, periodogram(trace.level, trace.rate), (trace.start, trace.end), period, **how)
    spectrum = describe_spectrum(
        own.frequency, surface.density, own.freedom, surface.cut.band, depth, tank.gravity, tank.density
    )
    return replace(with_exceedance(probe), spectrum=spectrum)
