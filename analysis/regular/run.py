"""A run of regular waves, from clean traces to its measured values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...tank import Notice
from ...tank.geometry import DOWNSTREAM, UPSTREAM
from ..coefficients import NO_BEACH_ARRAY, balance_notices, cannot_separate, coefficients, unseparated
from ..findings import Findings, Run
from ..groups import array_of, level_stretch, positions, shelf_stretch
from ..probes import ProbeResult, measure_probe
from ..separation import separable, wavenumbers
from ..traces import Trace
from ..uncertainty import Measured, Outcome, Unmeasured
from . import cautions
from .bound import split_harmonics
from .celerity import celerity_and_wavelength
from .envelope import envelopes
from .harmonics import Amplitudes, Fit, fit_harmonics, fit_with_leeway
from .period import measure_period
from .schedule import Schedule
from .split import Split, split_waves
from .train import find_train
from .transients import growth_since_sent, steadied
from .windows import (
    ENOUGH_PERIODS,
    GIVEN,
    Choice,
    automatic_windows,
    given_window,
    given_windows,
    window_with_beach_echo,
)

# Echoes can pull the spectrum's peak off the wavemaker's period. Beyond this the windows are found again.
ROUGH_ENOUGH = 0.05


def _fit(choice: Choice, period: float) -> Fit:
    short = choice.window[1] - choice.window[0] < (ENOUGH_PERIODS - 0.5) * period
    fit = fit_with_leeway if short and choice.main and choice.method != GIVEN else fit_harmonics
    return fit(choice.traces, choice.window, period)


def _probes(run: Run, choices: Sequence[Choice], fits: Sequence[Fit], period: float) -> dict[str, ProbeResult]:
    return {
        trace.name: measure_probe(
            trace,
            run.periodograms[trace.name],
            choice.window,
            period,
            crossing=run.settings.crossing,
            regular=True,
            window_method=choice.method,
            harmonics=fit.sizes(trace),
        )
        for choice, fit in zip(choices, fits, strict=True)
        for trace in choice.traces
    }


def _beach_reflection(run: Run, schedule: Schedule, splits: dict[str, Split], period: float) -> Outcome:
    """In a window of its own, since the others close before the beach's echo."""
    array = array_of(run.traces, DOWNSTREAM)
    if not schedule.has_obstacle and not separable(array, run.tank, period):
        array = array_of(run.traces, UPSTREAM)
    if positions(array) < 2:
        return NO_BEACH_ARRAY
    window = given_window(run.settings, array[0].group) or window_with_beach_echo(schedule, array)
    if window is None or (schedule.timed and window[0] < schedule.shared(array, "beach")[0] - period):
        return Unmeasured("no_echo", "No steady waves were found once the beach's echo had arrived.")
    amplitudes = Amplitudes([fit_harmonics(array, window, period)], run.tank)
    like = next((split for split in splits.values() if list(split.traces) == array), None)
    split = split_waves(amplitudes, array, run.tank, period, like)
    if split.backward is None:
        return cannot_separate(array, run.tank, period)
    growth = growth_since_sent(schedule, array, window, period)
    method = f"{split.method}, from {window[0]:.1f} to {window[1]:.1f} s"
    if schedule.train.front and not schedule.timed:
        method += "; without the tank's length it is not known that the echo had arrived"
    return amplitudes.trials.measured(growth * split.backward / split.forward, "1", method)


def _coefficients(
    run: Run,
    schedule: Schedule,
    main: dict[str, Choice],
    amplitudes: Amplitudes,
    splits: dict[str, Split],
    period: float,
    notices: list[Notice],
) -> dict[str, Outcome]:
    """Heights, Kr and Kt, with what each group's window does and does not hold taken into account."""
    front, behind, errors = splits.get(UPSTREAM), splits.get(DOWNSTREAM), {}
    if behind and behind.backward is None:
        echo = front.reflection if front and not schedule.has_obstacle else None
        notices += cautions.echo_notices(behind, schedule, None if schedule.train.front else echo)
        if echo and not (schedule.timed and main[DOWNSTREAM].clean):
            errors = {"reflection": echo / np.sqrt(2)}
    values = coefficients(amplitudes.trials, front, behind, run.tank, period, **errors)
    if front:
        before_any_echo = main[UPSTREAM].sees == "incident" and main[UPSTREAM].clean and schedule.train.front
        if front.backward is None and not before_any_echo:
            values |= unseparated(front, values, notices)
        elif front.backward is not None and before_any_echo and schedule.timed and not run.baseline:
            message = (
                "The window lies before the beach's echo, so Kr is not the beach's reflection. For that, keep "
                "the waves running until the echo has settled at the probes."
            )
            notices.append(Notice("no_echo", message))
    notices += [notice for split in splits.values() for notice in cautions.split_notices(split)]
    notices += balance_notices(values, behind)
    return values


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
    settled = [
        t for c in choices if c.sees != "incident" or not schedule.has_obstacle for t in c.traces if t.calibrated
    ]
    ratios = 2 * np.abs(amplitudes.z(settled)) / splits[UPSTREAM].forward[:, None]
    method = "first harmonic over the incident one"
    return {t.name: amplitudes.trials.measured(ratio, "1", method) for t, ratio in zip(settled, ratios.T, strict=True)}


def _windows_and_period(run: Run, rough: float) -> tuple[Schedule, list[Choice], Measured]:
    traces, seen = run.traces, envelopes(run.traces, rough)
    schedule = Schedule(seen, find_train(seen, traces, run.tank), run.tank, (traces[0].start, traces[0].end))
    choices = [] if run.settings.window else automatic_windows(schedule, traces, run.baseline)
    choices = [choice for choice in choices if not given_window(run.settings, choice.group)]
    choices += given_windows(
        schedule, [trace for trace in traces if given_window(run.settings, trace.group)], run.settings
    )
    return schedule, choices, measure_period(schedule, choices)


def regular_run(run: Run, notices: list[Notice]) -> Findings:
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
    notices += cautions.calm_notices(probes, run.periodograms)
    notices += cautions.window_notices(schedule, choices) + cautions.shape_notices(probes, period)

    fits, note = steadied(schedule, choices, fits, period)
    amplitudes = Amplitudes(fits, tank)
    main = {choice.group: choice for choice in choices if choice.main and choice.group in (UPSTREAM, DOWNSTREAM)}
    arrays = {group: array_of(choice.traces, group) for group, choice in main.items()}
    early = {group: schedule.has_obstacle and choice.sees == "incident" for group, choice in main.items()}
    splits = {
        group: split_waves(amplitudes, array, tank, period, one_way=early[group])
        for group, array in arrays.items()
        if array
    }
    if note:
        splits[UPSTREAM] = replace(splits[UPSTREAM], method=splits[UPSTREAM].method + note)
    values = _coefficients(run, schedule, main, amplitudes, splits, period, notices)
    if len(splits) == 2:
        notices += cautions.harmonic_notices(probes, splits[UPSTREAM], splits[DOWNSTREAM])
    values = {"period": measured_period, "beach_reflection": _beach_reflection(run, schedule, splits, period)} | values

    def speeds(stretch: list[Trace]) -> dict[str, Outcome]:
        local = next((split for split in splits.values() if split.traces[0] in stretch), None)
        if local is None and (array := [trace for trace in stretch if trace.calibrated]):
            local = split_waves(amplitudes, array, tank, period)
        k = local.k if local else float(wavenumbers(tank, 2 * np.pi / period, (stretch or traces)[0].depth)[0])
        reflection = local.reflection if local else None
        return celerity_and_wavelength(amplitudes, stretch, probes, tank, measured_period, k, reflection, notices)

    stretch, shelf = level_stretch(traces, tank), shelf_stretch(traces, tank)
    values |= speeds(stretch)
    if shelf:
        over = values if shelf == stretch else speeds(shelf)
        values |= {"celerity_over": over["celerity"], "wavelength_over": over["wavelength"]}
    kd = _kd(schedule, choices, amplitudes, values, splits)
    harmonics = {}
    for group, split in splits.items():
        harmonics[group], reasons = split_harmonics(amplitudes, split, tank, period)
        values |= {f"harmonic_split.{group}.{name}": Unmeasured("harmonics", why) for name, why in reasons.items()}
    more = {"harmonic_split": {group: found for group, found in harmonics.items() if found}}
    return Findings("regular", values, probes, (stretch or traces)[0].depth, kd, more=more)
