"""How well `focus` finds the highest crest of steep groups in the nonlinear flume, for each layout of the probes.

  python benchmarks/focus.py [COUNT]

The errors and u95 are in per cent of the crest, of a period and of a wavelength. Gains are off by 1 %.
"""

import sys

import numpy as np
from nonlinear_runs import LAYOUTS, focus_trial, focused_group
from random_flume import RATE

from wavetank.analysis import analyse
from wavetank.tank import Record, make_tank

count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
rows = {layout: [] for layout in LAYOUTS}
for seed in range(count):
    rng = np.random.default_rng([2, seed])
    flume, run, crest = focused_group(rng)
    for layout, found in rows.items():
        trial = focus_trial(rng, flume, run, crest, layout)
        focus = analyse(Record.from_arrays(trial.probes, rate=RATE, unit="m"), make_tank(**trial.tank)).focus
        values = (focus.crest, focus.time, focus.x) if focus else [None] * 3
        cases = zip(values, trial.truth.values(), (crest.height, flume.period, flume.wavelength), strict=True)
        found.append([(abs(m.value - true) / unit, m.u95 / unit) if m else (np.nan,) * 2 for m, true, unit in cases])

print(f"{'':8}", *(f"{name + ': given, covered, 90 % within, median u95':46}" for name in ("crest", "time", "x")))
for layout, found in rows.items():
    cells = []
    for error, u95 in 100 * np.transpose(found, (1, 2, 0)):
        error, u95 = error[error >= 0], u95[error >= 0]
        figures = error.size / count, np.mean(error <= u95), np.quantile(error, 0.9), np.median(u95)
        cells.append(f"{'{:12.2f} {:8.2f} {:12.1f} {:11.1f}'.format(*figures):46}")
    print(f"{layout:8}", *cells)
