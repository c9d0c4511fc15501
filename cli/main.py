"""Choosing the command, and turning what goes wrong into a message and an exit code."""

import argparse
import atexit
import errno
import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from . import calibrate, demo
from .acquiring import devices, monitor, park, record, recover
from .analysing import analyse, batch, compare
from .common.commands import add_commands
from .files import export, info, init
from .planning import absorb, generate, plan, rotor, site, theory

MENDABLE, INTERRUPTED = 2, 130


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="wavetank", description="Wave probe recording and analysis for flumes and basins.", allow_abbrev=False
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    in_the_lab = (monitor, devices, calibrate, generate, record, recover, park)
    at_the_desk = (info, export, analyse, compare, batch, theory, plan, absorb, site, rotor)
    add_commands(parser, (demo, init, *in_the_lab, *at_the_desk))
    return parser


def _start_quickly() -> None:
    """For a process of our own. Most of a short command's time goes on imports, which leave no garbage."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the cores that ours need
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # or it searches every package that is installed


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    if arguments is None:
        _start_quickly()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # an old Windows code page lacks some characters
    parser = build_parser()
    options = parser.parse_args(arguments)
    if options.version:
        from ..plumbing.version import VERSION

        print(f"wavetank {VERSION}")
        return 0
    if not options.run:
        options.print_help()
        return 0
    from ..plumbing import InputError
    from ..plumbing.system.interrupts import treat_termination_as_interrupt
    from .common.progress import showing_progress

    try:
        with treat_termination_as_interrupt(), showing_progress():
            code = options.run(options) or 0
        sys.stdout.flush()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return MENDABLE
    except KeyboardInterrupt:
        with suppress(OSError):  # the terminal may be what has gone
            print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except OSError as error:
        # Whatever was reading has seen enough. Windows calls that an invalid argument.
        if error.errno not in (errno.EPIPE, errno.EINVAL) or error.filename:
            print(f"Error: {error}. Check the file, its folder and the free space.", file=sys.stderr)
            return MENDABLE
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return code
