"""The one path from a record to its Result."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from types import MappingProxyType
from typing import Any

from ..tank import InputError, Notice, Record, Tank, read_record, read_tank
from ..tank.files import PathLike
from ..tank.geometry import DOWNSTREAM, current_at
from ..tank.model import Settings
from ..tank.notice import listed
from ..tank.tank_file import with_settings
from ..tank.version import VERSION
from ..theory import wavelength
from .comparison import compare
from .faults import bridged, is_constant, is_flat, without_waves_at
from .findings import Findings, Run
from .groups import assign_groups, layout_notices
from .probes import ProbeResult, without_waves
from .regular.run import regular_run
from .result import HEADLINE, MEASURED, Result
from .survey import peak_frequency, periodogram
from .traces import Trace, names, traces_of
from .uncertainty import Measured, Unmeasured

# With fewer periods than this a record cannot show that they repeat.
FEWEST_PERIODS = 1.8
# With fewer samples than this in a period, crests fall between them.
FEWEST_SAMPLES = 8


def analyse(
    record: Record | PathLike,
    tank: Tank | PathLike = "tank.toml",
    *,
    rate: float | None = None,
    window: tuple[float, float] | None = None,
    band: tuple[float, float] | None = None,
    upstream: Sequence[str] | None = None,
    downstream: Sequence[str] | None = None,
    crossing: str | None = None,
) -> Result:
    """Measure a run. `record` and `tank` are files, or what `read_record` and `read_tank` return.

    `rate` (Hz) is for a file with no time column. The other options override the tank file's [analysis]:
    `window` (s) on the record's clock, `band` (Hz), the probes of each group, and `crossing`, up or down.
    Raises InputError for input that cannot be used at all; anything less is a warning in the Result.
    """
    if not isinstance(tank, Tank):
        tank = read_tank(tank)
    options = {
        "window": window,
        "band": band,
        "upstream": upstream,
        "downstream": downstream,
        "crossing": crossing,
    }
    settings = with_settings(tank.analysis, options)
    if not isinstance(record, Record):
        record = read_record(record, rate=tank.record.rate if rate is None else rate)
    notices = list(record.warnings)
    settings = _within_record(settings, record, notices)
    groups = assign_groups(tank, settings)
    traces = [bridged(trace, notices) for trace in traces_of(record, tank, groups, notices)]

    run = _first_look(traces, tank, settings, DOWNSTREAM in groups.values(), notices)
    if isinstance(run, Unmeasured):
        findings = Findings(None, dict.fromkeys(MEASURED, run), {}, tank.depth)
    else:
        findings = regular_run(run, notices)
    probes = {probe.name: ProbeResult(x=probe.x, group=groups[probe.name]) for probe in tank.probes}
    probes |= {t.name: findings.probes.get(t.name) or without_waves(t) for t in traces}
    probes |= {name: replace(probes[name], kd=kd.value, kd_u95=kd.u95) for name, kd in findings.kd.items()}
    missing = {name: value for name, value in findings.values.items() if isinstance(value, Unmeasured)}
    measured: dict[str, Any] = {name: v for name, v in findings.values.items() if isinstance(v, Measured)}
    return Result(
        kind=findings.kind,
        **measured,
        unmeasured=MappingProxyType({name: value.reason for name, value in missing.items()}),
        probes=MappingProxyType(probes),
        theory=compare(findings, tank),
        warnings=(*notices, *_null_notices(missing)),
        provenance=MappingProxyType(_provenance(record, tank, settings)),
        tank=tank,
    )


def _within_record(settings: Settings, record: Record, notices: list[Notice]) -> Settings:
    """The settings with a window that overhangs the record cut to it."""
    if settings.band and settings.band[0] >= record.rate / 2:
        raise InputError(
            f"The band starts at {settings.band[0]:g} Hz, but {record.source} holds nothing above "
            f"{record.rate / 2:g} Hz, half its sampling rate. Give a lower band."
        )
    if not settings.window:
        return settings
    (start, end), first, last = settings.window, record.start, record.start + record.samples / record.rate
    runs = f"{record.source} runs from {first:g} to {last:g} s"
    if start >= last or end <= first:
        raise InputError(f"The window is {start:g} to {end:g} s, but {runs}. Give a window inside it.")
    if max(first - start, end - last) > 1.5 / record.rate:
        notices.append(Notice("window_cut", f"The window is {start:g} to {end:g} s, but {runs}. It was cut to fit."))
    return settings.model_copy(update={"window": (max(start, first), min(end, last))})


def _first_look(
    traces: list[Trace], tank: Tank, settings: Settings, baseline: bool, notices: list[Notice]
) -> Run | Unmeasured:
    """The probes that show waves, or why there are no waves to measure."""
    rate, (start, end) = traces[0].rate, settings.window or (traces[0].start, traces[0].end)
    what = "window" if settings.window else "record"
    too_short = Unmeasured(
        "too_short",
        f"The {what} is too short: its {end - start:.3g} s hold fewer than two waves, or only a drift. Use a "
        "longer one.",
    )
    flat = Unmeasured(
        "flat_water",
        f"The water is flat: no probe shows waves above its noise{' in the band' * bool(settings.band)}. "
        "Check the file, the columns and their unit.",
    )
    if (end - start) * rate < 2 * FEWEST_SAMPLES:
        return too_short
    live = [trace for trace in traces if not is_constant(trace)]
    periodograms = {trace.name: periodogram(trace) for trace in live}
    if not live or is_flat(live, periodograms):
        return flat
    comparable = [trace for trace in live if trace.calibrated] or live
    peak = peak_frequency([periodograms[trace.name] for trace in comparable], settings.band)
    if peak is None:
        return flat
    if peak * (end - start) < (0.95 if settings.window else FEWEST_PERIODS):
        return too_short
    silent = without_waves_at(live, periodograms, peak)
    live = [trace for trace in live if trace not in silent]
    if not live:
        return flat
    if dead := [trace for trace in traces if trace not in live]:
        message = (
            f"Probe {names(dead)} shows no waves where others do: it is dead, dry or fully sheltered, and is left out."
        )
        notices.append(Notice("dead_probe", message + " Check its cable and its column."))
    if rate / peak < FEWEST_SAMPLES:
        message = (
            f"A wave has only {rate / peak:.1f} samples, so crests and heights come out low. Sample {FEWEST_SAMPLES} "
            "or more a period."
        )
        notices.append(Notice("low_rate", message))
    lengths = [wavelength(1 / peak, t.depth, current=current_at(tank, t.depth), gravity=tank.gravity) for t in live]
    notices += layout_notices(live, tank, lengths[0])
    return Run(live, periodograms, peak, tank, settings, baseline)


def _null_notices(missing: dict[str, Unmeasured]) -> list[Notice]:
    """One warning for each reason that a headline value is missing."""
    by_reason: dict[Unmeasured, list[str]] = {}
    for name in HEADLINE:
        if name in missing:
            by_reason.setdefault(missing[name], []).append(name)
    return [Notice(why.code, f"Not measured: {listed(which)}. {why.reason}") for why, which in by_reason.items()]


def _provenance(record: Record, tank: Tank, settings: Settings) -> dict[str, Any]:
    about = {key: getattr(record, key) for key in ("source", "sha256", "rate", "start", "samples")}
    return {
        "software": f"wavetank {VERSION}",
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "record": about,
        "tank": tank.model_dump(exclude={"analysis"}),
        "settings": settings.model_dump(),
    }
