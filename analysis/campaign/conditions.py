"""Repeats: which runs are of one condition, what they give together, and which of them stands out."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from math import isclose

import numpy as np

from ...plumbing import Notice, join_names
from ..signal.uncertainty import student_t95
from .labels import defining, meaning
from .run_summary import SetUp
from .runs import COPY, OUTLIER, Run

# A repeat stands out beyond this many robust standard deviations, if that is also beyond its uncertainty and this
# much of the coefficient, or this share of the height.
FAR, MATTERS = 3.5, 0.02
# An outlier is left out of the means if at least this many other repeats agree.
ENOUGH_TO_AGREE = 3
# Heights that agree within this share at every probe are from the same samples, at most rounded.
IDENTICAL = 1e-6
_COMPARED = {"incident_height": "incident height", "kr": "Kr", "kt": "Kt"}


@dataclass(frozen=True)
class Mean:
    """`scatter` is the standard deviation of the `count` runs. `u95` is that of the mean."""

    value: float
    scatter: float | None
    u95: float
    count: int


def _split(runs: list[Run], aspect: str) -> list[list[Run]]:
    """By the measured period or height. Each part lies within the tolerance of its first."""
    parts, labelled = list[list[Run]](), aspect in runs[0].targets
    for run in sorted(runs, key=lambda run: run.wave(aspect) or np.inf):
        ours, first = run.wave(aspect), parts[-1][0].wave(aspect) if parts else None
        if ours / first - 1 <= run.tolerance(aspect, labelled=labelled) if ours and first else labelled and parts:
            parts[-1].append(run)
        else:
            parts.append([run])
    return parts


def _nominal_wave(run: Run) -> list[float]:
    return [round(run.targets.get(a) or run.wave(a) or 0, places) for a, places in (("period", 2), ("height", 3))]


def conditions_of(runs: Sequence[Run], chosen: tuple[str, ...] | None) -> list[list[Run]]:
    """The runs that have waves, by condition: set-ups in the order they come, and in each by period and height."""
    alike: dict[tuple[str, SetUp], dict[str, list[Run]]] = {}
    for run in (run for run in runs if run.entry.kind):
        places = {name: probe.x for name, probe in run.entry.probes.items()}
        labels = {label: meaning(text) for label, text in defining(run.labels, chosen).items()}
        wave = json.dumps([run.entry.kind, run.entry.simulated, run.targets, places, labels], sort_keys=True)
        alike.setdefault((run.listed.group, run.set_up), {}).setdefault(wave, []).append(run)
    conditions = []
    for waves in alike.values():
        by_period = (part for same in waves.values() for part in _split(same, "period"))
        own = [sorted(part, key=lambda run: run.listed.file) for same in by_period for part in _split(same, "height")]
        conditions += sorted(own, key=lambda part: _nominal_wave(part[0]))
    for number, repeats in enumerate(conditions, start=1):
        for run in repeats:
            run.condition = number
    return conditions


def mean_of(repeats: Sequence[Run], name: str) -> Mean | None:
    """Repeats share their calibration and their tape measure, so their own uncertainty does not average out."""
    known = np.array([run.values[name] for run in repeats if name in run.values]).reshape(-1, 2)
    if not (count := len(known)):
        return None
    scatter = float(known[:, 0].std(ddof=1)) if count > 1 else None
    chance = student_t95(count - 1) * scatter / np.sqrt(count) if scatter else 0.0
    return Mean(float(known[:, 0].mean()), scatter, float(np.hypot(known[:, 1].mean(), chance)), count)


def counted_runs(repeats: Sequence[Run]) -> list[Run]:
    """Return the repeats that count in the means."""
    return [run for run in repeats if not run.left_out]


def is_copy(run: Run, other: Run) -> bool:
    """An export has other bytes and perhaps other units, but it gives the same heights as no true repeat could."""
    if run.entry.samples == other.entry.samples:
        return True
    if run.entry.is_run_file and other.entry.is_run_file:
        return False
    ours = run.probe_heights
    theirs = other.probe_heights
    if not ours or len(ours) != len(theirs):
        return False
    return all(isclose(one, another, rel_tol=IDENTICAL) for one, another in zip(ours, theirs, strict=True))


def copies_among(repeats: Sequence[Run]) -> dict[Run, Run]:
    """Return the original of each copy. A run file is the original, or else the file with the shortest name."""
    originals: list[Run] = []
    copies = {}
    for run in sorted(repeats, key=lambda run: (not run.entry.is_run_file, len(run.listed.file))):
        original = next((other for other in originals if is_copy(run, other)), None)
        if original:
            copies[run] = original
        else:
            originals.append(run)
    return copies


def _leave_out_copies(repeats: Sequence[Run]) -> None:
    """A file that was saved twice would pass for a perfect repeat."""
    for run, original in copies_among(repeats).items():
        run.left_out = COPY
        message = f"This run is a copy of {original.listed.file}, so it is not counted as a repeat."
        run.warnings.append(Notice("copy", message))


def _flag_shared_records(conditions: Sequence[Sequence[Run]]) -> None:
    """One record cannot be of two conditions, unless a different part of it is analysed for each."""
    by_record: dict[str, list[Run]] = {}
    for repeats in conditions:
        for run in counted_runs(repeats):
            settings = run.listed.choices.analysis
            by_record.setdefault(f"{run.entry.samples} {settings.window} {settings.band}", []).append(run)
    for runs in by_record.values():
        if len(runs) > 1:
            files = join_names(run.listed.file for run in runs)
            message = f"{files} have the same samples, but different conditions. Reject those that are misnamed."
            for run in runs:
                run.warnings.append(Notice("copy", message))


@dataclass(frozen=True)
class _Agreement:
    """How the repeats agree on one quantity. They are `scattered` if they differ even without the `outliers`."""

    runs: list[Run]
    median: float
    outliers: list[Run]
    scattered: bool


def _agreement(repeats: Sequence[Run], name: str) -> _Agreement | None:
    known = [run for run in repeats if name in run.values]
    if len(known) < 2:
        return None
    values, u95 = np.transpose([run.values[name] for run in known])
    median = float(np.median(values))
    distance = np.abs(values - median)
    least = max(np.median(u95), MATTERS * (median if name == "incident_height" else 1))
    outlying = distance > max(least, FAR * 1.4826 * np.median(distance))
    outliers = [run for run, far in zip(known, outlying, strict=True) if far]
    return _Agreement(known, median, outliers, scattered=bool(values[~outlying].std(ddof=1) > least))


def _judge_outliers(repeats: Sequence[Run]) -> None:
    """An outlier is left out of all the means if enough others agree. With no majority, none is to blame."""
    agreements = {name: found for name in _COMPARED if (found := _agreement(repeats, name))}
    outliers = {run for agreement in agreements.values() for run in agreement.outliers}
    for agreement in agreements.values():
        others = [run for run in agreement.runs if run not in outliers]
        for run in agreement.outliers:
            run.outlier = True
            if len(others) >= ENOUGH_TO_AGREE and not agreement.scattered:
                run.left_out = OUTLIER
    for name, agreement in agreements.items():
        for run in agreement.runs:
            finding = (
                f"This run's {_COMPARED[name]} is {run.values[name][0]:.4g}; "
                f"the median of the {len(agreement.runs)} repeats is {agreement.median:.4g}."
            )
            if run in agreement.outliers:
                outcome = "It is left out of the means." if run.left_out else "Too few others agree to leave it out."
                run.warnings.append(Notice("outlier", f"{finding} {outcome} Check it, and reject it if it is faulty."))
            elif agreement.scattered:
                run.warnings.append(Notice("repeats_differ", f"{finding} Check that they are true repeats."))


def judge_repeats(conditions: Sequence[Sequence[Run]]) -> None:
    """Find the copies and the outliers, warn of them, and mark those that must not count."""
    for repeats in conditions:
        _leave_out_copies(repeats)
        _judge_outliers(counted_runs(repeats))
    _flag_shared_records(conditions)
