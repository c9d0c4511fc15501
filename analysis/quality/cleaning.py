"""From a record to its probes' cleaned traces in metres. No later step needs the probes' columns of the record."""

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
from ..probes.statistics import ProbeResult, measure_calm_probe
from ..probes.traces import Trace, prepare_traces
from ..probes.wave_run import WaveRun
from ..results.findings import HEADLINE, NOT_APPLICABLE, Findings, withhold
from ..signal.uncertainty import Unmeasured
from .decimation import decimation_factor, repair_and_decimate
from .overruling import with_overrulings
from .screening import screen_probes

CALM_WATER_KINDS = ("decay", "forced")
# A module that is too slow for the sampling rate repeats at least this share of its samples.
MIN_REPEATED_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class CleanedProbes:
    """The probes of a record after quality control.

    Attributes
    ----------
    found
        The warnings, and what is known of each probe before its waves are measured.
    run
        The working probes, if there are waves to measure.
    traces
        Every probe's trace, working or not.
    calibrations
        How each probe was calibrated, for the provenance.
    unknown_timing
        The reason, if the probes were not sampled at known times.
    """

    findings: Findings
    run: WaveRun | None = None
    traces: Sequence[Trace] = ()
    calibrations: Mapping[str, Any] = field(default_factory=dict)
    unknown_timing: Unmeasured | None = None


def clean_probes(
    record: Record, tank: Tank, settings: AnalysisSettings, calibration: Calibrations | None
) -> CleanedProbes:
    """Return the probes, ready to be measured. A long record is decimated if that loses nothing."""
    findings = _findings_without_probes(record, tank, settings)
    if findings:
        return CleanedProbes(findings)
    groups = assign_groups(tank, settings)
    makers, levels, calibration_warnings = prepare_traces(record, with_overrulings(tank, record), groups, calibration)
    repairs = repair_and_decimate(makers, decimation_factor(record, tank, settings), record.samples)
    run, traces, fault_warnings = screen_probes(repairs, tank, settings, baseline=DOWNSTREAM in groups.values())

    probes = {probe.name: ProbeResult(x=probe.x, group=groups[probe.name]) for probe in tank.probes}
    probes |= {trace.name: measure_calm_probe(trace) for trace in traces}
    findings = Findings(warnings=[*calibration_warnings, *fault_warnings], probes=probes)
    calibrations = {name: to_jsonable(level.about) for name, level in levels.items() if level.about}
    if isinstance(run, Unmeasured):
        return CleanedProbes(findings | withhold(HEADLINE, run), None, traces, calibrations)
    range_warnings = range_notices({trace.name: (trace.level, levels[trace.name].limits) for trace in run.traces})
    findings |= Findings(warnings=range_warnings)
    return CleanedProbes(findings, run, traces, calibrations, _why_timing_is_unknown(record, traces))


def _findings_without_probes(record: Record, tank: Tank, settings: AnalysisSettings) -> Findings | None:
    """Return the findings for a test in calm water, or for a tank file that has channels but no probes."""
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


def _why_timing_is_unknown(record: Record, traces: Sequence[Trace]) -> Unmeasured | None:
    """Return the reason if the card has warned that inputs are late by an unknown time, and probes are affected."""
    codes = {warning.code for warning in record.warnings}
    names = {trace.name for trace in traces}
    rows = [row for row, channel in enumerate(record.channels) if channel.name in names]
    modules = {(record.channels[row].input or "").partition("/")[0] for row in rows}
    if "filter_delay_unknown" in codes and len(modules) > 1:
        return Unmeasured("filter_delay_unknown", "The probes are on modules whose delays are not known.")
    repeated_shares = (np.mean(np.diff(record.values[row]) == 0) for row in rows)
    if "repeated_samples" in codes and any(share > MIN_REPEATED_SHARE for share in repeated_shares):
        return Unmeasured("repeated_samples", "The probes' samples are repeated, so their times are not known.")
    return None
