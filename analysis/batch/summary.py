"""What a campaign's runs say together, and writing it all out."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...plumbing import Notice
from ...plumbing.files.writing import write_file
from ...plumbing.json_documents import JSON_FORMAT
from ..campaign.baselines import correct_by_baselines
from ..campaign.campaign_file import Campaign
from ..campaign.conditions import conditions_of, counted_runs, judge_repeats
from ..campaign.discovery import CAMPAIGN_JSON
from ..campaign.labels import check_chosen
from ..campaign.repeatability import Snippet, repeatability
from ..campaign.rows import (
    Row,
    condition_row,
    label_columns,
    model_rows,
    probe_rows,
    response_rows,
    run_row,
    window_rows,
)
from ..campaign.runs import Run, run_of
from ..report.spreadsheets import Tables, column_rows, write_tables
from ..report.tables.campaign import Drawings, drawings_of, write_campaign_page, write_figures
from .jobs import Job, software
from .workers import Crew

# For each repeat of a condition: the time step and the probes of its traces, and their file.
_Kept = list[tuple[float, list[str], Path]]


def _kept_traces(repeats: Sequence[Run], jobs: Mapping[str, Job]) -> _Kept:
    own = [
        (*run.entry.snippet, jobs[run.listed.slug].cached(".npy")) for run in counted_runs(repeats) if run.entry.snippet
    ]
    return own if len(own) > 1 else []


def _finished(tables: Tables, kept: Sequence[_Kept], out: Path) -> Sequence[Row]:
    """Write the tables, once each condition has its repeatability; returns the conditions."""
    for row, own in zip(tables["conditions"], kept, strict=True):
        # One at a time, so that memory does not grow with the campaign.
        row["repeatability"] = repeatability(Snippet(step, probes, np.load(path)) for step, probes, path in own)
    write_tables(tables, out)
    return tables["conditions"]


def drawings_again(document: Mapping[str, Any], runs: Sequence[Run], chosen: tuple[str, ...] | None) -> Drawings:
    """The campaign's figures, whether or not its summary had to be written this time."""
    runs = [replace(run_of(run.listed, run.entry), regrouped=run.regrouped) for run in runs]
    conditions = conditions_of(runs, chosen)
    judge_repeats(conditions)
    correct_by_baselines(conditions)
    return drawings_of(document, [each[0].set_up for each in conditions], runs)


def write_summary(
    runs: Sequence[Run],
    jobs: Mapping[str, Job],
    campaign: Campaign,
    notices: Sequence[Notice],
    out: Path,
    figure_format: str,
    crew: Crew,
) -> dict[str, Any]:
    """Write the tables, the page and the figures; returns the campaign's document."""
    check_chosen(campaign.condition or (), (label for run in runs for label in run.labels))
    conditions, labels = conditions_of(runs, campaign.condition), label_columns(runs)
    judge_repeats(conditions)
    correct_by_baselines(conditions)
    tables = {
        "results": [run_row(run, labels) for run in runs],
        "conditions": [condition_row(each, labels, campaign.condition) for each in conditions],
        "probes": [row for run in runs for row in probe_rows(run)],
        "models": model_rows(runs),
        "responses": [row for run in runs for row in response_rows(run, campaign)],
        "windows": [row for run in runs for row in window_rows(run)],
    }
    tables["columns"] = column_rows(tables)
    document = {
        "format": JSON_FORMAT,
        "title": campaign.title,
        "software": software(),
        "simulated": any(run.entry.simulated for run in runs),
        "against": campaign.against,
        "labels": list(labels.values()),
        "warnings": [asdict(notice) for notice in notices],
        "runs": tables["results"],
        "conditions": tables["conditions"],
        "models": tables["models"],
        "scale": campaign.scale,
        "responses": tables["responses"],
    }
    finish_tables = crew.aside(partial(_finished, tables, [_kept_traces(each, jobs) for each in conditions], out))
    try:
        figures = write_figures(document, [each[0].set_up for each in conditions], runs, out, figure_format)
    finally:
        document["conditions"] = finish_tables()
    write_campaign_page(document, figures, out, reports=campaign.reports)
    write_file(out / CAMPAIGN_JSON, json.dumps(document, indent=1, allow_nan=False))
    return document
