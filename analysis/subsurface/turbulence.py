"""Turbulence at a velocimeter, with the waves taken out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing import Complexes, Floats
from ..probes.traces import Trace
from ..response.oscillation import Line
from ..results.findings import Findings
from ..results.subsurface import VelocitySpectrum
from ..signal.filters import zero_phase_filter
from ..signal.spectra import welch
from ..signal.time_series import detrend, fast_length
from ..signal.uncertainty import Z95, Measured, Outcome, Unmeasured, measured_with_errors
from ..waves.fourier import fit_harmonics
from . import inertial_subrange
from .spectrum import own_spectrum

# Waves are taken out between these multiples of their peak frequency, and the inertial range is sought above the last.
WAVES_FROM, WAVES_TO, ABOVE_WAVES = 0.45, 3.5, 2.0
# Eddies pass the sensor unchanged (Taylor) only if the flow that carries them is this many times their own speed.
FROZEN = 2.0
# Waves alone sweep the same few eddies past again and again. In simulated turbulence, ε is then off by this share.
SWEPT_AGAIN = 0.25
_BLOCKS = 8
_NAMES = {"x": "u", "y": "v", "z": "w"}


def _along_the_flow(velocity: Floats, orbital: float) -> Floats:
    """The rotation after which the mean has no v; and no w either, unless the flow is too weak to show the tilt."""
    u, v, w = velocity.mean(axis=1)
    yaw, pitch = np.arctan2(v, u), np.arctan2(w, np.hypot(u, v)) * (np.hypot(u, v) > max(orbital, velocity[2].std()))
    (cy, cp), (sy, sp) = np.cos([yaw, pitch]), np.sin([yaw, pitch])
    return np.array([[cy * cp, sy * cp, sp], [-sy, cy, 0], [-cy * sp, -sy * sp, cp]])


def _segments(values: Floats, size: int) -> Complexes:
    segments = sliding_window_view(values, size, axis=-1)[..., :: size // 2, :]
    return np.fft.rfft((segments - segments.mean(axis=-1, keepdims=True)) * np.hanning(size))


def _coherent(velocity: Floats, level: Trace, peak: float) -> tuple[Floats, float]:
    """The part that follows the level, which leaves S(1 - γ²) (Benilov and Filyushkin, 1970).

    Also the share of the turbulence under the waves that the fit takes with it by chance.
    """
    count = velocity.shape[1]
    size = 2 * (min(fast_length(round(24 * level.rate / peak)), count // 4) // 2)
    own, theirs, f = _segments(velocity, size), _segments(level.level, size), np.fft.rfftfreq(size, 1 / level.rate)
    transfer = np.sum(own * theirs.conj(), axis=1) / np.maximum(np.sum(np.abs(theirs) ** 2, axis=0), 1e-300)
    transfer *= (f > WAVES_FROM * peak) & (f < WAVES_TO * peak)
    whole = fast_length(count + 2 * size)
    lines = np.fft.rfft(np.pad(detrend(level.level), (size, whole - count - size), mode="reflect"))
    fine = np.fft.rfftfreq(whole, 1 / level.rate)
    waves = np.fft.irfft([lines * np.interp(fine, f, each) for each in transfer], whole)
    return waves[:, size : size + count], 1 / len(theirs)


def _phase_averaged(traces: Sequence[Trace], line: Line) -> Floats:
    """The harmonics of regular waves, which is what averaging by phase leaves."""
    first, period = traces[0], line.period.value
    amplitudes = np.sqrt(2) * fit_harmonics(traces, (first.start, first.end), period).z.value
    angles = 2 * np.pi / period / first.rate * np.outer(np.arange(1, len(amplitudes) + 1), np.arange(first.level.size))
    return (amplitudes.T @ np.exp(1j * angles)).real


def _component(
    trace: Trace, band: tuple[float, float | None], speed: float, constant: float
) -> tuple[VelocitySpectrum, inertial_subrange.Range] | None:
    size = 2 * (fast_length(trace.level.size // 8) // 2)
    (density, freedom), f = welch(trace.level, trace.rate, size), np.fft.rfftfreq(size, 1 / trace.rate)
    if not (found := inertial_subrange.inertial_range(f, density, freedom, max(band[0], 3 * f[1]), band[1])):
        return None
    rate = float(inertial_subrange.dissipation(found.level, speed, constant)) if found.holds and speed else None
    _, middles, means = inertial_subrange.in_bands(f[1:], density[1:])
    fit: dict[str, Any] = {
        "band": found.band,
        "slope": found.slope,
        "slope_u95": 2 * found.slope_error,
        "noise": found.noise,
    }
    return VelocitySpectrum(**fit, dissipation=rate, _level=found.level, _frequency=middles, _density=means), found


def _dissipation(
    fits: Mapping[str, tuple[VelocitySpectrum, inertial_subrange.Range]], velocity: Trace, by_waves: float
) -> Outcome:
    """From w, which has least noise and sway, unless another fixes it far better. Any discord is in the uncertainty.

    `by_waves` is the share of the carrying speed that is due to waves.
    """
    if not (good := {name: fit for name, fit in fits.items() if fit[0].dissipation}):
        slopes = ", ".join(f"{name} {own.slope:.2f}" for name, (own, _) in fits.items())
        cause = f"No velocity has a range with a slope near -5/3 above its noise (slopes: {slopes or 'none'})."
        return Unmeasured("no_inertial_range", f"{cause} Record for longer, or with less noise.")
    name, (own, found) = min(good.items(), key=lambda item: item[1][1].error / (3 if item[0] == "w" else 1))
    value = own.dissipation or 0.0
    others = [min(np.log((each.dissipation or value) / value), np.log(2)) for each, _ in good.values()]
    # Sway and waves only add to a spectrum, so a lower one is evidence even if its slope is refused.
    others += [
        1.5 * np.log(each.level / found.level)
        for c, each in fits.values()
        if not c.dissipation and each.level < 0.75 * found.level and abs(each.slope - inertial_subrange.SLOPE) < 0.5
    ]
    shares = {
        "scatter": 1.5 * found.error,
        "constant": 1.5 * inertial_subrange.CONSTANT_KNOWN,
        "gain": 2 * velocity.gain_u95 / Z95,
    }
    # A bridged stretch has no small eddies, so the spectrum may be too low by its share.
    shares["gaps"] = 1.5 * float(np.mean(velocity.lost | velocity.repaired)) / Z95
    shares |= {"components": float(np.std(others)), "waves": SWEPT_AGAIN * by_waves**0.5}
    method = "-5/3 law of {} from {:.2g} to {:.2g} Hz, where the slope is {:.2f}".format(name, *own.band, own.slope)
    return measured_with_errors(value, "W/kg", method, {source: share * value for source, share in shares.items()})


def _in_blocks(values: Floats, unit: str, method: str, less: float = 0.0, **errors: float) -> Measured:
    means = np.array([block.mean() for block in np.array_split(values, _BLOCKS)])
    return measured_with_errors(
        values.mean() - less, unit, method, {"scatter": means.std(ddof=1) / np.sqrt(_BLOCKS)} | errors, _BLOCKS - 1
    )


def _left_of_the_waves(trace: Trace, peak: float) -> float:
    """The variance near their peak that stands above the turbulence on either side."""
    own = own_spectrum(trace)
    near = (own.frequency > WAVES_FROM * peak) & (own.frequency < WAVES_TO * peak)
    return max(float((own.density - own.background(peak))[near].sum() * own.frequency[1]), 0.0)


def _energy(left: Mapping[str, Trace], noise: float, peak: float | None, taken: float, how: str) -> dict[str, Outcome]:
    """`taken` is the share of the variance under the waves that went with them."""
    first, found = next(iter(left.values())), dict[str, Outcome]()
    good, gain = ~np.any([t.lost | t.repaired for t in left.values()], axis=0), 2 * first.gain_u95 / Z95
    rest = {name: _left_of_the_waves(trace, peak) if peak else 0.0 for name, trace in left.items()}
    if len(left) == 3:
        energy = np.sum([trace.level[good] ** 2 for trace in left.values()], axis=0) / 2
        errors = {
            "noise": 0.1 * noise,
            "gain": gain * energy.mean(),
            "waves": sum(rest.values()) / 3 + taken * energy.mean() / 3,
        }
        found["kinetic_energy"] = _in_blocks(
            energy, "m²/s²", f"half the sum of the variances, less noise{how}", noise / 2, **errors
        )
    else:
        found["kinetic_energy"] = Unmeasured("", "The kinetic energy needs velocities along x, y and z.")
    if {"u", "w"} <= set(left):
        stress = -(left["u"].level * left["w"].level)[good]
        errors = {"gain": gain * abs(stress.mean()), "waves": float(np.sqrt(rest["u"] * rest["w"])) / 3}
        found["reynolds_stress"] = _in_blocks(stress, "m²/s²", f"minus the mean of u'w'{how}", **errors)
    return found


def turbulence_of(
    velocities: Mapping[str, Trace],
    level: Trace | None,
    peak: float | None,
    line: Line | None,
    band: tuple[float, float] | None,
) -> Findings:
    """`velocities` go by their axes. `level` is a pressure or a probe, and `peak` the frequency of any waves.

    `band` is the inertial range (Hz), if the user gives it, and so is free of waves.
    """
    first, method = next(iter(velocities.values())), ", with the waves taken out by "
    raw = np.array([velocities[axis].level if axis in velocities else 0 * first.level for axis in "xyz"])
    swing = (
        np.array([zero_phase_filter(each, first.rate, lowpass=2.5 * peak, highpass=peak / 2) for each in raw])
        if peak
        else 0 * raw
    )
    turn = _along_the_flow(raw, float(np.linalg.norm(swing.std(axis=1))))
    velocity, swing = turn @ raw, turn @ swing
    mean, waves, taken = velocity.mean(axis=1, keepdims=True), 0 * raw, 0.0
    if line:
        waves, method = _phase_averaged([replace(first, level=each) for each in velocity], line), method + "their phase"
    elif peak and level:
        (waves, taken), method = _coherent(velocity - mean, level, peak), f"{method}their coherence with {level.name}"
    rest = velocity - mean - waves
    left = {
        _NAMES[a]: replace(velocities[a], level=detrend(y)) for a, y in zip("xyz", rest, strict=True) if a in velocities
    }
    (speed, constants), lowest = (
        inertial_subrange.carrying(mean + (waves if line or level else swing)),
        ABOVE_WAVES * (peak or 0),
    )
    frozen = speed > FROZEN * min(trace.level.std() for trace in left.values()) or bool(peak and not (line or level))
    whole = {name: replace(trace, level=detrend(velocity["uvw".index(name)])) for name, trace in left.items()}
    fits = {
        n: _component(t, band or (lowest, None), speed * frozen, constants["uvw".index(n)])
        for n, t in (whole if band else left).items()
    }
    fits = {name: fit for name, fit in fits.items() if fit}
    noise = sum(own.noise for own, _ in fits.values()) * first.rate / 2
    size = float(np.linalg.norm(mean))
    flow = mean.T @ (velocity - waves) / (size or 1)
    values: dict[str, Outcome] = {
        "speed": _in_blocks(flow[0], "m/s", "size of the mean velocity", gain=size * first.gain_u95 / Z95)
    }
    if peak and not (line or level):
        cause = "The velocity has waves, or its mount sways. No pressure or probe tells that from the turbulence."
        values["kinetic_energy"] = values["reynolds_stress"] = Unmeasured(
            "waves_in_velocity", f"{cause} Record one beside it."
        )
    else:
        values |= _energy(left, noise, peak, taken, method if peak else "")
    slow = Unmeasured("no_inertial_range", "The flow is too slow to carry the eddies past the sensor unchanged.")
    values["dissipation"] = _dissipation(fits, first, max(1 - size / speed, 0)) if frozen else slow
    return Findings(values, {"components": {name: own for name, (own, _) in fits.items()}})
