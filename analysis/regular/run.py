"""A run of regular waves, from clean traces to its measured values."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...plumbing import Notice, Warned
from ...plumbing.system.long_work import for_each
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM
from ..methods.uncertainty import Measured, Outcome, Unmeasured
from ..prepare.envelope import envelopes
from ..prepare.run import Run
from ..prepare.train import find_train
from ..probes.arrays import separable, wavenumbers
from ..probes.cross_waves import subharmonic_notices
from ..probes.following import first_measured
from ..probes.groups import array_of, positions, shelf_stretch, stretches
from ..probes.statistics import ProbeResult, measure_probe
from ..probes.traces import GIVEN, Trace, comparable
from ..reflection.beach_echo import beach_notices
from ..reflection.coefficients import NO_BEACH_ARRAY, cannot_separate, coefficients, unseparated
from ..reflection.two_ways import Echo
from ..results.draft import Draft
from . import cautions
from .bound import split_harmonics
from .celerity import celerity_and_wavelength
from .harmonics import Amplitudes, Fit, fit_harmonics, fit_with_leeway
from .incident import steady_wave
from .split import Split, split_waves
from .transients import growth_since_sent, steadied
from .windows.choice import (
    ENOUGH_PERIODS,
    Choice,
    automatic_windows,
    given_window,
    given_windows,
    window_with_beach_echo,
    with_gaps_apart,
)
from .windows.period import measure_period
from .windows.schedule import Schedule

# Echoes can pull the spectrum's peak off the wavemaker's period. Beyond this the windows are found again.
ROUGH_ENOUGH = 0.05


def _fit(choice: Choice, period: float) -> Fit:
    short = choice.window[1] - choice.window[0] < (ENOUGH_PERIODS - 0.5) * period
    fit = fit_with_leeway if short and choice.main and choice.method != GIVEN else fit_harmonics
    return fit(choice.traces, choice.window, period)


def _probes(run: Run, choices: Sequence[Choice], fits: Sequence[Fit], period: float) -> dict[str, ProbeResult]:
    def measure(own: tuple[Trace, Choice, Fit]) -> tuple[str, ProbeResult]:
        trace, choice, fit = own
        how = {"crossing": run.settings.crossing, "window_method": choice.method, "harmonics": fit.sizes(trace)}
        return trace.name, measure_probe(
            trace, run.periodograms[trace.name], choice.window, period, regular=True, **how
        )

    every = [(trace, choice, fit) for choice, fit in zip(choices, fits, strict=True) for trace in choice.traces]
    return dict(for_each("Measuring the waves", measure, every, run.traces[0].level.size))


def _beach_reflection(run: Run, schedule: Schedule, splits: dict[str, Split], period: float) -> Outcome:
    """In a window of its own, since the others close before the beach's echo."""
    array = array_of(run.traces, DOWNSTREAM)
    if not schedule.has_obstacle and not separable(array, run.tank, period):
        array = array_of(run.traces, UPSTREAM)
    if positions(array) < 2:
        return NO_BEACH_ARRAY
    window = given_window(run.settings, array[0].group) or window_with_beach_echo(schedule, array)
    if window is None or (schedule.timed and window[0] < schedule.shared(array, "beach")[0] - period):
        return Unmeasured("no_echo", "No steady waves were found after the beach's echo had arrived.")
    amplitudes = Amplitudes([fit_harmonics(array, window, period)], run.tank, period)
    like = next((split for split in splits.values() if list(split.traces) == array), None)
    split = split_waves(amplitudes, array, run.tank, period, like)
    if split.backward is None:
        return cannot_separate(array, run.tank, period)
    growth = growth_since_sent(schedule, array, window, period)
    method = f"{split.method}, from {window[0]:.1f} to {window[1]:.1f} s"
    if schedule.train.front and not schedule.timed:
        method += "; the tank's length is not given, so the echo may not have arrived by then"
    return amplitudes.trials.measured(growth * split.backward / split.forward, "1", method)


def _echo(schedule: Schedule, main: dict[str, Choice]) -> Echo:
    if len(main) < 2:
        return Echo()
    (front, filled), (behind, _) = (schedule.beach_in(main[g].traces, main[g].window) for g in (UPSTREAM, DOWNSTREAM))
    settled = filled or main[DOWNSTREAM].sees == "beach"
    return Echo(front, behind, settled and main[UPSTREAM].window == main[DOWNSTREAM].window)


def _coefficients(
    run: Run,
    schedule: Schedule,
    main: dict[str, Choice],
    amplitudes: Amplitudes,
    splits: dict[str, Split],
    period: float,
) -> Warned[dict[str, Outcome]]:
    """Heights, Kr and Kt, with what each group's window does and does not hold taken into account."""
    front, behind, echo = splits.get(UPSTREAM), splits.get(DOWNSTREAM), _echo(schedule, main)
    notices = []
    if behind and behind.backward is None:
        in_front = front.reflection if front and echo.steady and not schedule.has_obstacle else None
        notices += cautions.echo_notices(behind, schedule, in_front)
    values = coefficients(amplitudes.trials, front, behind, run.tank, period, echo)
    if front:
        before_any_echo = main[UPSTREAM].sees == "incident" and main[UPSTREAM].clean and schedule.train.front
        if front.backward is None and not before_any_echo:
            withdrawn, why = unseparated(front, values)
            values, notices = values | withdrawn, notices + why
        elif front.backward is not None and before_any_echo and schedule.timed and not run.baseline:
            message = (
                "The window ends before the beach's echo arrives, so Kr is not the beach's reflection. "
                "To measure that, keep the waves running until the echo is steady at the probes."
            )
            notices.append(Notice("no_echo", message))
    notices += [notice for split in splits.values() for notice in cautions.split_notices(split, run.tank, period)]
    return values, notices + beach_notices(values, front, behind, run.tank, echo)


def _kd(
    schedule: Schedule,
    choices: Sequence[Choice],
    amplitudes: Amplitudes,
    values: dict[str, Outcome],
    splits: dict[str, Split],
) -> dict[str, Measured]:
    """Each probe's first harmonic over the incident one. A window that closes before the reflection gives none."""
    if not isinstance(values["incident_height"], Measured):
        return {}
    settled = [t for c in choices if c.sees != "incident" or not schedule.has_obstacle for t in c.traces]
    ratios = {t.name: 2 * np.abs(amplitudes.z([t])[:, 0]) / splits[UPSTREAM].forward for t in settled if t.calibrated}
    method = "first harmonic divided by that of the incident wave"
    return {name: amplitudes.trials.measured(ratio, "1", method) for name, ratio in ratios.items()}


def _windows_and_period(run: Run, rough: float) -> tuple[Schedule, list[Choice], Measured]:
    traces, seen = run.traces, envelopes(run.traces, rough)
    schedule = Schedule(seen, find_train(seen, traces, run.tank), run.tank, (traces[0].start, traces[0].end))
    choices = [] if run.settings.window else automatic_windows(schedule, traces, run.baseline)
    choices = [choice for choice in choices if not given_window(run.settings, choice.group)]
    given = [trace for trace in traces if given_window(run.settings, trace.group)]
    choices += given_windows(schedule, given, run.settings)
    choices = [part for choice in choices for part in with_gaps_apart(choice)]
    return schedule, choices, measure_period(schedule, choices)


def regular_run(run: Run) -> Draft:
    """Find the train, window it, and measure."""
    tank, traces = run.tank, run.traces
    rough = 1 / run.fundamental
    schedule, choices, measured_period = _windows_and_period(run, rough)
    if abs(measured_period.value / rough - 1) > ROUGH_ENOUGH:
        schedule, choices, measured_period = _windows_and_period(run, measured_period.value)
    period = measured_period.value
    choices = [choice.in_whole_periods(period) for choice in choices]
    fits = [_fit(choice, period) for choice in choices]
    probes = _probes(run, choices, fits, period)
    notices = cautions.calm_notices(probes, run.periodograms)
    notices += cautions.window_notices(schedule, choices) + cautions.shape_notices(probes, period)
    notices += subharmonic_notices(comparable(traces), run.periodograms, period, tank)

    fits, note = steadied(schedule, choices, fits, period)
    amplitudes = Amplitudes(fits, tank, period)
    main = {choice.group: choice for choice in choices if choice.main and choice.group in (UPSTREAM, DOWNSTREAM)}
    arrays = {group: array_of(choice.traces, group) for group, choice in main.items()}
    early = {group: schedule.has_obstacle and choice.sees == "incident" for group, choice in main.items()}
    splits = {g: split_waves(amplitudes, array, tank, period, one_way=early[g]) for g, array in arrays.items() if array}
    if note:
        splits[UPSTREAM] = replace(splits[UPSTREAM], method=splits[UPSTREAM].method + note)
    values, on_coefficients = _coefficients(run, schedule, main, amplitudes, splits, period)
    notices += on_coefficients
    if len(splits) == 2:
        notices += cautions.harmonic_notices(probes, splits[UPSTREAM], splits[DOWNSTREAM])
    values = {"period": measured_period, "beach_reflection": _beach_reflection(run, schedule, splits, period)} | values

    def speeds(stretch: list[Trace]) -> Warned[dict[str, Outcome]]:
        local = next((split for split in splits.values() if split.traces[0] in stretch), None)
        if local is None and (array := [trace for trace in stretch if trace.calibrated]):
            local = split_waves(amplitudes, array, tank, period)
        k = local.k if local else float(wavenumbers(tank, 2 * np.pi / period, (stretch or traces)[0].depth)[0])
        reflection = local.reflection if local else None
        return celerity_and_wavelength(amplitudes, stretch, probes, tank, measured_period, k, reflection)

    stretch, found, on_speeds = first_measured(stretches(traces, tank), speeds)
    values, notices = values | found, notices + on_speeds
    if shelf := shelf_stretch(traces, tank):
        over, on_speeds = (values, []) if shelf == stretch else speeds(shelf)
        notices += on_speeds
        values |= {"celerity_over": over["celerity"], "wavelength_over": over["wavelength"]}
    kd = _kd(schedule, choices, amplitudes, values, splits)
    harmonics = {}
    for group, split in splits.items():
        harmonics[group], reasons = split_harmonics(amplitudes, split, tank, period)
        values |= {f"harmonic_split.{group}.{name}": Unmeasured("harmonics", why) for name, why in reasons.items()}
    harmonics = {group: found for group, found in harmonics.items() if found}
    depth, incident = (
        (stretch or traces)[0].depth,
        partial(steady_wave, schedule, main, splits, amplitudes.trials, period),
    )
    return Draft("regular", values, probes, depth, notices, kd, harmonic_split=harmonics, incident=incident)
