"""Second-order wave generation (Schäffer, 1996).

A paddle that follows linear theory also sends out free harmonics and false long waves. To cancel them, each pair of
components a1 and a2 adds the motion i F a1 a2 / h at the sum of their frequencies, and a similar motion at the
difference. `theory.paddles.second_order` computes the transfer function F. It holds only for long crests along x.
"""

from dataclasses import replace

import numpy as np

from ....plumbing import InputError, Notice
from ....theory import ursell_number, wavelength
from ....theory.paddles.second_order import PaddleGeometry, pairwise_correction, spectral_correction
from ...setup.model import Tank
from ..signal import require_piston_or_flap, wavemaker_of
from ..waveforms import WaveComponents
from .options import WaveOptions
from .wave_trains import TargetWaves

# The method rests on Stokes' expansion, which holds up to this Ursell number.
MAX_STOKES_URSELL = 26
# The stroke grows with the length of a wave group. By default, a sea is corrected up to this many peak periods.
DEFAULT_LONGEST_GROUP_PERIODS = 25
# The work grows as the square of the number of components, because every pair is computed.
MAX_PAIRED_COMPONENTS = 60_000


def longest_corrected_group(options: WaveOptions) -> float | None:
    """Return the period (s) above which the difference terms are left out, or None if there is no such cut-off."""
    if options.waves == "irregular" and options.order == 2:
        return options.longest_group or DEFAULT_LONGEST_GROUP_PERIODS * options.peak_period()
    return None


def ursell_in(tank: Tank, height: float, period: float) -> float:
    """Return the Ursell number H L² / h³ at the paddle, with the wavelength of linear theory."""
    return float(ursell_number(height, wavelength(period, tank.depth, gravity=tank.gravity), tank.depth))


def _sum_and_difference_terms(components: WaveComponents, longest_group: float | None, tank: Tank) -> WaveComponents:
    """Return the paddle motion at the sum and difference frequencies.

    Theory uses exp(-iωt), so the amplitudes are conjugated on the way in and on the way out.
    """
    flume = PaddleGeometry(tank.depth, wavemaker_of(tank).hinge, tank.gravity)
    amplitude = components.amplitude.conj()
    repeat_period = components.repeat_period
    if not repeat_period:
        frequency, motion = pairwise_correction(components.frequency, amplitude, flume)
        return WaveComponents(frequency, motion.conj(), np.zeros(frequency.size))
    if components.frequency.size > MAX_PAIRED_COMPONENTS:
        raise InputError(
            f"--order 2 takes at most {MAX_PAIRED_COMPONENTS} frequency components, and these waves have "
            f"{components.frequency.size}. Give a shorter --repeat-period, or a longer --shortest."
        )
    harmonics = np.round(components.frequency * repeat_period)
    sums, differences = spectral_correction(harmonics, amplitude, repeat_period, flume)
    frequency = np.arange(sums.size) / repeat_period
    if longest_group:
        differences = np.where(frequency * longest_group >= 1 - 1e-9, differences, 0)
    motion = sums + differences
    return replace(components, frequency=frequency[1:], amplitude=motion[1:].conj(), direction=np.zeros(sums.size - 1))


def second_order_motion(options: WaveOptions, train: TargetWaves, tank: Tank) -> tuple[WaveComponents, list[Notice]]:
    """Return the components of the paddle motion (m) to add, and a warning if the waves are beyond the theory."""
    require_piston_or_flap(tank, "--order 2", "Leave that option out.")
    if train.components.direction.any() or wavemaker_of(tank).ring:
        raise InputError(
            "--order 2 holds only for long crests that travel along x from a straight wavemaker. "
            "Leave it out for oblique or spread waves, and in a ring."
        )
    longer_period = max(options.peak_period(), options.second_period or 0)
    period = train.period if train.components.repeat_period else longer_period
    ursell = ursell_in(tank, train.height, period)
    notices = []
    if ursell > MAX_STOKES_URSELL:
        message = (
            f"The Ursell number is {ursell:.0f}. Above {MAX_STOKES_URSELL}, second-order theory gives too large a "
            "correction, and false crests in the troughs. Use lower or shorter waves, or cnoidal waves."
        )
        notices.append(Notice("beyond_theory", message))
    return _sum_and_difference_terms(train.components, longest_corrected_group(options), tank), notices
