"""What a faulty probe should have read, for the report and the window to draw."""

from dataclasses import replace

import numpy as np

from ...prepare.faults.prediction import predicted_level
from ...probes.traces import Trace
from ...results.result import Result
from ..tables.annotations import faults_of


def usual_level(trace: Trace) -> float:
    """Return the mean of the samples that are not lost or, if all are lost, of the raw ones."""
    level = trace.raw.level if trace.raw and trace.lost.all() else trace.level[~trace.lost]
    known = level[np.isfinite(level)]
    return float(known.mean()) if known.size else 0.0


def predicted_traces(result: Result) -> dict[str, Trace]:
    """Return the level that the other probes predict for each faulty probe. It is NaN outside the faults.

    A probe with too few sound neighbours has no entry. Faults that were interpolated are too short to need one.
    """
    used = [probe for probe in result.probes.values() if probe.window]
    periods = [probe.period_significant for probe in used if probe.period_significant]
    if not periods:
        return {}
    period = result.period.value if result.period else float(np.median(periods))
    predictions = {}
    for name, probe in result.probes.items():
        trace = probe.trace
        spans = [(fault.start, fault.end) for fault in faults_of(probe) if fault.action != "repaired"]
        if not (trace and spans):
            continue
        others = [other.trace for other in used if other.trace and other is not probe]
        waves = predicted_level(trace, [trace, *others], result.tank, period)
        if waves is None:
            continue
        level = np.where(trace.during(spans), usual_level(trace) + waves, np.nan)
        if np.isfinite(level).any():
            predictions[name] = replace(trace, level=level)
    return predictions
