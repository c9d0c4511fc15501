"""A floating section in regular waves: its heave RAO at three periods, beside the panel model.

The flume is simulated. With a real one, give `analyse` your own records and tank file instead.
"""

from wavetank.analysis import analyse
from wavetank.tank import make_tank, record_run

set_up = {
    "depth": 1.0,
    "length": 30.0,
    "width": 0.6,
    # The bilge is the radius (m) of the lower corners. The damping (N s/m) is for surge, heave and pitch.
    "structure": {"kind": "section", "x": 12.0, "length": 0.4, "draft": 0.2, "bilge": 0.05},
    "body": {"free": ["heave"], "damping": [0, 40, 0]},
    "probes": {"A": 8.0, "B": 8.25, "C": 8.6, "D": 15.0, "E": 15.3},
    "channel": [{"name": "heave", "kind": "motion", "axis": "z", "unit": "m", "gain": 0.02}],  # metres per volt
    "record": {"rate": 50.0},
}
results = {}
for period in (1.0, 1.2, 1.5):
    waves = {"period": period, "height": 0.02, "realtime": False}
    tank = make_tank(**set_up, device={"driver": "simulated", "simulated": waves})
    results[period] = analyse(record_run(f"floating-{period}.h5", tank, duration=70), tank)
    heave = results[period].channels["heave"]
    print(f"T {period} s: RAO {heave.rao}, by theory {heave.differences['rao'].predicted:.3f}; phase {heave.phase}")
