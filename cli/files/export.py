"""Write a record as CSV, Parquet or MATLAB."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..common import reading
from ..common.commands import say

NAMES = ("export",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    reading.add_arguments(parser)
    add("--out", required=True, metavar="FILE", help="a name that ends in .csv, .parquet or .mat")
    add("--raw", action="store_true", help="write the recorded volts, without converting calibrated probes to metres")
    reading.add_calibration_option(parser, "calibrations to use for the record")
    add("--overwrite", action="store_true", help="replace an existing file that has different content")


def run(options: Namespace) -> None:
    """Write the record, with its probes in metres. A record that has no tank file is written as it is."""
    from ...calibration import calibrated
    from ...plumbing import format_count
    from ...tank import export_record
    from ...tank.io.export import export_files
    from ...tank.io.opening import DEFAULT_TANK_FILE, hints_for_record
    from ...tank.io.reading import read_with_hints
    from ..common.terminal import warn

    files = reading.files_from(options)
    record = read_with_hints(files, hints_for_record(files, options.tank, options.rate, options.group))
    can_calibrate = options.tank or options.calibration or record.run or Path(DEFAULT_TANK_FILE).exists()
    if can_calibrate and not options.raw:
        record = calibrated(record, options.tank, options.calibration)
    path = export_record(record, options.out, overwrite=options.overwrite)
    warn(record.warnings)
    for file, contents in export_files(record, path).items():
        sizes = []
        for part in contents.parts if path.suffix.lower() == ".mat" else [contents]:
            units = ", ".join(dict.fromkeys(channel.unit or "no unit" for channel in part.channels))
            size = f"{format_count(part.samples, 'sample')} of {format_count(len(part.channels), 'channel')}"
            sizes.append(f"{size} ({units})")
        say(f"Wrote {file}: {'; '.join(sizes)}")
    largest_lag = max(abs(channel.lag) for part in record.parts for channel in part.channels)
    if largest_lag:
        note = f"The true sampling times differ from the listed times by up to {1000 * largest_lag:.3g} ms."
        say(f"{note} `wavetank info` gives each channel's lag.")
