"""Opening a record together with the tank in which it was made."""

from ...plumbing import InputError
from ...plumbing.files.paths import PathLike
from ..readers.table import ReadOptions
from ..records.columns import sensor_keys
from ..records.record import Record
from ..setup.model import Tank
from ..setup.tank_file import as_tank, parse_tank
from .camera import camera_delay, camera_file_path, is_camera_file, with_missing_camera_warning
from .rates import with_probes_first
from .reading import Files, is_run_file, read_record, read_with_hints, record_paths, separate_camera_files, with_cameras

DEFAULT_TANK_FILE = "tank.toml"


def bundled_config(name: str) -> str:
    """Return the text of one of the example files in `configs/`."""
    from importlib.resources import files

    return files("wavetank.configs").joinpath(name).read_text("utf-8")


def simulated_tank() -> Tank:
    """Return the simulated flume, which is used where there is no tank file."""
    return parse_tank(bundled_config("simulated.toml"), "the simulated flume")


def embedded_tank(record: Record) -> Tank | None:
    """Return the copy of the tank file that a run file or an archive holds, or None for any other record."""
    text = record.own_tank
    return None if text is None else parse_tank(text, f"the tank file inside {record.source}")


def hints_from_tank(tank: Tank | None, rate: float | None = None, group: str | None = None) -> ReadOptions:
    """Return the options for reading a record that a tank file gives. `rate` (Hz) and `group` override the file."""
    if tank is None:
        return ReadOptions(rate=rate, group=group)
    return ReadOptions(
        rate=tank.record.rate if rate is None else rate,
        group=group or tank.record.group,
        missing=tank.record.missing,
        wanted=frozenset(key for probe in tank.probes for key in sensor_keys(probe)),
        camera_delay=camera_delay(tank),
        encoding=tank.record.encoding,
        tank=tank,
    )


def hints_for_record(
    record: Files, tank: Tank | PathLike | None, rate: float | None, group: str | None = None
) -> ReadOptions:
    """Act like `hints_from_tank`, for a command that also works without a tank file."""
    if is_run_file(record):
        return hints_from_tank(None, rate, group)
    if tank:
        return hints_from_tank(as_tank(tank), rate, group)
    try:
        return hints_from_tank(as_tank(DEFAULT_TANK_FILE), rate, group)
    except InputError:  # The user did not ask for this file. It may be missing, or be an unfinished draft.
        return hints_from_tank(None, rate, group)


def _choose_tank(record: Record | None, tank: Tank | PathLike | None) -> Tank:
    if tank is not None:
        return as_tank(tank)
    return (record and embedded_tank(record)) or as_tank(DEFAULT_TANK_FILE)


def open_record(
    record: Record | Files, tank: Tank | PathLike | None, rate: float | None, group: str | None = None
) -> tuple[Record, Tank]:
    """Return a record, with its camera's channels, and its tank.

    If no tank is given, a run file uses its own copy, because the tank file may have changed since the recording.
    Any other record uses tank.toml.
    """
    if isinstance(record, Record):
        tank = _choose_tank(record, tank)
        return with_probes_first(record, tank), tank
    paths, cameras = separate_camera_files(record_paths(record))
    run = read_record(paths) if is_run_file(paths) else None
    tank = _choose_tank(run, tank)
    hints = hints_from_tank(tank, rate, group)
    record = with_probes_first(run, tank) if run else read_with_hints(paths, hints)
    camera = camera_file_path(paths[0], tank)
    if camera and not (cameras or record.cameras or is_camera_file(paths[0])):
        if camera.is_file():
            cameras = [camera]
        else:
            record = with_missing_camera_warning(record, camera)
    return with_cameras(record, cameras, hints), tank
