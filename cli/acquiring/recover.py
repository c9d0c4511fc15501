"""Recover a run that was cut off, using its journal."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

NAMES = ("recover",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("run_file", metavar="RUN.h5", help="the name that was given to the run")
    parser.add_argument("--out", metavar="RUN.h5", help="write to this file instead, for example on another disk")
    parser.add_argument("--json", action="store_true", help="describe the run in JSON, as `info --json` does")


def run(options: Namespace) -> None:
    """Make the run file from the journal. A run that is finished already is left as it is."""
    from ...tank import recover_run
    from ..files.info import print_summary

    names_journal = Path(options.run_file).suffix == ".journal"
    was_finished = not names_journal and Path(options.out or options.run_file).exists()
    path = recover_run(options.run_file, options.out)
    print_summary(path, "Already finished:" if was_finished else "Recovered", as_document=options.json)
