"""A run of irregular waves: its Fourier amplitudes, and the results that only this kind of run has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...plumbing import Floats, Notice, format_count, join_names
from ...plumbing.system.parallel import parallel_map
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_span
from ...theory import wavelength
from ..probes.basin_array import can_see_oblique_waves, differ_in_y, find_directional_array
from ..probes.groups import count_positions, separation_array
from ..probes.statistics import ProbeResult, measure_probe, with_exceedance
from ..probes.traces import Trace, Window, probe_names
from ..probes.wave_run import WaveRun
from ..results.findings import HEADLINE, Findings, withhold
from ..results.sea import TARGET_TOLERANCE, Sea
from ..signal.noise import white_noise_density
from ..signal.spectra import Spectrum, describe_spectrum, segment_length, weighted_peak_frequency, welch
from ..signal.time_series import running_mean
from ..signal.uncertainty import Outcome, Unmeasured
from ..waves.bound_waves import LONG_WAVE_RATIO
from ..waves.design_matrix import FORWARD
from ..waves.directional_spread import fit_spread
from ..waves.field import WaveField
from ..waves.fourier import (
    FourierAmplitudes,
    FourierTransform,
    SamplingError,
    fourier_amplitudes,
    with_leakage_reassigned,
)
from ..waves.observation import FittedFlume, Observation, WaveTest
from ..waves.priors import Prior
from .incident_waves import measure_incident_waves
from .spectra import (
    FrequencyBands,
    components_of_steady_waves,
    describe_sea,
    measure_long_waves,
    period_of_steady_wave,
)
from .window import MAX_FREQUENCY_RATIO, find_band, find_window

# The celerity at the peak comes from the components within this share of its frequency.
PEAK_HALF_WIDTH = 0.1
# Fewer waves than this give no steady statistics.
MIN_WAVE_COUNT = 100
# A warning is given if more than this share of the variance lies at frequencies that cannot be resolved.
MAX_UNRESOLVED_SHARE = 0.02
_NOT_TRACKED = Unmeasured("irregular", "The crests of an irregular sea change as they travel, so they are not tracked.")


def sea_amplitudes(run: WaveRun, transform: FourierTransform, band: tuple[float, float]) -> FourierAmplitudes:
    """Return a sea's Fourier amplitudes. They reach beyond the `band`, to the long waves and to all waves that bind."""
    floors = [white_noise_density(run.periodograms[trace.name], run.peak) for trace in run.traces]
    highest = max(band[1], MAX_FREQUENCY_RATIO * run.peak)
    return with_leakage_reassigned(fourier_amplitudes(run.traces, transform, (0.0, highest), floors))


def sea_prior(peak: float, band: tuple[float, float], named_band: Sequence[float]) -> Prior:
    """Return the prior of a sea, whose method names the `named_band` (Hz). Its typical amplitude is half of Hm0."""
    low, high = named_band
    description = f"Fourier components from {low:.3g} to {high:.3g} Hz"
    return Prior(peak=peak, band=band, crest_factor=2.0, bound=True, description=description)


@dataclass(frozen=True, eq=False, kw_only=True)
class SeaState(Observation):
    """A sea in its one window. The `bands` smooth its components into spectra."""

    bands: FrequencyBands

    def prior_at(self, sensors: Sequence[Trace]) -> Prior:
        if not differ_in_y(sensors):
            return self.prior
        spread = fit_spread(self.amplitudes.only(self.bands.inside).at(sensors), self.run.tank, 1 / self.prior.peak)
        if spread and spread.too_wide:
            return replace(self.prior, one_way=True)
        return replace(self.prior, spread=spread)

    def near_peak(self, period: float) -> FourierAmplitudes:
        half_width = max(PEAK_HALF_WIDTH, 2 * self.bands.transform.step * period)
        return self.amplitudes.only(np.abs(self.amplitudes.frequency * period - 1) <= half_width)

    def period(self, upstream: WaveField | None, /) -> Outcome:
        amplitudes = upstream.amplitudes if upstream else self.amplitudes.at(self.run.traces[:1])
        variance = upstream.variance(FORWARD) if upstream else amplitudes.power
        step = self.bands.transform.step
        steady_waves = components_of_steady_waves(self.run.components, amplitudes, step) if self.run.components else []
        if steady_waves:
            highest = max(steady_waves, key=lambda among: variance @ among)
            method = "period of the highest of the regular waves that make up the groups"
            return replace(period_of_steady_wave(amplitudes, highest, step), method=method)
        where = "incident spectrum" if upstream else f"spectrum at {amplitudes.sensors[0].name}"
        return self.bands.peak_period(variance, where)

    def window_at(self, x: float) -> Window:
        return self.bands.transform.window


def _smoothed_peak_frequency(run: WaveRun) -> float:
    """Return the peak frequency (Hz). The highest single component of a random sea may lie anywhere near it."""
    step = run.spectra[0].step
    lines = run.spectra[0].lines(*(run.settings.band or (run.peak / 3, 2 * run.peak)))
    total = np.sum([spectrum.density[lines] for spectrum in run.spectra], axis=0, dtype=float)
    smoothed = running_mean(total, round(0.15 * run.peak / step))
    return weighted_peak_frequency(np.arange(lines.start, lines.stop) * step, smoothed) or run.peak


def _separation_arrays(run: WaveRun) -> dict[str, list[Trace]]:
    """Return each group's probes. In an empty basin, the downstream probe may belong to the upstream cluster too."""
    upstream = separation_array(run.traces, UPSTREAM)
    downstream = separation_array(run.traces, DOWNSTREAM)
    if obstacle_span(run.tank) is None and differ_in_y(upstream) and not run.settings.upstream:
        length = float(wavelength(1 / run.peak, run.tank.depth, gravity=run.tank.gravity))
        if can_see_oblique_waves(upstream, run.tank, length):
            cluster = find_directional_array(upstream + downstream, run.tank, length)
            upstream += [trace for trace in downstream if trace in cluster]
    return {UPSTREAM: upstream, DOWNSTREAM: downstream}


def _resolution_notices(sea: Sea, field: WaveField) -> list[Notice]:
    is_short_wave = field.amplitudes.frequency > LONG_WAVE_RATIO * field.prior.peak
    power = np.where(field.band & is_short_wave, field.amplitudes.power, 0)
    if not field.separated or power @ ~field.resolved <= MAX_UNRESOLVED_SHARE * power.sum():
        return []
    group = field.sensors[0].group
    effect = "Kr is for the other frequencies" if group == UPSTREAM else "There, Kt uses the beach's mean Kr"
    ranges = join_names(f"{low:.2f} to {high:.2f} Hz" for low, high in sea.unresolved[group])
    message = (
        f"The spacing of {probe_names(field.sensors)} cannot resolve {ranges}, where {field.unresolved_share:.0%} of "
        f"the variance lies. {effect}. `wavetank plan` proposes a spacing."
    )
    return [Notice("unresolved_band", message)]


def _duration_notices(sea: Sea, probes: Mapping[str, ProbeResult]) -> list[Notice]:
    count = max(probe.waves for probe in probes.values())
    if sea.repeats or sea.components:
        return []
    if count < MIN_WAVE_COUNT:
        cause = f"The run has {format_count(count, 'wave')}, too few for reliable statistics."
    elif not sea.running.settled:
        cause = f"Hm0, Kr or Kt is still changing in the last third of the run's {count} waves."
    else:
        return []
    return [Notice("short_run", f"{cause} Record for longer, or over whole repeats of the signal.")]


def _target_notices(sea: Sea) -> list[Notice]:
    if not (sea.target and sea.incident):
        return []
    height_error = sea.incident.hm0 / sea.target.hm0 - 1
    period_error = sea.incident.tp / sea.target.tp - 1
    if max(abs(height_error), abs(period_error)) <= TARGET_TOLERANCE:
        return []
    message = f"The incident sea misses its target by {height_error:+.0%} in Hm0 and {period_error:+.0%} in Tp."
    return [Notice("off_target", f"{message} Correct the wavemaker's signal.")]


def _density_of_repeats(level: Floats, rate: float, repeats: int, lost_share: float) -> tuple[Floats, float]:
    """Return the density of a signal's whole repeats at the frequencies that it has, and the step (Hz) between them."""
    variance = 2 * np.abs(np.fft.rfft(level - level.mean()) / level.size) ** 2 / max(1 - lost_share, 1e-9)
    nearest_line = (np.arange(variance.size) + repeats // 2) // repeats
    step = repeats * rate / level.size
    return np.bincount(nearest_line, variance) / step, step


class IrregularWaves(WaveTest):
    """A test in irregular waves. All probes share one window, in which the sea is running. It includes all echoes."""

    def __init__(self, run: WaveRun) -> None:
        run = replace(run, peak=_smoothed_peak_frequency(run))
        self.run = run
        self.window = find_window(run)
        self.band = find_band(run)
        self.sea = self._observe()
        self.observations = [self.sea] if self.sea else []

    def _observe(self) -> SeaState | None:
        """Return the sea, or None if the window is too short for a spectrum, or has too many gaps."""
        run = self.run
        repeats = self.window.repeats
        transform = FourierTransform.of_a_sea(run.traces, self.window.window, 1 / run.peak, repeats=bool(repeats))
        if transform.frequencies(*self.band).size < 3 or transform.taper.mean() < 0.05:
            return None
        amplitudes = sea_amplitudes(run, transform, self.band)
        inside = amplitudes.within(self.band)
        if not amplitudes.z.value[inside].any(axis=0).all():
            return None
        sampling = SamplingError(transform.step, repeats or 1, random=not run.components)
        return SeaState(
            run=run,
            amplitudes=replace(amplitudes, sampling=sampling),
            arrays=_separation_arrays(run),
            prior=sea_prior(run.peak, self.band, amplitudes.frequency[inside][[0, -1]].tolist()),
            height_per_rms=4.0,
            bands=FrequencyBands(transform, amplitudes.frequency, inside, 1 / run.peak, repeats),
        )

    def _spectrum_at(self, trace: Trace) -> Spectrum | None:
        """Return one probe's own spectrum. By default it reaches twice as high as the separated spectra may."""
        run = self.run
        part = trace.part(self.window.window)
        level = trace.level[part]
        if self.window.repeats:
            density, step = _density_of_repeats(level, trace.rate, self.window.repeats, trace.lost[part].mean())
            freedom = None
        else:
            size = segment_length(level.size, trace.rate / run.peak)
            density, freedom = welch(level, trace.rate, size, trace.lost[part])
            step = trace.rate / size
        default_band = min(self.band[0], run.peak / 4), min(2 * MAX_FREQUENCY_RATIO * run.peak, trace.rate / 2)
        return describe_spectrum(
            np.arange(density.size) * step,
            density,
            freedom,
            run.settings.band or default_band,
            trace.depth,
            run.tank.gravity,
            run.tank.density,
            short_waves=run.peak / 3,
        )

    def _measure_probe(self, trace: Trace) -> ProbeResult:
        run = self.run
        probe = measure_probe(
            trace,
            run.periodograms[trace.name],
            self.window.window,
            1 / run.peak,
            crossing=run.settings.crossing,
            regular=False,
            window_method=self.window.method,
        )
        if not (probe.hm0 and probe.waves):
            return probe
        return replace(with_exceedance(probe), spectrum=self._spectrum_at(trace))

    def describe(self, flumes: Sequence[FittedFlume]) -> Findings:
        traces = self.run.traces
        results = parallel_map("Measuring the waves", self._measure_probe, traces, traces[0].level.size)
        probes = {trace.name: probe for trace, probe in zip(traces, results, strict=True)}
        findings = Findings(details={"kind": "irregular"}, warnings=self.window.warnings, probes=probes)
        if not self.sea:
            reason = "The window is too short, or has too many gaps, for a spectrum in this band. Use a longer window."
            return findings | withhold(HEADLINE, Unmeasured("too_short", reason))

        (flume,) = flumes
        findings |= flume.findings | withhold(("celerity_by_crests", "wavelength_by_crests"), _NOT_TRACKED)
        for_celerity = None
        if findings.measured("celerity"):
            in_that_depth = (field for field in flume.fields if field.design.depth == findings.depth)
            for_celerity = next((field for field in in_that_depth if count_positions(field.sensors) > 1), None)
        sea = describe_sea(self.sea.bands, flume, for_celerity)
        incident_waves, reasons = measure_incident_waves(flume.upstream, self.run, repeats=bool(self.window.repeats))
        sea = replace(sea, incident_waves=incident_waves)
        findings |= Findings(reasons)
        long_waves = measure_long_waves(flume.upstream)
        if isinstance(long_waves, Unmeasured):
            findings |= Findings({"sea.long_waves": long_waves})
        else:
            sea = replace(sea, long_waves=long_waves)
        notices = [notice for field in flume.fields for notice in _resolution_notices(sea, field)]
        notices += _duration_notices(sea, probes) + _target_notices(sea)
        return findings | Findings(details={"sea": sea}, warnings=notices)
