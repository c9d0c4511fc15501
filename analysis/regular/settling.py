"""Correcting the upstream amplitudes where the flume leaves the waves little time to be steady together."""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Complexes
from ...tank.setup.geometry import UPSTREAM
from ..probes.arrays import can_separate
from ..probes.envelopes import separate_envelopes
from ..probes.groups import separation_array
from ..probes.traces import WINDOW_GIVEN, Trace, Window
from .arrivals import RecordedArrivals
from .window_selection import AnalysisWindow

# In a window shorter than this, the last of the front and the first of the echo are a fair part of it.
SQUEEZED_PERIODS = 6.5
# A ramp of a few periods holds frequencies this far from the fundamental, which the probes must also resolve.
RAMP_BAND = 0.12


def _level(envelope: Complexes) -> complex:
    """The median size, which an echo's forerunner at one end does not move, at the mean phase."""
    return np.median(np.abs(envelope)) * np.exp(1j * np.angle(envelope.mean()))


def growth_since_sent(schedule: RecordedArrivals, array: Sequence[Trace], window: Window, period: float) -> float:
    """The forward wave in the window, over what it was when the beach's echo now in the window set out."""
    x, seen = array[0].x, schedule.envelopes
    delay = schedule.beach_delay(x)
    now, then = seen.within(window), seen.within((window[0] - delay, window[1] - delay))
    if not schedule.timed or then.start == then.stop or any(seen.gaps[trace.name].any() for trace in array):
        return 1.0
    forward = separate_envelopes(seen, array, schedule.tank, period).at(x)[0]
    return float(abs(forward[now].mean() / forward[then].mean()))


def steadying_corrections(
    schedule: RecordedArrivals, choices: Sequence[AnalysisWindow], period: float
) -> tuple[dict[Trace, complex], str]:
    """Return what each probe's amplitude would gain if each wave kept its steady size, and a note for the method.

    The incident wave is steady before the reflection has settled, and the reflection stays so after the
    wavemaker's echo has come: each is steady for longer than both are. And a far probe, which is what fixes
    the wavelength, sees the reflection late and the echo early. The correction is zero for steady waves of
    any length, so it lends the result nothing from theory.
    """
    seen, tank = schedule.envelopes, schedule.tank
    upstream = [choice for choice in choices if choice.group == UPSTREAM]
    array = separation_array([trace for choice in upstream for trace in choice.traces], UPSTREAM)
    if not array or upstream[0].method == WINDOW_GIVEN or upstream[0].sees != "structure":
        return {}, ""
    main, squeezed = upstream[0], schedule.periods(upstream[0].window) < SQUEEZED_PERIODS
    core = separation_array(main.traces, UPSTREAM)
    resolved = all(can_separate(core, tank, period * (1 + shift)) for shift in (-RAMP_BAND, 0, RAMP_BAND))
    if not (resolved and (squeezed or len(upstream) > 1)) or any(seen.gaps[t.name].any() for t in array):
        return {}, ""

    waves = separate_envelopes(seen, array, tank, period)
    middle = float(np.mean([trace.x for trace in core]))
    times, note = (main.window, main.window), ""
    if squeezed:
        own = schedule.each_wave(middle)
        # A stretch too short is widened about its middle to the one period that an amplitude needs.
        times = [(min(a, (a + b) / 2 - 0.6 * period), max(b, (a + b) / 2 + 0.6 * period)) for a, b in own]
        note = "; measured while steady: incident wave from {:.1f} to {:.1f} s, reflected from {:.1f} to {:.1f} s"
        note = note.format(*times[0], *times[1])
    parts = [seen.within(window) for window in (*times, *(choice.window for choice in upstream))]
    if any(part.start == part.stop for part in parts):
        return {}, ""
    forward, backward = (_level(wave[part]) for wave, part in zip(waves.at(middle), parts, strict=False))
    corrections = {}
    for choice, part in zip(upstream, parts[2:], strict=True):
        for trace in (trace for trace in choice.traces if trace in array):
            dx = trace.x - middle
            steady = forward * np.exp(-1j * waves.k[0] * dx) + backward * np.exp(1j * waves.k_back[0] * dx)
            corrections[trace] = complex(steady - np.add(*waves.at(trace.x))[part].mean())
    return corrections, note
