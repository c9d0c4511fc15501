"""Test conditions: which runs are repeats of each other, their means, and the copies and outliers among them."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, isclose, sqrt

import numpy as np

from ...plumbing import Notice, join_names
from ..results.result import MEASURED
from ..signal.uncertainty import Measured, student_t95
from .labels import comparable_value, defines_condition
from .run_summary import FlumeSetup
from .runs import COPY, OUTLIER, CampaignRun, relative_difference

# An outlier is further from the median of the repeats than this many robust standard deviations (Iglewicz and Hoaglin,
# 1993). It must also be further than the uncertainty, and than this much of Kr or Kt or this share of the height.
OUTLIER_DEVIATIONS = 3.5
MIN_OUTLIER_DIFFERENCE = 0.02
# An outlier is left out of the means if at least this many other repeats agree.
MIN_AGREEING_REPEATS = 3
# Heights that agree within this share at every probe come from the same samples, which may have been rounded.
COPY_TOLERANCE = 1e-6
# The standard deviation of a normal distribution is this many times its median absolute deviation.
_STD_PER_MAD = 1.4826

# The runs of one test condition.
Repeats = Sequence[CampaignRun]


def _split_by(runs: Repeats, wave_property: str) -> list[list[CampaignRun]]:
    """Split runs with the same labels by their measured `period` or `height`.

    Each part lies within the tolerance of its first run. A run in which the value is missing joins a part only if a
    label gives the target.
    """
    labelled = wave_property in runs[0].targets
    first, *others = sorted(runs, key=lambda run: run.wave(wave_property) or np.inf)
    parts = [[first]]
    for run in others:
        value = run.wave(wave_property)
        lowest = parts[-1][0].wave(wave_property)
        if value and lowest:
            is_same = relative_difference(value, lowest) <= run.tolerance(wave_property, labelled=labelled)
        else:
            is_same = labelled
        if is_same:
            parts[-1].append(run)
        else:
            parts.append([run])
    return parts


def _nominal_wave(run: CampaignRun) -> tuple[float, float]:
    """Return the period (s) and the height (m) by which conditions are sorted."""
    period = run.targets.get("period") or run.wave("period") or 0
    height = run.targets.get("height") or run.wave("height") or 0
    return round(period, 2), round(height, 3)


def _test_key(run: CampaignRun, condition_labels: tuple[str, ...] | None) -> str:
    """Return a text that is the same for runs with the same kind of waves, target, probe positions and labels."""
    positions = {name: probe.x for name, probe in run.summary.probes.items()}
    labels = {
        label: comparable_value(text)
        for label, text in run.labels.items()
        if text and defines_condition(label, condition_labels)
    }
    return json.dumps([run.summary.kind, run.summary.simulated, run.targets, positions, labels], sort_keys=True)


def group_into_conditions(runs: Sequence[CampaignRun], condition_labels: tuple[str, ...] | None) -> list[Repeats]:
    """Return the runs that have waves, by test condition, and give each run the number of its condition.

    The set-ups keep the order in which they come. Within a set-up, the conditions are sorted by period and height.
    """
    by_setup: dict[tuple[str, FlumeSetup], dict[str, list[CampaignRun]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        if run.summary.kind:
            by_setup[run.listing.group, run.setup][_test_key(run, condition_labels)].append(run)
    conditions: list[Repeats] = []
    for by_test in by_setup.values():
        of_setup = []
        for same_labels in by_test.values():
            for same_period in _split_by(same_labels, "period"):
                for repeats in _split_by(same_period, "height"):
                    of_setup.append(sorted(repeats, key=lambda run: run.listing.file))
        conditions += sorted(of_setup, key=lambda repeats: _nominal_wave(repeats[0]))
    for condition, repeats in enumerate(conditions, start=1):
        for run in repeats:
            run.condition = condition
    return conditions


def counted_runs(repeats: Repeats) -> list[CampaignRun]:
    """Return the repeats that count in the means."""
    return [run for run in repeats if not run.left_out]


def scatter(values: Sequence[Measured]) -> float | None:
    """Return the sample standard deviation, or None for fewer than two values."""
    return float(np.std([each.value for each in values], ddof=1)) if len(values) > 1 else None


def mean_over_runs(values: Sequence[Measured], coverage_factor: float | None = None) -> Measured:
    """Return the mean of one quantity over n runs, with u95 = √(ū² + (t s)² / n).

    Here s is the scatter of the runs, and t is the `coverage_factor`, by default Student's. ū is the mean u95 of the
    runs. It does not fall with n, because the runs share their calibration and their measured positions.
    """
    count = len(values)
    random_part = 0.0
    if standard_deviation := scatter(values):
        random_part = (coverage_factor or student_t95(count - 1)) * standard_deviation / sqrt(count)
    mean = float(np.mean([each.value for each in values]))
    shared_part = float(np.mean([each.u95 for each in values]))
    return Measured(mean, hypot(shared_part, random_part), values[0].unit, "the mean over the runs")


def is_copy(run: CampaignRun, other: CampaignRun) -> bool:
    """Return whether two files hold the same recording.

    An export has other bytes and perhaps other units, but its heights agree more closely than those of a true repeat.
    """
    if run.summary.samples_id == other.summary.samples_id:
        return True
    if run.summary.is_run_file and other.summary.is_run_file:
        return False
    if not run.probe_heights or len(run.probe_heights) != len(other.probe_heights):
        return False
    pairs = zip(run.probe_heights, other.probe_heights, strict=True)
    return all(isclose(ours, theirs, rel_tol=COPY_TOLERANCE) for ours, theirs in pairs)


def find_copies(repeats: Repeats) -> dict[CampaignRun, CampaignRun]:
    """Return the original of each copy. A run file is the original, or else the file with the shortest name."""
    originals: list[CampaignRun] = []
    copies = {}
    for run in sorted(repeats, key=lambda run: (not run.summary.is_run_file, len(run.listing.file))):
        original = next((other for other in originals if is_copy(run, other)), None)
        if original:
            copies[run] = original
        else:
            originals.append(run)
    return copies


def _leave_out_copies(repeats: Repeats) -> None:
    """Mark the copies. A file that was saved twice would pass for a perfect repeat."""
    for run, original in find_copies(repeats).items():
        run.left_out = COPY
        message = f"This run is a copy of {original.listing.file}, so it is not counted as a repeat."
        run.warnings.append(Notice("copy", message))


def _warn_of_shared_records(conditions: Sequence[Repeats]) -> None:
    """Warn of a record that is in two conditions, unless a different part of it is analysed for each."""
    by_record = defaultdict(list)
    for repeats in conditions:
        for run in counted_runs(repeats):
            settings = run.listing.options.analysis
            by_record[f"{run.summary.samples_id} {settings.window} {settings.band}"].append(run)
    for runs in by_record.values():
        if len(runs) > 1:
            files = join_names(run.listing.file for run in runs)
            message = f"{files} have the same samples, but different conditions. Reject those that are misnamed."
            for run in runs:
                run.warnings.append(Notice("copy", message))


@dataclass(frozen=True)
class _RepeatAgreement:
    """How well the repeats agree on one quantity. They are `scattered` if they differ even without the `outliers`."""

    quantity: str
    runs: list[CampaignRun]
    median: float
    outliers: list[CampaignRun]
    scattered: bool


def _agreement_on(quantity: str, repeats: Repeats) -> _RepeatAgreement | None:
    """Find the outliers of one quantity. Return None if fewer than two repeats have it."""
    runs = [run for run in repeats if quantity in run.values]
    if len(runs) < 2:
        return None
    values = np.array([run.values[quantity].value for run in runs])
    median = float(np.median(values))
    distances = np.abs(values - median)
    typical_u95 = np.median([run.values[quantity].u95 for run in runs])
    scale = median if quantity == "incident_height" else 1.0
    negligible = max(typical_u95, MIN_OUTLIER_DIFFERENCE * scale)
    robust_std = _STD_PER_MAD * np.median(distances)
    is_outlier = distances > max(negligible, OUTLIER_DEVIATIONS * robust_std)
    outliers = [run for run, outlying in zip(runs, is_outlier, strict=True) if outlying]
    scattered = bool(values[~is_outlier].std(ddof=1) > negligible)
    return _RepeatAgreement(quantity, runs, median, outliers, scattered)


def _warn_of_disagreement(agreement: _RepeatAgreement) -> None:
    quantity = MEASURED[agreement.quantity]
    for run in agreement.runs:
        finding = (
            f"{quantity.label} is {run.values[agreement.quantity].value:.4g} in this run; "
            f"the median of the {len(agreement.runs)} repeats is {agreement.median:.4g}."
        )
        if run in agreement.outliers:
            outcome = "It is left out of the means." if run.left_out else "Too few others agree to leave it out."
            run.warnings.append(Notice("outlier", f"{finding} {outcome} Check it, and reject it if it is faulty."))
        elif agreement.scattered:
            run.warnings.append(Notice("repeats_differ", f"{finding} Check that they are true repeats."))


def _mark_outliers(repeats: Repeats) -> None:
    """Mark the outliers. One is left out of all the means only if enough other repeats agree with each other."""
    agreements = list(filter(None, (_agreement_on(quantity, repeats) for quantity in ("incident_height", "kr", "kt"))))
    all_outliers = {run for agreement in agreements for run in agreement.outliers}
    for agreement in agreements:
        agreeing = [run for run in agreement.runs if run not in all_outliers]
        for run in agreement.outliers:
            run.outlier = True
            if len(agreeing) >= MIN_AGREEING_REPEATS and not agreement.scattered:
                run.left_out = OUTLIER
    for agreement in agreements:
        _warn_of_disagreement(agreement)


def check_repeats(conditions: Sequence[Repeats]) -> None:
    """Find the copies and the outliers, add warnings to them, and mark those that must not count."""
    for repeats in conditions:
        _leave_out_copies(repeats)
        _mark_outliers(counted_runs(repeats))
    _warn_of_shared_records(conditions)
