"""From a record to its probes' traces in metres, with their faults mended. Nothing later needs the probes' columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...calibration.levels import range_notices
from ...calibration.selection import Calibrations
from ...plumbing import InputError
from ...plumbing.json_documents import to_jsonable
from ...tank import Record, Tank
from ...tank.setup.geometry import DOWNSTREAM
from ...tank.setup.model import AnalysisSettings
from ..probes.groups import assign_groups
from ..probes.statistics import ProbeResult, without_waves
from ..probes.traces import Trace, prepare_traces
from ..probes.wave_run import WaveRun
from ..results.findings import HEADLINE, NOT_APPLICABLE, Findings, withhold
from ..signal.uncertainty import Unmeasured
from .decimation import repaired_traces, thinning_factor
from .screening import cleaned_run

CALM_WATER_KINDS = ("decay", "forced")
# A module that is too slow repeats at least this share of its samples.
REPEATED = 0.4


@dataclass(frozen=True, eq=False)
class CleanedProbes:
    """The `run`, if there are waves to measure; every trace, trusted or not; and how each probe was calibrated.

    If the probes were not read at known times, `unknown_timing` says why.
    """

    found: Findings
    run: WaveRun | None = None
    traces: Sequence[Trace] = ()
    calibrations: Mapping[str, Any] = field(default_factory=dict)
    unknown_timing: Unmeasured | None = None


def _without_probes(record: Record, tank: Tank, settings: AnalysisSettings) -> Findings | None:
    """Return the findings for a test in calm water, and for a tank file that has channels alone."""
    has_channels = any(channel.kind for channel in tank.channels)
    if settings.kind in CALM_WATER_KINDS:
        if not has_channels:
            remedy = 'Add a [[channel]] with its name and kind, such as kind = "rotation".'
            raise InputError(f"{tank.source} has no channel with a kind, so there is no {settings.kind} test. {remedy}")
        return withhold(HEADLINE, NOT_APPLICABLE) | Findings(details={"kind": settings.kind})
    if tank.probes or not (has_channels or record.meter or tank.overtopping):
        return None
    hint = "" if tank.overtopping else " For a free decay test, add --kind decay."
    return withhold(HEADLINE, Unmeasured("too_few_probes", f"The tank file has no probes.{hint}"))


def _out_of_step(record: Record, traces: Sequence[Trace]) -> Unmeasured | None:
    """Return the reason if the card has said that inputs are late by an unknown time, and probes are among them."""
    codes, names = {warning.code for warning in record.warnings}, {trace.name for trace in traces}
    modules = {(channel.input or "").partition("/")[0] for channel in record.channels if channel.name in names}
    if "filter_delay_unknown" in codes and len(modules) > 1:
        return Unmeasured("filter_delay_unknown", "The probes are on modules whose delays are not known.")
    rows = (row for row, channel in zip(record.values, record.channels, strict=True) if channel.name in names)
    if "repeated_samples" in codes and any(np.mean(np.diff(row) == 0) > REPEATED for row in rows):
        return Unmeasured("repeated_samples", "The probes' samples are repeated, so their times are not known.")
    return None


def clean_probes(
    record: Record, tank: Tank, settings: AnalysisSettings, calibration: Calibrations | None
) -> CleanedProbes:
    """Return the probes, ready to be measured. A long record is thinned where that loses nothing."""
    if found := _without_probes(record, tank, settings):
        return CleanedProbes(found)
    groups = assign_groups(tank, settings)
    makers, levels, notices = prepare_traces(record, tank, groups, calibration)
    repairs = repaired_traces(makers, thinning_factor(record, tank, settings), record.samples)
    calibrations = {name: to_jsonable(level.about) for name, level in levels.items() if level.about}
    run, traces, on_faults = cleaned_run(repairs, tank, settings, DOWNSTREAM in groups.values())
    probes = {probe.name: ProbeResult(x=probe.x, group=groups[probe.name]) for probe in tank.probes}
    probes |= {trace.name: without_waves(trace) for trace in traces}
    found = Findings(warnings=[*notices, *on_faults], probes=probes)
    if isinstance(run, Unmeasured):
        return CleanedProbes(found | withhold(HEADLINE, run), None, traces, calibrations)
    notices = range_notices({trace.name: (trace.level, levels[trace.name].limits) for trace in run.traces})
    return CleanedProbes(found | Findings(warnings=notices), run, traces, calibrations, _out_of_step(record, traces))
