"""The tables of a campaign, for its page, the terminal and a notebook."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby
from urllib.parse import quote

import numpy as np

from ....plumbing import format_count, join_names
from ....plumbing.notebook import notebook_html
from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ....plumbing.warning_codes import WARNING_CODES
from ...campaign.aggregation import Batch
from ...campaign.power_matrix import ABSORBED, CAPTURE_WIDTH, PowerMatrix, sea_value
from ...campaign.rows import AVERAGED, Row, describe_column
from ...campaign.runs import FAILED, OK, REJECTED, WARNING, CampaignRun
from ...campaign.series import setup_names
from ...campaign.variables import (
    LABEL,
    NOMINAL_HEIGHT,
    NOMINAL_PERIOD,
    CampaignValues,
    Condition,
    Scaling,
    Variable,
    with_structures,
)
from ...results.notices import needs_review
from ...results.sea import TARGET_TOLERANCE
from ...signal.uncertainty import format_with_u95
from .cells import (
    MILLIMETRES,
    DisplayUnit,
    LinkCell,
    StatusCell,
    client_unit,
    height_cell,
    label_of,
    tank_unit,
    yes_or_no,
)

_SHOWN_VALUES = ("period", "incident_height", "kr", "kt", "kt_corrected")
# In a model, the lengths whose names end like this are shown in millimetres.
_SMALL_LENGTHS = ("height", "_at_toe", "_significant", "_2pc", "_250", "_max", "maximum", "minimum", "amplitude", "std")
# A table of responses has at most this many columns of values, so that it fits on a printed page.
_MAX_VALUE_COLUMNS = 6
# A warning names this many of its runs.
_MAX_NAMED_RUNS = 6


def shown_unit(variable: Variable, scaling: Scaling | None = None) -> DisplayUnit:
    """Return the unit in which a variable is shown, in the model or at full scale."""
    if scaling or variable.unit == "m³/s/m":
        return client_unit(variable.unit)
    is_small = variable.quantity.endswith(_SMALL_LENGTHS) and not variable.name.startswith("structure.")
    return MILLIMETRES if variable.unit == "m" and is_small and variable.owner != LABEL else DisplayUnit(variable.unit)


def _heading(name: str) -> str:
    """Return the heading of a column of values, with each word on a line so that the column is narrow."""
    return tank_unit(name).heading(label_of(None, name).replace(" ", "\n"))


def _value_cell(name: str, value: float | None, u95: float | None) -> str:
    """Return a value in its unit for a tank. Without `u95`, and for a period, the value is given alone."""
    unit = tank_unit(name)
    if value is None or u95 is None or name == "period":
        return format_number(value, 1 if unit == MILLIMETRES else 3, unit.factor)
    return format_with_u95(value * unit.factor, u95 * unit.factor)


def _percent_cell(share: float | None) -> str:
    return EMPTY_CELL if share is None else f"{100 * share:.1f} %"


def batch_heading(runs: Sequence[Row], conditions: Sequence[Row]) -> str:
    """Return the numbers of runs and conditions, with no full stop."""
    prefix = "SIMULATED. " if any(row["simulated"] for row in runs) else ""
    return f"{prefix}{format_count(len(runs), 'run')} in {format_count(len(conditions), 'condition')}"


def status_counts(runs: Sequence[CampaignRun]) -> str:
    """Return how many runs have each status, such as `12 ok, 1 failed`."""
    counts = Counter(run.status for run in runs)
    return ", ".join(f"{counts[status]} {status}" for status in (OK, WARNING, FAILED, REJECTED) if counts[status])


def warning_codes(row: Row) -> list[str]:
    """Return those of the codes in a run's row that mean that the run should be checked."""
    return [code for code in row["warnings"].split() if needs_review(code)]


def distinguishing_labels(conditions: Sequence[Row]) -> list[str]:
    """Return the labels that differ between the conditions."""
    labels = [column for column in conditions[0] if not describe_column(column)] if conditions else []
    return [label for label in labels if len({row[label] for row in conditions}) > 1]


def _as_table(title: str, columns: Sequence[tuple[str, Sequence[str]]], words: int) -> TextTable:
    """Return a table of these headings and cells. A column of numbers in which no row has a value is left out."""
    kept = [*columns[:words], *(each for each in columns[words:] if set(each[1]) - {"", EMPTY_CELL})]
    header, cells_by_column = zip(*kept, strict=True)
    return TextTable(title, header, list(zip(*cells_by_column, strict=True)), words=words)


def _mean_columns(conditions: Sequence[Row], *, brief: bool) -> list[tuple[str, list[str]]]:
    """Return the columns of the main means. Theory's Kt is for the corrected Kt, where that was measured."""
    columns = [("Runs", [str(row["in_means"]) for row in conditions])]
    for name in _SHOWN_VALUES:
        cells = [_value_cell(name, row[name], None if brief else row[f"{name}_u95"]) for row in conditions]
        columns.append((_heading(name), cells))
    theory = [row["kt_theory" if row["kt_corrected"] is None else "kt_corrected_theory"] for row in conditions]
    return [*columns, ("Theory\nKt", [format_number(kt, 3) for kt in theory])]


def brief_conditions_table(conditions: Sequence[Row]) -> TextTable:
    """Return the means of each condition with no uncertainties, which fit into a terminal."""
    labels = distinguishing_labels(conditions)
    # A label may have the same name as another column, so the columns are pairs of a heading and its cells.
    columns = [("No.", [str(row["condition"]) for row in conditions])]
    setups = [row["group"] or row["set_up"] for row in conditions]
    if len(set(setups)) > 1:
        columns.append(("Set-up", setups))
    for label in labels:
        columns.append((label, [row[label] or "" for row in conditions]))
    words = len(columns)
    columns += _mean_columns(conditions, brief=True)
    columns.append(("Left out of\nthe means", [str(row["left_out_count"] or "") for row in conditions]))
    return _as_table("Conditions", columns, words)


def _naming_columns(values: CampaignValues, conditions: Sequence[Condition]) -> list[tuple[str, list[str]]]:
    """Return the columns with each condition's number and, if there are several set-ups, how its own differs."""
    names = setup_names(values)
    columns = [("No.", [str(each.number) for each in conditions])]
    return (
        [*columns, ("Set-up", [names[each] for each in conditions])]
        if len({names[each] for each in conditions}) > 1
        else columns
    )


def conditions_table(rows: Sequence[Row], values: CampaignValues) -> TextTable:
    """Return the means of each condition, with their uncertainties."""
    naming = _naming_columns(values, values.conditions)
    columns = [*naming, *_mean_columns(rows, brief=False)]
    columns.append(("Traces\ndiffer by", [_percent_cell(row["repeatability"]) for row in rows]))
    columns.append(("Left out of\nthe means", [row["left_out"].replace("), ", ")\n") for row in rows]))
    return _as_table("Conditions", columns, len(naming))


def value_text(condition: Condition, variable: Variable, scaling: Scaling | None = None) -> str:
    """Return a condition's value with its u95 and no unit, in the model or at full scale."""
    value = condition.values.get(variable.name)
    if not value:
        return EMPTY_CELL
    factor = shown_unit(variable, scaling).factor * (scaling.factor(variable.unit, condition.setup) if scaling else 1)
    if variable.quantity in ("period", "te"):
        return f"{factor * value.value:.3g}" if scaling else format_number(value.value, 3)
    text = format_with_u95(factor * value.value, factor * value.u95)
    return f"at least {text.split()[0]}" if variable.name in condition.lower_bounds else text


def _variable_heading(variable: Variable, scaling: Scaling | None) -> str:
    label = textwrap.fill(variable.label, 16)
    is_channel = variable.name.startswith(("channels.", "probes."))
    return shown_unit(variable, scaling).heading(f"{variable.owner}\n{label}" if is_channel else label)


def _in_page_widths(variables: Sequence[Variable]) -> list[list[Variable]]:
    """Return the variables in groups that fit across a page. Those of one channel stay together."""
    groups: list[list[Variable]] = []
    for _, members in groupby(variables, key=lambda variable: variable.owner):
        of_one_owner = list(members)
        if groups and len(groups[-1]) + len(of_one_owner) <= _MAX_VALUE_COLUMNS:
            groups[-1] += of_one_owner
        else:
            groups.append(of_one_owner)
    return groups


def values_tables(
    title: str, values: CampaignValues, variables: Sequence[Variable], scaling: Scaling | None = None
) -> list[TextTable]:
    """Return these values of each condition beside its waves, in as many tables as the width of a page calls for."""
    waves = [values.variables[name] for name in ("period", "incident_height") if name in values.variables]
    tables = []
    for index, shown in enumerate(_in_page_widths(variables)):
        conditions = with_structures([each for each in values.conditions if any(v.name in each.values for v in shown)])
        naming = _naming_columns(values, conditions)
        columns = list(naming)
        for variable in waves:
            cells = [value_text(each, variable, scaling).split(" ±")[0] for each in conditions]
            short = {"period": "T", "incident_height": "H"}[variable.name]
            short = {"T": "Tp", "H": "Hm0"}[short] if all(each.kind == "irregular" for each in conditions) else short
            columns.append((shown_unit(variable, scaling).heading(short), cells))
        for variable in shown:
            cells = [value_text(each, variable, scaling) for each in conditions]
            columns.append((_variable_heading(variable, scaling), cells))
        tables.append(_as_table("" if index else title, columns, len(naming)))
    return tables


def targets_table(targets: Sequence[Row]) -> TextTable:
    """Return the waves that each run achieved, beside those that were asked for."""

    def off_by(column: str) -> list[str]:
        return [EMPTY_CELL if row[column] is None else f"{format_number(row[column] - 1, 1, 100)} %" for row in targets]

    def heights(column: str) -> list[str]:
        return [height_cell(row[column], MILLIMETRES) for row in targets]

    def numbers(column: str, places: int) -> list[str]:
        return [format_number(row[column], places) for row in targets]

    height, period = ("Hm0", "Tp") if all(row["kind"] == "irregular" for row in targets) else ("H", "T")
    columns = [
        ("Run", [row["run"] for row in targets]),
        (f"Target\n{height}, mm", heights("target_height")),
        (f"{height}\nmm", heights("incident_height")),
        ("Off by", off_by("achieved")),
        (f"Target\n{period}, s", numbers("target_period", 3)),
        (f"{period}\ns", numbers("period", 3)),
        ("Off by", off_by("achieved_period")),
        ("Target\nγ", numbers("target_gamma", 1)),
        ("γ", numbers("gamma", 1)),
        ("Waves", numbers("waves", 0)),
        ("Hmax\nmm", heights("height_max")),
        (f"Within\n{100 * TARGET_TOLERANCE:g} %", [yes_or_no(row["on_target"]) for row in targets]),
    ]
    return _as_table("Target and achieved waves", columns, 1)


def power_tables(matrix: PowerMatrix, values: CampaignValues, scaling: Scaling | None) -> list[TextTable]:
    """Return the absorbed power and the capture width, with a row for each height and a column for each period."""

    def mean_text(seas: Sequence[Condition], name: str, unit: str) -> str:
        factor = scaling.factor(unit, seas[0].setup) if scaling else 1000 if unit == "m" else 1
        return f"{factor * np.mean([sea_value(sea, name) for sea in seas]):.3g}"

    columns = matrix.levels(NOMINAL_PERIOD)
    header = (f"Hm0, {'m' if scaling else 'mm'}", *(f"Te {mean_text(seas, 'te', 's')} s" for seas in columns.values()))
    tables = []
    for variable in (values.variables[ABSORBED], values.variables[CAPTURE_WIDTH]):
        rows = []
        for seas in matrix.levels(NOMINAL_HEIGHT).values():
            in_cells = ([sea for sea in seas if sea in of_period] for of_period in columns.values())
            cells = ["\n".join(value_text(sea, variable, scaling) for sea in cell) or EMPTY_CELL for cell in in_cells]
            rows.append((mean_text(seas, "hm0", "m"), *cells))
        title = f"{variable.label} ({shown_unit(variable, scaling).symbol}){' at full scale' if scaling else ''}"
        tables.append(TextTable(f"{title}: {matrix.name}" if matrix.name else title, header, rows))
    return tables


def crests_table(crests: Sequence[Row], values: CampaignValues) -> TextTable:
    """Return the crest of each condition that is highest at the first probe, with its scatter over the bursts."""

    def with_scatter(row: Row | None, name: str) -> str:
        if not row or row[name] is None:
            return EMPTY_CELL
        scatter = row[f"{name}_scatter"]
        return format_number(row[name], 3) + ("" if scatter is None else f" ({scatter:.3f})")

    tracks: dict[int, dict[int, dict[str, Row]]] = defaultdict(lambda: defaultdict(dict))
    for row in crests:
        tracks[row["condition"]][row["crest"]][row["probe"]] = row
    highest = [
        max(of_condition.values(), key=lambda track: (len(track), next(iter(track.values()))["height"] or 0))
        for of_condition in tracks.values()
    ]
    firsts, lasts = ([list(track.values())[end] for track in highest] for end in (0, -1))
    naming = _naming_columns(values, [values.conditions[number - 1] for number in tracks])
    columns = [*naming, ("T\ns", [format_number(row["period"], 3) for row in firsts])]
    columns.append(("Crest", [str(row["crest"]) for row in firsts]))
    for probe in dict.fromkeys(probe for track in highest for probe in list(track)[1:]):
        columns.append((f"H ratio\nat {probe}", [with_scatter(track.get(probe), "ratio") for track in highest]))
    columns.append(("Celerity\nm/s", [with_scatter(row, "celerity") for row in lasts]))
    columns.append(("Wavelength\nm", [with_scatter(row, "wavelength") for row in lasts]))
    return _as_table("The highest crest of the bursts", columns, len(naming))


def _what_runs_share(code: str, messages: Mapping[CampaignRun, str]) -> str:
    """Return the runs' one message. If their messages differ, return the code's general cause and the first of them."""
    first, message = next(iter(messages.items()))
    if len(set(messages.values())) == 1:
        return message
    general_cause = f"{WARNING_CODES[code].cause} " if code in WARNING_CODES else ""
    return f"{general_cause}In {first.name}: {message}"


def warnings_table(runs: Sequence[CampaignRun]) -> TextTable:
    """Return a row for each cause of a failure or a warning, with its runs and what it means."""
    by_cause: dict[str, dict[CampaignRun, str]] = defaultdict(dict)
    for run in runs:
        if run.status == FAILED:
            by_cause[FAILED][run] = run.summary.failed or ""
        for warning in run.warnings if run.has_result else ():
            if needs_review(warning.code):
                by_cause[warning.code].setdefault(run, warning.message)
    rows = []
    for cause, messages in sorted(by_cause.items(), key=lambda item: (item[0] != FAILED, -len(item[1]))):
        names = join_names((run.name for run in messages), _MAX_NAMED_RUNS)
        said = _what_runs_share(cause, messages)
        rows.append((cause, f"All {len(runs)} runs" if len(messages) == len(runs) > 1 else names, said))
    return TextTable("Warnings", ("Code", "Runs", "Cause and remedy"), rows, words=3)


def _warnings_cell(run: CampaignRun) -> str:
    """Return why a run has no result, or else its warning codes. The table of warnings explains those."""
    codes = dict.fromkeys(warning.code for warning in run.warnings if needs_review(warning.code))
    return run.listing.rejected or run.summary.failed or ", ".join(codes)


def _review_order(run: CampaignRun) -> tuple[int, bool]:
    return (FAILED, WARNING, REJECTED, OK).index(run.status), not run.outlier


def runs_table(runs: Sequence[CampaignRun], *, reports: bool) -> TextTable:
    """Return a row for each run, with those that need a look first. Each name links to the run's report or JSON."""
    name_counts = Counter(run.name for run in runs)
    extension = ".html" if reports else ".json"
    runs = sorted(runs, key=_review_order)

    def name_cell(run: CampaignRun) -> str:
        name = run.listing.file if name_counts[run.name] > 1 else run.name
        return LinkCell(name, quote(f"runs/{run.listing.slug}{extension}")) if run.has_result else name

    def value_cell(run: CampaignRun, quantity: str) -> str:
        measured = run.values.get(quantity)
        return _value_cell(quantity, measured.value, measured.u95) if measured else EMPTY_CELL

    statuses = [StatusCell(f"{run.status}, left out" if run.left_out else run.status, run.status) for run in runs]
    words = [("Run", [name_cell(run) for run in runs]), ("Status", statuses)]
    optional = {"Warnings": map(_warnings_cell, runs), "Reference": (run.summary.reference or "" for run in runs)}
    words += [(heading, listed) for heading, cells in optional.items() if any(listed := list(cells))]
    numbers = [("Condition", [str(run.condition or "") for run in runs])]
    numbers += [(_heading(name), [value_cell(run, name) for run in runs]) for name in _SHOWN_VALUES]
    return _as_table("Runs", [*words, *numbers], len(words))


def model_errors_table(models: Sequence[Row]) -> TextTable:
    """Return the bias and the RMS error of each model, over all the set-ups. The file models.csv has each by itself."""
    by_model = defaultdict(list)
    for row in models:
        by_model[row["quantity"], row["model"]].append(row)
    rows = []
    for quantity, model in sorted(by_model, key=lambda key: list(AVERAGED).index(key[0])):
        of_setups = by_model[quantity, model]
        counts = [row["count"] for row in of_setups]
        bias = np.average([row["bias"] for row in of_setups], weights=counts)
        rms_error = np.sqrt(np.average([row["rms_error"] ** 2 for row in of_setups], weights=counts))
        totals = (str(sum(row[column] for row in of_setups)) for column in ("count", "in_range", "doubtful"))
        label = tank_unit(quantity).heading(label_of(None, quantity), ", ")
        rows.append((label, model, *totals, f"{round(bias, 3) + 0.0:+.3f}", f"{rms_error:.3f}"))
    header = ("Quantity", "Model", "Runs", "In model's\nrange", "With\nwarnings", "Bias", "RMS\nerror")
    return TextTable("Comparison with theory", header, rows, words=2)


def batch_html(batch: Batch) -> str:
    """Return the conditions and the runs that need a look, as HTML for a notebook."""
    to_check = [
        (row["run"], row["status"], row["reason"] or ", ".join(warning_codes(row)))
        for row in batch.runs
        if row["status"] != OK
    ]
    tables = [
        brief_conditions_table(batch.conditions),
        TextTable("Runs to check", ("Run", "Status", "Why"), to_check, words=3),
    ]
    return notebook_html(f"{batch_heading(batch.runs, batch.conditions)}.", tables, batch.warnings)
