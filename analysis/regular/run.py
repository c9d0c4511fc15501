"""A run of regular waves, from clean traces to its measured values."""

import numpy as np

from ...tank import Notice
from ...tank.geometry import DOWNSTREAM, UPSTREAM
from ..coefficients import BEACH_MATTERS, balance_notices, cannot_separate, coefficients
from ..findings import Findings, Run
from ..groups import array_of, positions
from ..probes import measure_probe
from ..separation import separable, wavenumbers
from ..traces import names
from ..uncertainty import Outcome, Unmeasured
from .celerity import celerity_and_wavelength, level_stretch
from .envelope import envelopes
from .harmonics import Amplitudes, fit_harmonics, fit_with_leeway
from .period import fundamental_frequency, measure_period
from .split import Split, split_waves
from .train import find_train
from .transients import settling_corrections
from .windows import ENOUGH_PERIODS, Choice, WindowFinder

# Two waves of one frequency leave less than this share of the amplitude unexplained in a sound run.
POOR_FIT = 0.05


def _beach_reflection(run: Run, finder: WindowFinder, period: float) -> Outcome:
    """In a window of its own, since the others close before the beach's echo."""
    array = array_of(run.traces, DOWNSTREAM)
    if finder.timetable.span is None and not separable(array, run.tank, period):
        array = array_of(run.traces, UPSTREAM)
    if positions(array) < 2:
        return Unmeasured(
            "too_few_probes", "It takes two calibrated probes between the structure and the beach."
        )
    window = run.settings.window or finder.with_beach_echo(array)
    if window is None or (finder.timed and window[0] < finder.shared(array, "beach")[0] - period):
        return Unmeasured(
            "no_echo", "The waves were not steady for three periods after the beach's echo had arrived."
        )
    amplitudes = Amplitudes([fit_harmonics(array, window, period)], run.tank)
    split = split_waves(amplitudes, array, run.tank, period)
    if split.backward is None:
        return cannot_separate(array, run.tank, period)
    method = f"{split.method}, from {window[0]:.1f} to {window[1]:.1f} s"
    if finder.train.front and not finder.timed:
        method += "; without the tank's length it is not known that the echo had arrived"
    return amplitudes.trials.measured(split.backward / split.forward, "1", method)


def _split_notices(split: Split) -> list[Notice]:
    notices = []
    if split.misfit > POOR_FIT:
        message = (
            f"An incident and a reflected wave leave {split.misfit:.0%} of the amplitude at {names(split.traces)} "
            f"unexplained, where {POOR_FIT:.0%} is the most expected. Check the probes' x and gains, and look for cross waves."
        )
        notices.append(Notice("poor_fit", message))
    low, high = split.k_expected
    if not low * 0.98 <= split.k <= high * 1.02:
        message = (
            f"The waves at {names(split.traces)} are {2 * np.pi / split.k:.3f} m long, where theory allows "
            f"{2 * np.pi / high:.3f} to {2 * np.pi / low:.3f} m. Check the depth, the current, the probes' x and the sampling rate."
        )
        notices.append(Notice("wavelength_unexpected", message))
    return notices


def _echo_errors(
    front: Split | None,
    behind: Split | None,
    choice: Choice | None,
    finder: WindowFinder,
    notices: list[Notice],
) -> dict[str, float]:
    """The error of a transmitted height that may have the beach's echo in it, where the echo's size is known."""
    if not behind or behind.backward is not None or not choice or (finder.train.front and choice.clean):
        return {}
    echo = front.reflection if front and finder.timetable.span is None else None
    if not finder.train.front and (echo is None or echo > BEACH_MATTERS / 2):
        message = (
            f"The record has no front to time echoes from, and {names(behind.traces)} alone cannot separate the "
            "beach's: Kt is off by up to the beach's reflection. Record from still water, or add a probe behind."
        )
        notices.append(Notice("echo_not_excluded", message))
    return {} if echo is None else {"reflection": echo / np.sqrt(2)}


def regular_run(run: Run, notices: list[Notice]) -> Findings:
    """Find the train, window it, and measure."""
    tank, settings, traces = run.tank, run.settings, run.traces
    rough = 1 / fundamental_frequency(run.periodograms[traces[0].name], run.peak, (settings.band or [0])[0])
    seen = envelopes(traces, rough)
    finder = WindowFinder(seen, find_train(seen, traces, tank), tank, (traces[0].start, traces[0].end))
    choices = (
        finder.given(traces, settings.window) if settings.window else finder.for_groups(traces, run.baseline)
    )
    period = measure_period(finder, choices, traces)
    choices = [choice.in_whole_periods(period.value) for choice in choices]
    main: dict[str, Choice] = {}
    for choice in choices:
        main.setdefault(choice.traces[0].group, choice)
    notices += finder.notices(
        [c for c in choices if c in main.values() or c.traces[0].group not in (UPSTREAM, DOWNSTREAM)]
    )

    squeezed = [
        c in main.values() and c.method != "given" and finder.periods(c.window) < ENOUGH_PERIODS - 0.5
        for c in choices
    ]
    fits = [
        (fit_with_leeway if s else fit_harmonics)(c.traces, c.window, period.value)
        for c, s in zip(choices, squeezed, strict=True)
    ]
    probes = {}
    for choice, fit in zip(choices, fits, strict=True):
        apart = choice.traces[0].group in (UPSTREAM, DOWNSTREAM) and choice not in main.values()
        how = (
            choice.method
            + "; too far from its group to share their window, so left out of the separation" * apart
        )
        for trace in choice.traces:
            probes[trace.name] = measure_probe(
                trace,
                run.periodograms[trace.name],
                choice.window,
                period.value,
                crossing=settings.crossing,
                regular=True,
                window_method=how,
                harmonics=fit.sizes(trace),
            )

    amplitudes = Amplitudes(fits, tank)
    arrays = [array_of(main[group].traces, group) if group in main else [] for group in (UPSTREAM, DOWNSTREAM)]
    front, behind = (split_waves(amplitudes, array, tank, period.value) if array else None for array in arrays)
    errors = _echo_errors(front, behind, main.get(DOWNSTREAM), finder, notices)
    values = {"period": period} | coefficients(amplitudes.trials, front, behind, tank, period.value, **errors)
    if front:
        values |= _front_caveats(front, main[UPSTREAM], run, finder, values, notices)
    notices += [notice for split in (front, behind) if split for notice in _split_notices(split)]
    notices += balance_notices(values, behind)
    values["beach_reflection"] = _beach_reflection(run, finder, period.value)

    stretch = level_stretch(traces, tank)
    local = next((s for s in (front, behind) if s and s.traces[0] in stretch), None)
    depth = (stretch or traces)[0].depth
    k = local.k if local else float(wavenumbers(tank, 2 * np.pi / period.value, depth)[0])
    windows = {t: choice.window for choice in choices for t in choice.traces if t in array_of(traces, UPSTREAM)}
    if front and front is local and front.backward is not None and len(windows) > len(front.traces):
        corrections = settling_corrections(seen, windows, main[UPSTREAM].window, tank, period.value)
        amplitudes = Amplitudes([fit.corrected(corrections) for fit in fits], tank)
    values |= celerity_and_wavelength(
        amplitudes, stretch, probes, tank, period, k, local and local.reflection, notices
    )
    return Findings("regular", values, probes, depth)


def _front_caveats(
    front: Split,
    choice: Choice,
    run: Run,
    finder: WindowFinder,
    values: dict[str, Outcome],
    notices: list[Notice],
) -> dict[str, Outcome]:
    """What the upstream window means for the values: warnings, and those to withdraw."""
    before_any_echo = choice.sees == "incident" and choice.clean and bool(finder.train.front)
    if front.backward is not None:
        if before_any_echo and finder.timed and not run.baseline:
            message = (
                "The window lies before the beach's echo, so Kr is not the beach's reflection. For that, keep "
                "the waves running until the echo has settled at the probes."
            )
            notices.append(Notice("no_echo", message))
        return {}
    if before_any_echo:
        return {}
    if positions(front.traces) > 1:  # they may all stand on nodes, or all on antinodes
        return dict.fromkeys(("incident_height", "kt"), values["kr"])
    message = (
        f"The incident height is simply that at {names(front.traces)}, and Kt a plain ratio: any reflection is in "
        "them, and not in their uncertainty. Add a probe in front to separate it."
    )
    notices.append(Notice("not_separated", message))
    return {}
