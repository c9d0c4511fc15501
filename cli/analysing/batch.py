"""Analyse a whole campaign: tables, means over repeats, baselines, and one page beside theory."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ...analysis import Batch

NAMES = ("batch",)
MOST_CONDITIONS_SHOWN, MOST_FAILURES_SHOWN = 40, 10


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("path", metavar="PATH", help="a folder of runs, or a campaign file")
    add("--out", default="results", metavar="FOLDER", help="where the results go (results)")
    add("--tank", metavar="FILE", help="the tank file (the copy in each run file, or else tank.toml)")
    add("--calibration", nargs="+", action="extend", metavar="FILE", help="calibrations, in place of each run's own")
    add("--reports", action="store_true", default=None, help="write a report on each run")
    add("--waves", action="store_true", default=None, help="write each run's crests and troughs")
    add("--against", choices=["period", "kh"], help="the figures' axis (period)")
    add("--figure-format", choices=["svg", "png", "pdf"], default="svg", help="of the figures' own files (svg)")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help="processes to use (one a core)")
    where("--scheduler", metavar="ADDRESS", help="use this Dask cluster, which must see the same files")
    add("--json", action="store_true", help="print JSON instead of tables")


def run_with_progress(path: str | Path, out: str | Path, **options: Any) -> "Batch":
    """With a bar that shows the time left, in a terminal."""
    from rich import progress

    from ...analysis import run_campaign
    from ..common.terminal import plain_console

    console = plain_console(stderr=True)
    parts = progress.BarColumn(), progress.MofNCompleteColumn(), "runs,", progress.TimeRemainingColumn(), "left"
    with progress.Progress(*parts, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", visible=False)
        try:
            return run_campaign(
                path,
                out,
                progress=lambda done, total: bar.update(task, completed=done, total=total, visible=True),
                **options,
            )
        except KeyboardInterrupt:
            print("The runs that are done are kept, and the same command goes on from there.", file=sys.stderr)
            raise


def print_batch(batch: "Batch", *, as_json: bool) -> int:
    """Its conditions and failures. Returns the exit code: 1 if any run failed."""
    from collections import Counter

    from ...analysis.campaign.summing.page import conditions_table, doubts_of, telling_labels
    from ...plumbing.documents import as_json as json_text
    from ...plumbing.documents import plain
    from ..common.terminal import show

    failed = [row for row in batch.runs if row["status"] == "failed"]
    counts = Counter(row["status"] for row in batch.runs)
    if as_json:
        print(json_text(plain(batch) | {"out": str(batch.out)}))
    else:
        simulated = "SIMULATED. " if any(row["simulated"] for row in batch.runs) else ""
        heading = f"{simulated}{len(batch.runs)} runs in {len(batch.conditions)} conditions: "
        heading += (
            f"{', '.join(f'{count} {status}' for status, count in sorted(counts.items()))}. {batch.analysed} were "
            "analysed now."
        )
        tables = (
            [conditions_table(batch.conditions, telling_labels(batch.conditions), brief=True)]
            if len(batch.conditions) <= MOST_CONDITIONS_SHOWN
            else []
        )
        codes = Counter(code for row in batch.runs for code in doubts_of(row))
        named = ", ".join(f"{code} ({count})" for code, count in codes.most_common())
        show(
            heading,
            tables,
            batch.warnings,
            footer=[
                *([f"Warnings, which the page spells out: {named}."] if named else []),
                f"Open {batch.out / 'index.html'} in a browser; the tables are beside it.",
            ],
        )
    for row in failed[:MOST_FAILURES_SHOWN]:
        print(f"Failed: {row['file']}: {row['reason']}", file=sys.stderr)
    if failed:
        print("If a file is no run, move it, or list the runs as files in a campaign file.", file=sys.stderr)
    return int(bool(failed))


def run(options: Namespace) -> int:
    """Exit 1 if any run failed."""
    keys = ("tank", "calibration", "reports", "waves", "against", "figure_format", "workers", "scheduler")
    batch = run_with_progress(options.path, options.out, **{key: getattr(options, key) for key in keys})
    return print_batch(batch, as_json=options.json)
