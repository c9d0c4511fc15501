"""A long record as bursts or windows, and what they give together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...plumbing import Flags, Notice
from ...tank import Record
from ...tank.readers.adv_adcp.bursts import MIN_BURST_PAUSE_S
from ...tank.setup.model import AnalysisSettings
from ..results.findings import Findings
from ..results.subsurface import WindowResult
from ..signal.time_series import true_runs
from ..signal.uncertainty import Z95, Measured, Outcome, Unmeasured, measured_with_errors

# The sea and the tide stay as they are for about the first time (s). A record longer than the second is split so.
USUAL_WINDOW, LONG = 1200.0, 3600.0


def parts_of(record: Record, present: Flags, settings: AnalysisSettings) -> list[slice]:
    """The bursts within the window, each split if it is long. A last piece under half a window is left out."""
    times = settings.window or (-np.inf, np.inf)
    first, last = (int(np.clip(np.rint((time - record.start) * record.rate), 0, record.samples)) for time in times)
    starts, ends = true_runs(present[first:last])
    apart, parts = starts[1:] - ends[:-1] > MIN_BURST_PAUSE_S * record.rate, []
    for start, end in (
        zip(starts[np.append(True, apart)], ends[np.append(apart, True)], strict=True) if starts.size else ()
    ):
        seconds = settings.split or (USUAL_WINDOW if end - start > LONG * record.rate else np.inf)
        size = int(min(np.rint(seconds * record.rate), end - start))
        edges = range(first + start, first + end - size // 2, size)
        parts += [slice(edge, min(edge + size, first + int(end))) for edge in edges]
    return parts or [slice(first, last)]


def _mean(values: Sequence[Outcome], count: int) -> Outcome:
    """Windows share their calibration, so only their scatter averages out."""
    if not (known := [value for value in values if isinstance(value, Measured)]):
        return values[0]
    first, numbers = known[0], np.array([value.value for value in known])
    mean = np.angle(np.exp(1j * np.radians(numbers)).sum(), deg=True) if first.unit == "deg" else numbers.mean()
    sources = dict.fromkeys(source for value in known for source in value.budget)
    errors = {source: float(np.mean([value.budget.get(source, 0) for value in known])) / Z95 for source in sources}
    errors["scatter"] = errors.get("scatter", 0.0) / np.sqrt(len(known))
    return measured_with_errors(
        mean, first.unit, f"mean over {len(known)} of {count} windows; in the first: {first.method}", errors
    )


def together(
    seen: Sequence[Findings], parts: Sequence[slice], record: Record
) -> tuple[Findings, tuple[WindowResult, ...]]:
    """The means, with the details of the window that has the highest waves; and a row for each window."""
    if len(seen) == 1:
        return seen[0], ()
    rows, first = [], dict[str, tuple[Notice, list[float]]]()
    for own, part in zip(seen, parts, strict=True):
        window = record.start + part.start / record.rate, record.start + part.stop / record.rate
        missing = {path: why for path, why in own.values.items() if isinstance(why, Unmeasured)}
        notices = {
            notice.code: notice for notice in (*(Notice(w.code, w.reason) for w in missing.values()), *own.warnings)
        }
        for code in filter(None, notices):
            first.setdefault(code, (notices[code], []))[1].append(window[0])
        values = {path: value for path, value in own.values.items() if isinstance(value, Measured)}
        rows.append(
            WindowResult(
                window, values, {path: why.reason for path, why in missing.items()}, tuple(filter(None, notices))
            )
        )
    paths = dict.fromkeys(path for own in seen for path in own.values)
    means = {path: _mean([own.values[path] for own in seen if path in own.values], len(seen)) for path in paths}
    means = {path: replace(v, code="") if isinstance(v, Unmeasured) else v for path, v in means.items()}
    said = [
        Notice(code, f"In {len(at)} of {len(seen)} windows, first at {at[0]:.0f} s: {own.message}")
        for code, (own, at) in first.items()
    ]
    shown = max(
        seen,
        key=lambda own: (
            float(h) if isinstance(h := own.values.get("incident_height"), Measured) else 0,
            len(own.details),
        ),
    )
    totals = {
        p: sum(own.details.get(p, 0) for own in seen) for p in shown.details if p.endswith((".dropped", ".spikes"))
    }
    if each := [own.details["profiler.wavenumbers"] for own in seen if "profiler.wavenumbers" in own.details]:
        totals["profiler.wavenumbers"] = {name: sum((own[name] for own in each), ()) for name in each[0]}  # type: ignore[assignment]
    return Findings(means, {**shown.details, **totals}, said, shown.probes), tuple(rows)
