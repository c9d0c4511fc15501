"""`benchmarks/everything.py` has a case for every command, public name and job of the window. Nothing is timed here."""

import argparse
import re
from importlib import import_module

import pytest
from conftest import ROOT

from wavetank.cli.main import build_parser

pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)
from speed_cases import CASES, UNTIMED

PACKAGES = ("analysis", "calibration", "offshore", "tank", "tank.drivers", "theory", "theory.flume")


def commands_of(parser):
    """Return each command that has no commands of its own. Another spelling of a command has the same `prog`."""
    groups = [action for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    own = [command for group in groups for command in group.choices.values()]
    return {name for command in own for name in commands_of(command)} or {parser.prog}


def subjects():
    public = {f"{package}.{name}" for package in PACKAGES for name in import_module(f"wavetank.{package}").__all__}
    window = "".join(path.read_text("utf-8") for path in (ROOT / "gui").rglob("*.py"))
    queues = {f"window.{name}" for name in re.findall(r'JobQueue\(\s*"(.+?)"', window)}
    return {"wavetank --help"} | commands_of(build_parser()) | public | queues


def test_everything_has_a_case_or_a_reason_and_nothing_else_has():
    timed = {case.subject for case in CASES}
    assert timed | set(UNTIMED) == subjects()
    assert not timed & set(UNTIMED)


def test_each_case_has_a_name_of_its_own():
    assert len({case.name for case in CASES}) == len(CASES)
