"""Two runs, analysed alike, lined up in time, and held against each other probe by probe."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...plumbing import Floats, InputError, Notice, join_names, require_finite
from ...plumbing.files.paths import PathLike
from ...plumbing.json_documents import JSON_FORMAT, NOT_IN_JSON, format_json, to_jsonable
from ...tank import Record, Tank
from ...tank.io.reading import Files, is_run_file
from ...tank.io.shared_tank import tank_for_each_run
from ...tank.setup.tank_file import as_tank
from ..pipeline import analyse
from ..probes.traces import Window
from ..results.findings import HEADLINE
from ..results.result import Result
from ..signal.spectra import peak_frequency, periodogram
from ..signal.uncertainty import Measured
from .differences import ProbeComparison, compared
from .lag import lag_between
from .pairs import Pair, pairs_of

# Runs whose waves differ in size by more than this factor are more likely to differ in a unit or a gain.
OTHER_SIZE = 3.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunComparison:
    """`lag` (s) is positive if the other run is late. `window` is the time that was compared, on the run's clock."""

    lag: Measured
    window: Window
    probes: Mapping[str, ProbeComparison]
    warnings: tuple[Notice, ...]
    run: Result = field(metadata=NOT_IN_JSON)
    other: Result = field(metadata=NOT_IN_JSON)
    _time: Floats = field(metadata=NOT_IN_JSON)

    def to_dict(self) -> dict[str, Any]:
        """The JSON document. Of each run's own result, it has the main values and the warnings."""
        return (
            {"format": JSON_FORMAT} | to_jsonable(self) | {"run": _in_brief(self.run), "other": _in_brief(self.other)}
        )

    def to_json(self) -> str:
        """The JSON document that `wavetank compare --json` prints."""
        return format_json(self.to_dict())


def _in_brief(result: Result) -> dict[str, Any]:
    record = result.provenance["record"]
    values = {name: getattr(result, name) for name in ("kind", *HEADLINE, "warnings")}
    unmeasured = {name: why for name, why in result.unmeasured.items() if name in HEADLINE}
    return to_jsonable(
        {key: record[key] for key in ("source", "sha256", "simulated")} | values | {"unmeasured": unmeasured}
    )


def _source(result: Result) -> str:
    return result.provenance["record"]["source"]


def _no_pairs(run: Result, other: Result) -> InputError:
    for result in (run, other):
        if not any(probe.window and probe.hm0 for probe in result.probes.values()):
            why = " ".join(warning.message for warning in result.warnings if warning.code != "simulated")
            return InputError(f"{_source(result)} has no probe with waves in metres, so it cannot be compared. {why}")
    return InputError(
        f"{_source(run)} has the probes {join_names(run.probes)}, and {_source(other)} has {join_names(other.probes)}. None "
        "has the same name or place in both. Check the x of each probe in both tank files."
    )


def _size_notices(probes: Mapping[str, ProbeComparison]) -> list[Notice]:
    levels = np.hstack([probe._levels for probe in probes.values()])
    ours, theirs = np.linalg.norm(levels[:, np.isfinite(levels).all(axis=0)], axis=1)
    if not (ours and theirs) or 1 / OTHER_SIZE < theirs / ours < OTHER_SIZE:
        return []
    message = f"The waves of the other run are {theirs / ours:.3g} times as high. Check the units, gains and scale."
    return [Notice("runs_unlike", message)]


def _period(run: Result, pairs: Mapping[str, Pair]) -> float:
    if run.period:
        return run.period.value
    traces = [pair.ours.trace for pair in pairs.values()]
    return 1 / (peak_frequency([periodogram(trace.level, trace.rate) for trace in traces], None) or 1.0)


def compare_runs(
    run: Result | Record | Files,
    other: Result | Record | Files,
    tank: Tank | PathLike | None = None,
    *,
    other_tank: Tank | PathLike | None = None,
    lag: float | None = None,
    window: Window | None = None,
) -> RunComparison:
    """Hold `other` against `run`. Each is a record, its file, or what `analyse` returned for it.

    Without an `other_tank`, the other record is read with the run's tank, unless it is a run file with its own copy.
    With one `tank` for both, two run files keep what differs between their own set-ups.
    `lag` (s) is found if it is not given. `window` (s) limits the time that is compared, on the run's clock.
    """
    if tank and not (other_tank or isinstance(run, Result) or isinstance(other, Result)):
        remedy = "Give a tank file for each run, with --tank and --other-tank."
        tank, other_tank = tank_for_each_run(as_tank(tank), [run, other], remedy)
    run = run if isinstance(run, Result) else analyse(run, tank)
    if not isinstance(other, Result):
        has_its_own = bool(other.run) if isinstance(other, Record) else is_run_file(other)
        other = analyse(other, other_tank or tank or (None if has_its_own else run.tank))
    pairs, notices = pairs_of(run, other)
    if not pairs:
        raise _no_pairs(run, other)
    first, period = next(iter(pairs.values())), _period(run, pairs)
    ours, theirs = first.ours.trace, first.theirs.trace
    start, end = require_finite("window", window) if window else (ours.start, ours.end)
    if (end := min(end, ours.end)) - (start := max(start, ours.start)) < period:
        span = f"{_source(run)} runs from {ours.start:g} to {ours.end:g} s"
        raise InputError(f"The window holds less than one wave: {span}. Give a longer window within that time.")
    if lag is None:
        found, on_lag = lag_between([*pairs.values()], (start, end), period)
    else:
        found, on_lag = Measured(float(require_finite("lag", lag)), 0.0, "s", "given"), []
    if (end := min(end, theirs.end - found.value)) - (start := max(start, theirs.start - found.value)) < period:
        raise InputError(
            f"With a lag of {found.value:g} s, the two runs have less than one wave in common: {_source(other)} runs "
            f"from {theirs.start:g} to {theirs.end:g} s. The lag is positive if the other run is late."
        )
    time = np.arange(start, end, 1 / max(ours.rate, theirs.rate))
    crossing = run.provenance["settings"]["crossing"]
    probes = {name: compared(pair, time, found.value, period, crossing) for name, pair in pairs.items()}
    warnings = (*_size_notices(probes), *on_lag, *notices)
    span = float(start), float(end)
    return RunComparison(lag=found, window=span, probes=probes, warnings=warnings, run=run, other=other, _time=time)
