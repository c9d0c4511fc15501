"""One velocity: its mean, and its orbital part beside linear theory."""

import numpy as np

from ...plumbing import Floats
from ..methods.uncertainty import Z95, measured_with_errors
from ..probes.traces import Trace
from ..results.channels import PlotData
from ..results.findings import Findings
from ..waves.comparison import difference_from_theory
from .levels import Level
from .regular import Line, first_harmonic
from .spectrum import own_spectrum
from .surface import Surface
from .water import TRIALS, Water, shift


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
