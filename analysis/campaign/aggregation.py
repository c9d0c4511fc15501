"""What the runs of a campaign give together, and the `Batch` that the user gets."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...plumbing import Notice
from ...plumbing.json_documents import NOT_IN_JSON
from ...plumbing.notebook import make_data_frame, select_table
from .baselines import correct_by_baselines
from .campaign_file import Campaign
from .conditions import Repeats, check_repeats, group_into_conditions
from .crests import crest_rows
from .extremes import extreme_rows
from .labels import check_condition_labels
from .power_matrix import annual_energy_row, power_matrices, power_rows
from .rows import (
    OPTIONAL_TABLES,
    Row,
    column_rows,
    column_units,
    condition_columns,
    condition_row,
    design_columns,
    label_columns,
    model_rows,
    probe_rows,
    rao_curve_rows,
    response_rows,
    run_row,
    window_rows,
)
from .runs import CampaignRun
from .scatter_table import ScatterTable
from .series import figure_notices
from .targets import target_row
from .variables import CampaignValues, Scaling, campaign_values

BATCH_TABLES = ("runs", "conditions", "models", "responses", "extremes", *OPTIONAL_TABLES)


@dataclass(frozen=True)
class AggregatedCampaign:
    """A campaign after the search for repeats and baselines.

    `labels` are the columns that hold the user's labels. `tables` has the rows of each table by the name of its file.
    The table `results` has a row for each of the `runs`, and `conditions` has one for each of the `conditions`.
    `values` has all that was set and measured in each condition, for the figures. `scatter` is the site's.
    """

    campaign: Campaign
    runs: list[CampaignRun]
    conditions: list[Repeats]
    labels: list[str]
    tables: dict[str, list[Row]]
    values: CampaignValues
    scatter: ScatterTable | None
    warnings: list[Notice]

    @property
    def simulated(self) -> bool:
        """Whether any run is simulated."""
        return any(run.summary.simulated for run in self.runs)


def aggregate(
    campaign: Campaign, analysed_runs: Sequence[CampaignRun], scatter: ScatterTable | None = None
) -> AggregatedCampaign:
    """Find the repeats, outliers and baselines, and make the tables. The runs that are given are not changed."""
    runs = [
        replace(run, values=dict(run.values), warnings=list(run.warnings), corrected_kd={}) for run in analysed_runs
    ]
    check_condition_labels(campaign.condition or (), (label for run in runs for label in run.labels))
    conditions = group_into_conditions(runs, campaign.condition)
    check_repeats(conditions)
    correct_by_baselines(conditions)
    labels = label_columns(runs)
    design = design_columns(runs)
    extremes = [row for repeats in conditions for row in extreme_rows(repeats, campaign)]
    values = campaign_values(conditions, campaign.condition, extremes)
    about = [condition_columns(repeats, labels, campaign.condition) for repeats in conditions]
    scaling = Scaling.of(campaign)
    matrices = power_matrices(values)
    tables = {
        "results": [run_row(run, labels, design) for run in runs],
        "conditions": [condition_row(repeats, labels, campaign.condition) for repeats in conditions],
        "probes": [row for run in runs for row in probe_rows(run)],
        "models": model_rows(runs),
        "responses": [row for run in runs for row in response_rows(run, campaign)],
        "extremes": extremes,
        "windows": [row for run in runs for row in window_rows(run)],
        "targets": [row for run in runs if (row := target_row(run))],
        "crests": [
            columns | row for columns, repeats in zip(about, conditions, strict=True) for row in crest_rows(repeats)
        ],
        "rao_curves": [row for run in runs for row in rao_curve_rows(run)],
        "power_matrix": [about[row["condition"] - 1] | row for each in matrices for row in power_rows(each, scaling)],
        "annual_energy": [annual_energy_row(each, scatter, scaling) for each in matrices]
        if scatter and scaling
        else [],
    }
    tables["columns"] = column_rows(tables)
    notices = figure_notices(values, campaign.figure)
    if scatter and not matrices:
        message = "The scatter table is not used, because no irregular sea has given an absorbed power."
        notices.append(Notice("setting_unused", message))
    return AggregatedCampaign(campaign, runs, conditions, list(labels.values()), tables, values, scatter, notices)


@dataclass(frozen=True)
class Batch:
    """The results of a campaign, as `run_campaign` returns them.

    Each table is a list of rows, and each row is a dict in SI units. The file `columns.csv` in the results gives the
    unit and the meaning of every key.

    Attributes
    ----------
    out : Path
        The folder that the results were written to.
    analysed : int
        The number of runs that had to be analysed this time. The others had not changed since the last batch.
    warnings : tuple of Notice
        Warnings on the campaign as a whole. Each run has its own warnings in its row.
    runs : list of dict
        A row for each run, with its `status` and its values.
    conditions : list of dict
        A row for each test condition, with the means over its repeats.
    models : list of dict
        The bias and the RMS error of each theoretical model in each set-up.
    responses : list of dict
        A row for each value of each channel in each run.
    extremes : list of dict
        A row for each extreme value of each channel in each sea state, from the peaks of all its seeds.
    targets : list of dict
        A row for each run that has a target wave, with what was achieved.
    crests : list of dict
        A row for each crest of the bursts at each probe, with the means over the repeats of a condition.
    rao_curves : list of dict
        A row for each channel and frequency in each sea or burst.
    power_matrix, annual_energy : list of dict
        A row for each sea state with an absorbed power, and one for each set-up with its energy in a year.

    Examples
    --------
    >>> batch = run_campaign(".", "results")
    >>> [(row["run"], round(row["period"], 2)) for row in batch.runs]
    [('run', 1.2)]
    """

    out: Path
    analysed: int
    warnings: tuple[Notice, ...]
    runs: list[Row] = field(repr=False)
    conditions: list[Row] = field(repr=False)
    models: list[Row] = field(repr=False)
    responses: list[Row] = field(repr=False)
    extremes: list[Row] = field(repr=False)
    targets: list[Row] = field(repr=False)
    crests: list[Row] = field(repr=False)
    rao_curves: list[Row] = field(repr=False)
    power_matrix: list[Row] = field(repr=False)
    annual_energy: list[Row] = field(repr=False)
    # The figures are drawn from these three.
    campaign: Campaign = field(repr=False, compare=False, metadata=NOT_IN_JSON)
    campaign_runs: Sequence[CampaignRun] = field(repr=False, compare=False, metadata=NOT_IN_JSON)
    scatter: ScatterTable | None = field(repr=False, compare=False, metadata=NOT_IN_JSON)

    def to_pandas(self, table: str = "runs") -> Any:
        """Return one of the tables as a data frame.

        Parameters
        ----------
        table : str
            The name of the table, such as "runs", "conditions" or "crests".

        Returns
        -------
        pandas.DataFrame
            The table, with the units of its columns in `attrs["units"]`.
        """
        rows = select_table({name: getattr(self, name) for name in BATCH_TABLES}, table)
        return make_data_frame(rows, column_units(rows[0] if rows else ()))

    def _repr_html_(self) -> str:
        from ..report.tables.campaign import batch_html

        return batch_html(self)
