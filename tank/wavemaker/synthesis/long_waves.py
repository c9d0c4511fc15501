"""Signals for solitary and cnoidal waves.

The piston moves with the water of the long wave: dX/dt = c η / (h + η) at x = X (Goring, 1979).
`theory.paddles.long_waves` computes that path. This file adds the motions from rest and back to rest.
"""

import numpy as np

from ....plumbing import Floats, InputError, Notice
from ....theory.paddles.long_waves import PistonPath, cnoidal_path, solitary_path
from ...setup.model import Tank
from ..limits import check_breaking
from ..signal import wavemaker_of
from ..waveforms import ramp_envelope
from .motion import PaddleMotion, SignalTiming, ramp_seconds
from .options import WaveOptions
from .second_order import MAX_STOKES_URSELL, ursell_in
from .wave_trains import DEFAULT_REGULAR_PERIODS, check_signal_rate

# The piston retracts so slowly that it makes a trough of only this share of the solitary wave's height.
RETRACTION_TROUGH_SHARE = 0.02
# It pauses before and after its push, for this multiple of the push's duration.
PAUSE_OVER_PUSH = 1.0
# A solitary wave that is higher than this share of the depth lacks the shape of theory, and comes out lower.
MAX_SOLITARY_HEIGHT_OVER_DEPTH = 0.5


def _position_at(path: PistonPath, time: Floats) -> Floats:
    """Return the piston's position (m) by a cubic spline. Straight lines would show in the acceleration."""
    from scipy.interpolate import CubicSpline  # This is slow to import.

    return CubicSpline(path.time, path.position)(np.clip(time, 0, path.time[-1]))


def solitary_motion(
    options: WaveOptions, height: float, tank: Tank, push: float | None = None
) -> tuple[PaddleMotion, list[Notice]]:
    """Return one push, and a slow return to rest. If the push needs more than half the stroke, retract first.

    A corrected `push` (m) takes the place of that of theory, in the same time.
    """
    wavemaker = wavemaker_of(tank)
    path = solitary_path(height, tank.depth, rayleigh=options.profile == "rayleigh", gravity=tank.gravity)
    if push:
        path = path._replace(position=path.position * push / path.position[-1])
    push_seconds = float(path.time[-1])
    push_distance = float(path.position[-1])
    check_signal_rate(options.rate, 6 / push_seconds)

    forward_limit = min((wavemaker.stroke or np.inf) / 2, wavemaker.volts * abs(wavemaker.gain or np.inf))
    retraction = push_distance / 2 if push_distance > forward_limit else 0.0
    return_distance = push_distance - retraction
    # A slow piston with speed u makes the elevation u √(h / g).
    slow_speed = RETRACTION_TROUGH_SHARE * height * np.sqrt(tank.gravity / tank.depth)
    retraction_seconds = np.pi / 2 * retraction / slow_speed
    return_seconds = np.pi / 2 * return_distance / slow_speed
    pause_seconds = PAUSE_OVER_PUSH * push_seconds
    push_start = retraction_seconds + pause_seconds if retraction else 0.0
    return_start = push_start + push_seconds + pause_seconds

    timing = SignalTiming.from_seconds(options, push_start, return_start + return_seconds, wavemaker.segments)
    time = timing.time
    displacement = _position_at(path, time - timing.rise_seconds)
    displacement -= retraction * ramp_envelope(time, 0, np.inf, retraction_seconds)
    displacement -= return_distance * ramp_envelope(time, return_start, np.inf, return_seconds)

    notices = []
    if height > MAX_SOLITARY_HEIGHT_OVER_DEPTH * tank.depth:
        message = (
            f"The wave is {height / tank.depth:.2f} of the depth. Above {MAX_SOLITARY_HEIGHT_OVER_DEPTH}, long-wave "
            "theory is rough: expect a lower wave, with a tail of small ones. Measure its height, and adjust."
        )
        notices.append(Notice("beyond_theory", message))
    return timing.add_rest(displacement[None], push_seconds), notices


def _cnoidal_motion(options: WaveOptions, height: float, tank: Tank) -> tuple[PaddleMotion, list[Notice]]:
    """Return a train of cnoidal waves, with a ramp at each end."""
    period = options.peak_period()
    path = cnoidal_path(height, period, tank.depth, tank.gravity)
    # The rate must also suit a sine that has the same stroke and top speed as the piston's short push.
    top_speed = np.abs(np.diff(path.position) / np.diff(path.time)).max()
    push_frequency = top_speed / (np.pi * np.ptp(path.position))
    check_signal_rate(options.rate, max(1 / period, push_frequency))

    ramp = ramp_seconds(options)
    duration = options.duration or DEFAULT_REGULAR_PERIODS * period
    timing = SignalTiming.from_seconds(options, ramp, duration + 2 * ramp, wavemaker_of(tank).segments)
    time_since_trough = (timing.time - timing.rise_seconds + period / 2) % period
    displacement = _position_at(path, time_since_trough) * ramp_envelope(timing.time, 0, ramp + duration, ramp)

    notices = []
    ursell = ursell_in(tank, height, period)
    if ursell < MAX_STOKES_URSELL:
        message = (
            f"The Ursell number is {ursell:.0f}. Cnoidal theory is for long waves, "
            f"above {MAX_STOKES_URSELL}. Regular waves with --order 2 suit this case better."
        )
        notices.append(Notice("beyond_theory", message))
    return timing.add_rest(displacement[None], duration), notices


def long_wave_motion(options: WaveOptions, tank: Tank) -> tuple[PaddleMotion, list[Notice]]:
    """Return the motion of a piston for solitary or cnoidal waves, with a row for each segment, and any warnings."""
    wavemaker = wavemaker_of(tank)
    if wavemaker.kind != "piston":
        raise InputError(
            f"The water of {options.waves} waves moves alike at all depths, so they need a piston, and {tank.source} "
            f"has a {wavemaker.kind}. Make regular or focused waves instead, for a flap with --order 2."
        )
    height = options.height or 0.0
    breaking = check_breaking(tank, options.period or np.nan, height, irregular=False)
    if options.waves == "cnoidal":
        motion, notices = _cnoidal_motion(options, height, tank)
    else:
        motion, notices = solitary_motion(options, height, tank)
    for_each_segment = motion.displacement.repeat(wavemaker.segments, 0)
    return PaddleMotion(for_each_segment, motion.steady), [*breaking, *notices]
