"""Using one tank file for several run files, each of which holds its own copy of a tank file.

The given file corrects what the runs have in common. A part of the set-up that was varied between the runs, such as
the structure or the depth, is taken from each run's own copy.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ...plumbing import InputError, join_names
from ..records.amendments import REJECTION, Amendment, latest_amendment
from ..records.record import Record
from ..setup.model import Tank
from ..setup.sensors import FAULT_OVERRIDE_KEYS
from ..setup.tank_file import parse_tank, with_water
from .reading import Files, is_archive, is_run_file, record_paths
from .setup_labels import Labels, apply_labels

# These parts of the set-up may be changed on purpose between the runs of a campaign.
_VARIABLE_PARTS = (
    "structure",
    "depth",
    "bed",
    "current",
    "density",
    "atmosphere",
    "body",
    "power",
    "profiler",
    "overtopping",
)
# These keys of a sensor only say where its signal was found.
_WIRING_KEYS = {"name", "channel", "column"}

# Most runs of a campaign hold the same text.
parse_tank_cached = lru_cache(64)(parse_tank)


class _OwnSetup(NamedTuple):
    """What a run file or an archive says of its set-up. `tank` is the text of its tank file."""

    tank: str
    labels: Labels
    amendments: Sequence[Amendment]


def _own_setup(run: Record | Path) -> _OwnSetup | None:
    """Return the set-up that a record holds, or None if it holds none. No samples are read."""
    if isinstance(run, Record):
        labels = run.run.labels if run.run else {}
        return None if run.own_tank is None else _OwnSetup(run.own_tank, labels, run.amendments)
    if not is_run_file(run):
        return None
    from ..storage.archive import read_archive_header  # h5py is slow to import.
    from ..storage.run_file import read_run_header

    if is_archive(run):
        return _own_setup(read_archive_header(run))
    header = read_run_header(run)
    return _OwnSetup(header.log.tank, header.log.labels, header.amendments)


def recorded_tank(path: Path) -> Tank | None:
    """Return the copy of the tank file in a run file. Any other file and a rejected run give None."""
    try:
        setup = _own_setup(path)
        if not setup or latest_amendment(setup.amendments, REJECTION):
            return None
        return parse_tank_cached(setup.tank, "a run's tank file")
    except InputError:  # The error is reported when the run is analysed.
        return None


def _bed_heights(tank: Tank) -> tuple[tuple[float, float], ...]:
    """Return the bed as points of x and height above the floor (m). These do not change with the water level."""
    return tuple((x, round(tank.depth - depth, 9)) for x, depth in tank.bed)


def _comparable_part(tank: Tank, name: str) -> Any:
    if name == "bed":
        return _bed_heights(tank)
    if name == "depth":
        return tank.depth if tank.has_depth else None
    return getattr(tank, name)


def _check_sensors_agree(given: Tank, copies: Mapping[str, Tank], remedy: str) -> None:
    """Refuse runs that differ in a sensor. Only the user knows whether it was moved, or a mistake was corrected."""
    names_in_use = {sensor.name for sensor in (*given.probes, *given.channels)}
    first_occurrences: dict[str, tuple[str, dict[str, Any]]] = {}
    for file, copy in copies.items():
        for sensor in (*copy.probes, *copy.channels):
            keys = sensor.model_dump(exclude=_WIRING_KEYS | FAULT_OVERRIDE_KEYS)
            first_file, first_keys = first_occurrences.setdefault(sensor.name, (file, keys))
            if sensor.name in names_in_use and keys != first_keys:
                differing = join_names(key for key in keys if keys[key] != first_keys.get(key))
                raise InputError(
                    f"{first_file} and {file} were recorded with different values of {differing} for {sensor.name}, "
                    f"so {Path(given.source).name} may not be right for both. {remedy}"
                )


def varied_parts(
    given: Tank, copies: Mapping[str, Tank], remedy: str, settled: Collection[str] = ()
) -> tuple[str, ...]:
    """Return the parts of the set-up that differ between the runs' own `copies`, which are given by file name.

    The `settled` parts are stated elsewhere for every run. InputError is raised, with the `remedy`, if it is not
    clear which runs the `given` tank file is meant to correct.
    """
    _check_sensors_agree(given, copies, remedy)
    varied = []
    for name in _VARIABLE_PARTS:
        file_by_value = {_comparable_part(copy, name): file for file, copy in copies.items()}
        if len(file_by_value) < 2 or name in settled:
            continue
        if _comparable_part(given, name) not in file_by_value:
            files = join_names(file_by_value.values(), most=3)
            raise InputError(
                f"The {name} differs between {files}, and {Path(given.source).name} has yet another. "
                f"It is not clear which runs it is for. {remedy}"
            )
        varied.append(name)
    return tuple(varied)


def with_varied_parts(given: Tank, copy: Tank, varied: Collection[str]) -> Tank:
    """Return the `given` tank, with the `varied` parts taken from a run's own `copy`."""
    if not varied:
        return given
    depth = copy.depth if "depth" in varied else given.depth
    bed_heights = _bed_heights(copy if "bed" in varied else given)
    changes = {name: getattr(copy, name) for name in varied}
    changes["bed"] = tuple((x, depth - height) for x, height in bed_heights)
    return with_water(given.model_copy(update=changes))  # This checks that the parts fit together.


def _labelled_copy(run: Record | Files) -> tuple[str, Tank | None]:
    """Return a run's name, and its copy of the tank file with its labels applied. Other records have no copy."""
    if isinstance(run, Record):
        name = run.source
        setup = _own_setup(run)
    else:
        paths = record_paths(run)  # A camera's file may follow the first.
        name = str(paths[0]) if paths else ""
        setup = _own_setup(paths[0]) if paths else None
    if not setup:
        return name, None
    return name, apply_labels(parse_tank_cached(setup.tank, f"the tank file inside {name}"), setup.labels)


def tank_for_each_run(given: Tank, runs: Sequence[Record | Files], remedy: str) -> list[Tank]:
    """Return the `given` tank for each run. Run files keep the parts that differ between their own set-ups."""
    copies = [_labelled_copy(run) for run in runs]
    varied = varied_parts(given, {name: copy for name, copy in copies if copy}, remedy)
    return [with_varied_parts(given, copy, varied) if copy else given for _, copy in copies]
