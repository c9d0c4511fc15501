"""A run of regular waves: its harmonics in each group's window, and the results that only this kind of run has.

This file chooses what is fitted and names the results. Kr and Kt themselves are computed in `waves/coefficients.py`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from ...plumbing import Complexes
from ...plumbing.system.parallel import parallel_map
from ...tank import Tank
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_centre
from ..probes.arrays import can_separate, shoaling_correction, wavenumbers
from ..probes.crest_tracking import NO_PROBE_SPAN, track_crests
from ..probes.cross_waves import subharmonic_notices
from ..probes.envelopes import HARMONICS, STEPS_PER_PERIOD, demodulate, find_wave_train
from ..probes.groups import celerity_spans, count_positions, separation_array, shelf_probes
from ..probes.statistics import ProbeResult, measure_probe
from ..probes.traces import Trace, Window, comparable_traces
from ..probes.wave_run import WaveRun
from ..results.findings import Findings, withhold
from ..signal.uncertainty import Measured, Outcome, Unmeasured, concatenate, scatter_term
from ..waves.celerity import CELERITY_NAMES, celerity_by_phases
from ..waves.coefficients import NO_BEACH_ARRAY, cannot_separate
from ..waves.design_matrix import FORWARD
from ..waves.field import WaveField
from ..waves.fitting import fit_wave_field
from ..waves.fourier import FourierAmplitudes, fit_harmonics
from ..waves.observation import BeachEcho, FittedFlume, Observation, WaveTest
from ..waves.priors import Prior
from . import checks
from .arrivals import RecordedArrivals
from .free_harmonics import split_harmonics
from .period import measure_period
from .settling import growth_during_round_trip, settling_corrections
from .window_selection import (
    MIN_PLATEAU_PERIODS,
    MIN_WINDOW_PERIODS,
    AnalysisWindow,
    automatic_windows,
    given_window,
    given_windows,
    split_off_gappy_probes,
    whole_periods,
    window_with_beach_echo,
)

# Echoes can pull the spectrum's peak off the wavemaker's period. Beyond this share, the windows are found again.
MAX_PERIOD_CORRECTION = 0.05


def _first_harmonic(harmonics: FourierAmplitudes) -> FourierAmplitudes:
    return harmonics.only(slice(1))


def _second_harmonic(harmonics: FourierAmplitudes) -> Complexes | None:
    return harmonics.z.value[1] if harmonics.frequency.size > 1 else None


def _harmonics_in(shared: AnalysisWindow, period: float) -> FourierAmplitudes:
    """Return the harmonics in a window. One that is too short to show its steadiness is also slid by a period."""
    harmonics = fit_harmonics(shared.traces, shared.window, period)
    start, end = shared.window
    if end - start >= (MIN_PLATEAU_PERIODS - 0.5) * period or not shared.main or shared.is_given:
        return harmonics
    trace = shared.traces[0]
    changes = [
        fit_harmonics(shared.traces, (start + shift, end + shift), period).z.value - harmonics.z.value
        for shift in (-period, period)
        if trace.start <= start + shift and end + shift <= trace.end
    ]
    if not changes:
        return harmonics
    # Any window between the two is as likely, so each counts for a sixth in the variance.
    scatter = scatter_term(np.array(changes) / np.sqrt(6), harmonics.z.sources[0].freedom)
    return replace(harmonics, z=harmonics.z + scatter)


@dataclass(frozen=True, eq=False, kw_only=True)
class SteadyTrain(Observation):
    """Regular waves in their `windows`. `main` has the window that gives the results of each of the two groups.

    `amplitudes` has the first harmonic, and `harmonics` has them all. If the incident and the reflected wave were
    measured at different times, `settling_note` says so.
    """

    harmonics: FourierAmplitudes
    measured_period: Measured
    arrivals: RecordedArrivals = field(repr=False)
    windows: Sequence[AnalysisWindow]
    main: Mapping[str, AnalysisWindow]
    settling_note: str = ""

    def _before_structure_reflects(self, shared: AnalysisWindow) -> bool:
        return self.arrivals.has_obstacle and shared.content == "incident"

    def prior_at(self, sensors: Sequence[Trace]) -> Prior:
        one_way = any(sensors[0] in each.traces and self._before_structure_reflects(each) for each in self.windows)
        return replace(self.prior, second_harmonic=_second_harmonic(self.harmonics.at(sensors)), one_way=one_way)

    def other_views(self, sensors: Sequence[Trace]) -> Sequence[Observation]:
        """Return the waves between the front and the reflection, since a strong reflection hides the wavelength."""
        arrivals = self.arrivals
        period = self.measured_period.value
        start, end = arrivals.common_interval(sensors, "incident")
        if not (arrivals.front and arrivals.has_obstacle and end > start) or self.run.settings.window:
            return ()
        window = whole_periods((start, max(end, start + period)), period)
        early = _harmonics_in(AnalysisWindow(tuple(sensors), window, "", "incident"), period)

        # Behind a front the frequency is not yet the paddle's, and k goes at most as its square.
        incident = arrivals.train.incident[arrivals.envelopes.within((window[0] - period / 2, window[1] + period / 2))]
        turns_per_period = np.angle(incident[1:] @ incident[:-1].conj()) * STEPS_PER_PERIOD / (2 * np.pi)
        frequency_ratio = (1 + turns_per_period) * period / arrivals.period
        prior = replace(self.prior, unsettled=2 * abs(frequency_ratio - 1), time_note=", before the reflection arrives")
        return [replace(self, amplitudes=_first_harmonic(early), harmonics=early, prior=prior, windows=[])]

    def at_each_probe(self) -> FourierAmplitudes:
        settled = [each for each in self.windows if not self._before_structure_reflects(each)]
        complete = [each for each in settled if each.main or not each.is_mostly_gap]
        return self.amplitudes.at([trace for each in complete for trace in each.traces])

    def before_any_reflection(self) -> bool:
        upstream = self.main.get(UPSTREAM)
        return bool(upstream and upstream.content == "incident" and upstream.clean and self.arrivals.front)

    @property
    def shares_one_window(self) -> bool:
        """Whether the groups on both sides of the structure have the same window."""
        return len({each.window for each in self.main.values()}) == 1

    def beach_at_the_model(self, flume: FittedFlume, window: Window) -> float:
        """Return the most that the beach's echo may be at the structure in a window, over the incident wave."""
        upstream = flume.upstream
        downstream = flume.downstream
        tank = self.run.tank
        assert upstream
        kr = min(upstream.reflection().value, 1)
        kt = downstream.total_rms().value / upstream.total_rms().value if downstream else np.sqrt(1 - kr**2)
        if downstream and downstream.separated and self.shares_one_window:
            beach_reflection = downstream.reflection().value
        elif upstream.separated and self.main[UPSTREAM].content == "beach" and not self.arrivals.has_obstacle:
            beach_reflection = kr
        else:
            beach_reflection = tank.uncertainty.beach
        return float(self.arrivals.beach_echo_share(obstacle_centre(tank), window) * beach_reflection * kt)

    def with_structure(self, tank: Tank) -> Self:
        arrivals = self.arrivals
        return replace(self, arrivals=RecordedArrivals(arrivals.envelopes, arrivals.train, tank, arrivals.record))

    def re_reflection_at(self, x: float) -> float:
        """Return the share of the window that it is in. If that is not known, the wavemaker absorbs as a beach does."""
        share = self.arrivals.re_reflection_share(x, self.window_at(x))
        return self.run.tank.uncertainty.beach if share is None else share

    def window_of(self, sensors: Sequence[Trace]) -> Window:
        windows = [each.window for each in self.windows if set(each.traces) & set(sensors)]
        return min(start for start, _ in windows), max(end for _, end in windows)

    def period(self, upstream: WaveField | None, /) -> Outcome:
        return self.measured_period

    def window_at(self, x: float) -> Window:
        """Return the model's window. It may last longer than that of the probes, since echoes reach it later."""
        arrivals = self.arrivals
        upstream = self.main[UPSTREAM]
        period = self.measured_period.value
        if upstream.is_given or not arrivals.front or upstream.content == "beach" or not upstream.clean:
            return whole_periods(upstream.window, period)

        start, end = upstream.window
        delay = arrivals.direct(x) - arrivals.direct(upstream.traces[0].x)
        # The reflection that opens the probes' window has come from the structure, so the waves there are steady.
        opened_by_reflection = arrivals.echoes_are_timed and upstream.content == "structure"
        if not (opened_by_reflection and x <= obstacle_centre(arrivals.tank)):
            start += delay
        clear_from, clear_until = arrivals.interval(x, "structure")
        start = max(start, clear_from)
        end = min(end + delay, clear_until)
        min_length = MIN_WINDOW_PERIODS * period
        if end - start < min_length:
            end = min(max(end, (start + end + min_length) / 2), arrivals.record[1])
            start = max(end - min_length, arrivals.record[0])
        return whole_periods((start, end), period)


class _Timing(NamedTuple):
    """When the waves arrive, the windows that follow from that, the wavemaker's period, and that in the windows."""

    arrivals: RecordedArrivals
    windows: list[AnalysisWindow]
    period: Measured
    period_in_windows: float


def _find_timing(run: WaveRun, rough_period: float) -> _Timing:
    traces = run.traces
    envelopes = demodulate(traces, rough_period)
    train = find_wave_train(envelopes, traces, run.tank)
    arrivals = RecordedArrivals(envelopes, train, run.tank, (traces[0].start, traces[0].end))
    automatic = [] if run.settings.window else automatic_windows(arrivals, traces, run.baseline)
    windows = [each for each in automatic if not given_window(run.settings, each.group)]
    windows += given_windows(arrivals, traces, run.settings)
    windows = [part for each in windows for part in split_off_gappy_probes(each, rough_period)]
    return _Timing(arrivals, windows, *measure_period(arrivals, windows))


def _beach_echo(arrivals: RecordedArrivals, main: Mapping[str, AnalysisWindow]) -> BeachEcho:
    upstream = main.get(UPSTREAM)
    downstream = main.get(DOWNSTREAM)
    if not upstream:
        return BeachEcho()
    upstream_share, fills_upstream = arrivals.beach_echo_in(upstream.traces, upstream.window)
    if not downstream:
        return BeachEcho(upstream_share)
    downstream_share, _ = arrivals.beach_echo_in(downstream.traces, downstream.window)
    has_settled = fills_upstream or downstream.content == "beach"
    return BeachEcho(upstream_share, downstream_share, has_settled and upstream.window == downstream.window)


def _observe_train(run: WaveRun) -> SteadyTrain:
    """Return the train's harmonics, each probe's in its own window."""
    rough_period = 1 / run.fundamental
    timing = _find_timing(run, rough_period)
    if abs(timing.period.value / rough_period - 1) > MAX_PERIOD_CORRECTION:
        timing = _find_timing(run, timing.period.value)
    period = timing.period_in_windows
    windows = [each.in_whole_periods(period) for each in timing.windows]

    by_window = [_harmonics_in(each, period) for each in windows]
    sensors = tuple(trace for each in windows for trace in each.traces)
    z = concatenate([each.z for each in by_window], axis=1)
    harmonics = replace(by_window[0], sensors=sensors, z=z, noise=np.zeros(z.value.shape)).at(run.traces)

    corrections, note = settling_corrections(timing.arrivals, windows, period)
    first = _first_harmonic(harmonics)
    rms_corrections = np.array([corrections.get(trace, 0) for trace in run.traces]) / np.sqrt(2)
    main = {each.group: each for each in windows if each.main and each.group in (UPSTREAM, DOWNSTREAM)}
    return SteadyTrain(
        run=run,
        amplitudes=replace(first, z=first.z + rms_corrections),
        arrays={group: separation_array(each.traces, group) for group, each in main.items()},
        prior=Prior(peak=1 / period, description="first harmonic"),
        height_per_rms=np.sqrt(8),
        beach=_beach_echo(timing.arrivals, main),
        harmonics=harmonics,
        measured_period=timing.period,
        arrivals=timing.arrivals,
        windows=windows,
        main=main,
        settling_note=note,
    )


class RegularWaves(WaveTest):
    """A test in regular waves. Each group of probes has a window of its own, in which the wanted waves are steady."""

    def __init__(self, run: WaveRun) -> None:
        self.run = run
        self.train = _observe_train(run)
        self.period = self.train.measured_period.value
        self.observations = [self.train]

    def _measure_probes(self) -> dict[str, ProbeResult]:
        run = self.run
        window_of = {trace: each for each in self.train.windows for trace in each.traces}
        amplitudes_of = dict(zip(run.traces, np.sqrt(2) * np.abs(self.train.harmonics.z.value.T), strict=True))

        def measure_one(trace: Trace) -> ProbeResult:
            amplitudes = amplitudes_of[trace].tolist()
            return measure_probe(
                trace,
                run.periodograms[trace.name],
                window_of[trace].window,
                self.period,
                crossing=run.settings.crossing,
                regular=True,
                window_method=window_of[trace].method,
                harmonics=(*amplitudes, *[None] * (HARMONICS - len(amplitudes))),
            )

        traces = list(window_of)
        results = parallel_map("Measuring the waves", measure_one, traces, traces[0].level.size)
        return {trace.name: result for trace, result in zip(traces, results, strict=True)}

    def _beach_reflection(self, flume: FittedFlume) -> Outcome:
        """Return the beach's reflection from a window of its own, since the other windows close before its echo."""
        run = self.run
        arrivals = self.train.arrivals
        period = self.period
        array = separation_array(run.traces, DOWNSTREAM)
        if not arrivals.has_obstacle and not can_separate(array, run.tank, period):
            array = separation_array(run.traces, UPSTREAM)
        if count_positions(array) < 2:
            return NO_BEACH_ARRAY
        window = given_window(run.settings, array[0].group) or window_with_beach_echo(arrivals, array)
        echo_has_settled, _ = arrivals.common_interval(array, "beach")
        if window is None or (arrivals.echoes_are_timed and window[0] < echo_has_settled - period):
            return Unmeasured("no_echo", "No steady waves were found after the beach's echo had arrived.")

        field = flume.field_at(array)
        if not (field and field.separated and np.allclose(window, self.train.window_of(array), rtol=0, atol=period)):
            harmonics = fit_harmonics(array, window, period)
            prior = replace(self.train.prior, second_harmonic=_second_harmonic(harmonics))
            field = fit_wave_field(_first_harmonic(harmonics), run.tank, prior)
        if not field.separated:
            return cannot_separate(array, run.tank, period)
        method = f"{field.method}, from {window[0]:.1f} to {window[1]:.1f} s"
        if arrivals.front and not arrivals.echoes_are_timed:
            method += "; the tank's length is not given, so the echo may not have arrived by then"
        return (field.reflection() * growth_during_round_trip(arrivals, array, window, period)).measured("1", method)

    def _celerity_by_crests(self, flume: FittedFlume, probes: Mapping[str, ProbeResult]) -> Findings:
        """Return the celerity and the wavelength by tracking crests, at the probes whose phases were used."""
        tank = self.run.tank
        spans = celerity_spans(self.run.traces, tank)
        sensors = next((span for span in spans if span and span[0].depth == flume.findings.depth), spans[0])
        if count_positions(sensors) < 2:
            return withhold(CELERITY_NAMES, NO_PROBE_SPAN)
        omega = 2 * np.pi / self.period
        distances, _ = shoaling_correction(sensors, tank, omega)
        wave_tables = [
            (replace(trace, x=x), probes[trace.name].wave_table)
            for trace, x in zip(sensors, distances.tolist(), strict=True)
        ]
        local = flume.field_at(sensors)
        k = local.k.value[FORWARD, 0] if local else wavenumbers(tank, omega, sensors[0].depth)[FORWARD]
        reflection = local.reflection().value if local and local.separated else None
        outcomes = track_crests(wave_tables, self.period, omega / k, reflection, tank)
        return Findings(dict(zip(CELERITY_NAMES, outcomes, strict=True)))

    def _further_celerities(self, flume: FittedFlume, probes: Mapping[str, ProbeResult]) -> Findings:
        """Return the values by crests, which check or replace those by phases, and the values over an obstacle."""
        by_crests = self._celerity_by_crests(flume, probes)
        findings = Findings({f"{name}_by_crests": value for name, value in by_crests.values.items()})
        of_crests = by_crests.measured("celerity")
        of_phases = flume.findings.measured("celerity")
        if of_crests and of_phases:
            variance = np.abs(self.train.harmonics.z.value) ** 2
            share_in_harmonics = float(variance[1:].sum() / variance.sum())
            findings |= Findings(warnings=checks.celerity_notices(of_phases, of_crests, share_in_harmonics))
        elif of_crests:
            findings |= by_crests
        shelf = shelf_probes(self.run.traces, self.run.tank)
        if shelf:
            over = celerity_by_phases(flume, shelf, self.train.measured_period)
            findings |= Findings({f"{name}_over": value for name, value in over.values.items()})
        return findings

    def _with_settling_note(self, findings: Findings) -> Findings:
        noted = {}
        for name in ("incident_height", "reflected_height", "kr", "kr_plain"):
            value = findings.measured(name)
            if value and self.train.settling_note:
                noted[name] = replace(value, method=value.method + self.train.settling_note)
        return findings | Findings(noted)

    def describe(self, flumes: Sequence[FittedFlume]) -> Findings:
        (flume,) = flumes
        run = self.run
        train = self.train
        probes = self._measure_probes()
        # With a reference run, a lone probe in front of the model serves only to align the two.
        is_spare = run.has_reference and not (flume.upstream and flume.upstream.separated)
        windows = [each for each in train.windows if not (is_spare and each.group == UPSTREAM)]
        notices = [
            *checks.calm_notices(probes, run.periodograms),
            *checks.window_notices(train.arrivals, windows),
            *checks.shape_notices(probes, self.period),
            *subharmonic_notices(comparable_traces(run.traces), run.periodograms, self.period, run.tank),
        ]
        findings = flume.findings | Findings(details={"kind": "regular"}, warnings=notices, probes=probes)
        if not flume.along_x:
            return findings
        findings |= Findings({"beach_reflection": self._beach_reflection(flume)})
        findings |= self._further_celerities(flume, probes)
        findings |= split_harmonics(flume, train.harmonics)
        notices = checks.echo_notices(flume, train.arrivals) + checks.harmonic_notices(findings)
        return self._with_settling_note(findings) | Findings(warnings=notices)
