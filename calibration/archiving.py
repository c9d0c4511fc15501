"""Gathering all that a record's analysis depends on into one netCDF archive, with the values in SI units."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from math import nan
from pathlib import Path
from typing import Any

from ..plumbing import InputError, Notice, WithNotices, join_names
from ..plumbing.files.paths import PathLike
from ..plumbing.files.writing import atomic_write
from ..tank import Record, Tank
from ..tank.io.anonymous import anonymous_record, anonymous_tank_text
from ..tank.io.export import check_export_target
from ..tank.io.netcdf import ArchiveContents, ChannelInSi, ProbeElevation, user_attributes, write_netcdf
from ..tank.io.opening import open_record
from ..tank.io.reading import Files
from ..tank.io.setup_labels import apply_labels, setup_labels
from ..tank.io.signal_file import stored_signal
from ..tank.records.columns import find_probe_rows, find_sensor_row, record_with
from ..tank.records.record import Archive
from ..tank.setup.tank_file import parse_tank
from .applying import with_named_calibrations
from .channels import channel_values
from .factors import factor_of
from .history import History
from .levels import probe_levels
from .selection import Calibrations, CalibrationSelector, probe_names


def _history_around_the_run(selector: CalibrationSelector) -> dict[str, Any]:
    """Return the document of each probe's calibrations on either side of the run, and of their failed checks."""
    history = selector.usual
    assert selector.time
    around = (calibration for name in probe_names(history) for calibration in history.around(name, selector.time))
    kept = History.of(filter(None, around))
    checks = []
    for check in history.checks:
        failed = [name for name in check.failed if history.around(name, check.time)[0] in kept.calibrations]
        if failed:
            checks.append(check.model_dump(mode="json") | {"failed": failed})
    return kept.to_dict() | {"failed_checks": checks, "unread": [asdict(notice) for notice in history.warnings]}


def _with_own_calibrations(record: Record, tank: Tank, calibration: Calibrations | None) -> Record:
    """Return the record as one that needs no folder of calibrations. Any that the user named are applied to it."""
    selector = CalibrationSelector.of(record, calibration)
    if selector.named:
        record = with_named_calibrations(record, tank, selector)
    if record.run:
        record = replace(record, run=replace(record.run, calibration=_history_around_the_run(selector)))
    return record


def _with_labels_set_aside(record: Record, tank: Tank) -> WithNotices[Record]:
    """Rename the labels that would change this tank, because a tank file that the user names takes their place."""
    if not record.run:
        return record, []
    labels = record.run.labels
    with suppress(InputError):
        if apply_labels(tank, labels).model_dump() == tank.model_dump():
            return record, []
    unused = setup_labels(labels)
    renamed = {f"unused {label}" if label in unused else label: text for label, text in labels.items()}
    stated = join_names(f"{label} = {text}" for label, text in unused.items())
    message = f"The archive has {tank.source} as it is, and not the run's label {stated}. Check which is right."
    return replace(record, run=replace(record.run, labels=renamed)), [Notice("setting_unused", message)]


def _elevations(record: Record, tank: Tank) -> WithNotices[list[ProbeElevation]]:
    rows = find_probe_rows(record, tank)
    levels, notices = probe_levels(record, tank, rows, None)
    elevations = []
    for probe, level in levels.items():
        if level.calibrated:
            method, gain = (level.about.method, level.about.gain) if level.about else ("recorded as a length", nan)
            factor = factor_of(probe, record, tank)
            method += f", multiplied by {factor:g}" if factor != 1 else ""
            elevations.append(ProbeElevation(probe, rows[probe], level.values(), method, factor * gain, level.gain_u95))
    in_volts = tuple(probe.name for probe, level in levels.items() if not level.calibrated)
    if in_volts:
        message = f"The archive has no elevation for {join_names(in_volts)}, only volts. Give a calibration or a gain."
        notices.append(Notice("no_calibration", message, in_volts))
    missing = tuple(probe.name for probe in tank.probes if probe not in rows)
    if missing:
        message = f"The record has no column for {join_names(missing)}. Check the names in the tank file."
        notices.append(Notice("missing_probe", message, missing))
    return elevations, notices


def _channels_in_si(record: Record, tank: Tank) -> WithNotices[list[ChannelInSi]]:
    channels = []
    notices = []
    for instrument in tank.channels:
        part = record_with(instrument, record, tank)
        row = find_sensor_row(instrument, part, tank)
        if row is None or instrument.tracked or instrument.kind == "switch":
            continue
        try:
            converted, channel_notices = channel_values(instrument, row, part, tank, None)
        except InputError as error:
            if instrument.kind:  # A channel of no kind is not analysed, and may be in any unit.
                notices.append(Notice("no_calibration", str(error), (instrument.name,)))
            continue
        channels.append(ChannelInSi(instrument, part, row, converted.values, converted.unit))
        notices += channel_notices
    return channels, notices


def write_archive(
    record: Record | Files,
    path: Path,
    *,
    tank: Tank | PathLike | None = None,
    calibration: Calibrations | None = None,
    attributes: Mapping[str, Any] = {},
    overwrite: bool = False,
    rate: float | None = None,
    group: str | None = None,
) -> WithNotices[Record]:
    """Write a record, its tank and its calibrations as a netCDF archive. Return the record as it was stored.

    The values in SI units are computed from the stored record and tank, so they are what an analysis of the file uses.
    """
    given_attributes = user_attributes(attributes)
    original, chosen_tank = open_record(record, tank, rate, group)
    if not all(part.samples for part in original.parts):
        raise InputError(f"{original.source} has no samples, so there is nothing to archive. Record it again.")
    check_export_target(original, path, may_exist=overwrite)
    with atomic_write(path) as partial:
        record, notices = (original, []) if tank is None else _with_labels_set_aside(original, chosen_tank)
        if calibration is not None:  # This refuses a calibration of other probes, as an analysis does.
            notices += probe_levels(record, chosen_tank, find_probe_rows(record, chosen_tank), calibration)[1]
        record = anonymous_record(_with_own_calibrations(record, chosen_tank, calibration))
        text = anonymous_tank_text(chosen_tank)
        earlier = original.archive or Archive(text, record.source, original.sha256, {})
        record = replace(
            record, archive=replace(earlier, tank=text, attributes={**earlier.attributes, **given_attributes})
        )

        stored_tank = parse_tank(text, chosen_tank.source)
        if record.run:
            stored_tank = apply_labels(stored_tank, record.run.labels)
        elevations, probe_notices = _elevations(record, stored_tank)
        channels, channel_notices = _channels_in_si(record, stored_tank)
        played = stored_signal(Path(original.source)) if record.run and record.run.signal else None
        write_netcdf(ArchiveContents(record, stored_tank, elevations, channels, played), partial)
    return record, list(dict.fromkeys([*original.warnings, *notices, *probe_notices, *channel_notices]))
