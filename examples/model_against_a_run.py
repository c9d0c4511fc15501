"""A numerical model against a run: line them up in time, and see how far they differ at each probe.

The run is run.csv beside this script. The model is a stand-in, with a known fault: it is that same run at another rate,
0.8 s late and 5 % too high. Put your own model's gauges in its place, as arrays or as a file.
"""

from pathlib import Path

import numpy as np

from wavetank.analysis import compare_runs, write_report
from wavetank.tank import Record, read_record

here = Path(__file__).parent
run = read_record(here / "run.csv")

time = np.arange(0, 50, 0.02)
gauges = {
    c.name: 1.05 * np.interp(time - 0.8, run.time, mm / 1000) for c, mm in zip(run.channels, run.values, strict=True)
}
model = Record.from_arrays(gauges, rate=50, unit="m")

comparison = compare_runs(run, model, here / "tank.toml")
print(f"The model is {comparison.lag} late.")
for name, probe in comparison.probes.items():
    print(f"{name}: rms difference {probe.rms}, skill {probe.skill}")
print(f"Kr is {comparison.run.kr} in the run, and {comparison.other.kr} in the model.")
write_report(comparison, "model.html")
