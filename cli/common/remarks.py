"""Hints on standard error that belong to one command line, and not to the result."""

import sys
from pathlib import Path

from ...plumbing import InputError
from ...tank import Tank, read_tank
from ...tank.exchange.opening import USUAL_TANK
from ...tank.setup.tank_file import same_set_up


def remark_on_tank(used: Tank) -> None:
    """Say so if a run's own tank file was used while the one here differs: the user may have just corrected it."""
    if used.source == USUAL_TANK or not Path(USUAL_TANK).is_file():
        return
    try:
        same = same_set_up(read_tank(USUAL_TANK), used)
    except InputError:
        same = False
    if not same:
        remedy = f"To use {USUAL_TANK} instead, add --tank {USUAL_TANK}"
        print(f"Used {used.source}. {USUAL_TANK} differs from it. {remedy}", file=sys.stderr)
