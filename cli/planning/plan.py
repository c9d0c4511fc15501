"""Plan a test: each wave's risks and clean windows, and a spacing for the probes."""

from argparse import ArgumentParser, Namespace

from ..common import water

NAMES = ("plan",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("--period", type=float, nargs="+", action="extend", required=True, metavar="S", help="the periods")
    add("--height", type=float, nargs="+", action="extend", metavar="M", help="one height for all, or one for each")
    add(
        "--scale",
        type=water.scale,
        default=1.0,
        metavar="N",
        help="50 if periods and heights are at full scale, for a 1:50 model",
    )
    add("--ramp", type=float, default=3.0, metavar="PERIODS", help="how long the wavemaker takes to start (3)")
    water.add_arguments(parser)


def run(options: Namespace) -> None:
    """Plan and print."""
    from ...analysis import plan
    from ...analysis.report.tables.theory import plan_notices, plan_tables
    from ...plumbing.documents import as_json
    from ..common.terminal import show

    planned = plan(water.tank_from(options), options.period, options.height, scale=options.scale, ramp=options.ramp)
    if options.json:
        print(as_json(planned.to_dict()))
    else:
        heading = "Plan" + (f", in the model at 1:{planned.scale:g}" if planned.scale != 1 else "")
        show(heading, plan_tables(planned), plan_notices(planned), titles=True)
