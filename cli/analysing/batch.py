"""Analyse a whole campaign: tables, means over repeats, baselines, and a page that compares them with theory."""

import os
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common import water

if TYPE_CHECKING:
    from ...analysis import Batch

NAMES = ("batch",)
# So many workers load their libraries while this process loads its own.
_STARTED_EARLY = 2
MOST_CONDITIONS_SHOWN, MOST_FAILURES_SHOWN = 40, 10


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("path", metavar="PATH", help="a folder of runs, or a campaign file")
    add(
        "--out",
        metavar="FOLDER",
        help="where to write (default: results, if no other campaign's are there)",
    )
    add("--tank", metavar="FILE", help="the tank file (default: the copy in each run file, or else tank.toml)")
    add("--calibration", nargs="+", action="extend", metavar="FILE", help="use these calibrations for all runs")
    add("--reports", action="store_true", default=None, help="write a report on each run")
    add("--waves", action="store_true", default=None, help="write each run's crests and troughs")
    add("--against", choices=["period", "kh"], help="horizontal axis of the figures (default: period)")
    add("--scale", type=water.scale, metavar="N", help="also give the responses at full size, for a model of 1:N")
    add("--figure-format", choices=["svg", "png", "pdf"], default="svg", help="format of the figures (default: svg)")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help="number of processes (default: one per processor core)")
    where("--scheduler", metavar="ADDRESS", help="use this Dask cluster, which must see the same files")
    add("--json", action="store_true", help="print JSON instead of tables")


def run_with_progress(path: str | Path, out: str | Path | None, **options: Any) -> "Batch":
    """With a bar that shows the time left, in a terminal."""
    from rich import progress

    from ...analysis import run_campaign
    from ..common.terminal import plain_console

    console = plain_console(stderr=True)
    parts = progress.BarColumn(), progress.MofNCompleteColumn(), "runs,", progress.TimeRemainingColumn(), "left"
    with progress.Progress(*parts, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", visible=False)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total, visible=True)

        try:
            return run_campaign(path, out, progress=advance, **options)
        except KeyboardInterrupt:
            print("The results so far are saved. Run the same command again to continue.", file=sys.stderr)
            raise


def print_batch(batch: "Batch", *, as_json: bool) -> int:
    """Its conditions and failures. Returns the exit code: 1 if any run failed."""
    from collections import Counter

    from ...analysis.report.tables.campaign import batch_heading, conditions_table, distinguishing_labels, warning_codes
    from ...plumbing import format_count
    from ...plumbing.json_documents import format_json as json_text
    from ...plumbing.json_documents import to_jsonable
    from ..common.terminal import show

    failed = [row for row in batch.runs if row["status"] == "failed"]
    counts = Counter(row["status"] for row in batch.runs)
    here = Path.cwd().resolve()
    if as_json:
        out = os.path.relpath(batch.out, here) if batch.out.drive == here.drive else str(batch.out)
        print(json_text(to_jsonable(batch) | {"out": out}))
    else:
        size = batch_heading(batch.runs, batch.conditions)
        statuses = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
        heading = f"{size}: {statuses}. Analysed {format_count(batch.analysed, 'run')} this time."
        few = len(batch.conditions) <= MOST_CONDITIONS_SHOWN
        tables = (
            [conditions_table(batch.conditions, distinguishing_labels(batch.conditions), brief=True)] if few else []
        )
        codes = Counter(code for row in batch.runs for code in warning_codes(row))
        named = ", ".join(f"{code} ({count})" for code, count in codes.most_common())
        footer = [f"Warnings, explained on the results page: {named}."] if named else []
        footer.append(f"Open {batch.out / 'index.html'} in a browser. The tables are in the same folder.")
        show(heading, tables, batch.warnings, footer=footer)
    for row in failed[:MOST_FAILURES_SHOWN]:
        print(f"Failed: {row['file']}: {row['reason']}", file=sys.stderr)
    if any(not row["warnings"] for row in failed):
        print("If a file is not a run, move it, or list the runs under `files` in a campaign file.", file=sys.stderr)
    return int(bool(failed))


def run(options: Namespace) -> int:
    """Exit 1 if any run failed."""
    from ...analysis.batch.worker_processes import started_early
    from ...plumbing.system.parallel import available_cores

    keys = ("tank", "calibration", "reports", "waves", "against", "scale", "figure_format", "workers", "scheduler")
    is_new = not (options.scheduler or Path(options.out or "results").exists())  # or there may be nothing to do
    with started_early(is_new * min(options.workers or available_cores(), _STARTED_EARLY)):
        batch = run_with_progress(options.path, options.out, **{key: getattr(options, key) for key in keys})
    return print_batch(batch, as_json=options.json)
