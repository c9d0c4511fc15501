"""The direction of the waves, and the wave field, from a pressure or a probe with a velocity at the same point.

One velocity: its mean, and its orbital part beside linear theory.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...plumbing import Floats
from ..probes.traces import Trace
from ..response.oscillation import Line, first_harmonic
from ..results.channels import PlotData
from ..results.findings import Findings
from ..signal.time_series import detrend
from ..signal.uncertainty import Z95, Measured, error_term, measured_with_errors
from ..waves.field import BACKWARD, FORWARD, WaveField
from ..waves.fitting import fit_wave_field
from ..waves.fourier import SCATTER_GROUPS, FourierAmplitudes, FourierTransform, SamplingError, fourier_amplitudes
from ..waves.priors import Prior
from ..waves.theory_comparison import difference_from_theory
from .depth import TRIALS, Water, shift
from .pressure import Level
from .spectrum import own_spectrum
from .surface import Surface

# The heading of an instrument is known to this many degrees, as a standard uncertainty.
HEADING_KNOWN = 1.0


@dataclass(frozen=True, eq=False)
class Point:
    """A `level`, which is a pressure in metres of water or with no `level_height` a probe; and a velocity."""

    level: Trace
    level_height: float | None
    velocity: Trace
    velocity_height: float


def _components(traces: Sequence[Trace], band: tuple[float, float]) -> FourierAmplitudes:
    """Return those of the whole traces. Their poor samples have been bridged, and a tide is taken out."""
    traces = [replace(trace, level=detrend(trace.level), lost=np.zeros_like(trace.lost)) for trace in traces]
    return fourier_amplitudes(
        traces, FourierTransform.of_a_sea(traces, (traces[0].start, traces[0].end), 1 / band[1]), band
    )


def _in_groups(values: Floats) -> Floats:
    """Return sums over the last axis, each without one of some interleaved groups of components."""
    group = np.arange(values.shape[-1]) // 2 % SCATTER_GROUPS
    return np.array([values[..., group != number].sum(axis=-1) for number in range(SCATTER_GROUPS)])


def _jackknife(values: Floats) -> float:
    return float(values.std() * np.sqrt(values.size - 1))


def direction_of(level: Trace, u: Trace, v: Trace, band: tuple[float, float]) -> tuple[Measured, Measured]:
    """That of travel, from the cross-spectra with the level (PUV); and the spread, from the velocity across it."""
    p, x, y = _components([level, u, v], band).z.value.T
    sums = np.real([p.conj() * x, p.conj() * y, x.conj() * x, y.conj() * y, x.conj() * y])
    px, py, xx, yy, xy = np.vstack([sums.sum(axis=1), _in_groups(sums)]).T
    angles = np.degrees(np.unwrap(np.arctan2(py, px)))
    spreads = np.degrees(np.sqrt(np.maximum(1 - np.hypot(xx - yy, 2 * xy) / (xx + yy), 0) / 2))
    by_gain = np.degrees(abs(np.sin(2 * np.radians(angles[0]))) * u.gain_u95 / 2 / np.sqrt(2))
    errors = {"scatter": _jackknife(angles[1:]), "heading": HEADING_KNOWN, "gain": float(by_gain)}
    method = f"cross-spectra of {level.name} with {u.name} and {v.name}, from the first towards the second"
    about = {"scatter": _jackknife(spreads[1:]), "noise": 0.1 * spreads[0]}
    return (
        measured_with_errors(angles[0], "deg", method, errors, SCATTER_GROUPS - 1),
        measured_with_errors(
            spreads[0], "deg", "from the velocity across the waves, whose noise adds to it", about, SCATTER_GROUPS - 1
        ),
    )


def runs_backwards(level: Trace, u: Trace, band: tuple[float, float]) -> bool:
    """Whether the velocity is clearly against the level."""
    p, x = _components([level, u], band).z.value.T
    return bool(np.vdot(p, x).real < -0.1 * np.linalg.norm(p) * np.linalg.norm(x))


def along(u: Trace, v: Trace, degrees: float) -> Trace:
    """The velocity in this direction."""
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return replace(u, level=c * u.level + s * v.level, lost=u.lost | v.lost)


def field_at(point: Point, water: Water, waves: Line | Surface, spread: float) -> WaveField:
    """Return the incident and the reflected waves, from p = Kp⁺I + Kp⁻R and u = Ku⁺I - Ku⁻R.

    Noise and turbulence would pass for waves that run both ways, and are taken out. `spread` is in radians.
    """
    depth = TRIALS.uncertain(water.depth[:, 0])
    level = replace(point.level, depth=depth.value)
    if point.level_height is not None:
        level = replace(level, senses="pressure", above_bed=point.level_height)
    velocity = replace(point.velocity, x=level.x, depth=depth.value, senses="velocity", above_bed=point.velocity_height)
    if isinstance(waves, Line):
        amplitudes = first_harmonic([level, velocity], waves)
        description = "first harmonic from {:.1f} to {:.1f} s".format(*waves.window)
        prior = Prior(peak=1 / waves.period.value, description=description)
    else:
        amplitudes = _components([level, velocity], waves.cut.band)
        assert amplitudes.transform
        frequency, step = amplitudes.frequency, amplitudes.transform.step
        own, peak = own_spectrum(velocity, size=waves.own.size), waves.own.peak or float(frequency[0])
        floors = np.column_stack(
            [np.full(frequency.size, waves.own.floor), np.interp(frequency, own.frequency, own.background(peak))]
        )
        amplitudes = replace(amplitudes, noise=floors * step, sampling=SamplingError(step))
        prior = Prior(peak=peak, description=f"Fourier components {waves.within}")

    prior = replace(prior, crest_factor=0.0)  # the factors below the surface are linear theory's, and so is their k
    tank = water.tank if water.tank.has_depth else water.tank.model_copy(update={"depth": depth.value})
    current = float(np.mean(water.current(np.array([2 * np.pi * prior.peak])))) * depth.value / tank.depth
    known = tank.uncertainty.model_copy(update={"depth": Z95 * float(depth.standard)})
    field = fit_wave_field(amplitudes, tank.model_copy(update={"current": current, "uncertainty": known}), prior)
    if isinstance(waves, Line):
        return field
    # A sea that is spread has less velocity along its mean direction, which looks like some reflection.
    lower = field.false_variance.lower.copy()
    lower[BACKWARD] += spread**4 / 4 * np.abs(field.waves.value[FORWARD]) ** 2
    unseen = error_term("cut", waves.left_out / 1.6) + error_term("spread", spread**2 / 8)
    return replace(field, false_variance=field.false_variance._replace(lower=lower), unseen=unseen)


def mean_velocity(trace: Trace) -> Findings:
    """With the counts of what was dropped."""
    means = np.array([block.mean() for block in np.array_split(trace.level, 8)])
    errors = {"scatter": means.std(ddof=1) / np.sqrt(8), "gain": abs(means.mean()) * trace.gain_u95 / Z95}
    counts = {"dropped": int(trace.lost.sum()), "spikes": int(trace.repaired.sum()), "window": (trace.start, trace.end)}
    drawn = PlotData(trace.start + np.arange(trace.level.size) / trace.rate, trace.level)
    return Findings(
        {"current": measured_with_errors(trace.level.mean(), "m/s", "mean over the window", errors, 7)},
        counts | {"_drawn": drawn},
    )


def orbital_by_theory(level: Level, water: Water, waves: Line | Surface, axis: str, height: float) -> Floats:
    """The amplitude in each trial that the level gives at this height, if all its waves run one way."""
    if isinstance(waves, Line):
        omega, variance = (
            np.array([2 * np.pi / waves.period.value]),
            first_harmonic([level.trace], waves).power,
        )
    else:
        omega = 2 * np.pi * waves.own.frequency[waves.used]
        variance = (waves.own.density - waves.own.floor)[waves.used] * waves.own.frequency[1]
    ratio = (
        getattr(water.factors(omega, height), "up" if axis == "z" else "along")
        / water.factors(omega, level.height).pressure
    )
    return np.sqrt(2 * np.maximum(np.nansum(ratio**2 * variance, axis=1), 0)) * (
        1 + shift("gain", level.trace.gain_u95)[:, 0]
    )


def orbital_velocity(trace: Trace, theory: Floats | None, waves: Line | tuple[float, float]) -> Findings:
    """Of regular `waves`, or of a sea within that band (Hz)."""
    if isinstance(waves, Line):
        amplitude = np.sqrt(2) * abs(first_harmonic([trace], waves).z[0, 0])
        value, error, method = amplitude.value, amplitude.half_width / Z95, "first harmonic"
    else:
        own, band = own_spectrum(trace), waves
        inside, under = (own.frequency >= band[0]) & (own.frequency <= band[1]), own.background(own.peak or band[0])
        value = float(np.sqrt(2 * max((own.density - under)[inside].sum(), 0) * own.frequency[1]))
        noise = 0.3 * float(under[inside].sum() * own.frequency[1])
        error = float(np.sqrt(value**2 + 2 * noise) - value)
        method = "√2 times the root mean square from {:.3g} to {:.3g} Hz, less the turbulence".format(*band)
    found = measured_with_errors(value, "m/s", method, {"noise": error, "gain": value * trace.gain_u95 / Z95})
    if theory is None:
        return Findings({"orbital_velocity": found})
    against = difference_from_theory(found, theory[0], TRIALS.measured(theory, "", "").u95)
    return Findings({"orbital_velocity": found}, {"differences.orbital_velocity": against})
