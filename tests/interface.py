"""All that a user's program can rely on, as names under headings."""

import argparse
import ast
import csv
import dataclasses
import importlib
import inspect
import re
import typing
from collections import defaultdict
from pathlib import Path

import pydantic

from wavetank.analysis.campaign.listing.file import Campaign
from wavetank.cli.main import _parser
from wavetank.offshore.rotor.file import Flow, Ranges, RotorTable
from wavetank.tank.wavemaker.making.waves import Waves

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("theory", "tank", "tank.drivers", "calibration", "analysis", "offshore")
DRIVERS = {
    "dataq": "ports.dataq",
    "nidaqmx": "ni.input",
    "replay": "replay",
    "serial": "ports.text_lines",
    "simulated": "simulated.settings",
}
# Keys that are the user's own names, or that follow from the run.
_PROBE, _OWN_KEYS = re.compile("[A-E]"), ("unmeasured", "uncertainty", "labels", "device", "asked")


def _parameters(function):
    """Each with its place, if it may be given by place, and with a default that is plain."""
    for place, each in enumerate(p for p in inspect.signature(function).parameters.values() if p.name != "self"):
        default = "" if each.default is each.empty else "=..." if callable(each.default) else f"={each.default!r}"
        yield f"{place}:" * (each.kind is each.POSITIONAL_OR_KEYWORD) + each.name + default.replace(" ", "")


def _classes_in(annotation):
    if inspect.isclass(annotation) and annotation.__module__.startswith("wavetank"):
        yield annotation
    for each in typing.get_args(annotation):
        yield from _classes_in(each)


def _fields(kind):
    if issubclass(kind, pydantic.BaseModel):
        fields = {name: field.annotation for name, field in kind.model_fields.items()}
    else:
        fields = {each.name: each.type for each in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    return {name: annotation for name, annotation in fields.items() if name[0] != "_" and name != "fingerprint"}


def _members(kinds):
    """Of these classes, and of all that their fields lead to. The tank file's keys are among them."""
    waiting, seen = list(kinds), set()
    while waiting:
        if (kind := waiting.pop()) not in seen:
            seen.add(kind)
            own = [name for name in vars(kind) if not name.startswith(("_", "model_", "fingerprint"))]
            yield f"class {kind.__name__}", [*_fields(kind), *own]
            for name in filter(lambda name: inspect.isroutine(getattr(kind, name)), own):
                yield f"call {kind.__name__}.{name}", _parameters(getattr(kind, name))
            waiting += [base for base in kind.__bases__ if base.__name__ == "Sensor"]  # which `Tank.sensors` gives
            waiting += [each for annotation in _fields(kind).values() for each in _classes_in(annotation)]


def in_python():
    kinds = []
    for package in PACKAGES:
        module = importlib.import_module(f"wavetank.{package}")
        yield f"import {package}", module.__all__
        for name in module.__all__:
            if inspect.isclass(thing := getattr(module, name)):
                kinds.append(thing)
            else:
                yield f"call {package}.{name}", _parameters(thing)
                kinds += _classes_in(thing.__annotations__["return"])
    yield "call tank.generate_signal", Waves.model_fields
    yield from _members(kinds)


def _keys(heading, kind):
    yield heading, _fields(kind)
    for name, annotation in _fields(kind).items():
        for each in _classes_in(annotation):
            yield from _keys(f"{heading}.{name}", each) if name != "analysis" else ()


def in_files():
    yield from _keys("toml campaign", Campaign)
    for name, table in {"rotor": RotorTable, "flow": Flow, "screening": Ranges}.items():
        yield from _keys(f"toml rotor.{name}", table)
    for driver, name in DRIVERS.items():
        module = importlib.import_module(f"wavetank.tank.drivers.{name}")
        yield from _keys(f"toml device.{driver}", getattr(module, "Settings", None) or module._Settings)


def on_the_command_line(parser=None, command="wavetank"):
    for action in (parser or _parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            yield f"run {command}", action.choices
            for name, own in action.choices.items():
                yield from on_the_command_line(own, f"{command} {name}") if name != "analyze" else ()
        elif action.dest != "help":
            names = action.option_strings or [action.dest.upper()]
            yield f"run {command}", [*names, *(f"{names[0]}={choice}" for choice in action.choices or ())]


def in_json(heading, value):
    if isinstance(value, list):
        for each in value:
            yield from in_json(heading, each)
    elif isinstance(value, dict):
        heading = "json measured value" if {"value", "u95"} <= value.keys() else heading
        if heading.endswith(".unavailable"):  # these are the drivers that this computer cannot use
            return
        yield heading, ("*" if _PROBE.fullmatch(key) else key for key in value)
        for key in value.keys() - _OWN_KEYS:
            yield from in_json(f"{heading}.{'*' if _PROBE.fullmatch(key) else key}", value[key])


def in_csv(path):
    header = next(csv.reader(Path(path).read_text("utf-8-sig").splitlines()))
    yield f"csv {Path(path).name}", [name.replace(" ", "~") for name in header]


def warning_codes():
    """Those that are written out where a warning is made, or named in the manual's tables and found in the source."""
    sources = [
        path
        for name in ("plumbing", "theory", "tank", "calibration", "analysis", "offshore")
        for path in (ROOT / name).rglob("*.py")
    ]
    nodes = [node for path in sources for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    calls = (node for node in nodes if isinstance(node, ast.Call) and node.args)
    makers = (
        c for c in calls if getattr(c.func, "id", getattr(c.func, "attr", "")) in ("Notice", "Unmeasured", "warn")
    )
    given = (each for c in makers for each in (getattr(c.args[0], part, c.args[0]) for part in ("body", "orelse")))
    made = {each.value for each in given if isinstance(each, ast.Constant)} - {""}
    return made | (documented_codes() & {node.value for node in nodes if isinstance(node, ast.Constant)})


def documented_codes():
    results, faults = (
        (ROOT / "docs" / name).read_text("utf-8") for name in ("reference/results.md", "methods/faults.md")
    )
    tables = results.partition("## Warning codes")[2] + "".join(re.findall(r"(?m)^\| (`[^|]*)", faults))
    return set(re.findall(r"`(\w+)`", tables))


def gathered(pairs):
    found = defaultdict(set)
    for heading, names in pairs:
        found[heading] |= set(names)
    return {heading: names for heading, names in found.items() if names}


def read_pinned(*paths):
    lines = (line.partition(": ") for path in paths for line in path.read_text("utf-8").splitlines())
    return gathered((heading, names.split()) for heading, _, names in lines)


def as_text(found):
    return "".join(f"{heading}: {' '.join(sorted(found[heading]))}\n" for heading in sorted(found))
