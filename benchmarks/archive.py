"""Time the export and the reading of a netCDF archive, beside writing and reading the same bytes in a plain file."""

import os
import tempfile
from pathlib import Path

import numpy as np
from timing import best_of

from wavetank.tank import Record, export_record, make_tank, read_record

PROBES = 8
RATE = 1000
SECONDS = 3600


def write_plainly(content, path):
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def main():
    random = np.random.default_rng(0)
    names = [f"P{number}" for number in range(PROBES)]
    record = Record.from_arrays({name: random.normal(size=RATE * SECONDS) for name in names}, rate=RATE, unit="V")
    tank = make_tank(depth=0.6, probes={name: {"x": 5.0 + index, "gain": 0.02} for index, name in enumerate(names)})
    with tempfile.TemporaryDirectory() as folder:
        archive = export_record(record, Path(folder, "run.nc"), tank=tank)
        content = archive.read_bytes()
        export, write, read, load = best_of(
            3,
            lambda: export_record(record, archive, tank=tank, overwrite=True),
            lambda: write_plainly(content, Path(folder, "plain")),
            lambda: read_record(archive),
            archive.read_bytes,
        )
    print(f"{PROBES} probes, {SECONDS} s at {RATE} Hz: {len(content) / 1e6:.0f} MB")
    print(f"export {export:.2f} s, {export / write:.1f} times a plain write of {write:.2f} s")
    print(f"read {read:.2f} s, {read / load:.1f} times a plain read of {load:.2f} s")


if __name__ == "__main__":
    main()
