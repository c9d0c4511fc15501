"""Leading the operator from point to point in the terminal. All is said on standard error."""

import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from ..common import source

if TYPE_CHECKING:
    from ...calibration.guided_calibration import GuidedCalibration
    from ...tank.acquisition.stream import Stream

# Seconds of unsteady signal after which the operator is asked what to do.
ASK_AFTER = 30.0


def add_arguments(parser: ArgumentParser) -> None:
    """The options of the commands that take points."""
    parser.add_argument("--move", choices=["probes", "water"], help="what you move to set a level (default: probes)")
    parser.add_argument("--unattended", action="store_true", help="take each point when it has settled, without asking")
    source.add_arguments(parser)


def open_stream(options: Namespace) -> "Stream":
    """The simulated flume has nobody to wait for, and so runs at full speed."""
    from ...tank.acquisition.stream import Stream
    from ...tank.setup.tank_file import with_device

    tank = source.tank_from(options)
    if tank.device.driver == "simulated":
        tank = with_device(tank, realtime=False, waves="none")
    return Stream(tank, keep=tank.calibration.seconds + 5)


def levels_from(options: Namespace) -> list[float] | None:
    """The levels that were given, in metres."""
    from ...calibration.fitting.from_files import level_unit_in_metres

    return options.levels and [
        round(each * level_unit_in_metres(options.unit, "The levels have"), 9) for each in options.levels
    ]


def say(text: str) -> None:
    """Print for the operator."""
    print(text, file=sys.stderr, flush=True)


def ask(question: str) -> str:
    """The operator's answer. With nobody there, the points so far are kept."""
    from ...plumbing import InputError

    print(question, end=" ", file=sys.stderr, flush=True)
    if not (answer := sys.stdin.readline()):
        raise InputError("No answer could be read. Run the command again in a terminal, or add --unattended.")
    return answer.strip().lower()


def redone(procedure: "GuidedCalibration", answer: str) -> bool:
    """Whether the answer names a point to redo, which is then the next."""
    taken = [step for step, reading in enumerate(procedure.readings) if reading]
    step = int(answer) - 1 if answer.isdecimal() else taken[-1] if answer == "r" and taken else None
    if step is not None and step in taken:
        procedure.redo(step)
    elif answer:
        say("That is not the number of a point that has been taken.")
    return bool(answer)


def _take_with_operator(procedure: "GuidedCalibration") -> None:
    from rich.live import Live
    from rich.text import Text

    from ...calibration.guided_calibration import await_point, describe_point_status
    from ..common.terminal import plain_console

    procedure.ready()
    while True:
        with Live(console=plain_console(stderr=True), auto_refresh=False, transient=True) as live:
            look = await_point(
                procedure, ASK_AFTER, lambda now: live.update(Text(f"  {describe_point_status(now)}"), refresh=True)
            )
        if look.unchanged_probes and look.taken:
            say(f"  {describe_point_status(look)}")
        question = "Press Enter to keep waiting, or type t to take the point anyway:"
        if look.taken or (ask(f"  {describe_point_status(look)} {question}") == "t" and procedure.look(anyway=True)):
            return


def take_points(procedure: "GuidedCalibration", *, attended: bool) -> None:
    """Until none is left to take."""
    from ...calibration.guided_calibration import take_point

    procedure.stream.want()
    while (step := procedure.step) is not None:
        level = f"level {1000 * procedure.levels[step]:+g} mm"
        say(f"Point {step + 1} of {len(procedure.levels)}, {level}. {procedure.instruction()}")
        redo = ", or type r (last point) or a point's number to repeat it" if any(procedure.readings) else ""
        if not attended:
            take_point(procedure)
        elif redone(procedure, ask(f"  Press Enter when the level is set{redo}:")):
            continue
        else:
            _take_with_operator(procedure)
        volts = reading.volts if (reading := procedure.readings[step]) else {}
        cells = (f"{name} {volts[name]:+.4f} V" if name in volts else f"{name} NO READING" for name in procedure.probes)
        say("  " + "   ".join(cells))
