"""Analyse a whole campaign: tables, means over repeats, baselines, and a page that compares them with theory."""

import os
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.commands import EarlyWorkers, add_figure_format_option, add_json_option, peek_at_option, say
from ..common.model_options import add_model_options, values_of

if TYPE_CHECKING:
    from ...analysis import Batch

NAMES = ("batch",)
MAX_CONDITIONS_SHOWN = 40
MAX_FAILURES_SHOWN = 10
# At most this many workers load their libraries while this process loads its own.
_MAX_EARLY_WORKERS = 2
# These keys of the campaign file are also options.
_CAMPAIGN_KEYS = ("tank", "calibration", "reports", "waves", "against", "scale", "scatter")


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    from ...analysis.campaign.campaign_file import Campaign

    add = parser.add_argument
    add("path", metavar="PATH", help="a folder of runs, or a campaign file")
    add("--out", metavar="FOLDER", help="where to write (default: results, if no other campaign's are there)")
    add_figure_format_option(parser, "svg")
    either = parser.add_mutually_exclusive_group().add_argument
    either("--workers", type=int, metavar="N", help="number of processes (default: one per processor core)")
    either("--scheduler", metavar="ADDRESS", help="use this Dask cluster, which must see the same files")
    add_json_option(parser)
    settings = parser.add_argument_group("settings, which override the campaign file")
    add_model_options(settings, Campaign, _CAMPAIGN_KEYS, {"tank": "FILE", "calibration": "FILE", "scatter": "FILE"})


def early_workers(arguments: Sequence[str]) -> EarlyWorkers | None:
    """Ask for the first workers. If there are results already, there may be nothing left for them to do."""
    if peek_at_option(arguments, "--scheduler") or Path(peek_at_option(arguments, "--out") or "results").exists():
        return None
    number = 1 if peek_at_option(arguments, "--workers") == "1" else _MAX_EARLY_WORKERS
    return EarlyWorkers(number, ["polars", "wavetank.analysis.batch.one_run"])


def run(options: Namespace) -> int:
    """Analyse the campaign and print its conditions. The exit code is 1 if any run failed."""
    keywords = values_of(options, (*_CAMPAIGN_KEYS, "figure_format", "workers", "scheduler"))
    return print_batch(run_with_progress(options.path, options.out, **keywords), as_document=options.json)


def run_with_progress(path: str | Path, out: str | Path | None, **keywords: Any) -> "Batch":
    """Call `run_campaign`. In a terminal, a bar shows the time that is left."""
    from rich import progress

    from ...analysis import run_campaign
    from ..common.terminal import plain_console

    console = plain_console(stderr=True)
    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), "runs,", progress.TimeRemainingColumn(), "left")
    with progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", visible=False)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total, visible=True)

        try:
            return run_campaign(path, out, progress=advance, **keywords)
        except KeyboardInterrupt:
            say("The results so far are saved. Run the same command again to continue.")
            raise


def print_batch(batch: "Batch", *, as_document: bool) -> int:
    """Print a campaign as tables or as a JSON document, and then its failures. Return 1 if any run failed."""
    if as_document:
        _print_json(batch)
    else:
        _print_conditions(batch)
    failed = [row for row in batch.runs if row["status"] == "failed"]
    for row in failed[:MAX_FAILURES_SHOWN]:
        say(f"Failed: {row['file']}: {row['reason']}")
    if any(not row["warnings"] for row in failed):
        say("If a file is not a run, move it, or list the runs under `files` in a campaign file.")
    return 1 if failed else 0


def _print_json(batch: "Batch") -> None:
    from ...plumbing.json_documents import format_json, to_jsonable

    here = Path.cwd().resolve()
    out = os.path.relpath(batch.out, here) if batch.out.drive == here.drive else str(batch.out)
    print(format_json(to_jsonable(batch) | {"out": out}))


def _print_conditions(batch: "Batch") -> None:
    from ...analysis.report.tables.campaign import batch_heading, brief_conditions_table, warning_codes
    from ...plumbing import format_count
    from ..common.terminal import show

    status_counts = Counter(row["status"] for row in batch.runs)
    statuses = ", ".join(f"{count} {status}" for status, count in sorted(status_counts.items()))
    size = batch_heading(batch.runs, batch.conditions)
    heading = f"{size}: {statuses}. Analysed {format_count(batch.analysed, 'run')} this time."
    tables = []
    if len(batch.conditions) <= MAX_CONDITIONS_SHOWN:
        tables.append(brief_conditions_table(batch.conditions))

    code_counts = Counter[str]()
    for row in batch.runs:
        code_counts.update(warning_codes(row))
    footer = []
    if code_counts:
        codes = ", ".join(f"{code} ({count})" for code, count in code_counts.most_common())
        footer.append(f"Warnings, explained on the results page: {codes}.")
    footer.append(f"Open {batch.out / 'index.html'} in a browser. The tables are in the same folder.")
    show(heading, tables, batch.warnings, footer=footer)
