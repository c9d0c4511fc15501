"""From raw traces to those that can be trusted, cleaned, and the frequency of their waves."""

from collections.abc import Callable, Sequence
from dataclasses import replace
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
from ..probes.solitary import solitary_wave
from ..probes.traces import CALM, Trace, Window, comparable_traces, probe_names
from ..probes.wave_run import WaveRun
from ..signal.spectra import peak_frequency, periodogram
from ..signal.uncertainty import Unmeasured
from .actions import left_out, notice_of_a_breakdown, with_lost, with_offset_removed
from .agreement import AVERAGED, FEWEST_PARTS, Agreement, disagreements, neighbours_of, silences, too_rough, weakening
from .clipping import saturated
from .dead_probes import find_mostly_lost, is_flat, without_waves_at
from .filtering import FEWEST_SAMPLES, apply_filters, remove_lag
from .hum_and_drift import without_drift, without_hum
from .level_jumps import OFTEN, breaks_of, breaks_off, find_jumps, find_slides
from .repair import Repaired
from .wiring import miswired

# With fewer periods than this a record cannot show that they repeat.
FEWEST_PERIODS = 1.8


class _Probes:
    """Every trace as last cleaned, and the periodograms of those still trusted."""

    def __init__(self, repairs: list[Repaired]) -> None:
        self.traces = {each.trace.name: each.trace for each in repairs}
        self.spectra = {each.trace.name: each.spectrum for each in repairs if each.spectrum}
        self.of_each = {each.trace.name: list(each.warnings) for each in repairs}

    @property
    def live(self) -> list[Trace]:
        return [self.traces[name] for name in self.spectra]

    def update(self, cleaned: list[Trace]) -> None:
        for trace in cleaned:
            if trace is not self.traces[trace.name]:
                spectrum = periodogram(trace.level, trace.rate)
                spectrum = replace(spectrum, noise=hypot(spectrum.noise, trace.thinning.noise))
                self.traces[trace.name], self.spectra[trace.name] = trace, spectrum

    def clean(self, step: Callable[[Trace], WithNotices[Trace]]) -> None:
        for trace, notices in [step(trace) for trace in self.live]:
            self.update([trace])
            self.of_each[trace.name] += notices

    def warnings(self) -> list[Notice]:
        """Return each probe's warnings. One that has broken has other symptoms too, but only the cause is named."""
        notices = []
        for name, trace in self.traces.items():
            broken = notice_of_a_breakdown(trace)
            notices += [broken] if broken else self.of_each[name]
        return notices

    def others(self, trace: Trace) -> list[Trace]:
        return [other for other in self.live if other.name != trace.name]

    def leave_out(self, traces: Sequence[Trace], cause: str) -> list[Trace]:
        """Return those that were left out. The user may have said that one is sound throughout."""
        traces = [self.traces[trace.name] for trace in traces if not trace.trusted.all()]
        for trace in traces:
            del self.spectra[trace.name]
            self.traces[trace.name] = replace(left_out(trace, cause), distrusted=cause != "dead_probe")
        return traces

    def lose(self, trace: Trace, flags: Flags, cause: str, period: float) -> None:
        self.update([with_lost(self.traces[trace.name], flags, cause, period)])

    def usual_period(self, tank: Tank) -> float | None:
        """Return the period that most probes see. Faults add long waves, so of two the shorter is taken."""
        if solitary_wave(comparable_traces(self.live)[0], tank.gravity):
            lone = filter(None, (solitary_wave(trace, tank.gravity) for trace in self.live))
            return min(period for _, period in lone)
        peaks = sorted(filter(None, (peak_frequency([spectrum], None) for spectrum in self.spectra.values())))
        return 1 / peaks[len(peaks) // 2] if peaks else None

    def peak(self, settings: AnalysisSettings, tank: Tank) -> float | None:
        if not self.spectra or is_flat(self.live, self.spectra):
            return None
        traces = comparable_traces(self.live)
        if lone := solitary_wave(traces[0], tank.gravity):
            return 1 / lone[1]
        return peak_frequency([self.spectra[trace.name] for trace in traces], settings.band)


def _is_calm(trace: Trace, window: Window, period: float) -> bool:
    return bool(trace.level[trace.part(window)].std() < CALM * trace.motion(period).max(initial=0))


def _no_waves(probes: _Probes, settings: AnalysisSettings, duration: float, peak: float | None) -> Unmeasured | None:
    """Why there is nothing to measure, if so."""
    rate = next(iter(probes.traces.values())).rate
    fewest_periods = 0.95 if settings.window else FEWEST_PERIODS
    if duration * rate < 2 * FEWEST_SAMPLES or (peak and peak * duration < fewest_periods):
        what = "window" if settings.window else "record"
        cause = f"The {what} is too short: its {duration:.3g} s contain fewer than two waves, or only a drift."
        return Unmeasured("too_short", f"{cause} Use a longer {what}.")
    if all(
        trace.lost[trace.part(settings.window or (trace.start, trace.end))].all() for trace in probes.traces.values()
    ):
        return Unmeasured("mostly_lost", "Every probe's samples are missing or faulty there. Choose another time.")
    if settings.window and probes.spectra and peak and all(_is_calm(t, settings.window, 1 / peak) for t in probes.live):
        cause = "The water is flat within the window: the waves pass at another time."
        return Unmeasured("flat_water", f"{cause} Move the window, or do not give one.")
    if not probes.spectra and any(trace.distrusted for trace in probes.traces.values()):
        return Unmeasured("too_few_probes", "Every probe is faulty or was left out.")
    if not (peak and probes.spectra):
        where = " in the band" if settings.band else ""
        cause = f"The water is flat: no probe shows waves above its noise{where}."
        return Unmeasured("flat_water", f"{cause} Check the file, the columns and their unit.")
    return None


def _has_many_spikes(trace: Trace) -> bool:
    return sum(each.cause == "spikes" for each in trace.annotations) >= OFTEN


def _mend_breaks(probes: _Probes, tank: Tank) -> None:
    """Jumps at most of the probes are the water's or the logger's, and are left alone."""
    period = probes.usual_period(tank) if probes.spectra else None
    if not period or probes.live[0].motion(period).size < 3:
        return
    jumps_of = {trace: find_jumps(trace) for trace in probes.live}
    jumping = {trace: jumps for trace, jumps in jumps_of.items() if jumps[0].size or _has_many_spikes(trace)}
    for trace, jumps in jumping.items() if 2 * len(jumping) <= max(len(probes.spectra), 2) else ():
        breaks = breaks_of(trace, jumps, probes.others(trace), tank, period)
        if breaks.offset.any():
            probes.update([with_offset_removed(trace, breaks.offset, "level_jump")])
            probes.of_each[trace.name].append(_jump_notice(trace, breaks.offset))
        probes.lose(trace, breaks.dead, "dead_probe", period)
        probes.lose(trace, breaks.changed, "broken_signal", period)
    for trace, (sliding, offset) in find_slides(probes.live, tank, period).items():
        probes.update([with_offset_removed(trace, offset, "level_jump")])
        probes.lose(trace, sliding, "level_jump", period)
    calms = {trace: breaks_off(trace, probes.spectra[trace.name].noise, period) for trace in probes.live}
    if len(stopped := [trace for trace, calm in calms.items() if calm.any()]) == 1 < len(calms):
        probes.lose(stopped[0], calms[stopped[0]], "dead_probe", period)
    for trace in probes.leave_out(saturated(probes.live, period, tank.gravity), "clipping"):
        cause = f"The crests at probe {trace.name} are far too low or too flat, so it is left out."
        probes.of_each[trace.name] = [Notice("clipping", f"{cause} Lower its gain, and check its sign.")]


def _jump_notice(trace: Trace, offset: Floats) -> Notice:
    steps, unit = np.diff(offset, prepend=0), "mm" if trace.calibrated else "mV"
    jumps = np.flatnonzero(steps)
    each = (f"by {1000 * steps[at]:+.3g} {unit} at {trace.start + at / trace.rate:.1f} s" for at in jumps)
    message = (
        f"The mean level at probe {trace.name} jumps {join_names(each)}. "
        "The jump was removed. Check that the probe is clamped, and calibrate it."
    )
    return Notice("level_jump", message)


def _leave_out_rough(probes: _Probes, peak: float, tank: Tank) -> None:
    length = float(wavelength(1 / peak, tank.depth, gravity=tank.gravity))
    for trace in probes.live:
        beside = [other for other in probes.others(trace) if other.depth == trace.depth and other.calibrated]
        beside = [other for other in beside if other.group == trace.group and abs(other.x - trace.x) < length / 3]
        if too_rough(trace, beside, probes.spectra, peak) and probes.leave_out([trace], "probe_disagrees"):
            cause = f"Probe {trace.name} is far rougher than {probe_names(beside)} beside it, so it is left out."
            probes.of_each[trace.name] = [Notice("probe_disagrees", f"{cause} Check its wires and connectors.")]


def _leave_out_dead(probes: _Probes, peak: float) -> list[Notice]:
    notices = []
    probes.leave_out(without_waves_at(probes.live, probes.spectra, peak), "dead_probe")
    dead = [trace for trace in probes.traces.values() if trace.name not in probes.spectra and not trace.distrusted]
    dead = [trace for trace in dead if not (trace.lost.all() and trace.annotations)]  # the user has called it faulty
    if dead and probes.spectra:
        message = (
            f"There are no waves at {probe_names(dead)}, although other probes show waves. "
            "A probe without waves is dead, dry or fully sheltered, and is left out. Check its cable and its column."
        )
        notices.append(Notice("dead_probe", message))
    return notices


def _hold_against_the_nearest(probes: _Probes, peak: float, tank: Tank) -> None:
    for trace in probes.live if len(probes.spectra) > 1 and probes.live[0].motion(1 / peak).size > 2 else ():
        silent = silences(trace, probes.others(trace), probes.spectra[trace.name].noise, tank, 1 / peak)
        probes.lose(trace, silent, "dead_probe", 1 / peak)
        if trace.motion(1 / peak).size > AVERAGED * FEWEST_PARTS and not silent.any():
            weaker = weakening(trace, probes.others(trace), probes.spectra[trace.name], tank, 1 / peak)
            probes.lose(trace, weaker, "probe_disagrees", 1 / peak)


def _leave_out_mostly_lost(probes: _Probes, window: Window) -> list[Notice]:
    if not probes.spectra:
        return []
    broken = probes.leave_out(find_mostly_lost(probes.live, window, spans_count=False), "mostly_lost")
    broken = [trace for trace in broken if not notice_of_a_breakdown(trace)]
    message = (
        f"Too much of the record is missing or faulty at {probe_names(broken)}. Such a probe is left out. "
        "To use it, give a window in which it is sound."
    )
    return [Notice("mostly_lost", message)] if broken else []


def _hold_against_each_other(probes: _Probes, peak: float, tank: Tank) -> None:
    """Each array is tested once. Waves that need not run along x, and solitary ones, are no two linear waves."""
    length = float(wavelength(1 / peak, probes.live[0].depth, gravity=tank.gravity))
    if can_see_oblique_waves(probes.live, tank, length) or solitary_wave(probes.live[0], tank.gravity):
        return
    tested = set[str]()
    for trace in probes.live:
        array = neighbours_of(trace, probes.live, tank, length)
        if trace.name in tested or count_positions(array) < 3 or trace.motion(1 / peak).size < 8:
            continue
        tested |= {each.name for each in array}
        found = disagreements(Agreement.of(array, probes.spectra, peak, tank))
        for suspect, flags in found.items():
            probes.lose(suspect, flags, "probe_disagrees" if len(found) == 1 else "array_disagrees", 1 / peak)


def _leave_out_faulty(probes: _Probes, peak: float, window: Window, tank: Tank) -> list[Notice]:
    notices = _leave_out_dead(probes, peak)
    _leave_out_rough(probes, peak, tank)
    _hold_against_the_nearest(probes, peak, tank)
    notices += _leave_out_mostly_lost(probes, window)
    if not probes.spectra:
        return notices
    probes.clean(lambda trace: without_hum(trace, probes.spectra[trace.name], peak))
    probes.clean(lambda trace: without_drift(trace, 1 / peak))
    guilty, wiring = miswired(probes.live, probes.spectra, peak, tank)
    if guilty and not probes.leave_out(guilty, wiring[0].code):  # the user has called them sound
        wiring = []
    if probes.spectra:
        _hold_against_each_other(probes, peak, tank)
    return notices + wiring + _leave_out_mostly_lost(probes, window)


class Cleaned(NamedTuple):
    """The run, or why there are no waves to measure; and every trace as cleaned, trusted or not."""

    run: WaveRun | Unmeasured
    traces: list[Trace]
    warnings: list[Notice]


def cleaned_run(repairs: list[Repaired], tank: Tank, settings: AnalysisSettings, baseline: bool) -> Cleaned:
    """Filter the traces, find the frequency of the waves, and leave out the probes that are at fault."""
    start, end = settings.window or (repairs[0].trace.start, repairs[0].trace.end)
    probes, notices = _Probes(repairs), []
    _mend_breaks(probes, tank)
    probes.update([apply_filters(remove_lag(trace), settings) for trace in probes.live])
    peak = probes.peak(settings, tank)
    if peak and not _no_waves(probes, settings, end - start, peak):
        notices += _leave_out_faulty(probes, peak, (start, end), tank)
        peak = probes.peak(settings, tank)
    notices = probes.warnings() + notices
    if why := _no_waves(probes, settings, end - start, peak):
        return Cleaned(why, list(probes.traces.values()), notices)
    assert peak  # or there would have been a reason
    live = probes.live
    depths = np.array([trace.depth for trace in live])
    # This also refuses a wave that the current blocks.
    lengths = wavelength(1 / peak, depths, current=current_at(tank, depths), gravity=tank.gravity)
    notices += layout_notices(live, tank, lengths[0])
    return Cleaned(WaveRun(live, probes.spectra, peak, tank, settings, baseline), list(probes.traces.values()), notices)
