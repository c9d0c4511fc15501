"""The tables of a campaign, for its page, the terminal and a notebook."""

from collections import Counter
from collections.abc import Sequence
from urllib.parse import quote

from ....plumbing import format_count
from ....plumbing.notebook import notebook_html
from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ...campaign.aggregation import Batch
from ...campaign.rows import Row, describe_column
from ...campaign.runs import FAILED, OK, REJECTED, WARNING, CampaignRun, describe_setup
from ...results.notices import needs_review
from ...signal.uncertainty import format_with_u95
from .cells import (
    MILLIMETRES,
    DetailsCell,
    LinkCell,
    StatusCell,
    height_cell,
    label_of,
    tank_unit,
    unit_symbol_of,
)

_SHOWN_VALUES = ("period", "incident_height", "kr", "kt", "kt_corrected")
# The page shows these responses. The file responses.csv has them all.
_SHOWN_RESPONSES = (
    "rao", "phase", "natural_period", "damping_ratio", "added_mass", "damping", "absorbed", "capture_width",
    "depth", "hm0", "tp", "direction", "speed", "kinetic_energy", "dissipation", "discharge", "drag",
    "peak_2pc", "peak_250",
)  # fmt: skip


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


def conditions_table(conditions: Sequence[Row], labels: Sequence[str] = (), *, brief: bool = False) -> TextTable:
    """Return the means of each condition. A `brief` table has no uncertainties, and fits into a terminal."""
    labels = [label for label in labels if conditions and label in conditions[0]]
    # A label may have the same name as another column, so the columns are pairs of a heading and its cells.
    columns = [
        ("No.", [str(row["condition"]) for row in conditions]),
        ("Set-up", [row["group"] or row["set_up"] for row in conditions]),
    ]
    for label in labels:
        columns.append((label, [row[label] or "" for row in conditions]))
    columns.append(("Runs", [str(row["in_means"]) for row in conditions]))
    for name in _SHOWN_VALUES:
        if any(row[name] is not None for row in conditions):
            cells = [_value_cell(name, row[name], None if brief else row[f"{name}_u95"]) for row in conditions]
            columns.append((_heading(name), cells))
    columns.append(("Theory\nKt", [format_number(row["kt_theory"], 3) for row in conditions]))
    if not brief:
        columns.append(("Kt\nscatter", [format_number(row["kt_scatter"], 4) for row in conditions]))
        columns.append(("Traces\ndiffer by", [_percent_cell(row["repeatability"]) for row in conditions]))
        if any(row["achieved"] for row in conditions):
            columns.append(("Height /\ntarget", [_percent_cell(row["achieved"]) for row in conditions]))
    if any(row["left_out"] for row in conditions):
        counts = [str(row["left_out_count"] or "") for row in conditions]
        names = [row["left_out"].replace("), ", ")\n") for row in conditions]
        columns.append(("Left out of\nthe means", counts if brief else names))
    header, cells_by_column = zip(*columns, strict=True)
    return TextTable("Conditions", header, list(zip(*cells_by_column, strict=True)), words=2 + len(labels))


def _warnings_cell(run: CampaignRun) -> str:
    """Return why a run has no result, or else its warning codes, which unfold into the messages."""
    if reason := run.listing.rejected or run.summary.failed:
        return reason
    codes = dict.fromkeys(warning.code for warning in run.warnings if needs_review(warning.code))
    return DetailsCell(", ".join(codes), [warning.message for warning in run.warnings]) if codes else ""


def _review_order(run: CampaignRun) -> tuple[int, bool]:
    return (FAILED, WARNING, REJECTED, OK).index(run.status), not run.outlier


def runs_table(runs: Sequence[CampaignRun], *, reports: bool) -> TextTable:
    """Return a row for each run, with those that need a look first. Each name links to the run's report or JSON."""
    name_counts = Counter(run.name for run in runs)
    extension = ".html" if reports else ".json"
    rows = []
    for run in sorted(runs, key=_review_order):
        name = run.listing.file if name_counts[run.name] > 1 else run.name
        if run.has_result:
            name = LinkCell(name, quote(f"runs/{run.listing.slug}{extension}"))
        status = StatusCell(f"{run.status}, left out" if run.left_out else run.status, run.status)
        setup = run.listing.group or (describe_setup(run.setup) if run.summary.setup else "")
        values = []
        for quantity in _SHOWN_VALUES:
            measured = run.values.get(quantity)
            values.append(_value_cell(quantity, measured.value, measured.u95) if measured else EMPTY_CELL)
        rows.append((name, status, setup, str(run.condition or ""), _warnings_cell(run), *values))
    header = ("Run", "Status", "Set-up", "Condition", "Warnings", *map(_heading, _SHOWN_VALUES))
    return TextTable("Runs", header, rows, words=5)


def design_waves_table(runs: Sequence[Row]) -> TextTable:
    """Return the single incident waves and the discharge of each sea that has them."""
    heights = {"incident_height": "Hm0", "height_significant": "H1/3", "height_2pc": "H2%", "height_max": "Hmax"}
    header = ("Run", "Tm-1,0\ns", *map(MILLIMETRES.heading, heights.values()), "Discharge\nl/s/m")
    rows = []
    for run in runs:
        if run["height_significant"] is not None:
            cells = [height_cell(run[column], MILLIMETRES) for column in heights]
            discharge = EMPTY_CELL if run["discharge"] is None else f"{1000 * run['discharge']:.3g}"
            rows.append((run["run"], format_number(run["te"], 3), *cells, discharge))
    return TextTable("Incident waves", header, rows)


def extremes_table(extremes: Sequence[Row], scale: float | None) -> TextTable:
    """Return the extremes above the static level, from the pooled seeds of each sea state."""
    header = ("Condition", "Channel", "Quantity", "Unit", "Seeds", "Waves", "In the model")
    if scale:
        header += (f"At full size\n(1:{scale:g})",)
    rows = []
    for extreme in extremes:
        if extreme["value"] is None:
            continue
        row = (
            str(extreme["condition"]),
            extreme["channel"],
            label_of(None, extreme["quantity"]),
            unit_symbol_of(extreme["unit"]),
            str(extreme["seeds"]),
            str(extreme["waves"]),
            format_with_u95(extreme["value"], extreme["u95"]),
        )
        if scale:
            row += (format_with_u95(extreme["full_value"], extreme["full_u95"]),)
        rows.append(row)
    return TextTable("Extremes above the static level", header, rows, words=4)


def responses_table(responses: Sequence[Row], scale: float | None) -> TextTable:
    """Return the main responses of each run. With a `scale`, they are also given at full size."""
    header = ("Run", "Channel", "Quantity", "Unit", _heading("period"), "Measured", "Theory")
    if scale:
        header += ("Period at\nfull size\ns", f"At full size\n(1:{scale:g})")
    rows = []
    for response in responses:
        if response["quantity"] not in _SHOWN_RESPONSES or response["value"] is None:
            continue
        row = (
            response["run"],
            response["channel"],
            label_of(None, response["quantity"]),
            unit_symbol_of(response["unit"]),
            format_number(response["period"], 3),
            format_with_u95(response["value"], response["u95"]),
            EMPTY_CELL if response["theory"] is None else f"{response['theory']:.4g}",
        )
        if scale:
            at_full_size = format_with_u95(response["full_value"], response["full_u95"])
            row += (format_number(response["full_period"], 2), at_full_size)
        rows.append(row)
    return TextTable("Responses", header, rows, words=4)


def model_errors_table(models: Sequence[Row]) -> TextTable:
    """Return the bias and the RMS error of each model."""
    rows = [
        (
            model["set_up"],
            tank_unit(model["quantity"]).heading(label_of(None, model["quantity"]), ", "),
            model["model"],
            str(model["count"]),
            str(model["in_range"]),
            str(model["doubtful"]),
            f"{model['bias']:+.3f}",
            f"{model['rms_error']:.3f}",
        )
        for model in models
    ]
    header = ("Set-up", "Quantity", "Model", "Runs", "In model's\nrange", "With\nwarnings", "Bias", "RMS\nerror")
    return TextTable("Models", header, rows, words=3)


def batch_html(batch: Batch) -> str:
    """Return the conditions and the runs that need a look, as HTML for a notebook."""
    to_check = [
        (row["run"], row["status"], row["reason"] or ", ".join(warning_codes(row)))
        for row in batch.runs
        if row["status"] != OK
    ]
    tables = [
        conditions_table(batch.conditions, distinguishing_labels(batch.conditions), brief=True),
        TextTable("Runs to check", ("Run", "Status", "Why"), to_check, words=3),
    ]
    return notebook_html(f"{batch_heading(batch.runs, batch.conditions)}.", tables, batch.warnings)
