"""The nonlinear flume of `theory`, set up for a tank: forwards for a rehearsal, and backwards for a correction."""

import numpy as np

from ....plumbing import Floats, InputError
from ....plumbing.system.parallel import progress_of
from ....theory import height_over_stroke, wavelength
from ....theory.flume import FlumeRun, Resolution, run_flume
from ....theory.flume.grid import resolved_wavelength
from ...setup.model import Tank
from ..signal import wavemaker_of
from ..travel import is_level_up_to
from ..waveforms import flat_top, transform_size

# The shortest wave that the paddle makes gets this many points. With two, it would be damped on its way.
POINTS_PER_SHORTEST_WAVE = 2.7
# The main wave gets no fewer and no more points than these.
MIN_POINTS = 24
MAX_POINTS = 48


def why_no_rehearsal(tank: Tank, x: float) -> str:
    """Return why the nonlinear flume cannot stand for this tank up to x (m), or an empty text if it can."""
    wavemaker = wavemaker_of(tank)
    if wavemaker.ring or wavemaker.kind not in ("piston", "flap"):
        return "The nonlinear flume has only a straight piston or flap."
    if tank.current:
        return "The nonlinear flume has no current."
    if not is_level_up_to(x, tank):
        return f"The nonlinear flume has a level bed, but the bed of {tank.source} changes before x = {x:g} m."
    return ""


def can_rehearse(tank: Tank, x: float) -> bool:
    """Return whether the nonlinear flume can stand for this tank up to x (m)."""
    return not why_no_rehearsal(tank, x)


def _resolution(tank: Tank, period: float, highest_frequency: float, *, finest: bool) -> Resolution:
    shortest = float(wavelength(1 / highest_frequency, tank.depth, gravity=tank.gravity))
    points = POINTS_PER_SHORTEST_WAVE * resolved_wavelength(period, tank.depth, tank.gravity) / shortest
    points = MAX_POINTS if finest else float(np.clip(points, MIN_POINTS, MAX_POINTS))
    return Resolution(points_per_wavelength=points, steps_per_period=max(points, Resolution().steps_per_period))


def play(
    motion: Floats,
    rate: float,
    x: float,
    tank: Tank,
    period: float,
    band: tuple[float, float],
    *,
    hinge: float | None,
    seconds: float,
    task: str,
    finest: bool = False,
) -> FlumeRun:
    """Play a displacement (m) for so many `seconds`, with a probe at x (m). The `task` names the work's progress.

    The grid suits the shortest waves of the `band` (Hz). A sharp crest has far shorter ones, and needs the `finest`.
    """
    if x <= motion.max():
        raise InputError(f"The paddle itself moves past x = {x:g} m. Give a place that is further from it.")
    return run_flume(
        motion,
        rate,
        tank.depth,
        [x],
        period=period,
        hinge=hinge,
        duration=seconds,
        gravity=tank.gravity,
        resolution=_resolution(tank, period, band[1], finest=finest),
        progress=progress_of(task),
    )


def carried_back(
    elevation: Floats, rate: float, x: float, tank: Tank, period: float, band: tuple[float, float]
) -> Floats | None:
    """Return the elevation (m) at the paddle that becomes this one at x (m), or None if a wave would break.

    Water without friction can run backwards in time (Ducrozet, Fink and Chabchoub, 2016). So a piston sends out the
    reversed record, and what arrives at x is reversed again. The bound waves at both ends are taken for free ones,
    which matters little in the difference of two records that are alike.
    """
    size = transform_size(2 * elevation.size)
    frequency = np.fft.rfftfreq(size, 1 / rate)
    transfer = 1j * height_over_stroke(1 / np.maximum(frequency, band[0]), tank.depth, gravity=tank.gravity)
    motion = np.fft.irfft(np.fft.rfft(elevation[::-1], size) / transfer)[: elevation.size]
    motion *= flat_top(np.arange(motion.size) / rate, period, np.inf, period)
    task = "Carrying the waves back"
    run = play(motion, rate, x, tank, period, band, hinge=None, seconds=motion.size / rate, task=task)
    return None if run.breaking else run.elevation[0, ::-1]
