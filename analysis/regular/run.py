"""A run of regular waves: its windows, and the results that only it has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...plumbing import Complexes, Notice
from ...plumbing.system.parallel import parallel_map
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_centre
from ..probes.arrays import can_separate, shoaling_correction, wavenumbers
from ..probes.crest_tracking import NO_PROBE_SPAN, track_crests
from ..probes.cross_waves import subharmonic_notices
from ..probes.envelopes import HARMONICS, STEPS_PER_PERIOD, demodulate, find_wave_train
from ..probes.groups import celerity_spans, count_positions, separation_array, shelf_probes
from ..probes.statistics import ProbeResult, measure_probe
from ..probes.traces import WINDOW_GIVEN, Trace, Window, comparable_traces
from ..probes.wave_run import WaveRun
from ..results.findings import Findings
from ..signal.uncertainty import Measured, Outcome, Unmeasured, concatenate, scatter_term
from ..waves.celerity import CELERITY_NAMES, by_phases
from ..waves.coefficients import NO_BEACH_ARRAY, cannot_separate
from ..waves.field import WaveField
from ..waves.fitting import fit_wave_field
from ..waves.fourier import FourierAmplitudes, fit_harmonics
from ..waves.observation import BeachEcho, FittedFlume, Observation, WaveTest
from ..waves.priors import Prior
from . import checks
from .arrivals import RecordedArrivals
from .free_harmonics import split_harmonics
from .period import measure_period
from .settling import growth_since_sent, steadying_corrections
from .window_selection import (
    ENOUGH_PERIODS,
    MIN_WINDOW_PERIODS,
    AnalysisWindow,
    automatic_windows,
    given_window,
    given_windows,
    mostly_gap,
    whole_periods,
    window_with_beach_echo,
    with_gaps_apart,
)

# Echoes can pull the spectrum's peak off the wavemaker's period. Beyond this share, the windows are found again.
ROUGH_ENOUGH = 0.05
# The two ways to the celerity are not said to disagree over less than this share, however sure each is.
AGREEMENT = 0.01


def _second_harmonic(amplitudes: FourierAmplitudes) -> Complexes | None:
    return amplitudes.z.value[1] if amplitudes.frequency.size > 1 else None


@dataclass(frozen=True, eq=False, kw_only=True)
class SteadyTrain(Observation):
    """`amplitudes` has the first harmonic, and `fit_harmonics` has them all. `main` has each group's own window."""

    harmonics: FourierAmplitudes
    measured_period: Measured
    schedule: RecordedArrivals = field(repr=False)
    choices: Sequence[AnalysisWindow]
    main: Mapping[str, AnalysisWindow]

    def prior_at(self, sensors: Sequence[Trace]) -> Prior:
        sees = [choice.sees for choice in self.choices if sensors[0] in choice.traces]
        one_way = self.schedule.has_obstacle and sees == ["incident"]
        return replace(self.prior, second_harmonic=_second_harmonic(self.harmonics.at(sensors)), one_way=one_way)

    def other_views(self, sensors: Sequence[Trace]) -> Sequence[Observation]:
        """A strong reflection hides the wavelength. It is clear before that comes, if the front has passed by then."""
        schedule, period = self.schedule, self.measured_period.value
        start, end = schedule.shared(sensors, "incident")
        if not (schedule.train.front and schedule.has_obstacle and end > start) or self.run.settings.window:
            return ()
        window = whole_periods((start, max(end, start + period)), period)
        early = _harmonics_in(AnalysisWindow(tuple(sensors), window, "", "incident"), period)
        # Behind a front the frequency is not yet the paddle's, and k goes at most as its square.
        part = schedule.envelopes.within((window[0] - period / 2, window[1] + period / 2))
        turning = np.angle(schedule.train.incident[part][1:] @ schedule.train.incident[part][:-1].conj())
        off = turning * STEPS_PER_PERIOD / (2 * np.pi) * period / schedule.period + period / schedule.period - 1
        prior = replace(self.prior, unsettled=2 * abs(off), when=", before the reflection arrives")
        return [replace(self, amplitudes=early.only(slice(1)), harmonics=early, prior=prior, choices=[])]

    def at_each_probe(self) -> FourierAmplitudes:
        settled = [choice for choice in self.choices if choice.sees != "incident" or not self.schedule.has_obstacle]
        whole = [choice for choice in settled if choice.main or not mostly_gap(choice)]
        return self.amplitudes.at([trace for choice in whole for trace in choice.traces])

    def before_any_reflection(self) -> bool:
        choice = self.main.get(UPSTREAM)
        return bool(choice and choice.sees == "incident" and choice.clean and self.schedule.train.front)

    @property
    def shares_one_window(self) -> bool:
        """Whether the groups on both sides of the structure do."""
        return len({choice.window for choice in self.main.values()}) == 1

    def beach_at_the_model(self, flume: FittedFlume, window: Window) -> float:
        """Return the most that the beach's echo may be at the structure in a window, over the incident wave."""
        front, behind, tank = flume.upstream, flume.downstream, self.run.tank
        assert front
        reflection = min(front.reflection().value, 1) if front.separated else 0.0
        passed = behind.total_rms().value / front.total_rms().value if behind else np.sqrt(1 - reflection**2)
        beach = tank.uncertainty.beach
        if behind and behind.separated and self.shares_one_window:
            beach = behind.reflection().value
        elif front.separated and self.main[UPSTREAM].sees == "beach" and not self.schedule.has_obstacle:
            beach = reflection
        return float(self.schedule.beach_at(obstacle_centre(tank), window) * beach * passed)

    def window_of(self, sensors: Sequence[Trace]) -> Window:
        windows = [choice.window for choice in self.choices if set(choice.traces) & set(sensors)]
        return min(start for start, _ in windows), max(end for _, end in windows)

    def period(self, front: WaveField | None) -> Outcome:
        return self.measured_period

    def window_at(self, x: float) -> Window:
        """Where the probes had only a short window, the model's lasts longer: echoes reach it later than them."""
        schedule, choice, period = self.schedule, self.main[UPSTREAM], self.measured_period.value
        if choice.method == WINDOW_GIVEN or not schedule.train.front or choice.sees == "beach" or not choice.clean:
            return whole_periods(choice.window, period)
        first, last = schedule.interval(x, "structure")
        start, end = choice.window
        later = schedule.direct(x) - schedule.direct(choice.traces[0].x)
        if not (schedule.timed and choice.sees == "structure" and x <= obstacle_centre(schedule.tank)):
            start += later
        start, end = max(start, first), min(end + later, last)
        if end - start < MIN_WINDOW_PERIODS * period:
            end = min(max(end, (start + end + MIN_WINDOW_PERIODS * period) / 2), schedule.record[1])
            start = max(end - MIN_WINDOW_PERIODS * period, schedule.record[0])
        return whole_periods((start, end), period)


def _windows_and_period(run: WaveRun, rough: float) -> tuple[RecordedArrivals, list[AnalysisWindow], Measured, float]:
    traces, seen = run.traces, demodulate(run.traces, rough)
    schedule = RecordedArrivals(
        seen, find_wave_train(seen, traces, run.tank), run.tank, (traces[0].start, traces[0].end)
    )
    choices = [] if run.settings.window else automatic_windows(schedule, traces, run.baseline)
    choices = [choice for choice in choices if not given_window(run.settings, choice.group)]
    given = [trace for trace in traces if given_window(run.settings, trace.group)]
    choices += given_windows(schedule, given, run.settings)
    choices = [part for choice in choices for part in with_gaps_apart(choice, rough)]
    return schedule, choices, *measure_period(schedule, choices)


def _harmonics_in(choice: AnalysisWindow, period: float) -> FourierAmplitudes:
    """A window that is too short to show its own steadiness also has the scatter of sliding it by a period."""
    own, (start, end), first = fit_harmonics(choice.traces, choice.window, period), choice.window, choice.traces[0]
    if end - start >= (ENOUGH_PERIODS - 0.5) * period or not choice.main or choice.method == WINDOW_GIVEN:
        return own
    shifts = [shift for shift in (-period, period) if first.start <= start + shift and end + shift <= first.end]
    slid = [
        fit_harmonics(choice.traces, (start + shift, end + shift), period).z.value - own.z.value for shift in shifts
    ]
    # Anywhere between the two is as likely, so each counts for a sixth in the variance.
    return replace(own, z=own.z + scatter_term(np.array(slid) / np.sqrt(6), own.z.sources[0].freedom)) if slid else own


def _beach_echo(schedule: RecordedArrivals, main: Mapping[str, AnalysisWindow]) -> BeachEcho:
    if UPSTREAM not in main:
        return BeachEcho()
    front, fills_the_front = schedule.beach_in(main[UPSTREAM].traces, main[UPSTREAM].window)
    if DOWNSTREAM not in main:
        return BeachEcho(front)
    behind, _ = schedule.beach_in(main[DOWNSTREAM].traces, main[DOWNSTREAM].window)
    settled = fills_the_front or main[DOWNSTREAM].sees == "beach"
    return BeachEcho(front, behind, settled and main[UPSTREAM].window == main[DOWNSTREAM].window)


def _steady_train(run: WaveRun) -> tuple[SteadyTrain, str]:
    """Return the train in its windows, and a note if its two waves were measured at different times."""
    rough = 1 / run.fundamental
    schedule, choices, measured_period, period = _windows_and_period(run, rough)
    if abs(measured_period.value / rough - 1) > ROUGH_ENOUGH:
        schedule, choices, measured_period, period = _windows_and_period(run, measured_period.value)
    choices = [choice.in_whole_periods(period) for choice in choices]
    each = [_harmonics_in(choice, period) for choice in choices]
    by_window = [trace for choice in choices for trace in choice.traces]
    z = concatenate([own.z for own in each], axis=1)
    every = replace(each[0], sensors=tuple(by_window), z=z, noise=np.zeros(z.value.shape)).at(run.traces)
    corrections, note = steadying_corrections(schedule, choices, period)
    first = every.only(slice(1))
    first = replace(first, z=first.z + np.array([corrections.get(trace, 0) for trace in run.traces]) / np.sqrt(2))
    main = {choice.group: choice for choice in choices if choice.main and choice.group in (UPSTREAM, DOWNSTREAM)}
    train = SteadyTrain(
        run=run,
        amplitudes=first,
        arrays={group: separation_array(choice.traces, group) for group, choice in main.items()},
        prior=Prior(peak=1 / period, description="first harmonic"),
        height_per_rms=np.sqrt(8),
        beach=_beach_echo(schedule, main),
        harmonics=every,
        measured_period=measured_period,
        schedule=schedule,
        choices=choices,
        main=main,
    )
    return train, note


def _disagree(phases: Measured, crests: Measured, in_harmonics: float) -> bool:
    """The crests keep to the first harmonic only as far as that has the variance."""
    allowed = max(np.hypot(crests.u95, phases.u95), (AGREEMENT + in_harmonics) * phases.value)
    return bool(abs(crests.value - phases.value) > allowed)


class RegularWaves(WaveTest):
    """Each group of probes has a window of its own, in which the wanted waves are steady."""

    def __init__(self, run: WaveRun) -> None:
        self.run = run
        self.train, self.note = _steady_train(run)
        self.period = self.train.measured_period.value
        self.observations = [self.train]

    def _probes(self) -> dict[str, ProbeResult]:
        run = self.run

        def measured(own: tuple[Trace, AnalysisWindow]) -> tuple[str, ProbeResult]:
            trace, choice = own
            sizes = (np.sqrt(2) * np.abs(self.train.harmonics.at([trace]).z.value[:, 0])).tolist()
            how = {"window_method": choice.method, "harmonics": (*sizes, *[None] * (HARMONICS - len(sizes)))}
            spectrum, crossing = run.periodograms[trace.name], run.settings.crossing
            return trace.name, measure_probe(
                trace, spectrum, choice.window, self.period, crossing=crossing, regular=True, **how
            )

        every = [(trace, choice) for choice in self.train.choices for trace in choice.traces]
        return dict(parallel_map("Measuring the waves", measured, every, run.traces[0].level.size))

    def _beach_reflection(self, flume: FittedFlume) -> Outcome:
        """Return it from a window of its own, since the others close before the beach's echo."""
        run, schedule, period = self.run, self.train.schedule, self.period
        array = separation_array(run.traces, DOWNSTREAM)
        if not schedule.has_obstacle and not can_separate(array, run.tank, period):
            array = separation_array(run.traces, UPSTREAM)
        if count_positions(array) < 2:
            return NO_BEACH_ARRAY
        window = given_window(run.settings, array[0].group) or window_with_beach_echo(schedule, array)
        if window is None or (schedule.timed and window[0] < schedule.shared(array, "beach")[0] - period):
            return Unmeasured("no_echo", "No steady waves were found after the beach's echo had arrived.")
        field = flume.field_at(array)
        if not (field and field.separated and np.allclose(window, self.train.window_of(array), 0, period)):
            amplitudes = fit_harmonics(array, window, period)
            prior = replace(self.train.prior, second_harmonic=_second_harmonic(amplitudes))
            field = fit_wave_field(amplitudes.only(slice(1)), run.tank, prior)
        if not field.separated:
            return cannot_separate(array, run.tank, period)
        method = f"{field.method}, from {window[0]:.1f} to {window[1]:.1f} s"
        if schedule.train.front and not schedule.timed:
            method += "; the tank's length is not given, so the echo may not have arrived by then"
        return (field.reflection() * growth_since_sent(schedule, array, window, period)).measured("1", method)

    def _by_crests(self, flume: FittedFlume, sensors: Sequence[Trace], probes: Mapping[str, ProbeResult]) -> Findings:
        """Return the celerity and the wavelength by following crests. They check those that the phases give."""
        if count_positions(sensors) < 2:
            return Findings(dict.fromkeys(CELERITY_NAMES, NO_PROBE_SPAN))
        tank, local = self.run.tank, flume.field_at(sensors)
        places = shoaling_correction(sensors, tank, 2 * np.pi / self.period)[0].tolist()
        waves = [(replace(trace, x=x), probes[trace.name].wave_table) for trace, x in zip(sensors, places, strict=True)]
        k = local.k.value[0, 0] if local else wavenumbers(tank, 2 * np.pi / self.period, sensors[0].depth)[0]
        reflection = local.reflection().value if local and local.separated else None
        found = track_crests(waves, self.period, 2 * np.pi / (k * self.period), reflection, tank)
        return Findings(dict(zip(CELERITY_NAMES, found, strict=True)))

    def _speeds(self, flume: FittedFlume, probes: Mapping[str, ProbeResult]) -> Findings:
        run, phases = self.run, flume.findings.measured("celerity")
        candidates = celerity_spans(run.traces, run.tank)
        sensors = next((own for own in candidates if own and own[0].depth == flume.findings.depth), candidates[0])
        by_crests = self._by_crests(flume, sensors, probes)
        found = Findings({f"{name}_by_crests": value for name, value in by_crests.values.items()})
        crests = by_crests.measured("celerity")
        sizes = np.abs(self.train.harmonics.z.value) ** 2
        if phases and crests and _disagree(phases, crests, float(sizes[1:].sum() / sizes.sum())):
            message = (
                f"The two methods disagree: the celerity is {crests} by tracking crests and {phases} by fitting "
                "phases. Check the probes' x positions, and look for free harmonics or a change of wave shape."
            )
            found |= Findings(warnings=[Notice("celerity_disagrees", message)])
        if crests and not phases:
            found |= by_crests
        if shelf := shelf_probes(run.traces, run.tank):
            over = by_phases(flume, shelf, self.train.measured_period)
            found |= Findings({f"{name}_over": value for name, value in over.values.items()})
        return found

    def describe(self, flumes: Sequence[FittedFlume]) -> Findings:
        (flume,), run, train = flumes, self.run, self.train
        probes = self._probes()
        notices = checks.calm_notices(probes, run.periodograms)
        notices += checks.window_notices(train.schedule, train.choices) + checks.shape_notices(probes, self.period)
        notices += subharmonic_notices(comparable_traces(run.traces), run.periodograms, self.period, run.tank)
        found = flume.findings | Findings(details={"kind": "regular"}, warnings=notices, probes=probes)
        if not flume.along_x:
            return found
        found |= Findings({"beach_reflection": self._beach_reflection(flume)}) | self._speeds(flume, probes)
        found |= split_harmonics(flume, train.harmonics)
        if self.note:
            noted = {name: found.measured(name) for name in ("incident_height", "reflected_height", "kr", "kr_plain")}
            found |= Findings({name: replace(v, method=v.method + self.note) for name, v in noted.items() if v})
        return found | Findings(warnings=checks.echo_notices(flume, train.schedule) + checks.harmonic_notices(found))
