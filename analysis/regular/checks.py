"""Warnings on a regular run's windows, on the echoes in them, and on the shape of its waves."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...plumbing import Notice, join_names
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM
from ..probes.statistics import ProbeResult
from ..probes.traces import probe_names
from ..results.findings import Findings
from ..signal.spectra import Periodogram
from ..signal.uncertainty import Z95, Measured
from ..waves.checks import first_harmonic_share
from ..waves.observation import FittedFlume
from ..waves.priors import NOTABLE_REFLECTION
from .arrivals import RecordedArrivals
from .plateau import unsteadiness
from .window_selection import AnalysisWindow

# Real steep trains are modulated by a few per cent. Beyond this standard deviation, the mean describes no wave.
MAX_UNSTEADINESS = 0.05
# Sloshing of this share of the waves, near their period, moves Kr and Kt by as much in a short window.
MAX_MOTION_BEFORE = 0.05
# With this much more of the variance in harmonics downstream than upstream, a Kt of whole heights is 10 % larger.
MAX_SHIFT_TO_HARMONICS = 0.17
# The two methods for the celerity are not said to disagree by less than this share, however sure each is.
MIN_CELERITY_DISAGREEMENT = 0.01
# Nor by less than this many standard errors. At two, one sound run in twenty could get the warning.
DISAGREEMENT_SIGMAS = 3.0


def window_notices(arrivals: RecordedArrivals, windows: Sequence[AnalysisWindow]) -> list[Notice]:
    """Return warnings on main windows that are not clean or not steady."""
    notices = []
    for each in windows:
        if not each.main:
            continue
        where = f"{probe_names(each.traces)} from {each.window[0]:.1f} to {each.window[1]:.1f} s"
        if not each.clean and each.is_given:
            start, end = arrivals.common_interval(each.traces, each.content)
            better = f"{start:.1f} to {end:.1f} s is clean" if end > start else "No window is clean at every probe"
            message = (
                f"The given window at {where} includes the front or the end of the wave train, or an echo. {better}. "
                "If you give no window, one is chosen for each group of probes."
            )
            notices.append(Notice("window_not_clean", message))
        elif not each.clean:
            message = (
                "No clean window: an echo or the end of the wave train arrives before the waves have been steady "
                f"for one period. The best available window was used ({where}), and may bias the results by more than "
                "their uncertainty. Use a shorter ramp or a longer run, or move the probes."
            )
            notices.append(Notice("no_clean_window", message))
        variation = unsteadiness(arrivals.envelopes, each.traces, each.window)
        if variation > MAX_UNSTEADINESS:
            message = (
                f"The waves are unsteady at {where}: their amplitude varies by {variation:.0%}, and the limit for "
                f"steady waves is {MAX_UNSTEADINESS:.0%}. The results are means over changing waves. "
                "Check the time series."
            )
            notices.append(Notice("unsteady", message))
    return notices


def echo_notices(flume: FittedFlume, arrivals: RecordedArrivals) -> list[Notice]:
    """Return a warning on a beach's echo that the window has left out of Kr, or that may be in the transmitted wave."""
    observation = flume.observation
    structure = observation.run.tank.structure
    if structure and structure.y:
        return []
    separated_upstream = bool(flume.upstream and flume.upstream.separated)
    tests_the_beach = separated_upstream and not observation.run.baseline
    if tests_the_beach and observation.before_any_reflection() and arrivals.echoes_are_timed:
        message = (
            "The window ends before the beach's echo arrives, so Kr is not the beach's reflection. "
            "To measure that, keep the waves running until the echo is steady at the probes."
        )
        return [Notice("no_echo", message)]

    downstream = flume.downstream
    if not downstream or downstream.separated or arrivals.echoes_are_timed:
        return []
    allowed_for = downstream.prior.max_reflection
    measured_upstream = separated_upstream and observation.beach.steady and not arrivals.has_obstacle
    if measured_upstream and allowed_for < NOTABLE_REFLECTION / 2:
        return []
    remedy = "Give the tank's length" if arrivals.front else "Start recording in still water"
    message = (
        f"The arrival time of the beach's echo is unknown, and {probe_names(downstream.sensors)} cannot separate the "
        "echo. Kr and Kt may be wrong by as much as the beach reflects. "
        f"Their uncertainty allows for a reflection of {allowed_for:.0%}. {remedy}, or add a downstream probe."
    )
    return [Notice("echo_not_excluded", message)]


def harmonic_notices(findings: Findings) -> list[Notice]:
    """Return a warning on energy that has moved to the harmonics, where Kt and the loss do not see it."""
    upstream_share = 1 - first_harmonic_share(findings, UPSTREAM)
    downstream_share = 1 - first_harmonic_share(findings, DOWNSTREAM)
    if downstream_share < upstream_share + MAX_SHIFT_TO_HARMONICS or not findings.measured("kt"):
        return []
    message = (
        f"At the downstream probes the higher harmonics contain {downstream_share:.0%} of the variance. Kt is for the "
        "first harmonic only, so the energy loss includes the energy that has moved to the higher harmonics."
    )
    return [Notice("energy_in_harmonics", message)]


def celerity_notices(by_phases: Measured, by_crests: Measured, share_in_harmonics: float) -> list[Notice]:
    """Return a warning if the two celerities differ. Crests follow the first harmonic only as far as it dominates."""
    by_harmonics = (MIN_CELERITY_DISAGREEMENT + share_in_harmonics) * by_phases.value
    by_chance = DISAGREEMENT_SIGMAS * np.hypot(by_crests.u95, by_phases.u95) / Z95
    if abs(by_crests.value - by_phases.value) <= max(by_chance, by_harmonics):
        return []
    message = (
        f"The two methods disagree: the celerity is {by_crests} by tracking crests and {by_phases} by fitting "
        "phases. Check the probes' x positions, and look for free harmonics or a change of wave shape."
    )
    return [Notice("celerity_disagrees", message)]


def calm_notices(probes: Mapping[str, ProbeResult], periodograms: Mapping[str, Periodogram]) -> list[Notice]:
    """Return a warning on water that was still moving, beyond the probes' noise, before the waves came."""
    wave_rms = max((probe.hm0 or 0) / 4 for probe in probes.values())
    motion = {}
    for name, probe in probes.items():
        spectrum = periodograms[name]
        white_noise = spectrum.floor * spectrum.step * spectrum.density.size
        motion[name] = np.sqrt(max((probe.noise or 0) ** 2 - 2 * white_noise, 0))
    worst = max(motion, key=lambda name: motion[name])
    if not wave_rms or motion[worst] < MAX_MOTION_BEFORE * wave_rms:
        return []
    message = (
        f"Before the waves arrive, the water at {worst} already moves by {motion[worst] / wave_rms:.0%} of their "
        "size. If this motion is left over from an earlier run, it biases the results by more than their uncertainty. "
        "Wait longer between runs."
    )
    return [Notice("not_calm", message, (worst,))]


def shape_notices(probes: Mapping[str, ProbeResult], period: float) -> list[Notice]:
    """Return a warning on probes whose zero crossings come more often than the wavemaker's strokes."""
    names = tuple(name for name, probe in probes.items() if (probe.period_mean or period) < 0.8 * period)
    if not names:
        return []
    message = (
        f"At {join_names(names)} there is more than one crest per period, as happens at a node or behind a bar. "
        "The waves listed there have shorter periods than the run. Use the harmonics instead."
    )
    return [Notice("secondary_crests", message, names)]
