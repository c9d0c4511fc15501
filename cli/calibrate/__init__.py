"""Calibrate probes: lead the operator, fit a table, check, see the drift, or apply to runs; or the wavemaker."""

from argparse import ArgumentParser

from ..common.commands import add_commands
from . import apply, check, fit, guided, history, typed, wavemaker

NAMES = ("calibrate",)


def add_arguments(parser: ArgumentParser) -> None:
    """It has commands of its own."""
    add_commands(parser, (guided, fit, typed, check, history, apply, wavemaker))
