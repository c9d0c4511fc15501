"""What a pressure or a probe gives together with the velocities at the same point (the PUV method).

The direction is atan2(Re Σ p* v, Re Σ p* u) (Longuet-Higgins and others, 1963). The incident and reflected waves I and
R follow from p = Kp⁺I + Kp⁻R and u = Ku⁺I - Ku⁻R (Guza and others, 1984).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..probes.traces import Trace
from ..response.oscillation import SteadyOscillation
from ..response.signals import during, gain_factor
from ..signal.time_series import detrend
from ..signal.uncertainty import Measured, Uncertain, error_term, measured_with_errors
from ..waves.field import BACKWARD, FORWARD, WaveField
from ..waves.fitting import fit_wave_field
from ..waves.fourier import SCATTER_GROUPS, FourierAmplitudes, FourierTransform, SamplingError, fourier_amplitudes
from ..waves.priors import Prior
from .depth import WaterColumn
from .pressure import GaugeWaves, WaveGauge
from .spectrum import sensor_spectrum
from .surface import describe_band

# The heading of an instrument is known to this many degrees, as a standard uncertainty.
HEADING_ERROR_DEG = 1.0


def _sea_amplitudes(traces: Sequence[Trace], band: tuple[float, float]) -> FourierAmplitudes:
    """Return the Fourier amplitudes of the whole traces. Their poor samples are bridged, and a tide is taken out."""
    traces = [replace(trace, level=detrend(trace.level), lost=np.zeros_like(trace.lost)) for trace in traces]
    transform = FourierTransform.of_a_sea(traces, (traces[0].start, traces[0].end), 1 / band[1])
    return fourier_amplitudes(traces, transform, band)


def direction_and_spread(gauge: Trace, u: Trace, v: Trace, band: tuple[float, float]) -> dict[str, Measured]:
    """Return the `direction` of travel in a band (Hz), and the `spread` from the velocity across that direction."""
    p, x, y = _sea_amplitudes([gauge, u, v], band).z.value.T
    products = np.real([p.conj() * x, p.conj() * y, x.conj() * x, y.conj() * y, x.conj() * y])
    # The first column holds the whole sums. Each of the others leaves out one group of components, for a jackknife.
    group = np.arange(p.size) // 2 % SCATTER_GROUPS
    px, py, xx, yy, xy = products @ (group[:, None] != np.arange(-1, SCATTER_GROUPS))
    directions = np.degrees(np.unwrap(np.arctan2(py, px)))
    spreads = np.degrees(np.sqrt(np.maximum(1 - np.hypot(xx - yy, 2 * xy) / (xx + yy), 0) / 2))

    freedom = SCATTER_GROUPS - 1
    by_gains = np.degrees(abs(np.sin(2 * np.radians(directions[0]))) * u.gain_u95 / np.sqrt(8))
    of_direction = {"scatter": directions[1:].std() * np.sqrt(freedom), "heading": HEADING_ERROR_DEG, "gain": by_gains}
    of_spread = {"scatter": spreads[1:].std() * np.sqrt(freedom), "noise": 0.1 * spreads[0]}
    direction_method = f"cross-spectra of {gauge.name} with {u.name} and {v.name}, from the first towards the second"
    spread_method = "from the velocity across the waves, whose noise adds to it"
    return {
        "direction": measured_with_errors(directions[0], "deg", direction_method, of_direction, freedom),
        "spread": measured_with_errors(spreads[0], "deg", spread_method, of_spread, freedom),
    }


def runs_backwards(gauge: Trace, u: Trace, band: tuple[float, float]) -> bool:
    """Return whether the velocity is clearly in the opposite phase to the gauge."""
    p, x = _sea_amplitudes([gauge, u], band).z.value.T
    return bool(np.vdot(p, x).real < -0.1 * np.linalg.norm(p) * np.linalg.norm(x))


def fit_point_field(
    gauge: WaveGauge, velocity: Trace, above_bed: float, water: WaterColumn, waves: GaugeWaves, spread: float
) -> WaveField:
    """Return the incident and the reflected waves, from a gauge and the velocity along the waves at its position.

    Noise and turbulence would pass for waves that run both ways, and are taken out. `spread` is in radians.
    """
    depth = float(water.depth.value)
    level = replace(gauge.trace, depth=depth)
    if gauge.height:
        level = replace(level, senses="pressure", above_bed=gauge.height.value)
    velocity = replace(velocity, x=level.x, depth=depth, senses="velocity", above_bed=above_bed)
    if isinstance(waves, SteadyOscillation):
        amplitudes = waves.first_harmonic([level, velocity])
        peak = 1 / waves.period.value
        description = f"first harmonic {during(waves.window)}"
    else:
        amplitudes = _sea_amplitudes([level, velocity], waves.band)
        assert amplitudes.transform
        step = amplitudes.transform.step
        peak = waves.sensor.peak or float(amplitudes.frequency[0])
        spectrum = sensor_spectrum(velocity, size=waves.sensor.segment_size)
        turbulence = np.interp(amplitudes.frequency, spectrum.frequency, spectrum.background(peak))
        noise = np.column_stack([np.full(turbulence.size, waves.sensor.floor), turbulence]) * step
        amplitudes = replace(amplitudes, noise=noise, sampling=SamplingError(step))
        description = f"Fourier components {describe_band(waves.band)}"

    # The fit is told of the depth and the current at this point, in place of those in the tank file.
    tank = water.tank if water.tank.has_depth else water.tank.model_copy(update={"depth": depth})
    current = float(np.mean(water.current(np.array([2 * np.pi * peak])))) * depth / tank.depth
    uncertainty = tank.uncertainty.model_copy(update={"depth": water.depth.half_width})
    tank = tank.model_copy(update={"current": current, "uncertainty": uncertainty})
    # The gains below the surface are those of linear theory, so the wavenumber must not allow for steepness either.
    wave_field = fit_wave_field(amplitudes, tank, Prior(peak=peak, description=description, crest_factor=0.0))
    if isinstance(waves, SteadyOscillation):
        return wave_field
    # A sea that is spread has less velocity along its mean direction, which looks like some reflection.
    lower = wave_field.false_variance.lower.copy()
    lower[BACKWARD] += spread**4 / 4 * np.abs(wave_field.waves.value[FORWARD]) ** 2
    unseen = error_term("cut", waves.left_out / 1.6) + error_term("spread", spread**2 / 8)
    return replace(wave_field, false_variance=wave_field.false_variance._replace(lower=lower), unseen=unseen)


def predict_orbital_velocity(
    gauge: WaveGauge, water: WaterColumn, waves: GaugeWaves, axis: str, height: Uncertain
) -> Uncertain:
    """Return the amplitude (m/s) that linear theory gives at this height, if all the gauge's waves run one way."""
    if isinstance(waves, SteadyOscillation):
        frequency = np.array([1 / waves.period.value])
        variance = waves.first_harmonic([gauge.trace]).power
    else:
        frequency = waves.sensor.frequency[waves.in_band]
        variance = (waves.sensor.density - waves.sensor.floor)[waves.in_band] * waves.sensor.step
    gains = water.gains(2 * np.pi * frequency, height)
    ratio = (gains.vertical if axis == "z" else gains.horizontal) / (gauge.gain(2 * np.pi * frequency, water) + 1e-30)
    squared = 2 * (ratio**2 * variance).sum()
    return squared**0.5 if squared.value > 0 else Uncertain(0.0)


def measure_orbital_velocity(trace: Trace, waves: GaugeWaves) -> Measured:
    """Return the amplitude of a velocity in regular waves, or √2 times its root mean square in a sea."""
    if isinstance(waves, SteadyOscillation):
        amplitude = np.sqrt(2) * abs(waves.first_harmonic([trace]).z[0, 0])
        return (amplitude * gain_factor(trace)).measured("m/s", "first harmonic")
    spectrum = sensor_spectrum(trace)
    in_band = spectrum.within(*waves.band)
    turbulence = spectrum.background(spectrum.peak or waves.band[0])[in_band].sum() * spectrum.step
    value = np.sqrt(2 * max(spectrum.density[in_band].sum() * spectrum.step - turbulence, 0))
    noise = error_term("noise", np.sqrt(value**2 + 2 * 0.3 * turbulence) - value)  # The turbulence is known to 30 %.
    method = f"√2 times the root mean square {describe_band(waves.band)}, less the turbulence"
    return ((value + noise) * gain_factor(trace)).measured("m/s", method)
