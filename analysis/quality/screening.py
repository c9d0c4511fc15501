"""Checking the probes against each other, and finding the frequency of their waves.

`screen_probes` gives the order of the checks. Each check may take samples from a probe or leave it out, and the next
one then works with what is left.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from math import hypot
from typing import NamedTuple

import numpy as np

from ...plumbing import Flags, Floats, Notice, WithNotices, join_names
from ...tank import Tank
from ...tank.setup.geometry import current_at
from ...tank.setup.model import AnalysisSettings
from ...theory import wavelength
from ..probes.basin_array import can_see_oblique_waves
from ..probes.groups import count_positions, layout_notices
from ..probes.solitary import LoneCrests, find_lone_crests
from ..probes.thresholds import CALM_SHARE
from ..probes.traces import Trace, Window, comparable_traces, probe_names
from ..probes.wave_run import WaveRun
from ..signal.spectra import peak_frequency, periodogram
from ..signal.uncertainty import Unmeasured
from . import actions
from .agreement import find_disagreements, find_neighbours, find_smoother_neighbours, find_weakening
from .clipping import find_saturated, find_saturated_solitary
from .dead_probes import find_dead, find_mostly_lost, find_silences, find_sudden_calms, is_flat_water
from .filtering import MIN_SAMPLES_PER_PERIOD, apply_filters, remove_lag
from .hum_and_drift import remove_drift, remove_hum
from .level_jumps import FREQUENT_BREAKS, find_jumps, find_slide, interpret_jumps
from .repair import RepairedTrace
from .wiring import find_miswired

# A record with fewer periods than this cannot show that they repeat. A window that the user sets needs only one.
MIN_RECORD_PERIODS = 1.8
MIN_GIVEN_WINDOW_PERIODS = 0.95


class ScreenedProbes(NamedTuple):
    """The `run`, or the reason why it has no waves to measure; and every trace as cleaned, working or not."""

    run: WaveRun | Unmeasured
    traces: list[Trace]
    warnings: list[Notice]


def screen_probes(
    repairs: list[RepairedTrace], tank: Tank, settings: AnalysisSettings, baseline: bool
) -> ScreenedProbes:
    """Correct and filter the traces, find the frequency of the waves, and leave out the probes that are at fault.

    `baseline` says whether the set-up has downstream probes.
    """
    window = settings.window or (repairs[0].trace.start, repairs[0].trace.end)
    probes = _Probes(repairs, tank)
    _check_breaks(probes)
    for trace in probes.working:
        probes.update(apply_filters(remove_lag(trace), settings))
    peak = probes.peak_frequency(settings.band)
    notices = []
    if peak and not _why_no_waves(probes, settings, window, peak):
        notices = _check_waves(probes, peak, window)
        peak = probes.peak_frequency(settings.band)
    notices = probes.all_warnings() + notices

    reason = _why_no_waves(probes, settings, window, peak)
    if reason:
        return ScreenedProbes(reason, list(probes.traces.values()), notices)
    assert peak  # Otherwise there would have been a reason.
    working = probes.working
    depths = np.array([trace.depth for trace in working])
    # This also refuses a wave that the current blocks.
    wavelengths = wavelength(1 / peak, depths, current=current_at(tank, depths), gravity=tank.gravity)
    notices += layout_notices(working, tank, wavelengths[0])
    run = WaveRun(working, probes.spectra, peak, tank, settings, baseline, lone_crests=probes.lone_crests(working[0]))
    return ScreenedProbes(run, list(probes.traces.values()), notices)


class _Probes:
    """The probes as the screening goes on, by their names. Only those that are still working have `spectra`."""

    def __init__(self, repairs: list[RepairedTrace], tank: Tank) -> None:
        self.tank = tank
        self.traces = {repair.trace.name: repair.trace for repair in repairs}
        self.spectra = {repair.trace.name: repair.spectrum for repair in repairs if repair.spectrum}
        self.warnings = {repair.trace.name: list(repair.warnings) for repair in repairs}
        # A trace is searched for lone crests once, and again only if a check has changed it.
        self.lone_crests = cache(partial(find_lone_crests, gravity=tank.gravity))

    @property
    def working(self) -> list[Trace]:
        return [self.traces[name] for name in self.spectra]

    def others(self, trace: Trace) -> list[Trace]:
        return [self.traces[name] for name in self.spectra if name != trace.name]

    def update(self, trace: Trace) -> None:
        """Replace a probe's trace, and its spectrum if the trace has changed."""
        if trace is not self.traces[trace.name]:
            spectrum = periodogram(trace.level, trace.rate)
            self.spectra[trace.name] = replace(spectrum, noise=hypot(spectrum.noise, trace.decimation.noise))
            self.traces[trace.name] = trace

    def correct_each(self, correct: Callable[[Trace], WithNotices[Trace]]) -> None:
        for trace in self.working:
            corrected, notices = correct(trace)
            self.update(corrected)
            self.warnings[trace.name] += notices

    def lose(self, trace: Trace, flags: Flags, cause: str, period: float) -> None:
        self.update(actions.mark_lost(self.traces[trace.name], flags, cause, period))

    def leave_out(self, traces: Sequence[Trace], cause: str) -> list[Trace]:
        """Leave the probes out and return them, except any that the user has called sound throughout."""
        traces = [self.traces[trace.name] for trace in traces if not trace.declared_sound.all()]
        for trace in traces:
            del self.spectra[trace.name]
            self.traces[trace.name] = actions.leave_out(trace, cause)
        return traces

    def all_warnings(self) -> list[Notice]:
        """Return each probe's warnings. For one that has broken down, only the cause is named, not its symptoms."""
        notices = []
        for name, trace in self.traces.items():
            breakdown = actions.breakdown_notice(trace)
            notices += [breakdown] if breakdown else self.warnings[name]
        return notices

    def solitary_wave(self, trace: Trace) -> LoneCrests | None:
        crests = self.lone_crests(trace)
        return crests if crests and crests.solitary else None

    def typical_period(self) -> float | None:
        """Return the period (s) that most probes see. Faults add long waves, so of two periods the shorter is taken."""
        if self.solitary_wave(comparable_traces(self.working)[0]):
            return min(wave.duration for wave in map(self.solitary_wave, self.working) if wave)
        peaks = sorted(filter(None, (peak_frequency([spectrum], None) for spectrum in self.spectra.values())))
        return 1 / peaks[len(peaks) // 2] if peaks else None

    def peak_frequency(self, band: tuple[float, float] | None) -> float | None:
        """Return the frequency (Hz) of the waves at the probes together, or None if there are no waves."""
        if not self.spectra or is_flat_water(self.working, self.spectra):
            return None
        traces = comparable_traces(self.working)
        solitary = self.solitary_wave(traces[0])
        return 1 / solitary.duration if solitary else peak_frequency([self.spectra[t.name] for t in traces], band)


def _why_no_waves(probes: _Probes, settings: AnalysisSettings, window: Window, peak: float | None) -> Unmeasured | None:
    """Return the reason if there is nothing to measure in the window."""
    traces = list(probes.traces.values())
    duration = window[1] - window[0]
    min_periods = MIN_GIVEN_WINDOW_PERIODS if settings.window else MIN_RECORD_PERIODS
    if duration * traces[0].rate < 2 * MIN_SAMPLES_PER_PERIOD or (peak and peak * duration < min_periods):
        subject = "window" if settings.window else "record"
        cause = f"The {subject} is too short: its {duration:.3g} s contain fewer than two waves, or only a drift."
        return Unmeasured("too_short", f"{cause} Use a longer {subject}.")
    if all(trace.lost[trace.part(settings.window or (trace.start, trace.end))].all() for trace in traces):
        return Unmeasured("mostly_lost", "Every probe's samples are missing or faulty there. Choose another time.")
    if not probes.spectra and any(trace.distrusted for trace in traces):
        return Unmeasured("too_few_probes", "Every probe is faulty or was left out.")
    if not (peak and probes.spectra):
        cause = f"The water is flat: no probe shows waves above its noise{' in the band' if settings.band else ''}."
        return Unmeasured("flat_water", f"{cause} Check the file, the columns and their unit.")
    if settings.window and all(_is_calm(trace, window, 1 / peak) for trace in probes.working):
        cause = "The water is flat within the window: the waves pass at another time."
        return Unmeasured("flat_water", f"{cause} Move the window, or do not give one.")
    return None


def _is_calm(trace: Trace, window: Window, period: float) -> bool:
    return bool(trace.level[trace.part(window)].std() < CALM_SHARE * trace.motion(period).max(initial=0))


# These checks come before the filters, which would smooth what they look for.


def _check_breaks(probes: _Probes) -> None:
    """Act on jumps, slides, sudden calms and rounded crests."""
    period = probes.typical_period() if probes.spectra else None
    if not period or probes.working[0].motion(period).size < 3:
        return
    _check_jumps(probes, period)

    slide = find_slide(probes.working, probes.tank, period)
    if slide:
        probes.update(actions.remove_offset(slide.trace, slide.offset))
        probes.lose(slide.trace, slide.sliding, "level_jump", period)

    calms = {trace: find_sudden_calms(trace, probes.spectra[trace.name].noise, period) for trace in probes.working}
    stopped = [trace for trace, calm in calms.items() if calm.any()]
    if len(stopped) == 1 and len(calms) > 1:
        probes.lose(stopped[0], calms[stopped[0]], "dead_probe", period)

    if probes.solitary_wave(probes.working[0]):
        saturated = find_saturated_solitary(probes.working, period)
    else:
        saturated = find_saturated(probes.working, probes.spectra, period)
    for trace in probes.leave_out(saturated, "clipping"):
        cause = f"The crests at probe {trace.name} are far too low or too flat, so it is left out."
        probes.warnings[trace.name] = [
            Notice("clipping", f"{cause} Lower its gain, and check its sign.", (trace.name,))
        ]


def _check_jumps(probes: _Probes, period: float) -> None:
    """Act on jumps. If most of the probes have them, they are the water's or the logger's, and are left alone."""
    jumps = {trace: find_jumps(trace) for trace in probes.working}
    jumping = [trace for trace in jumps if jumps[trace] or _count_spikes(trace) >= FREQUENT_BREAKS]
    if len(jumping) > max(len(jumps) / 2, 1):
        return
    for trace in jumping:
        breaks = interpret_jumps(trace, jumps[trace], probes.others(trace), probes.tank, period)
        if breaks.offset.any():
            probes.update(actions.remove_offset(trace, breaks.offset))
            probes.warnings[trace.name].append(_jump_notice(trace, breaks.offset))
        probes.lose(trace, breaks.dead, "dead_probe", period)
        probes.lose(trace, breaks.broken, "broken_signal", period)


def _count_spikes(trace: Trace) -> int:
    return sum(annotation.cause == "spikes" for annotation in trace.annotations)


def _jump_notice(trace: Trace, offset: Floats) -> Notice:
    steps = np.diff(offset, prepend=0)
    jumps = join_names(
        f"by {1000 * steps[sample]:+.3g} {trace.milli_unit} at {trace.start + sample / trace.rate:.1f} s"
        for sample in np.flatnonzero(steps)
    )
    cause = f"The mean level at probe {trace.name} jumps {jumps}. The jump was removed."
    return Notice("level_jump", f"{cause} Check that the probe is clamped, and calibrate it.", (trace.name,))


# These checks come after the filters, when the frequency of the waves is known.


def _check_waves(probes: _Probes, peak: float, window: Window) -> list[Notice]:
    """Act on the probes that do not show the same waves as the others. Return the warnings that name several probes."""
    tank = probes.tank
    period = 1 / peak
    wavelength_in = cache(lambda depth: float(wavelength(period, depth, gravity=tank.gravity)))
    notices = _check_dead(probes, peak)
    _check_roughness(probes, peak, wavelength_in(tank.depth))
    _check_against_nearest(probes, period)
    notices += _check_mostly_lost(probes, window)
    if not probes.spectra:
        return notices

    probes.correct_each(lambda trace: remove_hum(trace, probes.spectra[trace.name], peak))
    probes.correct_each(lambda trace: remove_drift(trace, period))

    working = probes.working
    miswired, wiring_notices = find_miswired(working, probes.spectra, peak, wavelength_in(working[0].depth), tank)
    # There is no warning if the user has called those probes sound.
    if not miswired or probes.leave_out(miswired, wiring_notices[0].code):
        notices += wiring_notices
    if probes.spectra:
        _check_arrays(probes, peak, wavelength_in(probes.working[0].depth))
    return notices + _check_mostly_lost(probes, window)


def _check_dead(probes: _Probes, peak: float) -> list[Notice]:
    """Leave out the probes that show no waves at all."""
    probes.leave_out(find_dead(probes.working, probes.spectra, peak), "dead_probe")
    dead = [trace for trace in probes.traces.values() if trace.name not in probes.spectra and not trace.distrusted]
    # A probe that the user has called faulty throughout needs no warning.
    dead = [trace for trace in dead if not (trace.lost.all() and trace.annotations)]
    message = (
        f"There are no waves at {probe_names(dead)}, although other probes show waves. "
        "A probe without waves is dead, dry or fully sheltered, and is left out. Check its cable and its column."
    )
    return [Notice("dead_probe", message)] if dead and probes.spectra else []


def _check_roughness(probes: _Probes, peak: float, wavelength: float) -> None:
    """Leave out a probe that is far rougher than those close beside it."""
    for trace in probes.working:
        smoother = find_smoother_neighbours(trace, probes.others(trace), probes.spectra, peak, wavelength)
        if smoother and probes.leave_out([trace], "probe_disagrees"):
            cause = f"Probe {trace.name} is far rougher than {probe_names(smoother)} beside it, so it is left out."
            probes.warnings[trace.name] = [
                Notice("probe_disagrees", f"{cause} Check its wires and connectors.", (trace.name,))
            ]


def _check_against_nearest(probes: _Probes, period: float) -> None:
    """Lose the times at which a probe is silent or weak while waves pass its neighbours."""
    if len(probes.spectra) < 2 or probes.working[0].motion(period).size < 3:
        return
    for trace in probes.working:
        others = probes.others(trace)
        spectrum = probes.spectra[trace.name]
        silent = find_silences(trace, others, spectrum.noise, probes.tank, period)
        if silent.any():
            probes.lose(trace, silent, "dead_probe", period)
        else:
            probes.lose(trace, find_weakening(trace, others, spectrum, probes.tank, period), "probe_disagrees", period)


def _check_mostly_lost(probes: _Probes, window: Window) -> list[Notice]:
    """Leave out the probes that have too little left. One that has broken down has its own warning."""
    if not probes.spectra:
        return []
    left_out = probes.leave_out(find_mostly_lost(probes.working, window, count_outside_span=False), "mostly_lost")
    unexplained = [trace for trace in left_out if not actions.breakdown_notice(trace)]
    message = (
        f"Too much of the record is missing or faulty at {probe_names(unexplained)}. Such a probe is left out. "
        "To use it, give a window in which it is sound."
    )
    return [Notice("mostly_lost", message)] if unexplained else []


def _check_arrays(probes: _Probes, peak: float, wavelength: float) -> None:
    """Lose the times at which the probes of an array disagree. Each array is tested once."""
    first = probes.working[0]
    # Oblique waves and solitary waves are not two linear waves along x.
    if can_see_oblique_waves(probes.working, probes.tank, wavelength) or probes.solitary_wave(first):
        return
    if first.motion(1 / peak).size < 8:
        return
    tested = set[str]()
    for trace in probes.working:
        array = [] if trace.name in tested else find_neighbours(trace, probes.working, probes.tank, wavelength)
        if count_positions(array) < 3:
            continue
        tested |= {member.name for member in array}
        disagreements = find_disagreements(array, probes.spectra, peak, probes.tank)
        cause = "probe_disagrees" if len(disagreements) == 1 else "array_disagrees"
        for suspect, flags in disagreements.items():
            probes.lose(suspect, flags, cause, 1 / peak)
