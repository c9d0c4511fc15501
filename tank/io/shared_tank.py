"""One tank file for several run files: it corrects what they share, and each keeps what was its own."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...plumbing import InputError, join_names
from ..records.amendments import latest_amendment
from ..records.record import Record
from ..setup.model import Tank
from ..setup.sensors import FAULT_OVERRIDE_KEYS
from ..setup.tank_file import parse_tank, with_water
from .reading import Files, is_run_file, record_paths
from .setup_labels import apply_labels

# These are changed on purpose between the runs of a campaign.
VARIED = ("structure", "depth", "bed", "current", "density", "atmosphere", "body", "power", "profiler", "overtopping")
# These keys of a sensor only say where its signal was found.
_WIRING = {"name", "channel", "column"}

parse_tank_cached = lru_cache(64)(parse_tank)  # most runs of a campaign share a tank file


def recorded_tank(path: Path) -> Tank | None:
    """Return the copy of the tank file in a run file, or None for any other file and for a rejected run."""
    try:
        if not is_run_file(path):
            return None
        from ..storage.run_file import read_run_header  # h5py is slow to import

        header = read_run_header(path)
        return (
            None
            if latest_amendment(header.amendments, "rejected")
            else parse_tank_cached(header.log.tank, "a run's tank file")
        )
    except InputError:  # which is reported when the run is analysed
        return None


def _part(tank: Tank, name: str) -> Any:
    """The bed is given by its heights, so that it stays the same when only the water level changes."""
    if name == "bed":
        return tuple((x, round(tank.depth - depth, 9)) for x, depth in tank.bed)
    if name == "depth":
        return tank.depth if tank.has_depth else None
    return getattr(tank, name)


def _check_sensors(given: Tank, copies: Mapping[str, Tank], remedy: str) -> None:
    """A probe may have been moved, or a mistake in its position may have been corrected. Only the user knows which."""
    in_use = {sensor.name for sensor in (*given.probes, *given.channels)}
    first_seen: dict[str, tuple[str, dict[str, Any]]] = {}
    for file, copy in copies.items():
        for sensor in (*copy.probes, *copy.channels):
            keys = sensor.model_dump(exclude=_WIRING | FAULT_OVERRIDE_KEYS)
            first_file, first_keys = first_seen.setdefault(sensor.name, (file, keys))
            if sensor.name in in_use and keys != first_keys:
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
    _check_sensors(given, copies, remedy)
    kept = []
    for name in VARIED:
        file_of = {_part(copy, name): file for file, copy in copies.items()}
        if len(file_of) < 2 or name in settled:
            continue
        if _part(given, name) not in file_of:
            raise InputError(
                f"The {name} differs between {join_names(file_of.values(), most=3)}, and {Path(given.source).name} has "
                f"yet another. It is not clear which runs it is for. {remedy}"
            )
        kept.append(name)
    return tuple(kept)


def with_varied_parts(given: Tank, copy: Tank, kept: Collection[str]) -> Tank:
    """Return the `given` tank, with the `kept` parts taken from a run's own `copy`."""
    if not kept:
        return given
    depth = copy.depth if "depth" in kept else given.depth
    bed = tuple((x, depth - height) for x, height in _part(copy if "bed" in kept else given, "bed"))
    changes = {name: getattr(copy, name) for name in kept} | {"bed": bed}
    return with_water(given.model_copy(update=changes))  # which checks that the parts go together


def _own_set_up(run: Record | Files) -> tuple[str, Tank | None]:
    """Return a run's name, and its copy of the tank file as its labels amend it. Other records have no copy."""
    if isinstance(run, Record):
        name = run.source
        log = run.run
    else:
        paths = record_paths(run)[:1]  # a camera's file may follow
        if not (paths and is_run_file(paths)):
            return "", None
        from ..storage.run_file import read_run_header  # h5py is slow to import

        name = str(paths[0])
        log = read_run_header(paths[0]).log
    if not log:
        return name, None
    return name, apply_labels(parse_tank_cached(log.tank, f"the tank file inside {name}"), log.labels)


def tank_for_each_run(given: Tank, runs: Sequence[Record | Files], remedy: str) -> list[Tank]:
    """Return the `given` tank for each run. Run files keep what differs between their own set-ups."""
    set_ups = [_own_set_up(run) for run in runs]
    kept = varied_parts(given, {name: copy for name, copy in set_ups if copy}, remedy)
    return [with_varied_parts(given, copy, kept) if copy else given for _, copy in set_ups]
