"""Writing the summary of a campaign: its tables, its figures, its page and its JSON document."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...plumbing import Notice
from ...plumbing.files.writing import write_file
from ...plumbing.json_documents import JSON_FORMAT, to_jsonable
from ...plumbing.system.worker_processes import WorkerPool
from ..campaign.aggregation import AggregatedCampaign
from ..campaign.conditions import Repeats, counted_runs
from ..campaign.discovery import CAMPAIGN_JSON
from ..campaign.extremes import repeats_of_one_seed
from ..campaign.repeatability import TraceExcerpt, repeatability
from ..campaign.rows import OPTIONAL_TABLES, Row
from ..campaign.run_summary import ExcerptFile
from ..report.campaign_page import write_campaign_page
from ..report.spreadsheets import write_tables
from ..report.web_page import RenderedFigures
from .jobs import RunJob, software_version
from .results_folder import note_figures

if TYPE_CHECKING:
    from ..report.figures.style import Drawings

_ExcerptFiles = dict[Path, ExcerptFile]


def _excerpt_files(repeats: Repeats, jobs: Mapping[str, RunJob]) -> _ExcerptFiles:
    """Return the stored traces of the repeats that count, if there are enough to compare."""
    files = {
        jobs[run.listing.slug].cache_path(".npy"): run.summary.excerpt
        for run in repeats_of_one_seed(counted_runs(repeats))
        if run.summary.excerpt
    }
    return files if len(files) > 1 else {}


def _finish_tables(tables: Mapping[str, list[Row]], excerpt_files: Sequence[_ExcerptFiles], out: Path) -> list[Row]:
    """Add the repeatability to each condition, write all the tables, and return the rows of the conditions."""
    for row, files in zip(tables["conditions"], excerpt_files, strict=True):
        excerpts = (TraceExcerpt(file.step, file.probes, np.load(path)) for path, file in files.items())
        row["repeatability"] = repeatability(excerpts)
    write_tables(tables, out)
    return tables["conditions"]


def write_campaign_figures(drawings: "Drawings", simulated: bool, out: Path, format: str) -> RenderedFigures:
    """Save the campaign's figures in this format, and return them as SVG for the page."""
    from ..report.figures.style import render_all

    note_figures(out, drawings)
    for_page = render_all(drawings, "svg", simulated)
    for_files = for_page if format == "svg" else render_all(drawings, format, simulated)
    for name, (_, content) in for_files.items():
        write_file(out / "figures" / f"{name}.{format}", content)
    return for_page


def write_summary(
    aggregated: AggregatedCampaign,
    logo: str | None,
    jobs: Mapping[str, RunJob],
    notices: Sequence[Notice],
    out: Path,
    figure_format: str,
    pool: WorkerPool,
) -> dict[str, Any]:
    """Write the summary, and return its JSON document. A worker writes the tables while the figures are drawn here."""
    tables = aggregated.tables
    notices = [*notices, *aggregated.warnings]
    excerpt_files = [_excerpt_files(repeats, jobs) for repeats in aggregated.conditions]
    wait_for_tables = pool.submit_if_idle(partial(_finish_tables, tables, excerpt_files, out))
    try:
        from ..report.figures.campaign import campaign_drawings

        figures = write_campaign_figures(campaign_drawings(aggregated), aggregated.simulated, out, figure_format)
    finally:
        tables["conditions"] = wait_for_tables()
    write_campaign_page(aggregated, figures, notices, logo, software_version(), out / "index.html")
    document = {
        "format": JSON_FORMAT,
        "title": aggregated.campaign.title,
        "software": software_version(),
        "simulated": aggregated.simulated,
        "against": aggregated.campaign.against,
        "labels": aggregated.labels,
        "warnings": to_jsonable(notices),
        "runs": tables["results"],
        "conditions": tables["conditions"],
        "models": tables["models"],
        "scale": aggregated.campaign.scale,
        **{name: tables[name] for name in ("responses", "extremes", *OPTIONAL_TABLES)},
    }
    write_file(out / CAMPAIGN_JSON, json.dumps(document, indent=1, allow_nan=False))
    return document
