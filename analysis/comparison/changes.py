"""What a new calibration or a factor has changed in the results of runs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from ...plumbing import Notice
from ..results.result import MEASURED, Result
from ..results.tables import part_rows
from ..signal.uncertainty import Measured

# A run has one of these statuses. It is UNCHANGED if it had the correction already, and SKIPPED if that is not for it.
CORRECTED = "corrected"
UNDONE = "undone"
UNCHANGED = "unchanged"
SKIPPED = "skipped"
FAILED = "failed"


@dataclass(frozen=True)
class RunValues:
    """The numbers of one result.

    Attributes
    ----------
    values : mapping
        The values by their names, such as `kt`.
    parts : mapping
        The values of each channel and of parts such as `power`, by its name and then by theirs.
    probes : mapping
        The mean wave height (m) at each probe that gives metres.
    warnings : tuple of Notice
        The result's warnings.
    problem : str
        Why there is no result, if there is none.
    """

    values: Mapping[str, Measured] = field(default_factory=dict)
    parts: Mapping[str, Mapping[str, Measured]] = field(default_factory=dict)
    probes: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    problem: str = ""


@dataclass(frozen=True)
class RunChange:
    """What became of one run.

    Attributes
    ----------
    file : str
        The run's file, from its folder on if a folder was given.
    status : {"corrected", "undone", "unchanged", "skipped", "failed"}
        An unchanged run had the correction already. A skipped one has none of its sensors, or nothing to undo.
    reason : str
        Why the run was skipped or has failed.
    sensors : mapping
        How each probe and channel that the correction concerns is scaled now, in words.
    before, after : RunValues
        The run's values.
    """

    file: str
    status: str
    reason: str = ""
    sensors: Mapping[str, str] = field(default_factory=dict)
    before: RunValues = field(default_factory=RunValues)
    after: RunValues = field(default_factory=RunValues)


@dataclass(frozen=True)
class Recalibration:
    """What `recalibrate` has done.

    Attributes
    ----------
    runs : tuple of RunChange
        Each run's `file`, its `status`, and its values `before` and `after`.
    warnings : tuple of Notice
        The warnings about the calibrations and the factors, each given once.

    Examples
    --------
    >>> (run,) = recalibrate("run.csv", factors={"A": 1.02}).runs
    >>> run.status, round(run.after.probes["A"] / run.before.probes["A"], 3)
    ('corrected', 1.02)
    >>> recalibrate("run.csv", undo=True).runs[0].status
    'undone'
    """

    runs: tuple[RunChange, ...]
    warnings: tuple[Notice, ...] = ()


def _plain(measured: Measured) -> Measured:
    """Return a value without its sources of error, which are many and would have to go from process to process."""
    return Measured(measured.value, measured.u95, measured.unit, measured.method)


def values_of_result(result: Result, in_volts: Collection[str]) -> RunValues:
    """Return the numbers of a result. The probes that are `in_volts` give no heights."""
    values = {name: _plain(value) for name in MEASURED if (value := getattr(result, name))}
    parts: dict[str, dict[str, Measured]] = {}
    for row in part_rows(result):
        if row.value:
            parts.setdefault(row.of, {})[row.name] = _plain(row.value)
    heights = {name: probe.height_mean for name, probe in result.probes.items() if name not in in_volts}
    return RunValues(values, parts, {name: height for name, height in heights.items() if height}, result.warnings)
