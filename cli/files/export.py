"""Write a record as CSV, Parquet or MATLAB, or as a netCDF archive."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..common import reading
from ..common.commands import say

if TYPE_CHECKING:
    from ...tank import Record

NAMES = ("export",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    reading.add_arguments(parser)
    add("--out", required=True, metavar="FILE", help="a name that ends in .csv, .parquet, .mat or .nc")
    add("--raw", action="store_true", help="write the recorded volts, without converting calibrated probes to metres")
    reading.add_calibration_option(parser, "calibrations to use for the record")
    add("--overwrite", action="store_true", help="replace an existing file that has different content")
    add(
        "--attribute",
        type=_parse_attribute,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an attribute of a netCDF file, such as title, creator_name, institution or license; may be repeated",
    )


def _parse_attribute(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f'{text!r} has no value. Write it as in --attribute "institution=Our laboratory"')
    return name.strip(), value.strip()


def run(options: Namespace) -> None:
    """Write the file in the format that its name gives."""
    from ...tank.io.export import is_netcdf_name

    if is_netcdf_name(options.out):
        _write_archive(options)
    else:
        _write_tables(options)


def _write_archive(options: Namespace) -> None:
    """Write the record with its tank and its calibrations. The file has both the raw and the converted values."""
    from ...calibration.archiving import write_archive
    from ..common.terminal import warn

    record, notices = write_archive(
        reading.files_from(options),
        Path(options.out),
        tank=options.tank,
        calibration=options.calibration,
        attributes=dict(options.attribute),
        overwrite=options.overwrite,
        rate=options.rate,
        group=options.group,
    )
    warn(notices)
    say(f"Wrote {options.out}: {_sizes(record.parts)}. It also holds the tank, and any calibrations.")


def _sizes(parts: Sequence["Record"]) -> str:
    from ...plumbing import format_count

    sizes = []
    for part in parts:
        units = ", ".join(dict.fromkeys(channel.unit or "no unit" for channel in part.channels))
        size = f"{format_count(part.samples, 'sample')} of {format_count(len(part.channels), 'channel')}"
        sizes.append(f"{size} ({units})")
    return "; ".join(sizes)


def _write_tables(options: Namespace) -> None:
    """Write the record, with its probes in metres. A record that has no tank file is written as it is."""
    from ...calibration import calibrated
    from ...calibration.factors import has_factors
    from ...tank import export_record
    from ...tank.io.export import export_files
    from ...tank.io.opening import DEFAULT_TANK_FILE, hints_for_record
    from ...tank.io.reading import read_with_hints
    from ..common.terminal import warn

    files = reading.files_from(options)
    record = read_with_hints(files, hints_for_record(files, options.tank, options.rate, options.group))
    can_calibrate = options.tank or options.calibration or record.run or Path(DEFAULT_TANK_FILE).exists()
    # A factor must not be lost on the way, so a record that has one needs its tank file.
    if (can_calibrate or has_factors(record)) and not options.raw:
        record = calibrated(record, options.tank, options.calibration)
    path = export_record(record, options.out, overwrite=options.overwrite, attributes=dict(options.attribute))
    warn(record.warnings)
    for file, contents in export_files(record, path).items():
        parts = contents.parts if path.suffix.lower() == ".mat" else [contents]
        say(f"Wrote {file}: {_sizes(parts)}")
    largest_lag = max(abs(channel.lag) for part in record.parts for channel in part.channels)
    if largest_lag:
        note = f"The true sampling times differ from the listed times by up to {1000 * largest_lag:.3g} ms."
        say(f"{note} `wavetank info` gives each channel's lag.")
