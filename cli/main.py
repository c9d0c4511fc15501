"""Choosing the command, and turning what goes wrong into a message and an exit code."""

import argparse
import atexit
import errno
import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress

from . import calibrate, demo
from .acquiring import devices, monitor, park, record, recover
from .analysing import analyse, batch, compare, profile, review
from .common.commands import add_commands
from .files import export, info, init
from .planning import absorb, generate, match, plan, rotor, site, theory

EXIT_OUTPUT_CLOSED = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130
_IN_THE_LAB = (monitor, devices, calibrate, generate, record, match, recover, park)
_AT_THE_DESK = (review, info, export, analyse, compare, profile, batch, theory, plan, absorb, site, rotor)


def build_parser(only: str | None = None) -> argparse.ArgumentParser:
    """Return the parser of the command line. It lists every command, and has the options of all or of `only` one."""
    parser = argparse.ArgumentParser(
        prog="wavetank", description="Wave probe recording and analysis for flumes and basins.", allow_abbrev=False
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    add_commands(parser, (demo, init, *_IN_THE_LAB, *_AT_THE_DESK), only)
    return parser


def _avoid_idle_work(command: str) -> None:
    """Switch off needless work of the libraries. It would take about a fifth of the CPU time of a short command."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads would spin on the cores that ours need.
    # Most of the time goes on imports, which leave no garbage to search for. In the lab, each search must be short.
    is_at_the_desk = any(command in module.NAMES for module in _AT_THE_DESK)
    gc.set_threshold(500_000 if is_at_the_desk else 100_000)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # Otherwise pydantic searches every installed package.
    atexit.register(gc.freeze)  # Python would otherwise search every library for garbage as it exits.


def _early_workers(command: str, arguments: Sequence[str]) -> AbstractContextManager[None]:
    """Start the workers that the command asks for, if there is another core for them to load their libraries on."""
    module = next((module for module in _AT_THE_DESK if command in module.NAMES), None)
    wanted = module.early_workers(arguments) if module and hasattr(module, "early_workers") else None
    if not wanted:
        return nullcontext()
    from ..plumbing.system.parallel import available_cores
    from ..plumbing.system.worker_processes import started_early

    return started_early(*wanted) if available_cores() > 1 else nullcontext()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command of `wavetank`.

    Parameters
    ----------
    arguments : sequence of str, optional
        The command and its options. By default they are taken from the command line.

    Returns
    -------
    int
        The exit code. It is 0 for success, 1 if a run or a check failed, 2 for input that the user can mend, and 130
        after Ctrl-C.

    Examples
    --------
    >>> from wavetank.cli import main
    >>> main(["--version"])  # doctest: +ELLIPSIS
    wavetank ...
    0
    """
    is_own_process = arguments is None  # Otherwise it is that of somebody's script.
    arguments = sys.argv[1:] if arguments is None else arguments
    command = next((argument for argument in arguments if not argument.startswith("-")), "")
    if is_own_process:
        _avoid_idle_work(command)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # An old Windows code page lacks some characters.
    try:
        with _early_workers(command, arguments) if is_own_process else nullcontext():
            return _run(build_parser(only=command).parse_args(arguments))
    except KeyboardInterrupt:
        with suppress(OSError):  # The terminal may be what has gone.
            print("Interrupted.", file=sys.stderr)
        return EXIT_INTERRUPTED


def _run(options: argparse.Namespace) -> int:
    """Run the command that was chosen, and print any error that the user can mend."""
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
            exit_code = options.run(options) or 0
        sys.stdout.flush()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return EXIT_BAD_INPUT
    except OSError as error:
        # A program that reads our output may close it early. Windows calls that an invalid argument.
        if error.errno in (errno.EPIPE, errno.EINVAL) and not error.filename:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return EXIT_OUTPUT_CLOSED
        print(f"Error: {error}. Check the file, its folder and the free space.", file=sys.stderr)
        return EXIT_BAD_INPUT
    return exit_code
