"""A record together with the tank that it was made in."""

from pathlib import Path

from ...plumbing import InputError
from ...plumbing.files.paths import PathLike
from ..readers.table import ReadOptions
from ..records.record import Record
from ..setup.model import Tank
from ..setup.tank_file import as_tank, parse_tank
from ..setup.units import name_key
from .camera import camera_delay, camera_file_path, is_camera_file, missing_camera
from .reading import Files, is_run_file, read_record, read_with_hints, record_paths, with_cameras

DEFAULT_TANK_FILE = "tank.toml"


def bundled_config(name: str) -> str:
    """The text of one of the commented files that come with wavetank."""
    from importlib.resources import files

    return files("wavetank.configs").joinpath(name).read_text("utf-8")


def simulated_tank() -> Tank:
    """The flume that stands in where there is no tank file."""
    return parse_tank(bundled_config("simulated.toml"), "the simulated flume")


def hints_from_tank(tank: Tank | None, rate: float | None = None, group: str | None = None) -> ReadOptions:
    """What a tank file says of how to read a record, under the options that override it."""
    if tank is None:
        return ReadOptions(rate, group)
    names = (name for each in tank.probes for name in (each.name, each.channel, each.column) if isinstance(name, str))
    own = tank.record
    wanted = frozenset(map(name_key, names))
    return ReadOptions(own.rate if rate is None else rate, group or own.group, own.missing, wanted, camera_delay(tank))


def hints_for_record(
    record: Files, tank: Tank | PathLike | None, rate: float | None, group: str | None = None
) -> ReadOptions:
    """The same for a command that can do without a tank file."""
    has_tank = not is_run_file(record) and (tank or Path(DEFAULT_TANK_FILE).is_file())
    try:
        return hints_from_tank(as_tank(tank or DEFAULT_TANK_FILE) if has_tank else None, rate, group)
    except InputError:
        if tank:
            raise
        return ReadOptions(rate, group)  # the one here was not asked for, and may be a draft that is being filled in


def embedded_tank(record: Record) -> Tank | None:
    """The copy in a run file."""
    return record.run and parse_tank(record.run.tank, f"the tank file inside {record.source}")


def open_record(
    record: Record | Files, tank: Tank | PathLike | None, rate: float | None, group: str | None = None
) -> tuple[Record, Tank]:
    """With no tank named, a run brings its own copy, since the file may have changed since. Others use tank.toml."""
    paths = [] if isinstance(record, Record) else record_paths(record)
    cameras = [path for path in paths if is_camera_file(path)] if len(paths) > 1 else []
    if paths := [path for path in paths if path not in cameras] or paths:
        record, cameras = paths, cameras * (paths != cameras)
    if not isinstance(record, Record) and is_run_file(record):
        record = read_record(record)
    if not (tank is None and isinstance(record, Record) and (tank := embedded_tank(record))):
        tank = as_tank(DEFAULT_TANK_FILE if tank is None else tank)
    if not isinstance(record, Record):
        record = read_with_hints(record, hints_from_tank(tank, rate, group))
    if not cameras and paths and not is_camera_file(paths[0]) and (named := camera_file_path(paths[0], tank)):
        record, cameras = (record, [named]) if named.is_file() else (missing_camera(record, named), [])
    return with_cameras(record, cameras, hints_from_tank(tank, rate, group)), tank
