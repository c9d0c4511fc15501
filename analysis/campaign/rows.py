"""The columns of a campaign's tables: their units, and what they mean.

A campaign as rows of plain values, in SI units: its runs, conditions, probes and models.

What the channels gave in each run of a campaign, at the model's size and at full size.
"""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ...plumbing.text_table import EMPTY_CELL, TextTable, format_number, unique_names
from ...theory.waves.froude import froude_factor
from ..prediction import full_model_name
from ..results.result import MEASURED
from ..signal.uncertainty import format_with_u95
from .campaign_file import Campaign
from .conditions import counted_runs, mean_of
from .labels import defining, target_of
from .runs import COPY, FAILED, REJECTED, WARNING, Run, set_up_name

VALUES = {
    "period": ("s", "period; Tp for irregular waves"),
    "celerity": ("m/s", "celerity"),
    "wavelength": ("m", "wavelength"),
    "incident_height": ("m", "incident height; Hm0 for irregular waves"),
    "kr": ("", "reflection coefficient"),
    "kt": ("", "transmission coefficient"),
    "kt_corrected": ("", "Kt divided by the transmission of the empty flume"),
    "loss": ("", "fraction of the energy that is lost"),
    "beach_reflection": ("", "reflection coefficient of the beach"),
}
# Of each run only: directions are not averaged.
ANGLES = {"direction": ("deg", "mean direction of travel, from x towards y"), "spread": ("deg", "circular spread")}
# Also of each run only, and in the last columns.
FURTHER = {name: (about.unit or "", about.label) for name, about in MEASURED.items() if about.of_each_run}
_OTHERS = {
    "run": ("", "file name without its extension"),
    "status": ("", "ok, warning, failed or rejected"),
    "reason": ("", "why the run failed or was rejected, or why a value is missing"),
    "warnings": ("", "warning codes"),
    "messages": ("", "full text of the warnings"),
    "file": ("", "path of the record, relative to the campaign's folder"),
    "result": ("", "path of the JSON result, relative to this folder"),
    "group": ("", "group in the campaign file; in the table of probes, the probe group"),
    "set_up": ("", "structure, depth, bed and current"),
    "kind": ("", "regular, irregular, burst, decay or forced"),
    "simulated": ("", "whether the run was simulated instead of measured"),
    "condition": ("", "number of the test condition, which is the same for all its repeats"),
    "outlier": ("", "whether the run is an outlier among its repeats"),
    "outliers": ("", "names of the repeats that are outliers"),
    "left_out": ("", "why the run is in no mean: copy or outlier; for a condition, the names of those runs"),
    "runs": ("", "names of the repeats"),
    "count": ("", "number of runs, without copies"),
    "doubtful": ("", "number of runs with warnings, among those in the means"),
    "kh": ("", "relative depth, by linear theory"),
    "depth": ("m", "water depth where celerity and wavelength were measured"),
    "target_period": ("s", "target wave period"),
    "target_height": ("m", "target wave height"),
    "achieved": ("", "incident height divided by the target height"),
    "repeatability": ("", "standard deviation between the aligned traces, divided by their root mean square"),
    "kr_theory": ("", "Kr by exact linear theory or the panel model; for a sea or a burst, over its spectrum"),
    "kt_theory": ("", "Kt by exact linear theory or the panel model; for a sea or a burst, over its spectrum"),
    "baselines": ("", "empty-flume runs used to correct this run"),
    "correction": ("", "how Kt was corrected, or why it was not"),
    "probe": ("", "name of the probe"),
    "x": ("m", "distance from the wavemaker"),
    "height": ("m", "mean wave height at the probe"),
    "hm0": ("m", "four times the standard deviation of the elevation"),
    "kd": ("", "wave height at the probe divided by the incident height"),
    "kd_corrected": ("", "Kd divided by the Kd in the empty flume"),
    "model": ("", "name of the theoretical model"),
    "quantity": ("", "name of the measured quantity"),
    "channel": ("", "name of the channel, or of a part of the result such as power"),
    "start": ("s", "start of the burst or window, on the record's clock"),
    "end": ("s", "end of the burst or window"),
    "value": ("", "measured value, in its unit"),
    "u95": ("", "half-width of the 95 % interval of the value"),
    "unit": ("", "unit of the value"),
    "theory": ("", "the value by theory"),
    "full_period": ("s", "period at full size"),
    "full_height": ("m", "incident height at full size"),
    "full_value": ("", "the value at full size, by Froude's law and in the sea's density"),
    "full_u95": ("", "half-width of the 95 % interval of the value at full size"),
    "in_range": ("", "number of runs within the model's range of validity"),
    "bias": ("", "mean of measured minus predicted, in the quantity's unit"),
    "rms_error": ("", "root mean square of measured minus predicted"),
}
_ENDINGS = {
    "_u95": "half-width of the 95 % interval of",
    "_scatter": "standard deviation over the repeats of",
    "_count": "number of repeats in the mean of",
}


def described(column: str) -> tuple[str, str] | None:
    """A column's unit and meaning; None for a label."""
    known = VALUES | ANGLES | FURTHER | _OTHERS
    for ending, words in _ENDINGS.items():
        if column.endswith(ending) and (name := column.removesuffix(ending)) in known:
            return known[name][0] * (ending != "_count"), f"{words} {name}"
    return known.get(column)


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


# The page has these, and the table in its file has all.
ON_THE_PAGE = ("rao", "phase", "natural_period", "damping_ratio", "added_mass", "damping", "absorbed", "capture_width")
ON_THE_PAGE += ("depth", "hm0", "tp", "direction", "speed", "kinetic_energy", "dissipation", "discharge", "drag")


def response_rows(run: Run, campaign: Campaign) -> list[Row]:
    """A row for each value. Full size is by Froude's law, and in the sea's density."""

    def full(value: float | None, unit: str | None) -> float | None:
        if value is None or not (unit and campaign.scale):
            return None
        return value * froude_factor(unit, campaign.scale, campaign.sea_density / run.set_up.density)

    period, height = run.wave("period"), run.wave("height")
    return [
        {"run": run.name, "file": run.listed.file, "status": run.status, "group": run.listed.group}
        | {"set_up": set_up_name(run.set_up), "condition": run.condition, "kind": run.entry.kind}
        | {"period": period, "kh": run.entry.kh, "incident_height": height, **vars(each)}
        | {"full_period": full(period, "s"), "full_height": full(height, "m")}
        | {"full_value": full(each.value, each.unit), "full_u95": full(each.u95, each.unit)}
        | {"simulated": run.entry.simulated}
        for each in run.entry.responses
        if run.status != REJECTED
    ]


def window_rows(run: Run) -> list[Row]:
    """A row for each value in each burst or window of a deployment."""
    return [
        {"run": run.name, "file": run.listed.file, "start": start, "end": end, "quantity": path}
        | {"value": value, "u95": u95, "unit": unit, "warnings": " ".join(codes), "simulated": run.entry.simulated}
        for start, end, values, codes in run.entry.windows
        for path, (value, u95, unit) in values.items()
        if run.status != REJECTED
    ]


def responses_table(rows: Sequence[Row], scale: float | None) -> TextTable:
    """The main values."""
    lines = []
    for row in (row for row in rows if row["quantity"] in ON_THE_PAGE and row["value"] is not None):
        unit, theory = (
            "" if row["unit"] == "1" else row["unit"],
            EMPTY_CELL if row["theory"] is None else f"{row['theory']:.4g}",
        )
        line = row["run"], row["channel"], row["quantity"].replace("_", " ").replace("rao", "RAO"), unit
        line += format_number(row["period"], 3), format_with_u95(row["value"], row["u95"]), theory
        lines.append(
            (*line, format_number(row["full_period"], 2), format_with_u95(row["full_value"], row["full_u95"]))
            if scale
            else line
        )
    header = ("Run", "Channel", "Quantity", "Unit", "T\ns", "Measured", "Theory")
    return TextTable(
        "Responses", header + (("T at full size\ns", f"At full size\n(1:{scale:g})") if scale else ()), lines, 4
    )
