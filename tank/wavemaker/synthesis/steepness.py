"""How far a steep wave is likely to be off if its signal comes from linear theory alone. These are rough estimates."""

import numpy as np

from ....plumbing import Notice
from ....theory import group_velocity, stokes_second_harmonic, wavenumber
from ...setup.model import Tank
from ..signal import Recipe, Signal
from ..waveforms import transform_size
from .target import Target

# There is a warning if the likely error is above this.
MAX_LIKELY_ERROR = 0.05
# These factors on the scalings of theory were fitted to runs of the nonlinear flume.
_FOCUSED_FACTOR = 0.6
_REGULAR_FACTOR = -1.3
_SOLITARY_FACTORS = {"goring": -0.12, "rayleigh": 0.17}


def steepness(recipe: Recipe, tank: Tank) -> float:
    """Return kA/tanh kh of a focused group or of regular waves. It is kA in deep water, and A/h in shallow water."""
    k = float(wavenumber(2 * np.pi / recipe.period, tank.depth, gravity=tank.gravity))
    return k * (recipe.height or 0.0) / 2 / float(np.tanh(k * tank.depth))


def _bound_share(height: float, period: float, tank: Tank) -> float:
    """Return a wave's bound second harmonic as a share of the first. Stokes' theory ends at a quarter."""
    return min(float(stokes_second_harmonic(height, period, tank.depth, gravity=tank.gravity)) / (height / 2), 0.25)


def error_of_a_record(target: Target, x: float, period: float, tank: Tank) -> float:
    """Return the relative rms error from the bound waves, and from the drift that carries the short waves along."""
    size = transform_size(target.elevation.size)
    frequency = np.fft.rfftfreq(size, 1 / target.rate)
    is_made = (frequency > target.band[0]) & (frequency < target.band[1])
    power = np.abs(np.fft.rfft(target.elevation, size)[is_made]) ** 2
    omega = 2 * np.pi * frequency[is_made]
    k = wavenumber(omega, tank.depth, gravity=tank.gravity)
    # The high waves have most of the variance, so their amplitude counts most. For a sine, this is its amplitude.
    amplitude = np.sqrt(4 / 3 * np.sum(target.elevation**4) / np.sum(target.elevation**2))
    drift = 2 * np.pi / period * wavenumber(2 * np.pi / period, tank.depth, gravity=tank.gravity) * amplitude**2 / 2
    seconds = x / group_velocity(2 * np.pi / omega, tank.depth, gravity=tank.gravity)
    phase_error = np.minimum(k * drift * np.minimum(seconds, target.seconds), np.sqrt(2))
    by_drift = np.sqrt(np.average(phase_error**2, weights=power))
    return float(np.hypot(by_drift, _bound_share(2 * amplitude, period, tank)))


def likely_error(signal: Signal, tank: Tank) -> float | None:
    """Return the likely relative error of a crest or a height, or a record's rms error. Other waves have None."""
    recipe = Recipe.of(signal.about)
    height = recipe.height or 0.0
    if recipe.target and recipe.at:
        return error_of_a_record(Target.from_stored(recipe.target), recipe.at, recipe.period, tank)
    if recipe.oblique:
        return None
    if recipe.waves == "focused":
        return _FOCUSED_FACTOR * steepness(recipe, tank)
    if recipe.waves == "regular":
        k = float(wavenumber(2 * np.pi / recipe.period, tank.depth, gravity=tank.gravity))
        return _REGULAR_FACTOR * (k * height / 2) ** 2
    if recipe.waves == "solitary":
        return _SOLITARY_FACTORS[recipe.asked.get("profile", "goring")] * height / tank.depth
    return None


def likely_error_text(waves: str | None, error: float) -> str:
    """Return the likely error in words."""
    if waves == "target":
        return f"Without a rehearsal, the record is likely to come about {error:.0%} rms off."
    size = f"about {abs(error):.0%} too {'high' if error > 0 else 'low'}"
    if waves == "focused":
        return f"Without a rehearsal, the crest is likely to come {size}, and beyond its place."
    return f"Without a rehearsal, the waves are likely to come {size}."


def is_far_off(waves: str | None, error: float) -> bool:
    """Return whether the error needs a warning. A height that is off is simply measured, but a shape is then wrong."""
    return waves in ("focused", "target") and abs(error) > MAX_LIKELY_ERROR


def steepness_notices(waves: str | None, error: float | None, *, rehearsable: bool) -> list[Notice]:
    """Return a warning if the waves are likely to be far off."""
    if error is None or not is_far_off(waves, error):
        return []
    first_words = "Add --rehearse, or correct" if rehearsable else "Correct"
    remedy = f"{first_words} the signal after a run with `wavetank match`."
    return [Notice("not_rehearsed", f"{likely_error_text(waves, error)} {remedy}")]
