"""Warnings on a regular run's windows, separation and wave shapes."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...plumbing import Notice, listed
from ...tank import Tank
from ..methods.periodogram import Periodogram
from ..probes.cross_waves import cross_waves_near
from ..probes.statistics import ProbeResult
from ..probes.traces import GIVEN, names
from ..reflection.beach_echo import BEACH_MATTERS
from .split import Split
from .windows.choice import Choice
from .windows.plateau import unsteadiness
from .windows.schedule import Schedule

# Real steep trains are modulated by a few per cent. Beyond this standard deviation the mean describes no wave.
UNSTEADY = 0.05
# Two waves of one frequency leave less than this share of the amplitude unexplained in a sound run.
POOR_FIT = 0.05
# A wavenumber this far outside theory's range points to a mistake in the set-up.
UNEXPECTED = 0.02
# Slosh of this share of the waves, near their period, moves Kr and Kt by as much in a short window.
NOT_CALM = 0.05
# With this much more of the variance in harmonics behind than in front, a Kt of whole heights is 10 % larger.
HARMONICS_MATTER = 0.17


def window_notices(schedule: Schedule, choices: Sequence[Choice]) -> list[Notice]:
    """On main windows that are not clean or not steady."""
    notices = []
    for choice in (choice for choice in choices if choice.main):
        where = f"{names(choice.traces)} from {choice.window[0]:.1f} to {choice.window[1]:.1f} s"
        if not choice.clean and choice.method == GIVEN:
            start, end = schedule.shared(choice.traces, choice.sees)
            better = f"{start:.1f} to {end:.1f} s is clean" if end > start else "No window is clean at every probe"
            message = (
                f"The given window at {where} includes the front or the end of the wave train, or an echo. {better}. "
                "If you give no window, one is chosen for each group of probes."
            )
            notices.append(Notice("window_not_clean", message))
        elif not choice.clean:
            message = (
                "No clean window: an echo or the end of the wave train arrives before the waves have been steady "
                f"for one period. The best available window was used ({where}), and may bias the results by more than "
                "their uncertainty. Use a shorter ramp or a longer run, or move the probes."
            )
            notices.append(Notice("no_clean_window", message))
        if (share := unsteadiness(schedule.envelopes, choice.traces, choice.window)) > UNSTEADY:
            message = (
                f"The waves are unsteady at {where}: their amplitude varies by {share:.0%}, and the limit for steady "
                f"waves is {UNSTEADY:.0%}. The results are means over changing waves. Check the time series."
            )
            notices.append(Notice("unsteady", message))
    return notices


def split_notices(split: Split, tank: Tank, period: float) -> list[Notice]:
    """On a separation whose model does not fit, or whose wavelength theory does not allow."""
    notices = []
    if split.misfit > POOR_FIT:
        message = (
            f"An incident and a reflected wave leave {split.misfit:.0%} of the amplitude at "
            f"{names(split.traces)} unexplained. At most {POOR_FIT:.0%} is expected. "
        )
        if cause := cross_waves_near(period, tank, split.traces[0].depth):
            notices.append(Notice("cross_waves", message + cause))
        else:
            notices.append(Notice("poor_fit", message + "Check the probes' x and gains, and look for cross waves."))
    low, high = split.k_expected
    if not low * (1 - UNEXPECTED) <= split.k <= high * (1 + UNEXPECTED):
        message = (
            f"The wavelength at {names(split.traces)} is {2 * np.pi / split.k:.3f} m, "
            f"but theory allows {2 * np.pi / high:.3f} to {2 * np.pi / low:.3f} m. "
            "Check the depth, the current, the probes' x positions and the sampling rate."
        )
        notices.append(Notice("wavelength_unexpected", message))
    return notices


def echo_notices(behind: Split, schedule: Schedule, echo: float | None) -> list[Notice]:
    """On a transmitted height that may hold the beach's echo, whose size is `echo` if it is known."""
    if schedule.timed or (echo is not None and echo < BEACH_MATTERS / 2):
        return []
    beach = schedule.tank.uncertainty.beach if echo is None else echo
    remedy = "Give the tank's length" if schedule.train.front else "Start recording in still water"
    message = (
        f"The arrival time of the beach's echo is unknown, and {names(behind.traces)} cannot separate the echo. "
        "Kr and Kt may be wrong by as much as the beach reflects. "
        f"Their uncertainty allows for a reflection of {beach:.0%}. {remedy}, or add a downstream probe."
    )
    return [Notice("echo_not_excluded", message)]


def harmonic_notices(probes: Mapping[str, ProbeResult], front: Split, behind: Split) -> list[Notice]:
    """On energy that the obstacle has moved to the harmonics, where Kt and the loss do not see it."""

    def share(split: Split) -> float:
        variances = np.array([[a or 0.0 for a in probes[t.name].harmonics or [0] * 3] for t in split.traces]) ** 2
        return float(variances[:, 1:].sum() / (variances.sum() or 1))

    if share(behind) < HARMONICS_MATTER + share(front):
        return []
    message = (
        f"At {names(behind.traces)} the higher harmonics contain {share(behind):.0%} of the variance. Kt is for the "
        "first harmonic only, so the energy loss includes the energy that has moved to the higher harmonics."
    )
    return [Notice("energy_in_harmonics", message)]


def calm_notices(probes: Mapping[str, ProbeResult], periodograms: Mapping[str, Periodogram]) -> list[Notice]:
    """On water that was still moving, beyond the probes' noise, before the waves came."""
    waves = max((probe.hm0 or 0) / 4 for probe in probes.values())
    motion = {}
    for name, probe in probes.items():
        white = periodograms[name].floor * periodograms[name].step * periodograms[name].density.size
        motion[name] = np.sqrt(max((probe.noise or 0) ** 2 - 2 * white, 0))
    if not waves or (share := max(motion.values()) / waves) < NOT_CALM:
        return []
    message = (
        f"Before the waves arrive, the water at {max(motion, key=lambda name: motion[name])} already "
        f"moves by {share:.0%} of their size. If this motion is left over from an earlier run, "
        "it biases the results by more than their uncertainty. Wait longer between runs."
    )
    return [Notice("not_calm", message)]


def shape_notices(probes: Mapping[str, ProbeResult], period: float) -> list[Notice]:
    """On probes whose crossings come more often than the wavemaker's strokes."""
    if split := [name for name, probe in probes.items() if (probe.period_mean or period) < 0.8 * period]:
        message = (
            f"At {listed(split)} there is more than one crest per period, as happens at a node or behind a bar. "
            "The waves listed there have shorter periods than the run. Use the harmonics instead."
        )
        return [Notice("secondary_crests", message)]
    return []
