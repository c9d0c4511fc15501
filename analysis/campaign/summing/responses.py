"""What the channels gave in each run of a campaign, at the model's size and at full size."""

from collections.abc import Sequence

from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ....theory.waves.froude import froude_factor
from ...methods.uncertainty import format_with_u95
from ..listing.file import Campaign
from .runs import REJECTED, Run, set_up_name
from .tables import Row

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
