"""Correcting the upstream amplitudes in a short flume, where the analysis window also holds unsteady waves.

At an upstream probe, each of the two waves is steady for longer than the window in which both are:

    time -->         front has passed    reflection has settled    re-reflection arrives    and comes back
    incident wave    |=============================================|
    reflected wave                       |===================================================|
    window                               |=========================|

A short window has to reach past those limits. So each wave's steady amplitude is taken from its own, longer interval,
and each probe's amplitude is corrected to what those two steady waves would give. The correction is zero if the waves
are steady throughout, whatever their wavelength.
"""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Complexes
from ...tank.setup.geometry import UPSTREAM
from ..probes.arrays import can_separate
from ..probes.envelopes import separate_envelopes
from ..probes.groups import separation_array
from ..probes.traces import Trace, Window
from .arrivals import RecordedArrivals
from .window_selection import AnalysisWindow

# A shorter window is noticeably affected by the unsteady waves at its two ends.
SHORT_WINDOW_PERIODS = 6.5
# A ramp of a few periods holds frequencies this far from the fundamental, which the probes must also resolve.
RAMP_BANDWIDTH = 0.12


def _has_gaps(arrivals: RecordedArrivals, traces: Sequence[Trace]) -> bool:
    return any(arrivals.envelopes.gaps[trace.name].any() for trace in traces)


def growth_during_round_trip(
    arrivals: RecordedArrivals, array: Sequence[Trace], window: Window, period: float
) -> float:
    """Return the factor by which the forward wave has grown in the time that it takes to the beach and back.

    The beach's reflection in the window comes from the forward wave of that much earlier, so Kr needs this factor.
    """
    envelopes = arrivals.envelopes
    x = array[0].x
    delay = arrivals.beach_delay(x)
    now = envelopes.within(window)
    then = envelopes.within((window[0] - delay, window[1] - delay))
    if not arrivals.echoes_are_timed or then.start == then.stop or _has_gaps(arrivals, array):
        return 1.0
    forward, _ = separate_envelopes(envelopes, array, arrivals.tank, period).at(x)
    return float(abs(forward[now].mean() / forward[then].mean()))


def _steady_amplitude(envelope: Complexes) -> complex:
    """Return the median size, which an echo's forerunner at one end does not move, with the mean phase."""
    return np.median(np.abs(envelope)) * np.exp(1j * np.angle(envelope.mean()))


def _at_least_a_period(window: Window, period: float) -> Window:
    """Widen a short interval around its middle, to a little over the one period that an amplitude needs."""
    start, end = window
    middle = (start + end) / 2
    return min(start, middle - 0.6 * period), max(end, middle + 0.6 * period)


def settling_corrections(
    arrivals: RecordedArrivals, windows: Sequence[AnalysisWindow], period: float
) -> tuple[dict[Trace, complex], str]:
    """Return what each probe's amplitude would gain if each wave kept its steady size, and a note for the method."""
    envelopes = arrivals.envelopes
    upstream = [each for each in windows if each.group == UPSTREAM]
    array = separation_array([trace for each in upstream for trace in each.traces], UPSTREAM)
    if not array or upstream[0].is_given or upstream[0].content != "structure" or _has_gaps(arrivals, array):
        return {}, ""
    main = upstream[0]
    is_short = arrivals.periods(main.window) < SHORT_WINDOW_PERIODS
    if not is_short and len(upstream) == 1:
        return {}, ""
    near = separation_array(main.traces, UPSTREAM)
    ramp_periods = period * (1 + np.array([-RAMP_BANDWIDTH, 0, RAMP_BANDWIDTH]))
    if not all(can_separate(near, arrivals.tank, each) for each in ramp_periods.tolist()):
        return {}, ""

    middle = float(np.mean([trace.x for trace in near]))
    incident_time = reflected_time = main.window
    note = ""
    if is_short:
        incident_time, reflected_time = (_at_least_a_period(time, period) for time in arrivals.steady_intervals(middle))
        note = "; measured while steady: incident wave from {:.1f} to {:.1f} s, reflected from {:.1f} to {:.1f} s"
        note = note.format(*incident_time, *reflected_time)
    incident_part = envelopes.within(incident_time)
    reflected_part = envelopes.within(reflected_time)
    window_parts = [envelopes.within(each.window) for each in upstream]
    if any(part.start == part.stop for part in (incident_part, reflected_part, *window_parts)):
        return {}, ""

    waves = separate_envelopes(envelopes, array, arrivals.tank, period)
    forward, backward = waves.at(middle)
    incident = _steady_amplitude(forward[incident_part])
    reflected = _steady_amplitude(backward[reflected_part])
    corrections = {}
    for each, part in zip(upstream, window_parts, strict=True):
        for trace in each.traces:
            if trace in array:
                dx = trace.x - middle
                if_steady = incident * np.exp(-1j * waves.k[0] * dx) + reflected * np.exp(1j * waves.k_back[0] * dx)
                in_window = np.add(*waves.at(trace.x))[part].mean()
                corrections[trace] = complex(if_steady - in_window)
    return corrections, note
