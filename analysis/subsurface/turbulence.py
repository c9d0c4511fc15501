"""The mean flow and the turbulence at a velocimeter, with the waves taken out.

The kinetic energy is (u'² + v'² + w'²)/2, and the Reynolds stress is the mean of -u'w'.
The axes are along the mean flow.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats
from ...tank.setup.model import AnalysisSettings
from ..probes.traces import Trace
from ..response.harmonics import harmonic_series
from ..response.oscillation import SteadyOscillation
from ..response.signals import gain_factor
from ..results.findings import Findings
from ..results.subsurface import VelocitySpectrum
from ..signal.filters import zero_phase_filter
from ..signal.spectra import welch
from ..signal.time_series import detrend
from ..signal.uncertainty import TINY, Z95, Outcome, Uncertain, Unmeasured, error_term, measured_with_errors
from ..waves.fourier import fit_harmonics
from .inertial_subrange import (
    CONSTANT_ERROR,
    INERTIAL_SLOPE,
    InertialFit,
    advection,
    band_means,
    dissipation_rate,
    fit_inertial_subrange,
)
from .sensors import AXIS_OF_NAME, MIN_SAMPLES, crop
from .spectrum import apply_transfer, even_fast_length, segment_amplitudes, sensor_spectrum

# Waves are taken out between these multiples of their peak frequency.
WAVE_BAND = (0.45, 3.5)
# The inertial subrange is sought above this multiple of the waves' peak frequency.
MIN_INERTIAL_TO_PEAK = 2.0
# Eddies pass the sensor unchanged (Taylor, 1938) only if the flow that carries them is this many times their speed.
MIN_ADVECTION_RATIO = 2.0
# Waves alone sweep the same few eddies past again and again. In simulated turbulence, ε is then off by this share.
SWEEPING_ERROR = 0.25
_BLOCKS = 8


def block_mean(values: Floats) -> Uncertain:
    """Return the mean of a series, with the scatter that the means of some long blocks show."""
    means = np.array([block.mean() for block in np.array_split(values, _BLOCKS)])
    return values.mean() + error_term("scatter", means.std(ddof=1) / np.sqrt(_BLOCKS), freedom=_BLOCKS - 1)


def _rotation_to_flow(velocity: Floats, orbital_speed: float) -> Floats:
    """Return the rotation after which the mean has no v. It has no w either, if the flow is enough to show the tilt."""
    u, v, w = velocity.mean(axis=1)
    horizontal = np.hypot(u, v)
    yaw = np.arctan2(v, u)
    pitch = np.arctan2(w, horizontal) if horizontal > max(orbital_speed, velocity[2].std()) else 0.0
    about_z = np.array([[np.cos(yaw), np.sin(yaw), 0], [-np.sin(yaw), np.cos(yaw), 0], [0, 0, 1]])
    about_y = np.array([[np.cos(pitch), 0, np.sin(pitch)], [0, 1, 0], [-np.sin(pitch), 0, np.cos(pitch)]])
    return about_y @ about_z


class _WavePart(NamedTuple):
    """The `velocity` (axis, time) of the waves, and the share of the turbulence under them that went with it."""

    velocity: Floats
    eddy_share: float = 0.0
    method: str = ""


def _coherent_waves(velocity: Floats, gauge: Trace, peak: float) -> _WavePart:
    """Return the part of the velocity that follows a gauge. That leaves S(1 - γ²) (Benilov and Filyushkin, 1970)."""
    size = min(even_fast_length(round(24 * gauge.rate / peak)), velocity.shape[1] // 8 * 2)
    frequency = np.fft.rfftfreq(size, 1 / gauge.rate)
    reference = segment_amplitudes(gauge.level, size, gauge.rate)
    cross = np.sum(segment_amplitudes(velocity, size, gauge.rate) * reference.conj(), axis=1)
    transfers = cross / np.maximum(np.sum(np.abs(reference) ** 2, axis=0), TINY)
    transfers *= (frequency > WAVE_BAND[0] * peak) & (frequency < WAVE_BAND[1] * peak)
    waves = np.array([apply_transfer(gauge, frequency, transfer) for transfer in transfers])
    return _WavePart(waves, 1 / len(reference), f", with the waves taken out by their coherence with {gauge.name}")


def _phase_averaged_waves(velocity: Floats, clock: Trace, period: float) -> _WavePart:
    """Return the harmonics of regular waves, which is what averaging by phase leaves."""
    traces = [replace(clock, level=level) for level in velocity]
    amplitudes = fit_harmonics(traces, (clock.start, clock.end), period).z.value
    waves = harmonic_series(amplitudes, period, np.arange(clock.level.size) / clock.rate).T
    return _WavePart(waves, 0.0, ", with the waves taken out by their phase")


class _ComponentFit(NamedTuple):
    """The law that was fitted to one component of the velocity, and what the result shows of it."""

    law: InertialFit
    spectrum: VelocitySpectrum


def _fit_component(
    velocity: Floats, rate: float, band: tuple[float, float | None], speed: float | None, constant: float
) -> _ComponentFit | None:
    """Fit the -5/3 law within a band (Hz). It gives a dissipation only if a `speed` carries the eddies unchanged."""
    size = even_fast_length(velocity.size // 8)
    density, freedom = welch(velocity, rate, size)
    frequency = np.fft.rfftfreq(size, 1 / rate)
    law = fit_inertial_subrange(frequency, density, freedom, max(band[0], 3 * frequency[1]), band[1])
    if not law:
        return None
    _, centres, means = band_means(frequency[1:], frequency[1:], density[1:])
    spectrum = VelocitySpectrum(
        band=law.band,
        slope=law.slope,
        slope_u95=2 * law.slope_error,
        noise=law.noise,
        dissipation=float(dissipation_rate(law.level, speed, constant)) if law.holds and speed else None,
        level=law.level,
        frequency=centres,
        density=means,
    )
    return _ComponentFit(law, spectrum)


def _dissipation(fits: Mapping[str, _ComponentFit], trace: Trace, wave_share: float) -> Outcome:
    """Return ε from w, which has least noise and sway, unless another component fixes it far better.

    Any disagreement between the components is in the uncertainty. `wave_share` is the share of the carrying speed that
    is due to waves.
    """
    rates = {name: fit.spectrum.dissipation for name, fit in fits.items() if fit.spectrum.dissipation}
    if not rates:
        slopes = ", ".join(f"{name} {fit.law.slope:.2f}" for name, fit in fits.items())
        cause = f"No velocity has a range with a slope near -5/3 above its noise (slopes: {slopes or 'none'})."
        return Unmeasured("no_inertial_range", f"{cause} Record for longer, or with less noise.")
    name = min(rates, key=lambda name: fits[name].law.level_error / (3 if name == "w" else 1))
    law = fits[name].law
    log_ratios = [np.log(min(rate / rates[name], 2)) for rate in rates.values()]
    # Sway and waves only add to a spectrum, so a lower one is evidence even if its slope is refused.
    for other in (fit.law for other_name, fit in fits.items() if other_name not in rates):
        if other.level < 0.75 * law.level and abs(other.slope - INERTIAL_SLOPE) < 0.5:
            log_ratios.append(1.5 * np.log(other.level / law.level))
    shares = {
        "scatter": 1.5 * law.level_error,
        "constant": 1.5 * CONSTANT_ERROR,
        "gain": 2 * trace.gain_u95 / Z95,
        # A bridged stretch has no small eddies, so the spectrum may be too low by its share.
        "gaps": 1.5 * float(np.mean(trace.lost | trace.repaired)) / Z95,
        "components": float(np.std(log_ratios)),
        "waves": SWEEPING_ERROR * wave_share**0.5,
    }
    method = f"-5/3 law of {name} from {law.band[0]:.2g} to {law.band[1]:.2g} Hz, where the slope is {law.slope:.2f}"
    errors = {source: share * rates[name] for source, share in shares.items()}
    return measured_with_errors(rates[name], "W/kg", method, errors)


def _remaining_wave_variance(trace: Trace, peak: float | None) -> float:
    """Return the variance near the waves' peak that still stands above the turbulence on either side."""
    if not peak:
        return 0.0
    spectrum = sensor_spectrum(trace)
    near = spectrum.within(WAVE_BAND[0] * peak, WAVE_BAND[1] * peak)
    return max(float((spectrum.density - spectrum.background(peak))[near].sum() * spectrum.step), 0.0)


def _energy_and_stress(
    eddies: Mapping[str, Trace], noise_variance: float, peak: float | None, waves: _WavePart
) -> dict[str, Outcome]:
    """Return the kinetic energy and the Reynolds stress of the `eddies`, which go by the names u, v and w."""
    good = ~np.any([trace.lost | trace.repaired for trace in eddies.values()], axis=0)
    gain = gain_factor(next(iter(eddies.values()))) ** 2
    remaining = {name: _remaining_wave_variance(trace, peak) for name, trace in eddies.items()}
    values: dict[str, Outcome] = {
        "kinetic_energy": Unmeasured("", "The kinetic energy needs velocities along x, y and z.")
    }
    if len(eddies) == 3:
        energy = block_mean(sum(trace.level[good] ** 2 for trace in eddies.values()) / 2) * gain  # type: ignore[arg-type]
        energy += error_term("waves", (sum(remaining.values()) + waves.eddy_share * energy.value) / 3)
        energy -= noise_variance / 2 + error_term("noise", 0.1 * noise_variance)
        values["kinetic_energy"] = energy.measured("m²/s²", f"half the sum of the variances, less noise{waves.method}")
    if "u" in eddies and "w" in eddies:
        stress = -block_mean((eddies["u"].level * eddies["w"].level)[good]) * gain
        stress += error_term("waves", np.sqrt(remaining["u"] * remaining["w"]) / 3)
        values["reynolds_stress"] = stress.measured("m²/s²", f"minus the mean of u'w'{waves.method}")
    return values


def measure_turbulence(
    velocities: Mapping[str, Trace],
    gauges: Sequence[Trace],
    regular: SteadyOscillation | None,
    settings: AnalysisSettings,
) -> Findings:
    """Return the values of a TurbulenceResult. The `velocities` go by their axes.

    Regular waves are taken out by their phase, while they are steady. A sea is told from the turbulence by the first of
    the `gauges` that shows it.
    """
    if regular:
        velocities = {axis: crop(trace, regular.window) for axis, trace in velocities.items()}
    first = next(iter(velocities.values()))
    if first.level.size < 2 * MIN_SAMPLES:
        return Findings({"speed": Unmeasured("", "The window has too few samples for turbulence.")})
    peaks = ((trace, sensor_spectrum(trace, settings.band).peak) for trace in (*gauges, *velocities.values()))
    witness, peak = (None, 1 / regular.period.value) if regular else next((p for p in peaks if p[1]), (None, None))

    velocity = np.array([velocities[axis].level if axis in velocities else 0 * first.level for axis in "xyz"])
    orbital = np.zeros_like(velocity)
    if peak:
        orbital = np.array([zero_phase_filter(u, first.rate, lowpass=2.5 * peak, highpass=peak / 2) for u in velocity])
    rotation = _rotation_to_flow(velocity, float(np.linalg.norm(orbital.std(axis=1))))
    velocity = rotation @ velocity
    mean = velocity.mean(axis=1, keepdims=True)
    mean_speed = float(np.linalg.norm(mean))

    waves = _WavePart(np.zeros_like(velocity))
    if regular:
        waves = _phase_averaged_waves(velocity, first, regular.period.value)
    elif peak and witness and witness in gauges:
        waves = _coherent_waves(velocity, witness, peak)
    has_unknown_waves = bool(peak) and not waves.method
    speed, constants = advection(mean + (rotation @ orbital if has_unknown_waves else waves.velocity))
    rows = {name: row for row, name in enumerate("uvw") if AXIS_OF_NAME[name] in velocities}
    eddies = {
        name: replace(velocities[AXIS_OF_NAME[name]], level=detrend(velocity[row] - waves.velocity[row]))
        for name, row in rows.items()
    }
    is_frozen = has_unknown_waves or speed > MIN_ADVECTION_RATIO * min(eddy.level.std() for eddy in eddies.values())

    fits = {}
    band = settings.inertial or (MIN_INERTIAL_TO_PEAK * (peak or 0), None)
    for name, row in rows.items():
        # A band that the user gives is free of waves, so nothing is taken out of it.
        level = detrend(velocity[row]) if settings.inertial else eddies[name].level
        if fit := _fit_component(level, first.rate, band, speed if is_frozen else None, constants[row]):
            fits[name] = fit

    along_flow = mean[:, 0] @ (velocity - waves.velocity) / (mean_speed or 1)
    values: dict[str, Outcome] = {
        "speed": (block_mean(along_flow) * gain_factor(first)).measured("m/s", "size of the mean velocity"),
        "dissipation": Unmeasured(
            "no_inertial_range", "The flow is too slow to carry the eddies past the sensor unchanged."
        ),
    }
    if is_frozen:
        values["dissipation"] = _dissipation(fits, first, max(1 - mean_speed / speed, 0))
    if has_unknown_waves:
        cause = "The velocity has waves, or its mount sways. No pressure or probe tells that from the turbulence."
        reason = Unmeasured("waves_in_velocity", f"{cause} Record one beside it.")
        values |= {"kinetic_energy": reason, "reynolds_stress": reason}
    else:
        noise_variance = sum(fit.law.noise for fit in fits.values()) * first.rate / 2
        values |= _energy_and_stress(eddies, noise_variance, peak, waves)
    return Findings(values, {"components": {name: fit.spectrum for name, fit in fits.items()}})
