"""Repeats: which runs are of one condition, what they give together, and which of them stands out."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....plumbing import Notice
from ...methods.uncertainty import student
from ..listing.labels import defining, meaning
from ..running.entry import SetUp
from .runs import Run

# A repeat stands out beyond this many robust standard deviations, if that is also beyond its uncertainty and this
# much of the coefficient, or this share of the height.
FAR, MATTERS = 3.5, 0.02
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
    chance = student(count - 1) * scatter / np.sqrt(count) if scatter else 0.0
    return Mean(float(known[:, 0].mean()), scatter, float(np.hypot(known[:, 1].mean(), chance)), count)


def flag_copies(repeats: Sequence[Run]) -> None:
    """A file that was saved twice would pass for a perfect repeat."""
    first: dict[str, Run] = {}
    for run in repeats:
        if (original := first.setdefault(run.entry.key, run)) is not run:
            message = f"This run is a copy of {original.listed.file}, but is counted as a repeat. Reject one of them."
            run.warnings.append(Notice("copy", message))


def flag_outliers(repeats: Sequence[Run]) -> None:
    """They are warned of and stay in the mean: only a person rejects a run. With no majority, none is to blame."""
    for name, label in _COMPARED.items():
        if len(known := [run for run in repeats if name in run.values]) < 2:
            continue
        values, u95 = np.transpose([run.values[name] for run in known])
        middle = float(np.median(values))
        off = np.abs(values - middle)
        least = max(np.median(u95), MATTERS * (middle if name == "incident_height" else 1))
        outlying = off > max(least, FAR * 1.4826 * np.median(off))
        scattered = values[~outlying].std(ddof=1) > least
        for run, far in zip(known, outlying, strict=True):
            run.outlier |= bool(far)
            if far or scattered:
                value = run.values[name][0]
                message = f"This run's {label} is {value:.4g}; the median of the {len(known)} repeats is {middle:.4g}. "
                remedy = "Check the run, and reject it if it is faulty." if far else "Check that they are true repeats."
                run.warnings.append(Notice("outlier" if far else "repeats_differ", message + remedy))
