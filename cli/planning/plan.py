"""Plan a test: each wave's risks and usable analysis windows, and a spacing for the probes."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..common import water
from ..common.commands import say

if TYPE_CHECKING:
    from ...analysis.experiment_design.planning import ExperimentPlan

NAMES = ("plan",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add_numbers = partial(add, type=float, nargs="+", action="extend")
    add_numbers("--period", required=True, metavar="S", help="the wave periods")
    add_numbers("--height", metavar="M", help="one height for all periods, or one for each")
    description = "give 50 if the periods and heights are at full scale and the model is 1:50"
    add("--scale", type=water.parse_scale, default=1.0, metavar="N", help=description)
    add("--ramp", type=float, default=3.0, metavar="PERIODS", help="start-up time of the wavemaker (default: 3)")
    add("--out", metavar="TESTS.csv", help="also write the waves as a list of tests, for `record --tests`")
    water.add_arguments(parser)


def run(options: Namespace) -> None:
    """Make the plan, write any list of tests, and print the plan."""
    from ...analysis import plan
    from ...analysis.report.tables.theory import plan_notices, plan_tables
    from ...plumbing.json_documents import format_json
    from ..common.terminal import show

    test_plan = plan(water.tank_from(options), options.period, options.height, scale=options.scale, ramp=options.ramp)
    if options.out:
        _write_list_of_tests(test_plan, Path(options.out))
    if options.json:
        print(format_json(test_plan.to_dict()))
    else:
        heading = "Plan" if test_plan.scale == 1 else f"Plan, at model scale 1:{test_plan.scale:g}"
        show(heading, plan_tables(test_plan), plan_notices(test_plan), titles=True)


def _write_list_of_tests(test_plan: "ExperimentPlan", path: Path) -> None:
    from ...plumbing import InputError
    from ...tank.io.lists_of_tests import write_tests

    waves = [(wave.theory.period, wave.theory.height) for wave in test_plan.waves if wave.theory.height]
    if not waves:
        raise InputError("A list of tests needs a height for each wave. Give --height.")
    write_tests(waves, path)
    say(f'Wrote {path}. Edit it if you like, then run: wavetank record --tests "{path}" --out runs')
