"""Plan a test: each wave's risks and usable analysis windows, and a spacing for the probes."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..common import water

if TYPE_CHECKING:
    from ...analysis.experiment_design.planning import ExperimentPlan

NAMES = ("plan",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("--period", type=float, nargs="+", action="extend", required=True, metavar="S", help="the wave periods")
    add(
        "--height",
        type=float,
        nargs="+",
        action="extend",
        metavar="M",
        help="one height for all periods, or one for each",
    )
    about = "give 50 if the periods and heights are at full scale and the model is 1:50"
    add("--scale", type=water.scale, default=1.0, metavar="N", help=about)
    add("--ramp", type=float, default=3.0, metavar="PERIODS", help="start-up time of the wavemaker (default: 3)")
    add("--out", metavar="TESTS.csv", help="also write the waves as a list of tests, for `record --tests`")
    water.add_arguments(parser)


def _write_list(planned: "ExperimentPlan", path: Path) -> None:
    from ...plumbing import InputError
    from ...tank.io.lists_of_tests import write_tests

    if not (waves := [(wave.theory.period, wave.theory.height) for wave in planned.waves if wave.theory.height]):
        raise InputError("A list of tests needs a height for each wave. Give --height.")
    write_tests(waves, path)
    print(f'Wrote {path}. Edit it if you like, then run: wavetank record --tests "{path}" --out runs', file=sys.stderr)


def run(options: Namespace) -> None:
    """Plan and print."""
    from ...analysis import plan
    from ...analysis.report.tables.theory import plan_notices, plan_tables
    from ...plumbing.json_documents import format_json
    from ..common.terminal import show

    planned = plan(water.tank_from(options), options.period, options.height, scale=options.scale, ramp=options.ramp)
    if options.out:
        _write_list(planned, Path(options.out))
    if options.json:
        print(format_json(planned.to_dict()))
    else:
        heading = "Plan" + (f", at model scale 1:{planned.scale:g}" if planned.scale != 1 else "")
        show(heading, plan_tables(planned), plan_notices(planned), titles=True)
