"""A run of irregular waves: its window and band, and the results that only it has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...plumbing import Notice, format_count, join_names
from ...plumbing.system.parallel import parallel_map
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_span
from ...theory import wavelength
from ..probes.basin_array import can_see_oblique_waves, differ_in_y, find_directional_array
from ..probes.groups import count_positions, separation_array
from ..probes.statistics import ProbeResult, measure_probe, with_exceedance
from ..probes.traces import Trace, Window, probe_names
from ..probes.wave_run import WaveRun
from ..results.findings import HEADLINE, Findings, withhold
from ..results.sea import Sea
from ..signal.noise import white_noise_density
from ..signal.spectra import Spectrum, describe_spectrum, segment_length, weighted_peak_frequency, welch
from ..signal.time_series import running_mean
from ..signal.uncertainty import Outcome, Unmeasured
from ..waves.bound_waves import LONG_WAVES
from ..waves.directional_spread import fit_spread
from ..waves.field import FORWARD, WaveField
from ..waves.fourier import (
    FourierAmplitudes,
    FourierTransform,
    SamplingError,
    fourier_amplitudes,
    with_leakage_reassigned,
)
from ..waves.observation import FittedFlume, Observation, WaveTest
from ..waves.priors import Prior
from .spectra import Bands, components_of, describe_sea, long_waves, period_of_component
from .window import BAND_REACH, find_band, find_window

# A probe's own parameters are taken up to this many times the peak frequency.
OWN_BAND = 6.0
# The celerity at the peak comes from the components within this share of its frequency.
NEAR_PEAK = 0.1
# Fewer waves than this give no steady statistics.
FEWEST_WAVES = 100
# More of the variance than this at frequencies that cannot be resolved is worth a warning.
UNRESOLVED_MATTERS = 0.02
# A sea further than this from its target's Hm0 or Tp has missed it.
ON_TARGET = 0.05
_NOT_TRACKED = Unmeasured("irregular", "The crests of an irregular sea change as they travel, so they are not tracked.")


@dataclass(frozen=True, eq=False, kw_only=True)
class SeaState(Observation):
    """The amplitudes reach beyond the band, to all that binds and to the long waves."""

    bands: Bands

    def prior_at(self, sensors: Sequence[Trace]) -> Prior:
        if not differ_in_y(sensors):
            return self.prior
        spread = fit_spread(self.amplitudes.only(self.bands.inside).at(sensors), self.run.tank, 1 / self.prior.peak)
        return replace(self.prior, one_way=True) if spread and spread.too_wide else replace(self.prior, spread=spread)

    def near_peak(self, period: float) -> FourierAmplitudes:
        reach = max(NEAR_PEAK, 2 * self.bands.transform.step * period)
        return self.amplitudes.only(np.abs(self.amplitudes.frequency * period - 1) <= reach)

    def period(self, front: WaveField | None) -> Outcome:
        amplitudes = front.amplitudes if front else self.amplitudes.at(self.run.traces[:1])
        variance = front.variance(FORWARD) if front else amplitudes.power
        step = self.bands.transform.step
        if self.run.components and (waves := components_of(self.run.components, amplitudes, step)):
            highest = max(waves, key=lambda among: variance @ among)
            method = "period of the highest of the regular waves that make up the groups"
            return replace(period_of_component(amplitudes, highest, step), method=method)
        where = "incident spectrum" if front else f"spectrum at {amplitudes.sensors[0].name}"
        return self.bands.peak_period(variance, where)

    def window_at(self, x: float) -> Window:
        return self.bands.transform.window


def smooth_peak(run: WaveRun) -> float:
    """Return the peak frequency. The highest component of a random sea may lie anywhere near it."""
    spectra = run.spectra
    lines = spectra[0].lines(*(run.settings.band or (run.peak / 3, 2 * run.peak)))
    total = np.sum([s.density[lines] for s in spectra], axis=0, dtype=float)
    density = running_mean(total, round(0.15 * run.peak / spectra[0].step))
    return weighted_peak_frequency(np.arange(lines.start, lines.stop) * spectra[0].step, density) or run.peak


def _arrays(run: WaveRun) -> dict[str, list[Trace]]:
    """In an empty basin, the probe that gives the baseline Kt may be one of a cluster, which then needs it too."""
    arrays = {group: separation_array(run.traces, group) for group in (UPSTREAM, DOWNSTREAM)}
    if obstacle_span(run.tank) is None and differ_in_y(arrays[UPSTREAM]) and not run.settings.upstream:
        length = float(wavelength(1 / run.peak, run.tank.depth, gravity=run.tank.gravity))
        if can_see_oblique_waves(arrays[UPSTREAM], run.tank, length):
            cluster = find_directional_array(arrays[UPSTREAM] + arrays[DOWNSTREAM], run.tank, length)
            arrays[UPSTREAM] += [trace for trace in arrays[DOWNSTREAM] if trace in cluster]
    return arrays


def _notices(sea: Sea, flume: FittedFlume, probes: Mapping[str, ProbeResult]) -> list[Notice]:
    notices = []
    for field in flume.fields:
        group = field.sensors[0].group
        short = field.amplitudes.power * field.band * (field.amplitudes.frequency > LONG_WAVES * field.prior.peak)
        if field.separated and short @ ~field.resolved > UNRESOLVED_MATTERS * short.sum():
            effect = "Kr is for the other frequencies" if group == UPSTREAM else "There, Kt uses the beach's mean Kr"
            ranges = join_names(f"{low:.2f} to {high:.2f} Hz" for low, high in sea.unresolved[group])
            message = (
                f"The spacing of {probe_names(field.sensors)} cannot resolve {ranges}, where {field.unresolved_share:.0%} of "
                f"the variance lies. {effect}. `wavetank plan` proposes a spacing."
            )
            notices.append(Notice("unresolved_band", message))
    waves = max(probe.waves for probe in probes.values())
    if not (sea.repeats or sea.components) and (waves < FEWEST_WAVES or not sea.running.settled):
        cause = f"The run has {format_count(waves, 'wave')}, too few for reliable statistics."
        if waves >= FEWEST_WAVES:
            cause = f"Hm0, Kr or Kt is still changing in the last third of the run's {waves} waves."
        notices.append(Notice("short_run", f"{cause} Record for longer, or over whole repeats of the signal."))
    if sea.target and sea.incident:
        off = sea.incident.hm0 / sea.target.hm0 - 1, sea.incident.tp / sea.target.tp - 1
        if max(map(abs, off)) > ON_TARGET:
            message = f"The incident sea misses its target by {off[0]:+.0%} in Hm0 and {off[1]:+.0%} in Tp."
            notices.append(Notice("off_target", f"{message} Correct the wavemaker's signal."))
    return notices


class IrregularWaves(WaveTest):
    """All probes share one window, in which the sea is running. No echo is left out of it."""

    def __init__(self, run: WaveRun) -> None:
        self.run = run = replace(run, peak=smooth_peak(run))
        self.window, self.band = find_window(run), find_band(run)
        repeats = self.window.repeats
        transform = FourierTransform.of_a_sea(run.traces, self.window.window, 1 / run.peak, repeats=bool(repeats))
        floors = [white_noise_density(run.periodograms[trace.name], run.peak) for trace in run.traces]
        amplitudes = fourier_amplitudes(run.traces, transform, (0.0, max(self.band[1], BAND_REACH * run.peak)), floors)
        inside = amplitudes.within(self.band)
        self.observations = []
        if inside.sum() < 3 or transform.taper.mean() < 0.05 or not amplitudes.z.value[inside].any(axis=0).all():
            return
        sampling = SamplingError(transform.step, repeats or 1, random=not run.components)
        low, high = amplitudes.frequency[inside][[0, -1]]
        description = f"Fourier components from {low:.3g} to {high:.3g} Hz"
        self.sea = SeaState(
            run=run,
            amplitudes=replace(with_leakage_reassigned(amplitudes), sampling=sampling),
            arrays=_arrays(run),
            prior=Prior(peak=run.peak, band=self.band, crest_factor=2.0, bound=True, description=description),
            height_per_rms=4.0,
            bands=Bands(transform, amplitudes.frequency, inside, 1 / run.peak, repeats),
        )
        self.observations = [self.sea]

    def _own_spectrum(self, trace: Trace) -> Spectrum | None:
        run, repeats = self.run, self.window.repeats
        part = trace.part(self.window.window)
        y, lost = trace.level[part], trace.lost[part]
        if repeats:
            variance = 2 * np.abs(np.fft.rfft(y - y.mean()) / y.size) ** 2 / max(1 - lost.mean(), 1e-9)
            step = repeats * trace.rate / y.size
            density, freedom = np.bincount((np.arange(variance.size) + repeats // 2) // repeats, variance) / step, None
        else:
            size = segment_length(y.size, trace.rate / run.peak)
            (density, freedom), step = welch(y, trace.rate, size, lost), trace.rate / size
        band = run.settings.band or (min(self.band[0], run.peak / 4), min(OWN_BAND * run.peak, trace.rate / 2))
        frequency, tank = np.arange(density.size) * step, run.tank
        return describe_spectrum(
            frequency, density, freedom, band, trace.depth, tank.gravity, tank.density, short_waves=run.peak / 3
        )

    def _probe(self, trace: Trace) -> ProbeResult:
        run, window = self.run, self.window
        how = {"crossing": run.settings.crossing, "regular": False, "window_method": window.method}
        probe = measure_probe(trace, run.periodograms[trace.name], window.window, 1 / run.peak, **how)
        if not (probe.hm0 and probe.waves):
            return probe
        return replace(with_exceedance(probe), spectrum=self._own_spectrum(trace))

    def describe(self, flumes: Sequence[FittedFlume]) -> Findings:
        traces = self.run.traces
        each = parallel_map("Measuring the waves", self._probe, traces, traces[0].level.size)
        probes = {trace.name: probe for trace, probe in zip(traces, each, strict=True)}
        found = Findings(details={"kind": "irregular"}, warnings=self.window.warnings, probes=probes)
        if not flumes:
            reason = "The window is too short, or has too many gaps, for a spectrum in this band. Use a longer window."
            return found | withhold(HEADLINE, Unmeasured("too_short", reason))
        (flume,) = flumes
        found |= flume.findings | withhold(("celerity_by_crests", "wavelength_by_crests"), _NOT_TRACKED)
        in_that_depth = (field for field in flume.fields if field.design.depth == found.depth)
        along = next((field for field in in_that_depth if count_positions(field.sensors) > 1), None)
        sea = describe_sea(self.sea.bands, flume, along if found.measured("celerity") else None)
        long = long_waves(flume.upstream)
        if isinstance(long, Unmeasured):
            found |= Findings({"sea.long_waves": long})
        else:
            sea = replace(sea, long_waves=long)
        return found | Findings(details={"sea": sea}, warnings=_notices(sea, flume, probes))
