"""Write a record as CSV, Parquet or MATLAB."""

import sys
from argparse import ArgumentParser, Namespace

from ..common import reading

NAMES = ("export",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    reading.add_arguments(parser)
    add("--out", required=True, metavar="FILE", help="a name that ends in .csv, .parquet or .mat")
    add("--raw", action="store_true", help="the volts as recorded, instead of metres where probes are calibrated")
    add("--calibration", nargs="+", action="extend", metavar="FILE", help="in place of the record's own")
    add("--overwrite", action="store_true", help="replace a file that holds something else")


def run(options: Namespace) -> None:
    """A record that has no tank file is written as it is."""
    from pathlib import Path

    from ...calibration import calibrated
    from ...tank import export_record
    from ...tank.exchange.opening import USUAL_TANK, hints_for
    from ...tank.exchange.reading import read_with
    from ..common.terminal import warn

    record = read_with(
        files := reading.files_from(options), hints_for(files, options.tank, options.rate, options.group)
    )
    if not options.raw and (options.tank or options.calibration or record.run or Path(USUAL_TANK).exists()):
        record = calibrated(record, options.tank, options.calibration)
    path = export_record(record, options.out, overwrite=options.overwrite)
    warn(record.warnings)
    units = ", ".join(dict.fromkeys(channel.unit or "no unit" for channel in record.channels))
    print(f"Wrote {path}: {record.samples} samples of {len(record.channels)} channels ({units})", file=sys.stderr)
    if lag := max(abs(channel.lag) for channel in record.channels):
        print(
            f"Samples were taken up to {1000 * lag:.3g} ms off their times; `wavetank info` gives each lag.",
            file=sys.stderr,
        )
