"""Move the paddle slowly back to its rest position after a crash."""

from argparse import ArgumentParser, Namespace

from ..common import source

NAMES = ("park",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("--yes", action="store_true", help="confirm in advance that everyone is clear of the paddle")
    add("--switched-off", action="store_true", help="zero the output at once; only if the wavemaker's drive is off")
    source.add_arguments(parser, replay=False)


def run(options: Namespace) -> None:
    """Ask, and then park the paddle. Ctrl-C stops the paddle where it is."""
    from ...plumbing.system.interrupts import catch_interrupts
    from ...tank.acquisition.parking import SWITCHED_OFF_QUESTION, park, plan_parking, zero_output
    from ..common.terminal import confirm

    tank = source.tank_from(options)
    if options.switched_off:
        confirm(SWITCHED_OFF_QUESTION, "Nothing was changed.", given=options.yes)
        print(zero_output(tank))
        return
    parking = plan_parking(tank)
    if parking.motion:
        confirm(parking.question, "Nothing was moved.", given=options.yes)
    with catch_interrupts(moving=True) as interrupted:
        message = park(parking, interrupted)
    print(message)
