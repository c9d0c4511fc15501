"""From raw traces to those that can be trusted, cleaned, and the frequency of their waves."""

from collections.abc import Callable
from dataclasses import replace
from math import hypot
from typing import NamedTuple

import numpy as np

from ...plumbing import Notice, Warned
from ...tank import Tank
from ...tank.setup.geometry import current_at
from ...tank.setup.model import Settings
from ...theory import group_velocity, wavelength
from ..methods.periodogram import peak_frequency, periodogram
from ..methods.uncertainty import Unmeasured
from ..probes.groups import layout_notices
from ..probes.solitary import solitary_wave
from ..probes.still_water import CALM
from ..probes.traces import Trace, Window, comparable, names
from .faults.interference import without_drift, without_hum
from .faults.jumps import without_jumps
from .faults.repair import Repaired
from .faults.silence import is_flat, mostly_lost, with_outages, without_waves_at
from .faults.wiring import miswired
from .filtering import FEWEST_SAMPLES, filtered, without_lag
from .run import Run

# With fewer periods than this a record cannot show that they repeat.
FEWEST_PERIODS = 1.8


class _Probes:
    """Every trace as last cleaned, and the periodograms of those still trusted."""

    def __init__(self, repairs: list[Repaired]) -> None:
        self.traces = {each.trace.name: each.trace for each in repairs}
        self.spectra = {each.trace.name: each.spectrum for each in repairs if each.spectrum}

    @property
    def live(self) -> list[Trace]:
        return [self.traces[name] for name in self.spectra]

    def update(self, cleaned: list[Trace]) -> None:
        for trace in cleaned:
            if trace is not self.traces[trace.name]:
                spectrum = periodogram(trace.level, trace.rate)
                spectrum = replace(spectrum, noise=hypot(spectrum.noise, trace.thinning.noise))
                self.traces[trace.name], self.spectra[trace.name] = trace, spectrum

    def clean(self, step: Callable[[Trace], Warned[Trace]]) -> list[Notice]:
        cleaned = [step(trace) for trace in self.live]
        self.update([trace for trace, _ in cleaned])
        return [notice for _, notices in cleaned for notice in notices]

    def leave_out(self, traces: list[Trace], *, explained: bool = True) -> None:
        for trace in traces:
            del self.spectra[trace.name]
            self.traces[trace.name] = replace(trace, distrusted=explained)

    def peak(self, settings: Settings, tank: Tank) -> float | None:
        if not self.spectra or is_flat(self.live, self.spectra):
            return None
        traces = comparable(self.live)
        if lone := solitary_wave(traces[0], tank.gravity):
            return 1 / lone[1]
        return peak_frequency([self.spectra[trace.name] for trace in traces], settings.band)


def _is_calm(trace: Trace, window: Window, period: float) -> bool:
    return bool(trace.level[trace.part(window)].std() < CALM * trace.motion(period).max(initial=0))


def _no_waves(probes: _Probes, settings: Settings, duration: float, peak: float | None) -> Unmeasured | None:
    """Why there is nothing to measure, if so."""
    rate = next(iter(probes.traces.values())).rate
    fewest_periods = 0.95 if settings.window else FEWEST_PERIODS
    if duration * rate < 2 * FEWEST_SAMPLES or (peak and peak * duration < fewest_periods):
        what = "window" if settings.window else "record"
        cause = f"The {what} is too short: its {duration:.3g} s contain fewer than two waves, or only a drift."
        return Unmeasured("too_short", f"{cause} Use a longer {what}.")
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


def _leave_out_faulty(probes: _Probes, peak: float, window: Window, tank: Tank) -> list[Notice]:
    probes.leave_out(without_waves_at(probes.live, probes.spectra, peak), explained=False)
    if not probes.spectra:
        return []
    notices = []
    if dead := [t for t in probes.traces.values() if t.name not in probes.spectra and not t.distrusted]:
        message = (
            f"There are no waves at {names(dead)}, although other probes show waves. "
            "A probe without waves is dead, dry or fully sheltered, and is left out. Check its cable and its column."
        )
        notices.append(Notice("dead_probe", message))
    marked, outages = with_outages(probes.live, probes.spectra, 1 / peak, group_velocity(1 / peak, tank.depth))
    probes.update(marked)
    notices += outages
    if broken := mostly_lost(probes.live, window):
        message = (
            f"Too much of the record is missing at {names(broken)}. Such a probe is left out. "
            "To use it, give a window in which it has samples."
        )
        notices.append(Notice("mostly_lost", message))
        probes.leave_out(broken)
    if not probes.spectra:
        return notices
    notices += probes.clean(lambda trace: without_hum(trace, probes.spectra[trace.name], peak))
    notices += probes.clean(lambda trace: without_drift(trace, 1 / peak))
    guilty, wiring = miswired(probes.live, probes.spectra, peak, tank)
    probes.leave_out(guilty)
    return notices + wiring


class Cleaned(NamedTuple):
    """The run, or why there are no waves to measure; and every trace as cleaned, trusted or not."""

    run: Run | Unmeasured
    traces: list[Trace]
    warnings: list[Notice]


def cleaned_run(repairs: list[Repaired], tank: Tank, settings: Settings, baseline: bool) -> Cleaned:
    """Filter the traces, find the frequency of the waves, and leave out the probes that are at fault."""
    start, end = settings.window or (repairs[0].trace.start, repairs[0].trace.end)
    probes, notices = _Probes(repairs), [notice for each in repairs for notice in each.warnings]
    steadied, on_jumps = without_jumps(probes.live)
    probes.update([filtered(without_lag(trace), settings) for trace in steadied])
    notices += on_jumps
    peak = probes.peak(settings, tank)
    if peak and not _no_waves(probes, settings, end - start, peak):
        notices += _leave_out_faulty(probes, peak, (start, end), tank)
        peak = probes.peak(settings, tank)
    if why := _no_waves(probes, settings, end - start, peak):
        return Cleaned(why, list(probes.traces.values()), notices)
    assert peak  # or there would have been a reason
    live = probes.live
    depths = np.array([trace.depth for trace in live])
    # This also refuses a wave that the current blocks.
    lengths = wavelength(1 / peak, depths, current=current_at(tank, depths), gravity=tank.gravity)
    notices += layout_notices(live, tank, lengths[0])
    return Cleaned(Run(live, probes.spectra, peak, tank, settings, baseline), list(probes.traces.values()), notices)
