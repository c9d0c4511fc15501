"""What the recording benchmarks share: a simulated flume of many probes, and the samples that it must give."""

import compileall
import sys
from pathlib import Path

import numpy as np

from wavetank.tank import read_tank
from wavetank.tank.drivers.registry import make_driver
from wavetank.tank.setup.tank_file import with_device

WAVETANK = [sys.executable, "-m", "wavetank.cli"]
# As pip does when it installs. Otherwise each process might compile the checkout anew, and be timed with that.
for package in Path(__file__).parents[1].glob("*/__init__.py"):
    compileall.compile_dir(package.parent, quiet=1)


def write_tank(folder, probes, rate):
    text = f"[tank]\ndepth = 0.6\nlength = 21.6\n[record]\nrate = {rate}\n"
    text += "".join(f'[[probe]]\nname = "P{n + 1}"\nx = {3 + 0.25 * n}\n' for n in range(probes))
    (folder / "tank.toml").write_text(text)
    return folder / "tank.toml"


def is_what_was_generated(record, tank):
    """Sample for sample, against the simulator with no recorder in between."""
    flume, position = make_driver(with_device(read_tank(tank), realtime=False)), 0
    flume.start()
    while position < record.samples:
        block = flume.read()
        if not np.array_equal(record.values[:, position : block.end], block.volts[:, : record.samples - position]):
            return False
        position = block.end
    return True
