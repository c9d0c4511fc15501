"""The motion that is added to a signal so that the paddle sends out no free harmonics and no false long waves."""

from dataclasses import replace

import numpy as np

from ....plumbing import InputError, Notice, WithNotices
from ....theory import ursell_number, wavelength
from ....theory.paddles.second_order import PaddleGeometry, pairwise_correction, spectral_correction
from ...setup.model import Tank
from ..signal import wavemaker_of
from ..waveforms import WaveComponents
from .options import WaveOptions
from .wave_trains import WaveTrain

# Stokes' expansion, on which this rests, holds up to this Ursell number.
MOST_URSELL = 26
# The stroke grows with a group's length. By default, a sea's groups are corrected up to this many peak periods.
LONGEST_GROUP = 25
# Every pair of lines is worked out.
MOST_LINES = 60_000


def longest_group(waves: WaveOptions, period: float) -> float | None:
    """The longest period (s) of the difference terms, where they are cut off."""
    return (waves.longest_group or LONGEST_GROUP * period) if waves.waves == "irregular" and waves.order == 2 else None


def ursell_of(height: float, period: float, tank: Tank) -> float:
    """With the length of a small wave."""
    return float(ursell_number(height, wavelength(period, tank.depth, gravity=tank.gravity), tank.depth))


def _terms(lines: WaveComponents, longest: float, tank: Tank) -> WaveComponents:
    """Theory's time runs the other way, so amplitudes are conjugated on the way in and out."""
    flume, waves = PaddleGeometry(tank.depth, wavemaker_of(tank).hinge, tank.gravity), lines.amplitude.conj()
    if not lines.repeat:
        frequency, motion = pairwise_correction(lines.frequency, waves, flume)
        return WaveComponents(frequency, motion.conj(), np.zeros(frequency.size))
    if lines.frequency.size > MOST_LINES:
        raise InputError(
            f"--order 2 takes at most {MOST_LINES} frequency components, and these waves have {lines.frequency.size}. "
            "Give a shorter --repeat-period, or a longer --shortest."
        )
    sums, differences = spectral_correction(np.round(lines.frequency * lines.repeat), waves, lines.repeat, flume)
    frequency = np.arange(sums.size) / lines.repeat
    motion = sums + differences * (frequency * longest >= 1 - 1e-9 if np.isfinite(longest) else 1)
    return replace(lines, frequency=frequency[1:], amplitude=motion[1:].conj(), direction=np.zeros(sums.size - 1))


def second_order_motion(waves: WaveOptions, plan: WaveTrain, period: float, tank: Tank) -> WithNotices[WaveComponents]:
    """As lines of the paddle's motion (m)."""
    if plan.lines.direction.any() or wavemaker_of(tank).ring:
        raise InputError(
            "--order 2 holds only for long crests that travel along x from a straight wavemaker. "
            "Leave it out for oblique or spread waves, and in a ring."
        )
    ursell = ursell_of(
        plan.height, max(period, waves.second_period or 0) if plan.lines.repeat is None else plan.period, tank
    )
    message = (
        f"The Ursell number is {ursell:.0f}. Above {MOST_URSELL}, second-order theory gives too large a correction, "
        "and false crests in the troughs. Use lower or shorter waves, or cnoidal waves."
    )
    notices = [Notice("beyond_theory", message)] * (ursell > MOST_URSELL)
    return _terms(plan.lines, longest_group(waves, period) or np.inf, tank), notices
