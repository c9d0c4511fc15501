"""A long record as bursts or windows, and what they give together."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...plumbing import Flags, Notice
from ...plumbing.arrays import true_runs
from ...tank.readers.instruments.bursts import MIN_BURST_PAUSE_S
from ...tank.setup.model import AnalysisSettings
from ..probes.traces import Window
from ..results.findings import Findings
from ..results.subsurface import WindowResult
from ..signal.uncertainty import Z95, Measured, Outcome, Unmeasured, measured_with_errors
from .clocks import Clock

# The sea and the tide stay as they are for about the first time. A record longer than the second is split so.
DEFAULT_WINDOW_SECONDS = 1200.0
MAX_UNSPLIT_SECONDS = 3600.0


def split_into_windows(clock: Clock, recorded: Flags, in_air: Flags, settings: AnalysisSettings) -> list[Window]:
    """Return the bursts within the user's window, each split if it is long.

    A burst ends at a pause in the `recorded` samples, or where the sensor is `in_air`. A last piece of under half a
    window is left out.
    """
    times = np.subtract(settings.window or (-np.inf, np.inf), clock.start)
    first, last = np.clip(np.rint(times * clock.rate), 0, clock.samples).astype(int).tolist()
    starts, ends = (first + edges for edges in true_runs((recorded & ~in_air)[first:last]))
    is_break = (starts[1:] - ends[:-1] > MIN_BURST_PAUSE_S * clock.rate) | in_air[ends[:-1]]
    bursts = zip([*starts[:1], *starts[1:][is_break]], [*ends[:-1][is_break], *ends[-1:]], strict=True)
    parts = []
    for start, end in bursts:
        is_long = end - start > MAX_UNSPLIT_SECONDS * clock.rate
        seconds = settings.split or (DEFAULT_WINDOW_SECONDS if is_long else np.inf)
        size = int(min(np.rint(seconds * clock.rate), end - start))
        parts += [(edge, min(edge + size, int(end))) for edge in range(start, end - size // 2, size)]
    return [(clock.start + a / clock.rate, clock.start + b / clock.rate) for a, b in parts or [(first, last)]]


def _mean_over_windows(outcomes: Sequence[Outcome], window_count: int) -> Outcome:
    """Return the mean of a value. The windows share their calibration, so only their scatter averages out."""
    values = [outcome for outcome in outcomes if isinstance(outcome, Measured)]
    if not values:
        return without_warning(outcomes[0])
    first = values[0]
    numbers = np.array([value.value for value in values])
    mean = np.angle(np.exp(1j * np.radians(numbers)).sum(), deg=True) if first.unit == "deg" else numbers.mean()
    errors: dict[str, float] = defaultdict(float)
    for value in values:
        for source, share in value.budget.items():
            errors[source] += share / Z95 / len(values)
    errors["scatter"] /= np.sqrt(len(values))
    method = f"mean over {len(values)} of {window_count} windows; in the first: {first.method}"
    return measured_with_errors(mean, first.unit, method, errors)


def without_warning(outcome: Outcome) -> Outcome:
    """Return a value as it is, or a reason with no code, for a copy whose original gives the warning."""
    return outcome if isinstance(outcome, Measured) else Unmeasured("", outcome.reason)


def _plot_rank(findings: Findings) -> tuple[float, int]:
    """Return the key by which the window to draw is chosen: the highest waves, and then the most details."""
    height = findings.measured("incident_height")
    return height.value if height else 0.0, len(findings.details)


def measure_windows(
    windows: Sequence[Window], measure: Callable[[Window], Findings]
) -> tuple[Findings, tuple[WindowResult, ...]]:
    """Return the means over the windows, with the details of the one that has the highest waves, and a row for each."""
    if len(windows) == 1:
        return measure(windows[0]), ()
    highest = Findings()
    outcomes: dict[str, list[Outcome]] = defaultdict(list)
    warnings: dict[str, list[tuple[float, Notice]]] = defaultdict(list)
    totals: dict[str, Any] = {}
    rows = []
    for window in windows:
        findings = measure(window)
        highest = max(highest, findings, key=_plot_rank)
        for path, outcome in findings.values.items():
            outcomes[path].append(outcome)
        by_code = {notice.code: notice for notice in findings.with_reasons_as_warnings().warnings}
        for code, notice in by_code.items():
            warnings[code].append((window[0], notice))
        for path, detail in findings.details.items():
            if path.endswith((".dropped", ".spikes")):
                totals[path] = totals.get(path, 0) + detail
            elif path == "profiler.wavenumbers":
                totals[path] = {name: totals.get(path, {}).get(name, ()) + each for name, each in detail.items()}
        values = {path: value for path, value in findings.values.items() if isinstance(value, Measured)}
        reasons = {path: value.reason for path, value in findings.values.items() if isinstance(value, Unmeasured)}
        rows.append(WindowResult(window, values, reasons, tuple(by_code)))

    means = {path: _mean_over_windows(each, len(windows)) for path, each in outcomes.items()}
    notices = []
    for code, occurrences in warnings.items():
        start, first = occurrences[0]
        how_often = f"This was found in {len(occurrences)} of {len(windows)} windows, first at {start:.0f} s."
        notices += [first, Notice(code, how_often, first.subjects)]
    return Findings(means, {**highest.details, **totals}, notices, highest.probes), tuple(rows)
