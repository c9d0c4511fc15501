"""From a record to its probes' traces in metres, with their faults mended. Nothing later needs the probes' columns."""

from dataclasses import dataclass
from typing import Any

from ...calibration.choice import Calibrations
from ...plumbing import Notice
from ...plumbing.documents import plain
from ...tank import Record, Tank
from ...tank.setup.model import Settings
from ..probes.groups import assign_groups
from ..probes.traces import traces_of
from .faults.repair import Repaired
from .thinning import repaired_traces, thinning_factor


@dataclass(frozen=True, eq=False)
class Checked:
    """By the probes' names: their `groups`, how they were calibrated, and the `limits` of that calibration."""

    repairs: list[Repaired]
    groups: dict[str, str]
    calibrations: dict[str, Any]
    limits: dict[str, tuple[float, float] | None]
    warnings: list[Notice]


def checked_probes(record: Record, tank: Tank, settings: Settings, calibration: Calibrations | None) -> Checked:
    """A long record is thinned where that loses nothing."""
    groups = assign_groups(tank, settings)
    makers, levels, notices = traces_of(record, tank, groups, calibration)
    repairs = repaired_traces(makers, thinning_factor(record, tank, settings), record.samples)
    calibrations = {name: plain(level.about) for name, level in levels.items() if level.about}
    return Checked(repairs, groups, calibrations, {name: level.limits for name, level in levels.items()}, notices)
