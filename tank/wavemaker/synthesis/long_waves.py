"""Signals for solitary and cnoidal waves."""

import numpy as np

from ....plumbing import Floats, InputError, Notice, WithNotices
from ....theory.paddles.long_waves import PistonPath, cnoidal_path, solitary_path
from ...setup.model import Tank
from ..limits import breaking_notices
from ..signal import wavemaker_of
from ..waveforms import faded
from .motion import Motion, Timing, ramp_of
from .options import WaveOptions
from .second_order import MOST_URSELL, ursell_of
from .wave_trains import REGULAR_PERIODS, check_rate

# Going to the back of its stroke, and home again, the piston makes a trough of this share of the wave's height.
SLOW = 0.02
# It waits at each end for this many times the length of its push.
WAIT = 1.0
# Above this share of the depth, a solitary wave is not the shape of theory's, and comes out lower.
HIGHEST_SOLITARY = 0.5


def _at(path: PistonPath, time: Floats) -> Floats:
    """Straight lines between the path's points would show in the acceleration."""
    from scipy.interpolate import CubicSpline  # slow to import

    return CubicSpline(path.time, path.position)(np.clip(time, 0, path.time[-1]))


def _solitary(waves: WaveOptions, height: float, tank: Tank) -> WithNotices[Motion]:
    path = solitary_path(height, tank.depth, rayleigh=waves.profile == "rayleigh", gravity=tank.gravity)
    wavemaker, push, travel = wavemaker_of(tank), float(path.time[-1]), float(path.position[-1])
    check_rate(waves, 6 / push)
    reach = min((wavemaker.stroke or np.inf) / 2, wavemaker.volts * abs(wavemaker.gain or np.inf))
    back, speed = travel / 2 * (travel > reach), SLOW * height * np.sqrt(tank.gravity / tank.depth)
    going, returning, wait = np.pi / 2 * back / speed, np.pi / 2 * (travel - back) / speed, WAIT * push
    start = going + wait if back else 0.0
    timing = Timing.of(waves, start, start + push + wait + returning, wavemaker.segments)
    time = timing.time
    row = _at(path, time - timing.rising / waves.rate) - back * faded(time, 0, np.inf, going)
    row -= (travel - back) * faded(time, start + push + wait, np.inf, returning)
    message = (
        f"The wave is {height / tank.depth:.2f} of the depth. Above {HIGHEST_SOLITARY}, long-wave theory is rough: "
        "expect a lower wave, with a tail of small ones. Measure its height, and adjust."
    )
    notices = [Notice("beyond_theory", message)] * (height > HIGHEST_SOLITARY * tank.depth)
    return timing.motion(row[None], push), notices


def _cnoidal(waves: WaveOptions, height: float, period: float, tank: Tank) -> WithNotices[Motion]:
    path, ramp = cnoidal_path(height, period, tank.depth, tank.gravity), ramp_of(waves, period)
    speeds = np.abs(np.diff(path.position) / np.diff(path.time))
    check_rate(waves, max(1 / period, speeds.max() / (np.pi * np.ptp(path.position))))
    seconds = waves.duration or REGULAR_PERIODS * period
    timing = Timing.of(waves, ramp, seconds + 2 * ramp, wavemaker_of(tank).segments)
    row = _at(path, (timing.time - timing.rising / waves.rate + period / 2) % period)
    message = (
        f"The Ursell number is {(ursell := ursell_of(height, period, tank)):.0f}. Cnoidal theory is for long waves, "
        f"above {MOST_URSELL}. Regular waves with --order 2 suit this case better."
    )
    notices = [Notice("beyond_theory", message)] * (ursell < MOST_URSELL)
    return timing.motion(row[None] * faded(timing.time, 0, ramp + seconds, ramp), seconds), notices


def long_wave_motion(waves: WaveOptions, tank: Tank) -> WithNotices[Motion]:
    """For a piston, with a row for each segment."""
    wavemaker, height = wavemaker_of(tank), waves.height or 0.0
    if wavemaker.kind != "piston":
        raise InputError(
            f"The water of {waves.waves} waves moves alike at all depths, so they need a piston, and {tank.source} "
            "has a flap. For a flap, use regular or focused waves with --order 2."
        )
    breaking = breaking_notices(tank, waves.period or np.nan, height, sea=False)
    motion, notices = _cnoidal(waves, height, waves.period, tank) if waves.period else _solitary(waves, height, tank)
    return motion._replace(displacement=motion.displacement.repeat(wavemaker.segments, 0)), [*breaking, *notices]
