"""A campaign as rows of plain values, in SI units: its runs, conditions, probes and models."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ....plumbing.names import unique_names
from ...prediction import full_model_name
from ..running.labels import defining, target_of
from .columns import ANGLES, FURTHER, VALUES, described
from .conditions import counted_runs, mean_of
from .runs import COPY, FAILED, REJECTED, WARNING, Run, set_up_name

Row = dict[str, Any]


def label_columns(runs: Sequence[Run]) -> dict[str, str]:
    """The column of each label: its own name, unless one of ours has that."""
    labels = list(dict.fromkeys(label for run in runs for label in run.labels if not target_of(label)))
    columns = unique_names(f"label {label}" if described(label.casefold()) else label for label in labels)
    return dict(zip(labels, columns, strict=True))


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None


def _shared(runs: Sequence[Run], height: float | None) -> Row:
    """What a run and a condition both have."""
    entry, targets = runs[0].entry, runs[0].targets
    exact = [own[0] for run in runs if (own := run.entry.models.get(full_model_name(run.entry.models)))]
    return {
        "group": runs[0].listed.group,
        "set_up": set_up_name(entry.set_up) if entry.set_up else None,
        "kind": entry.kind,
        "simulated": entry.simulated,
        "depth": entry.depth,
        "kh": _mean(run.entry.kh for run in runs),
        "target_period": targets.get("period"),
        "target_height": targets.get("height"),
        "achieved": height / targets["height"] if height and "height" in targets else None,
        "kr_theory": _mean(own.get("kr") for own in exact),
        "kt_theory": _mean(own.get("kt") for own in exact),
    }


def _with_u95(run: Run, names: Iterable[str]) -> Row:
    pairs = {name: zip(("", "_u95"), run.values.get(name, (None, None)), strict=True) for name in names}
    return {name + end: value for name, pair in pairs.items() for end, value in pair}


def run_row(run: Run, labels: dict[str, str]) -> Row:
    """The first eight columns never change their places."""
    values = {name: run.values.get(name, (None, None)) for name in VALUES}
    return {
        "run": run.name,
        "status": run.status,
        **{name: value for name, (value, _) in values.items()},
        **{f"{name}_u95": u95 for name, (_, u95) in values.items()},
        **_shared([run], run.wave("height")),
        **_with_u95(run, ANGLES),
        "condition": run.condition,
        "outlier": run.outlier,
        **{column: run.labels.get(label) for label, column in labels.items()},
        "file": run.listed.file,
        "result": None if run.status in (FAILED, REJECTED) else f"runs/{run.listed.slug}.json",
        "baselines": " ".join(run.baselines),
        "correction": run.correction,
        "reason": run.listed.rejected or run.entry.failed,
        "warnings": " ".join(dict.fromkeys(warning.code for warning in run.warnings)),
        "messages": " | ".join(warning.message for warning in run.warnings),
        **_with_u95(run, FURTHER),
        "left_out": run.left_out,
    }


def condition_row(repeats: Sequence[Run], labels: dict[str, str], chosen: tuple[str, ...] | None) -> Row:
    """Means over the repeats. `repeatability` needs their traces, and is filled in later."""
    counted = counted_runs(repeats)
    means, first = {name: mean_of(counted, name) for name in VALUES}, counted[0]
    row: Row = {"condition": first.condition, "count": sum(run.left_out != COPY for run in repeats)}
    row |= _shared(counted, (height := means["incident_height"]) and height.value)
    row |= {labels[label]: first.labels.get(label) for label in defining(dict.fromkeys(labels, "any"), chosen)}
    for name, mean in means.items():
        row[name] = mean and mean.value
        row |= {f"{name}_{part}": mean and getattr(mean, part) for part in ("u95", "scatter", "count")}
    return row | {
        "repeatability": None,
        "doubtful": sum(run.status == WARNING for run in counted),
        "outliers": " ".join(run.listed.slug for run in repeats if run.outlier),
        "runs": " ".join(run.listed.slug for run in repeats),
        "left_out": ", ".join(f"{run.listed.slug} ({run.left_out})" for run in repeats if run.left_out),
    }


def probe_rows(run: Run) -> list[Row]:
    """Kd beside its corrected value."""
    return [
        {"run": run.name, "file": run.listed.file, "probe": name, **asdict(probe)}
        | dict(zip(("kd_corrected", "kd_corrected_u95"), run.corrected_kd.get(name, (None, None)), strict=True))
        | {"simulated": run.entry.simulated}
        for name, probe in run.entry.probes.items()
    ]


def model_rows(runs: Sequence[Run]) -> list[Row]:
    """How far each model is from what was measured, in each set-up. An empty flume scores only the dispersion."""
    errors: dict[tuple[str, str, str], list[tuple[float, bool, bool]]] = {}
    for run in (run for run in runs if run.condition and not run.left_out):
        empty = not (run.set_up.structure or run.set_up.bed)
        for model, (predicted, valid) in run.entry.models.items():
            for quantity, (value, _) in run.values.items() if model == "linear" or not empty else ():
                if (own := predicted.get(quantity.removesuffix("_corrected"))) is not None:
                    key = set_up_name(run.set_up), quantity, model
                    errors.setdefault(key, []).append((value - own, valid, run.status == WARNING))
    set_ups, rows = list(dict.fromkeys(key[0] for key in errors)), []
    in_order = sorted(errors, key=lambda key: (set_ups.index(key[0]), list(VALUES).index(key[1]), key[2]))
    for set_up, quantity, model in in_order:
        error, valid, doubtful = np.transpose(errors[set_up, quantity, model])
        counts = {"count": error.size, "in_range": int(valid.sum()), "doubtful": int(doubtful.sum())}
        scores = {"bias": float(error.mean()), "rms_error": float(np.sqrt(np.mean(error**2)))}
        rows.append({"set_up": set_up, "quantity": quantity, "model": model} | counts | scores)
    return rows
