"""Warnings on a regular run's windows, separation and wave shapes."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...plumbing import Notice, join_names
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM
from ..probes.statistics import ProbeResult
from ..probes.traces import WINDOW_GIVEN, probe_names
from ..results.findings import Findings
from ..signal.spectra import Periodogram
from ..waves.checks import BEACH_MATTERS, harmonic_shares
from ..waves.observation import FittedFlume
from .arrivals import RecordedArrivals
from .plateau import unsteadiness
from .window_selection import AnalysisWindow

# Real steep trains are modulated by a few per cent. Beyond this standard deviation the mean describes no wave.
UNSTEADY = 0.05
# Slosh of this share of the waves, near their period, moves Kr and Kt by as much in a short window.
NOT_CALM = 0.05
# With this much more of the variance in harmonics behind than in front, a Kt of whole heights is 10 % larger.
HARMONICS_MATTER = 0.17


def window_notices(schedule: RecordedArrivals, choices: Sequence[AnalysisWindow]) -> list[Notice]:
    """On main windows that are not clean or not steady."""
    notices = []
    for choice in (choice for choice in choices if choice.main):
        where = f"{probe_names(choice.traces)} from {choice.window[0]:.1f} to {choice.window[1]:.1f} s"
        if not choice.clean and choice.method == WINDOW_GIVEN:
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


def echo_notices(flume: FittedFlume, schedule: RecordedArrivals) -> list[Notice]:
    """On a beach's echo that may be in the transmitted height, or that the window has left out of Kr."""
    front, behind, run = flume.upstream, flume.downstream, flume.observation.run
    if run.tank.structure and run.tank.structure.y:
        return []
    if front and front.separated and flume.observation.before_any_reflection() and schedule.timed and not run.baseline:
        message = (
            "The window ends before the beach's echo arrives, so Kr is not the beach's reflection. "
            "To measure that, keep the waves running until the echo is steady at the probes."
        )
        return [Notice("no_echo", message)]
    seen_in_front = front and front.separated and flume.observation.beach.steady and not schedule.has_obstacle
    if not behind or behind.separated or schedule.timed or (seen_in_front and behind.prior.echo < BEACH_MATTERS / 2):
        return []
    remedy = "Give the tank's length" if schedule.train.front else "Start recording in still water"
    message = (
        f"The arrival time of the beach's echo is unknown, and {probe_names(behind.sensors)} cannot separate the echo. "
        "Kr and Kt may be wrong by as much as the beach reflects. "
        f"Their uncertainty allows for a reflection of {behind.prior.echo:.0%}. {remedy}, or add a downstream probe."
    )
    return [Notice("echo_not_excluded", message)]


def harmonic_notices(found: Findings) -> list[Notice]:
    """On energy that has moved to the harmonics, where Kt and the loss do not see it."""
    front, behind = (1 - harmonic_shares(found, group) for group in (UPSTREAM, DOWNSTREAM))
    if behind < HARMONICS_MATTER + front or not found.measured("kt"):
        return []
    message = (
        f"At the downstream probes the higher harmonics contain {behind:.0%} of the variance. Kt is for the "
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
            f"At {join_names(split)} there is more than one crest per period, as happens at a node or behind a bar. "
            "The waves listed there have shorter periods than the run. Use the harmonics instead."
        )
        return [Notice("secondary_crests", message)]
    return []
