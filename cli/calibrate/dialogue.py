"""Leading the operator from point to point of a calibration. The whole dialogue is on standard error."""

import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from ..common import source
from ..common.commands import say

if TYPE_CHECKING:
    from ...calibration.guided_calibration import GuidedCalibration
    from ...tank.acquisition.stream import Stream

# If the signal is still not steady after this time, the operator is asked what to do.
MAX_UNSTEADY_SECONDS = 30.0


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of the commands that take points."""
    parser.add_argument("--move", choices=["probes", "water"], help="what you move to set a level (default: probes)")
    parser.add_argument("--unattended", action="store_true", help="take each point when it has settled, without asking")
    source.add_arguments(parser)


def open_stream(options: Namespace) -> "Stream":
    """Open the device. The simulated flume has nobody to wait for, and so runs at full speed."""
    from ...tank.acquisition.stream import Stream
    from ...tank.setup.tank_file import with_device

    tank = source.tank_from(options)
    if tank.device.driver == "simulated":
        tank = with_device(tank, realtime=False, waves="none")
    return Stream(tank, keep=tank.calibration.seconds + 5)


def is_attended(options: Namespace, stream: "Stream") -> bool:
    """Return whether there is an operator to ask. The simulated flume sets its own levels."""
    return not (options.unattended or stream.flume)


def levels_from(options: Namespace) -> list[float] | None:
    """Return the levels in metres, or None if none were given."""
    from ...calibration.fitting.from_files import level_unit_in_metres

    if not options.levels:
        return None
    metres_per_unit = level_unit_in_metres(options.unit, "The levels have")
    return [round(level * metres_per_unit, 9) for level in options.levels]


def ask(question: str) -> str:
    """Return the operator's answer in lower case. Raises InputError if nobody is there."""
    from ...plumbing import InputError

    print(question, end=" ", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    if not answer:
        raise InputError("No answer could be read. Run the command again in a terminal, or add --unattended.")
    return answer.strip().lower()


def repeat_point(procedure: "GuidedCalibration", answer: str) -> None:
    """Make the point that the answer names the next one. The answer is its number, or r for the last point."""
    taken = [step for step, reading in enumerate(procedure.readings) if reading]
    if answer == "r" and taken:
        procedure.redo(taken[-1])
    elif answer.isdecimal() and int(answer) - 1 in taken:
        procedure.redo(int(answer) - 1)
    else:
        say("That is not the number of a point that has been taken.")


def _take_with_operator(procedure: "GuidedCalibration") -> None:
    """Take a point once it is steady. If that takes long, the operator may have it taken anyway."""
    from rich.live import Live
    from rich.text import Text

    from ...calibration.guided_calibration import await_point, describe_point_status
    from ..common.terminal import plain_console

    procedure.ready()
    while True:
        with Live(console=plain_console(stderr=True), auto_refresh=False, transient=True) as live:
            look = await_point(
                procedure,
                MAX_UNSTEADY_SECONDS,
                lambda latest: live.update(Text(f"  {describe_point_status(latest)}"), refresh=True),
            )
        if look.taken:
            if look.unchanged_probes:
                say(f"  {describe_point_status(look)}")
            return
        answer = ask(
            f"  {describe_point_status(look)} Press Enter to keep waiting, or type t to take the point anyway:"
        )
        if answer == "t" and procedure.look(anyway=True):
            return


def _say_volts(procedure: "GuidedCalibration", step: int) -> None:
    reading = procedure.readings[step]
    volts = reading.volts if reading else {}
    cells = [f"{name} {volts[name]:+.4f} V" if name in volts else f"{name} NO READING" for name in procedure.probes]
    say("  " + "   ".join(cells))


def take_points(procedure: "GuidedCalibration", *, attended: bool) -> None:
    """Take points until none is left. An operator who `attended` confirms each level, and may repeat a point."""
    from ...calibration.guided_calibration import take_point

    procedure.stream.want()
    while (step := procedure.step) is not None:
        level = f"level {1000 * procedure.levels[step]:+g} mm"
        say(f"Point {step + 1} of {len(procedure.levels)}, {level}. {procedure.instruction()}")
        if attended:
            or_repeat = ", or type r (last point) or a point's number to repeat it" if any(procedure.readings) else ""
            if answer := ask(f"  Press Enter when the level is set{or_repeat}:"):
                repeat_point(procedure, answer)
                continue
            _take_with_operator(procedure)
        else:
            take_point(procedure)
        _say_volts(procedure, step)
