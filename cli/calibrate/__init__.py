"""Calibrate the probes or the wavemaker; check calibrations, plot their drift, or apply them to runs."""

from argparse import ArgumentParser

from ..common.commands import add_commands
from . import apply, check, fit, guided, history, set_gains, wavemaker

NAMES = ("calibrate",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the commands that follow `calibrate`."""
    add_commands(parser, (guided, fit, set_gains, check, history, apply, wavemaker))
