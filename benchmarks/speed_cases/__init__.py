"""The cases that `everything.py` times, in a file for each area. `registry.py` says how to add one."""

from . import analysis, calibration, commands, offshore, tank, theory, window
from .registry import CASES, UNTIMED

__all__ = ["CASES", "UNTIMED", "analysis", "calibration", "commands", "offshore", "tank", "theory", "window"]
