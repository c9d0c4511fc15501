"""A campaign as rows of plain values in SI units, and the unit and meaning of each column."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...plumbing.text_table import unique_names
from ...theory.waves.froude import froude_factor
from ..prediction import full_model_name
from ..results.focus import FocusResult
from ..results.quantities import quantities_of
from ..results.result import MEASURED
from ..results.sea import IncidentWaves
from ..signal.uncertainty import Measured
from .campaign_file import Campaign
from .conditions import Repeats, counted_runs, mean_over_runs, scatter
from .labels import defines_condition, target_of
from .quantities import CAMPAIGN_QUANTITIES
from .runs import COPY, WARNING, CampaignRun, describe_setup

Row = dict[str, Any]

# A file is written for each of these tables only if it has rows.
OPTIONAL_TABLES = ("targets", "crests", "rao_curves", "power_matrix", "annual_energy")

_QUANTITIES = {**MEASURED, **CAMPAIGN_QUANTITIES}
# These values are averaged over the repeats. Each is given with its meaning.
AVERAGED = {
    "period": "period; Tp for irregular waves",
    "celerity": "celerity",
    "wavelength": "wavelength",
    "incident_height": "incident height; Hm0 for irregular waves",
    "kr": "reflection coefficient",
    "kt": "transmission coefficient",
    "kt_corrected": "Kt divided by the transmission of the empty flume",
    "loss": "fraction of the energy that is lost",
    "beach_reflection": "reflection coefficient of the beach",
}
# These values are given for each run only.
_ANGLES = {"direction": "mean direction of travel, from x towards y", "spread": "circular spread"}
_PER_RUN = {name: quantity.label for name, quantity in MEASURED.items() if quantity.of_each_run}
_INCIDENT_WAVES = quantities_of(IncidentWaves)
# Each channel that has one of these values gets a column for it, such as `channels.wall_force.peak_250`.
_CHANNEL_COLUMNS = ("maximum", "minimum", "peak_2pc", "peak_250", "equivalent_range")
_FOCUS_COLUMNS = {f"focus.{name}": (each.unit or "", each.label) for name, each in quantities_of(FocusResult).items()}
# Each other column has this unit and meaning.
_OTHER_COLUMNS = {
    **_FOCUS_COLUMNS,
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
    "seeds": ("", "number of runs with different waves, whose peaks are pooled"),
    "waves": ("", "number of waves in those runs"),
    "in_means": ("", "number of runs that count in the means"),
    "left_out_count": ("", "number of copies and outliers that are left out of the means"),
    "doubtful": ("", "number of runs with warnings, among those in the means"),
    "te": ("s", "spectral period Tm-1,0 of the incident sea"),
    "discharge": ("m³/s/m", "mean overtopping discharge"),
    "kh": ("", "relative depth, by linear theory"),
    "depth": ("m", "water depth where celerity and wavelength were measured"),
    "target_period": ("s", "target wave period"),
    "target_height": ("m", "target wave height"),
    "achieved": ("", "incident height divided by the target height"),
    "repeatability": ("", "standard deviation between the aligned traces, divided by their root mean square"),
    "kr_theory": ("", "Kr by exact linear theory or the panel model; for a sea or a burst, over its spectrum"),
    "kt_theory": ("", "Kt by exact linear theory or the panel model; for a sea or a burst, over its spectrum"),
    "kt_corrected_theory": ("", "the same Kt without the damping by the flume's walls and bed"),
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
    "lower_bound": ("", "whether the sensor saturated, so that the value is only a lower bound"),
    "theory": ("", "the value by theory"),
    "full_period": ("s", "period at full size"),
    "full_height": ("m", "incident height at full size"),
    "full_value": ("", "the value at full size, by Froude's law and in the sea's density"),
    "full_u95": ("", "half-width of the 95 % interval of the value at full size"),
    "in_range": ("", "number of runs within the model's range of validity"),
    "bias": ("", "mean of measured minus predicted, in the quantity's unit"),
    "rms_error": ("", "root mean square of measured minus predicted"),
    "reference": ("", "run without the model that gave the undisturbed wave"),
    "frequency": ("Hz", "frequency of the waves"),
    "rao": ("", "response to a metre of wave amplitude, in its unit"),
    "phase": ("deg", "lead of the response over the incident wave"),
    "coherence": ("", "share of the channel's variance that follows the incident wave"),
    "tp": ("s", "peak period of the sea"),
    "gamma": ("", "peak enhancement factor of the JONSWAP spectrum that fits best"),
    "target_gamma": ("", "peak enhancement factor that was asked for"),
    "achieved_period": ("", "period divided by the target period"),
    "misfit": ("", "integral of the difference between the measured and the target spectrum, divided by m0"),
    "on_target": ("", "whether the height and the period are both within 5 % of their targets"),
    "crest": ("", "number of the crest, from the front of the burst"),
    "bursts": ("", "number of bursts in which the crest was tracked to this probe"),
    "ratio": ("", "height of the crest's wave at this probe, divided by that at the first probe"),
    "doubts": ("", "reasons not to trust the crest, in most of the bursts"),
    "absorbed": ("W", "mean absorbed power"),
    "capture_width": ("m", "absorbed power divided by the incident energy flux for a metre of crest"),
    "full_hm0": ("m", "Hm0 at full scale"),
    "full_te": ("s", "Tm-1,0 at full scale"),
    "full_absorbed": ("W", "mean absorbed power at full scale"),
    "full_capture_width": ("m", "capture width at full scale"),
    "mean_power": ("W", "mean power at full scale over a year, from the sea states that the tests cover"),
    "annual_energy": ("J", "energy absorbed at full scale in a year, from the sea states that the tests cover"),
    "time_covered": ("", "share of the year that has sea states which the tests cover"),
    "energy_covered": ("", "share of the scatter table's Hm0² T that is in those sea states"),
}
_SUFFIXES = {
    "_u95": "half-width of the 95 % interval of",
    "_scatter": "standard deviation over the repeats of",
    "_count": "number of repeats in the mean of",
}


class ColumnInfo(NamedTuple):
    """The unit of a column, which is empty for text and for a ratio, and its meaning."""

    unit: str
    meaning: str


def describe_column(column: str) -> ColumnInfo | None:
    """Return the unit and the meaning of a column, or None if it is one of the user's labels."""
    if column in _OTHER_COLUMNS:
        return ColumnInfo(*_OTHER_COLUMNS[column])
    if meaning := (AVERAGED | _ANGLES | _PER_RUN).get(column):
        return ColumnInfo(_QUANTITIES[column].unit or "", meaning)
    if quantity := _INCIDENT_WAVES.get(column):
        return ColumnInfo(quantity.unit or "", f"{quantity.label}, at the first upstream probe")
    channel, _, name = column.removeprefix("channels.").rpartition(".")
    if column.startswith("channels.") and name in _CHANNEL_COLUMNS:
        return ColumnInfo("", f"{name} of the channel {channel}, in the SI unit that responses.csv gives")
    for suffix, words in _SUFFIXES.items():
        name = column.removesuffix(suffix)
        if name != column and (info := describe_column(name)):
            return ColumnInfo("" if suffix == "_count" else info.unit, f"{words} {name}")
    return None


def column_units(columns: Iterable[str]) -> dict[str, str]:
    """Return the unit of each of these columns that has one."""
    return {column: info.unit for column in columns if (info := describe_column(column)) and info.unit}


def column_rows(tables: Mapping[str, Sequence[Row]]) -> list[Row]:
    """Return a row with the unit and the meaning of each column of these tables."""
    columns = dict.fromkeys(column for rows in tables.values() if rows for column in rows[0])
    of_a_label = ColumnInfo("", "a label of the run")
    return [{"column": column, **(describe_column(column) or of_a_label)._asdict()} for column in columns]


def label_columns(runs: Sequence[CampaignRun]) -> dict[str, str]:
    """Return the column for each label. It has the label's name, with `label` in front if that name is taken."""
    labels = list(dict.fromkeys(label for run in runs for label in run.labels if not target_of(label)))
    columns = unique_names(f"label {label}" if describe_column(label.casefold()) else label for label in labels)
    return dict(zip(labels, columns, strict=True))


def value_and_u95(name: str, measured: Measured | None) -> Row:
    """Return the two columns of a measured value."""
    return {name: measured and measured.value, f"{name}_u95": measured and measured.u95}


def _mean_of_known(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None


def _common_columns(runs: Sequence[CampaignRun], height: float | None) -> Row:
    """Return the columns that a run and a condition both have. `height` is the measured incident height (m)."""
    summary = runs[0].summary
    targets = runs[0].targets
    full_models = [run.summary.models.get(full_model_name(run.summary.models)) for run in runs]
    predictions = [model.predicted for model in full_models if model]
    return {
        "group": runs[0].listing.group,
        "set_up": describe_setup(summary.setup) if summary.setup else None,
        "kind": summary.kind,
        "simulated": summary.simulated,
        "depth": summary.depth,
        "kh": _mean_of_known(run.summary.kh for run in runs),
        "target_period": targets.get("period"),
        "target_height": targets.get("height"),
        "achieved": height / targets["height"] if height and "height" in targets else None,
        "kr_theory": _mean_of_known(predicted.get("kr") for predicted in predictions),
        "kt_theory": _mean_of_known(predicted.get("kt") for predicted in predictions),
        "kt_corrected_theory": _mean_of_known(model.without_damping for model in full_models if model),
    }


def _design_values(run: CampaignRun) -> dict[str, Measured]:
    """Return the run's single waves, discharge and extreme loads, by their columns."""
    values = dict(run.summary.incident_waves)
    for response in run.summary.responses:
        if response.value and (response.channel, response.quantity) == ("overtopping", "discharge"):
            values["discharge"] = response.value
        elif response.value and (column := f"{response.channel}.{response.quantity}") in _FOCUS_COLUMNS:
            values[column] = response.value
        elif response.value and response.quantity in _CHANNEL_COLUMNS:
            values[f"channels.{response.channel}.{response.quantity}"] = response.value
    return values


def design_columns(runs: Sequence[CampaignRun]) -> list[str]:
    """Return the columns of single waves and of the discharge, and those of the channels that any run has."""
    always = [*_INCIDENT_WAVES, "discharge"]
    return list(dict.fromkeys([*always, *(column for run in runs for column in _design_values(run))]))


def run_row(run: CampaignRun, labels: Mapping[str, str], design: Sequence[str]) -> Row:
    """Return the row of a run. `labels` gives the column of each label, and `design` has the `design_columns`."""
    row: Row = {"run": run.name, "status": run.status}
    row |= dict.fromkeys(AVERAGED)  # This puts all the values before their uncertainties.
    for name in AVERAGED:
        row |= value_and_u95(name, run.values.get(name))
    row |= _common_columns([run], run.wave("height"))
    for name in _ANGLES:
        row |= value_and_u95(name, run.values.get(name))
    row |= {
        "condition": run.condition,
        "outlier": run.outlier,
        **{column: run.labels.get(label) for label, column in labels.items()},
        "file": run.listing.file,
        "result": f"runs/{run.listing.slug}.json" if run.has_result else None,
        "baselines": " ".join(run.baselines),
        "correction": run.correction,
        "reason": run.listing.rejected or run.summary.failed,
        "warnings": " ".join(dict.fromkeys(warning.code for warning in run.warnings)),
        "messages": " | ".join(warning.message for warning in run.warnings),
    }
    for name in _PER_RUN:
        row |= value_and_u95(name, run.values.get(name))
    row["left_out"] = run.left_out
    row["te"] = run.summary.sea.te if run.summary.sea else None
    design_values = _design_values(run)
    for column in design:
        row |= value_and_u95(column, design_values.get(column))
    row["reference"] = run.summary.reference
    return row


def condition_row(repeats: Repeats, labels: Mapping[str, str], condition_labels: tuple[str, ...] | None) -> Row:
    """Return the means over the repeats. `repeatability` needs their traces, so the caller fills it in."""
    counted = counted_runs(repeats)
    means: Row = {}
    for name in AVERAGED:
        values = [run.values[name] for run in counted if name in run.values]
        means |= value_and_u95(name, mean_over_runs(values) if values else None)
        means[f"{name}_scatter"] = scatter(values)
        means[f"{name}_count"] = len(values) or None
    return {
        "condition": counted[0].condition,
        "count": sum(run.left_out != COPY for run in repeats),
        **_common_columns(counted, means["incident_height"]),
        **condition_columns(repeats, labels, condition_labels),
        **means,
        "repeatability": None,
        "doubtful": sum(run.status == WARNING for run in counted),
        "outliers": " ".join(run.listing.slug for run in repeats if run.outlier),
        "runs": " ".join(run.listing.slug for run in repeats),
        "left_out": ", ".join(f"{run.listing.slug} ({run.left_out})" for run in repeats if run.left_out),
        "in_means": len(counted),
        "left_out_count": len(repeats) - len(counted),
    }


def probe_rows(run: CampaignRun) -> list[Row]:
    """Return a row for each probe, with its Kd as measured and as corrected."""
    return [
        {
            "run": run.name,
            "file": run.listing.file,
            "probe": name,
            "x": probe.x,
            "group": probe.group,
            "height": probe.height,
            "hm0": probe.hm0,
            **value_and_u95("kd", probe.kd),
            **value_and_u95("kd_corrected", run.corrected_kd.get(name)),
            "simulated": run.summary.simulated,
        }
        for name, probe in run.summary.probes.items()
    ]


class _ModelError(NamedTuple):
    """One run's measured value minus a model's prediction."""

    difference: float
    in_range: bool
    has_warnings: bool


def model_rows(runs: Sequence[CampaignRun]) -> list[Row]:
    """Return the bias and the RMS error of each model in each set-up. An empty flume tests only linear dispersion."""
    by_setup: dict[str, dict[tuple[str, str], list[_ModelError]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        if not run.condition or run.left_out:
            continue
        has_obstacle = run.setup.structure or run.setup.bed
        for name, model in run.summary.models.items():
            for quantity, measured in run.values.items():
                predicted = model.without_damping if quantity == "kt_corrected" else model.predicted.get(quantity)
                if predicted is not None and (has_obstacle or name == "linear"):
                    error = _ModelError(measured.value - predicted, model.valid, run.status == WARNING)
                    by_setup[describe_setup(run.setup)][quantity, name].append(error)
    rows = []
    for setup, by_model in by_setup.items():
        for quantity, name in sorted(by_model, key=lambda key: (list(AVERAGED).index(key[0]), key[1])):
            errors = by_model[quantity, name]
            differences = np.array([error.difference for error in errors])
            row = {
                "set_up": setup,
                "quantity": quantity,
                "model": name,
                "count": len(errors),
                "in_range": sum(error.in_range for error in errors),
                "doubtful": sum(error.has_warnings for error in errors),
                "bias": float(differences.mean()),
                "rms_error": float(np.sqrt(np.mean(differences**2))),
            }
            rows.append(row)
    return rows


def response_rows(run: CampaignRun, campaign: Campaign) -> list[Row]:
    """Return a row for each value of the channels. Full size is by Froude's law, and in the density of the sea."""

    def at_full_size(value: float | None, unit: str | None) -> float | None:
        if value is None or not (unit and campaign.scale):
            return None
        return value * froude_factor(unit, campaign.scale, campaign.sea_density / run.setup.density)

    rows = []
    for response in run.summary.responses:
        value = response.value.value if response.value else None
        u95 = response.value.u95 if response.value else None
        unit = response.value.unit if response.value else None
        row = {
            "run": run.name,
            "file": run.listing.file,
            "status": run.status,
            "group": run.listing.group,
            "set_up": describe_setup(run.setup),
            "condition": run.condition,
            "kind": run.summary.kind,
            "period": run.wave("period"),
            "kh": run.summary.kh,
            "incident_height": run.wave("height"),
            "channel": response.channel,
            "quantity": response.quantity,
            "value": value,
            "u95": u95,
            "unit": unit,
            "theory": response.theory,
            "reason": response.reason,
            "full_period": at_full_size(run.wave("period"), "s"),
            "full_height": at_full_size(run.wave("height"), "m"),
            "full_value": at_full_size(value, unit),
            "full_u95": at_full_size(u95, unit),
            "simulated": run.summary.simulated,
            "lower_bound": response.is_lower_bound,
        }
        rows.append(row)
    return rows


def rao_curve_rows(run: CampaignRun) -> list[Row]:
    """Return a row for each channel and each frequency of a sea or a burst."""
    about = {"run": run.name, "file": run.listing.file, "condition": run.condition}
    return [about | row | {"simulated": run.summary.simulated} for row in run.summary.rao_curves]


def condition_columns(repeats: Repeats, labels: Mapping[str, str], condition_labels: tuple[str, ...] | None) -> Row:
    """Return the columns that say which condition a row is about."""
    run = counted_runs(repeats)[0]
    defining_labels = [label for label in sorted(labels) if defines_condition(label, condition_labels)]
    about = {"condition": run.condition, "group": run.listing.group, "set_up": describe_setup(run.setup)}
    return about | {labels[label]: run.labels.get(label) for label in defining_labels}


def window_rows(run: CampaignRun) -> list[Row]:
    """Return a row for each value in each burst or window of a long deployment."""
    return [
        {
            "run": run.name,
            "file": run.listing.file,
            "start": window.start,
            "end": window.end,
            "quantity": path,
            "value": measured.value,
            "u95": measured.u95,
            "unit": measured.unit,
            "warnings": " ".join(window.warnings),
            "simulated": run.summary.simulated,
        }
        for window in run.summary.windows
        for path, measured in window.values.items()
    ]
