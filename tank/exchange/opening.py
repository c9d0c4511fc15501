"""A record together with the tank that it was made in."""

from pathlib import Path

from ...plumbing import InputError
from ...plumbing.files.paths import PathLike
from ..readers.table import Hints
from ..records.record import Record
from ..setup.model import Tank
from ..setup.tank_file import as_tank, parse_tank
from ..setup.units import name_key
from .reading import Files, is_run_file, read_record, read_with

USUAL_TANK = "tank.toml"


def shipped(name: str) -> str:
    """The text of one of the commented files that come with wavetank."""
    from importlib.resources import files

    return files("wavetank.configs").joinpath(name).read_text("utf-8")


def simulated_tank() -> Tank:
    """The flume that stands in where there is no tank file."""
    return parse_tank(shipped("simulated.toml"), "the simulated flume")


def hints_of(tank: Tank | None, rate: float | None = None, group: str | None = None) -> Hints:
    """What a tank file says of how to read a record, under the options that override it."""
    if tank is None:
        return Hints(rate, group)
    names = (name for each in tank.probes for name in (each.name, each.channel, each.column) if isinstance(name, str))
    own = tank.record
    return Hints(own.rate if rate is None else rate, group or own.group, own.missing, frozenset(map(name_key, names)))


def hints_for(record: Files, tank: Tank | PathLike | None, rate: float | None, group: str | None = None) -> Hints:
    """The same for a command that can do without a tank file."""
    has_tank = not is_run_file(record) and (tank or Path(USUAL_TANK).is_file())
    try:
        return hints_of(as_tank(tank or USUAL_TANK) if has_tank else None, rate, group)
    except InputError:
        if tank:
            raise
        return Hints(rate, group)  # the one here was not asked for, and may be a draft that is being filled in


def own_tank(record: Record) -> Tank | None:
    """The copy in a run file."""
    return record.run and parse_tank(record.run.tank, f"the tank file inside {record.source}")


def open_record(
    record: Record | Files, tank: Tank | PathLike | None, rate: float | None, group: str | None = None
) -> tuple[Record, Tank]:
    """With no tank named, a run brings its own copy, since the file may have changed since. Others use tank.toml."""
    if not isinstance(record, Record) and is_run_file(record):
        record = read_record(record)
    if tank is None and isinstance(record, Record) and (own := own_tank(record)):
        return record, own
    tank = as_tank(USUAL_TANK if tank is None else tank)
    if not isinstance(record, Record):
        record = read_with(record, hints_of(tank, rate, group))
    return record, tank
