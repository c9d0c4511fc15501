"""Hints on standard error that belong to one command line, and not to the result."""

import sys
from pathlib import Path

from ...plumbing import InputError, join_names
from ...tank import Tank, read_tank
from ...tank.exchange.opening import DEFAULT_TANK_FILE
from ...tank.runs.labelled import Labels, apply_labels, setup_labels
from ...tank.setup.tank_file import is_same_setup


def remark_on_tank(used: Tank, labels: Labels) -> None:
    """Say so if a run's own tank file was used while the one here differs: the user may have just corrected it."""
    if used.source == DEFAULT_TANK_FILE or not Path(DEFAULT_TANK_FILE).is_file():
        return
    try:
        same = is_same_setup(apply_labels(read_tank(DEFAULT_TANK_FILE), labels), used)
    except InputError:
        same = False
    if not same:
        remedy = f"Only if {DEFAULT_TANK_FILE} corrects a mistake in that copy, add --tank {DEFAULT_TANK_FILE}"
        print(f"Used {used.source}. {DEFAULT_TANK_FILE} differs from it. {remedy}", file=sys.stderr)


def remark_on_labels(used: Tank, labels: Labels) -> None:
    """Say so if a tank file that was named has set aside labels that describe the set-up."""
    if unused := [f"{label} = {text}" for label, text in setup_labels(labels).items()]:
        print(f"Used {used.source} as it is, and not the run's label {join_names(unused)}.", file=sys.stderr)
