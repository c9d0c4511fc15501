"""The surface of a sea, from a sensor below it.

    S_surface(f) = (S_sensor(f) - noise floor) / gain(f)²

The gain is that of linear theory. It falls to zero at high frequencies, where the division would turn noise and bound
waves into high waves. So the spectrum is cut where the sensor no longer feels the waves (Bishop and Donelan, 1987).
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ...plumbing import Flags, Floats, Notice
from ...tank.setup.model import AnalysisSettings
from ..probes.statistics import ProbeResult, measure_probe, with_exceedance
from ..probes.traces import Trace
from ..results.channels import SurfaceSpectrum
from ..signal.spectra import PEAK_POWER, describe_spectrum, periodogram, weighted_peak_frequency
from ..signal.uncertainty import TINY, Measured, Uncertain, Unmeasured, error_term, measured_with_errors
from .depth import WaterColumn
from .spectrum import MIN_WAVE_FREQUENCY_HZ, SensorSpectrum, apply_transfer

# A sensor is trusted while it feels this share of the wave at the surface.
MIN_FELT_SHARE = 0.1
# Within a band that the user gives, it may feel as little as this.
MIN_FELT_SHARE_IN_BAND = 0.01
# Below this share, nothing that a sensor shows is taken for waves.
MIN_FAINT_SHARE = 1e-4
# A sensor is trusted while its spectrum is this many times its floor.
MIN_DENSITY_TO_FLOOR = 3.0
# A cut that may leave out more than this share of Hm0 is warned of.
MAX_UNWARNED_CUT = 0.05
# Waves break before their density is this over f⁵. It is α g²/(2π)⁴, with twice the α of Phillips (1958).
BREAKING_LEVEL = 0.0162 * 9.81**2 / (2 * np.pi) ** 4
# With fewer samples than this in the peak period, there are waves where the noise floor is sought.
MIN_SAMPLES_PER_PERIOD = 5


@dataclass(frozen=True, eq=False)
class RecoveredSea:
    """A `sensor`'s spectrum, its `gain` for a metre of elevation, and the `surface` spectrum that they give.

    `left_out` is the share of Hm0 that the spectrum may have beyond the cut.
    """

    sensor: SensorSpectrum
    gain: Uncertain = field(repr=False)
    surface: SurfaceSpectrum
    left_out: float
    warnings: list[Notice]

    @property
    def band(self) -> tuple[float, float]:
        """The frequencies (Hz) between which the sensor is trusted."""
        return self.surface.band

    @property
    def in_band(self) -> Flags:
        """The frequencies that lie in the band."""
        return self.sensor.within(*self.band)

    @property
    def density(self) -> Floats:
        """The variance density of the elevation, which is zero outside the band."""
        return np.where(self.in_band, np.maximum(self.surface.surface, 0), 0)

    def hm0(self, method: str) -> Measured:
        """Return the significant height, with the errors of the gain, of sampling and of the cut."""
        sensor = self.sensor
        low, high = self.band
        # A frequency at an edge of the band counts for as much of its width as lies inside.
        inside = np.clip(np.minimum(sensor.frequency - low, high - sensor.frequency) / sensor.step + 0.5, 0, 1)
        variance = ((sensor.density - sensor.floor) * inside * sensor.step / self.gain**2)[1:].sum()
        if variance.value <= 0:
            variance = Uncertain(1e-30)
        # The taper ties neighbouring frequencies together, so a sum over them has 4.2/ν for each in place of 2/ν.
        each = (sensor.density * sensor.step / self.gain.value**2)[self.in_band]
        variance += error_term("scatter", np.linalg.norm(each) * np.sqrt(4.2 / (sensor.freedom + 2)))
        height = 4 * variance**0.5 * (1 + error_term("cut", self.left_out / 1.3))
        return height.measured("m", f"{method}, {describe_band(self.band)}")

    def peak_period(self) -> Measured:
        """Return Tp. A broad or a double peak makes it uncertain."""
        frequency = self.sensor.frequency
        peak = weighted_peak_frequency(frequency, self.density)
        weights = (self.density / self.density.max()) ** (2 * PEAK_POWER / 3)
        width = np.sqrt(np.average((frequency - peak) ** 2, weights=weights) + self.sensor.step**2 / 4)
        scatter = float(width / peak**2 * min(3 / np.sqrt(self.sensor.freedom), 1))
        method = f"peak of the surface's spectrum, {describe_band(self.band)}"
        return measured_with_errors(1 / peak, "s", method, {"scatter": scatter})

    def as_probe(self, trace: Trace, water: WaterColumn, settings: AnalysisSettings, lead: complex = 1) -> ProbeResult:
        """Return all that a probe would give of this sea. `lead` is exp(iφ) of the sensor's lead on the surface."""
        frequency = self.sensor.frequency
        tank = water.tank
        depth = float(water.depth.value)
        level = apply_transfer(trace, frequency, np.where(self.in_band, 1 / (lead * self.gain.value), 0))
        probe = measure_probe(
            replace(trace, level=level, calibrated=True, depth=depth),
            periodogram(level, trace.rate),
            (trace.start, trace.end),
            self.peak_period().value,
            crossing=settings.crossing,
            regular=False,
            window_method=f"the surface {describe_band(self.band)}",
        )
        freedom = self.sensor.freedom
        spectrum = describe_spectrum(frequency, self.density, freedom, self.band, depth, tank.gravity, tank.density)
        return replace(with_exceedance(probe), spectrum=spectrum)


def describe_band(band: tuple[float, float]) -> str:
    """Return a band of frequencies in words, for a method."""
    return f"from {band[0]:.3g} to {band[1]:.3g} Hz"


def too_deep(name: str, frequency: float, felt: float, hint: str) -> Unmeasured:
    """Return why a sensor that feels only the share `felt` of the waves at this frequency (Hz) gives no height."""
    cause = (
        f"{name} is too deep for these waves: at a period of {1 / frequency:.3g} s, it feels only {felt:.2%} of them."
    )
    return Unmeasured("sensor_too_deep", f"{cause} Put it nearer the surface. {hint}".strip())


def _cut_index(sensor: SensorSpectrum, smooth: Floats, felt: Floats, band: tuple[float, float] | None) -> int:
    """Return the index of the highest frequency to use. `smooth` is the smoothed spectrum of the surface."""
    above_noise = sensor.smooth > MIN_DENSITY_TO_FLOOR * sensor.floor
    usable = np.logical_and.accumulate(felt >= (MIN_FELT_SHARE_IN_BAND if band else MIN_FELT_SHARE))
    if band:
        usable &= (above_noise | (felt >= MIN_FELT_SHARE)) & (sensor.frequency <= band[1] * (1 + 1e-9))
    else:
        usable &= above_noise
    last = int(np.flatnonzero(usable).max(initial=0))
    # Where little is felt, a spectrum that turns up again is made of bound waves.
    faint = np.flatnonzero(((felt < MIN_FELT_SHARE) & (sensor.frequency > (sensor.peak or 0)))[: last + 1])
    turns_up = faint.size and smooth[last] > 2 * smooth[faint].min()
    return int(faint[np.argmin(smooth[faint])]) if turns_up else last


def _variance_beyond_cut(sensor: SensorSpectrum, smooth: Floats, felt: Floats, last: int) -> float:
    """Return the variance past the cut: that of a tail which falls as f⁻⁵, or of a wind sea that is faintly felt."""
    frequency = sensor.frequency[last:]
    density = np.minimum(smooth[last:], BREAKING_LEVEL / frequency**5)
    is_felt = ((felt > MIN_FAINT_SHARE) & (sensor.smooth > MIN_DENSITY_TO_FLOOR * sensor.floor))[last:]
    is_felt[0] = False
    end = np.flatnonzero(is_felt).max(initial=0)
    wind_sea = density[is_felt].sum() * sensor.step + max(density[end], 0) * frequency[end] / 4
    return float(max(smooth[last] * frequency[0] / 4, wind_sea, 0))


def _lowest_frequency(sensor: SensorSpectrum, peak: float, gain: Floats, is_velocity: bool) -> float:
    """Return where the band starts (Hz), if the user gives none."""
    low = max(MIN_WAVE_FREQUENCY_HZ, peak / 8, sensor.step)
    if not is_velocity:
        return low
    # Towards long periods, a velocity's turbulence would pass for ever higher waves. So the band starts in the valley.
    slow = sensor.within(low, max(0.6 * peak, low + sensor.step))
    return float(sensor.frequency[slow][np.argmin((sensor.smooth / gain**2)[slow])])


def recover_sea(
    name: str,
    unit: str,
    sensor: SensorSpectrum,
    gain: Uncertain,
    felt: Floats,
    band: tuple[float, float] | None,
    hint: str = "",
) -> RecoveredSea | Unmeasured:
    """Return the sea over a sensor that reads in this `unit`, or why it cannot be found.

    `felt` is the share of each frequency's value at the surface that reaches the sensor. The `hint` is a further remedy
    for a sensor that seems too deep.
    """
    if not sensor.peak:
        cause = f"{name} shows no waves above its noise."
        return Unmeasured("flat_water", f"{cause} It may be too deep, dry, or sampled too slowly.")
    frequency = sensor.frequency
    gain += np.maximum(1e-9 - gain.value, 0)  # This keeps the divisions finite where nothing is felt.
    density = (sensor.density - sensor.floor) / gain.value**2
    smooth = (sensor.smooth - sensor.floor) / gain.value**2
    low = max(band[0], sensor.step) if band else _lowest_frequency(sensor, sensor.peak, gain.value, unit != "m")
    last = _cut_index(sensor, smooth, felt, band)
    cut = float(frequency[last])
    beyond = min(last + 1, frequency.size - 1)
    inside = sensor.within(low, cut)
    still_rising = inside.any() and smooth[last] >= 0.9 * smooth[inside].max() and felt[beyond] < MIN_FELT_SHARE
    if cut < sensor.peak or not inside.any() or (still_rising and not band):
        unseen = max(sensor.peak, float(frequency[beyond]))
        return too_deep(name, unseen, float(np.interp(unseen, frequency, felt)), hint)

    band_end = min(band[1], frequency[-1]) if band else np.inf
    has_whole_band = cut + sensor.step > band_end
    missing = 0.0 if has_whole_band else _variance_beyond_cut(sensor, smooth, felt, last)
    too_slow = 2 * frequency[-1] < MIN_SAMPLES_PER_PERIOD * sensor.peak
    if too_slow:  # What was taken for the noise may then be waves.
        reached = inside if has_whole_band else (frequency >= low) & (felt >= MIN_FELT_SHARE)
        missing += float(np.sum(sensor.floor / gain.value[reached] ** 2) * sensor.step)
    left_out = float(np.sqrt(1 + missing / max(density[inside].sum() * sensor.step, TINY)) - 1)

    notices = []
    limited = f"{name} gives the waves only up to {cut:.3g} Hz. Above that, its noise would be taken for waves."
    if band and not has_whole_band:
        notices.append(Notice("band_cut", f"{limited} The band was cut there."))
    elif left_out > MAX_UNWARNED_CUT:
        message = f"{limited} Hm0 may be about {left_out:.0%} higher. Put the sensor nearer the surface. {hint}"
        notices.append(Notice("waves_cut", message.strip()))
    if not band and sensor.smooth[inside][0] > 0.3 * sensor.smooth[inside].max():
        message = f"{name} has much variance below {low:.2g} Hz, which is left out. For longer waves, give a --band."
        notices.append(Notice("waves_cut", message))
    if too_slow:
        cause = f"{name} is sampled too slowly for these waves."
        notices.append(Notice("low_rate", f"{cause} The short ones are lost, so Hm0 is unsure. Sample faster."))

    high = band_end if has_whole_band and felt[beyond] else cut + sensor.step / 2.001
    density[felt <= MIN_FAINT_SHARE] = np.nan
    surface = SurfaceSpectrum(unit, frequency, sensor.density, sensor.floor, density, (float(low), float(high)))
    return RecoveredSea(sensor, gain, surface, left_out, notices)
