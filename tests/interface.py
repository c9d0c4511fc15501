"""What the released manual shows, and ways to look for each kind of thing in today's product."""

import argparse
import ast
import configparser
import dataclasses
import importlib
import inspect
import typing
from pathlib import Path

import pydantic

from wavetank.analysis.campaign.campaign_file import Campaign
from wavetank.cli.main import build_parser
from wavetank.offshore.rotor.file import FlowTable, RotorTable
from wavetank.plumbing.warning_codes import WARNING_CODES

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "6c0becb"
PACKAGES = ("theory", "tank", "tank.drivers", "calibration", "analysis", "offshore")
DRIVERS = {
    "dataq": "serial_ports.dataq",
    "nidaqmx": "ni.driver",
    "replay": "replay",
    "serial": "serial_ports.text_lines",
    "simulated": "simulated.settings",
}


def shown(kind=""):
    """Yield the page, the subject and the text of each entry of this kind in released_manual.ini."""
    pages = configparser.ConfigParser(delimiters=":", interpolation=None)
    pages.read_string(Path(__file__).with_name("released_manual.ini").read_text("utf-8"))
    for page in pages.sections():
        for heading, text in pages[page].items():
            if heading.startswith(kind):
                yield page, heading.removeprefix(kind).strip(), text.strip()


def missing(kind, names_of):
    """Return the entries of this kind that are not among the names which `names_of` gives for their subject."""
    entries = list(shown(kind))
    assert entries
    return [
        f"{subject}: {name} ({page})"
        for page, subject, text in entries
        for name in sorted(set(text.split()) - set(names_of(subject)))
    ]


def package(name):
    return importlib.import_module(f"wavetank.{name}")


def importable(name):
    module = package(name)
    return [each for each in module.__all__ if hasattr(module, each)]


def check_call(package_name, call):
    """Raise TypeError unless a call such as `analyse(_,window=)` fits the function's signature."""
    path, _, inside = call.removesuffix(")").partition("(")
    function = package(package_name)
    for name in path.split("."):
        function = getattr(function, name)
    arguments = inside.split(",")
    by_place = [None] * arguments.count("_")
    by_name = {each.removesuffix("="): None for each in arguments if each.endswith("=")}
    signature = inspect.signature(function)
    bind = signature.bind_partial if "..." in arguments else signature.bind
    bind(*by_place, **by_name)


def _our_classes(annotation):
    if inspect.isclass(annotation) and annotation.__module__.startswith("wavetank"):
        yield annotation
    for each in typing.get_args(annotation):
        yield from _our_classes(each)


def _members(kind):
    """Return the annotation of each field and property, and None for any other member."""
    members = dict.fromkeys(dir(kind))
    for name, member in inspect.getmembers_static(kind, lambda member: isinstance(member, property)):
        members[name] = member.fget.__annotations__.get("return")
    if issubclass(kind, pydantic.BaseModel):
        members |= {name: field.annotation for name, field in kind.model_fields.items()}
    elif dataclasses.is_dataclass(kind):
        members |= {field.name: field.type for field in dataclasses.fields(kind)}
    return members


def _members_at(annotation, path):
    members = {}
    for kind in _our_classes(annotation):
        members |= _members(kind)
    return _members_at(members.get(path[0]), path[1:]) if path else members


def attributes(subject):
    """They are reached from a public function, so the classes on the way may be renamed or moved."""
    package_name, path = subject.split()
    function, *parts = path.split(".")
    return _members_at(getattr(package(package_name), function).__annotations__["return"], parts)


def settings_keys(subject):
    file, *tables = subject.split(".")
    if file == "campaign":
        return _members_at(Campaign, tables)
    if file == "rotor":
        return _members({"rotor": RotorTable, "flow": FlowTable}[tables[0]])
    driver = package(f"tank.drivers.{DRIVERS[tables[0]]}")
    (settings,) = (model for name, model in vars(driver).items() if name.endswith("Settings"))
    return _members_at(settings, tables[1:])


def _subcommands(parser):
    groups = [action for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    return groups[0].choices if groups else {}


def options(command):
    parser = build_parser()
    for name in command.split()[1:]:
        parser = _subcommands(parser)[name]
    return [*_subcommands(parser), *parser._option_string_actions]


def json_keys(value, path):
    """Return the keys at a path such as `probes.*`. A list stands for its entries, and * for any key."""
    if isinstance(value, list):
        return {key for each in value for key in json_keys(each, path)}
    if not isinstance(value, dict):
        return set()
    if not path:
        return set(value)
    return json_keys(list(value.values()) if path[0] == "*" else value.get(path[0]), path[1:])


def warning_codes():
    """Those that are written out where a warning is made, or listed in the table and found in the source."""
    sources = [
        path
        for name in ("plumbing", "theory", "tank", "calibration", "analysis", "offshore")
        for path in (ROOT / name).rglob("*.py")
        if path.name != "warning_codes.py"
    ]
    nodes = [node for path in sources for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    calls = (node for node in nodes if isinstance(node, ast.Call) and node.args)
    makers = (
        c for c in calls if getattr(c.func, "id", getattr(c.func, "attr", "")) in ("Notice", "Unmeasured", "warn")
    )
    given = (each for c in makers for each in (getattr(c.args[0], part, c.args[0]) for part in ("body", "orelse")))
    made = {each.value for each in given if isinstance(each, ast.Constant)} - {""}
    return made | (WARNING_CODES.keys() & {node.value for node in nodes if isinstance(node, ast.Constant)})
