"""One round of correction, for a rehearsal or for a real run: the next signal, and the bounds that hold for it."""

from dataclasses import replace

import numpy as np

from ....plumbing import Floats, InputError
from ...setup.model import Tank
from ..corrections import MAX_GAIN
from ..limits import check_motion
from ..signal import Miss, Recipe, Signal, wavemaker_of, with_recipe
from ..waveforms import flat_top
from .long_waves import solitary_motion
from .options import parse_wave_options
from .wanted import MAX_LAG_SECONDS, WantedSolitary, WantedWave


def _time_to_move(signal: Signal) -> tuple[float, float]:
    """Return the times (s) between which any correction of this signal may move the paddle.

    They are set in the first round, so that a signal does not grow longer with each. Half the delay stays at rest.
    """
    stored = Recipe.of(signal.about).moving
    if stored:
        return stored[0], stored[1]
    start = signal.time[np.flatnonzero(signal.displacement[0])[0] - 1] if not signal.displacement[0, 0] else 0.0
    margin = 2 * MAX_LAG_SECONDS
    return float(max(start - margin, start / 2)), signal.duration + margin


def with_motion(signal: Signal, motion: Floats, tank: Tank) -> Signal:
    """Return the signal with this displacement (m) for every segment, brought to rest at both ends."""
    start, end = _time_to_move(signal)
    time = np.arange(int(np.ceil(end * signal.rate)) + 1) / signal.rate
    envelope = flat_top(time, start + MAX_LAG_SECONDS, end - MAX_LAG_SECONDS, MAX_LAG_SECONDS)
    displacement = np.tile(motion[: time.size] * envelope, (wavemaker_of(tank).segments, 1))
    displacement[:, [0, -1]] = 0
    return with_recipe(replace(signal, displacement=displacement), moving=[start, end])


def within_bounds(corrected: Signal, earlier: Signal, tank: Tank) -> Signal:
    """Return a corrected signal with its growth since the first round. Raise InputError if it may not be played.

    However many rounds there are, neither the stroke nor the speed changes by more than a factor of two.
    """
    recipe = Recipe.of(earlier.about)
    # The travel itself counts, because a solitary wave's push may have moved to the middle of the stroke.
    stroke_factor = (recipe.stroke_factor or 1.0) * np.ptp(corrected.displacement) / np.ptp(earlier.displacement)
    speed_factor = (recipe.speed_factor or 1.0) * corrected.speed / earlier.speed
    for name, factor in (("stroke", stroke_factor), ("speed", speed_factor)):
        if not 1 / MAX_GAIN <= factor <= MAX_GAIN:
            raise CorrectionTooLargeError(
                f"The correction needs {factor:.2f} times the {name} of the first signal, and the limit is a factor "
                f"of {MAX_GAIN:g}. Check the calibration of the probes and the wavemaker's gain, and look for breaking."
            )
    try:
        check_motion(replace(corrected, source="The corrected signal"), tank)
    except InputError as error:
        raise BeyondLimitsError(*error.args) from None
    return with_recipe(corrected, stroke_factor=stroke_factor, speed_factor=speed_factor)


class CorrectionTooLargeError(InputError):
    """A correction is so large that something else must be wrong."""


class BeyondLimitsError(InputError):
    """A corrected signal is beyond the limits of the wavemaker."""


def _with_push(signal: Signal, push: float, tank: Tank) -> Signal:
    """Return a solitary wave's signal with another push (m). A longer one may have to begin further back, and later."""
    recipe = Recipe.of(signal.about)
    options = parse_wave_options({**recipe.asked, "rate": signal.rate}).at_model_scale()
    motion, _ = solitary_motion(options, recipe.height or 0.0, tank, push)
    displacement = motion.displacement.repeat(wavemaker_of(tank).segments, 0)
    return with_recipe(replace(signal, displacement=displacement), steady=motion.steady)


def next_signal(signal: Signal, wanted: WantedWave, came: Floats, miss: Miss, tank: Tank) -> Signal:
    """Return the signal, corrected by the elevation that `came` of it. Raise InputError if that is beyond a limit."""
    motion = wanted.corrected(signal.displacement[0], came, miss)
    if isinstance(wanted, WantedSolitary):
        corrected = _with_push(signal, float(np.ptp(motion)), tank)
    else:
        corrected = with_motion(signal, motion, tank)
    return within_bounds(corrected, signal, tank)
