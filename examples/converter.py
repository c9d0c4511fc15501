"""A wave energy converter in six seas: its power matrix, its annual energy, and a report for the client.

Each sea is run twice with the same signal: first with a probe in the model's place, and then with the model. The flume
is simulated. With a real one, you need only the campaign file at the end, and `wavetank batch`.
"""

from itertools import product
from pathlib import Path

from wavetank.analysis import run_campaign
from wavetank.tank import generate_signal, make_tank, record_run

flume = {
    "depth": 1.0,
    "length": 30.0,
    "width": 0.6,
    "wavemaker": {"kind": "piston", "stroke": 0.4, "speed": 1.0},
    "record": {"rate": 25.0},
    "device": {"driver": "simulated", "simulated": {"paddle": 0.1, "realtime": False}},
}
array = {"A": 6.0, "B": 6.25, "C": 6.7}
empty = make_tank(**flume, probes=array | {"M": 12.0})
with_model = make_tank(
    **flume,
    probes=array,
    structure={"kind": "section", "x": 12.0, "length": 0.4, "draft": 0.2, "bilge": 0.05},
    body={"free": ["heave"], "damping": [0, 80, 0]},  # The damper (N s/m) stands for the generator.
    channel=[{"name": "heave", "kind": "motion", "axis": "z", "unit": "m", "gain": 0.02}],
)
for height, period in product((0.03, 0.06), (1.1, 1.4, 1.7)):
    sea = generate_signal(empty, waves="irregular", height=height, period=period, repeat_period=128, duration=420)
    for name, tank in (("empty", empty), ("model", with_model)):
        record_run(f"converter/{name}-{height}-{period}.h5", tank, play=sea, confirmed=True)

# The hours of each sea state in a year, at full scale.
Path("converter/site.csv").write_text(
    "Hm0/Te (hours),5,6,7,8,9\n0.75,900,1100,700,300,100\n1.25,300,1200,1000,500,200\n1.75,0,400,600,400,200\n"
)
Path("converter/campaign.toml").write_text(
    'title = "A heaving converter"\nscale = "1:25"\nscatter = "site.csv"\n[report]\nproject = "Tests at 1:25"\n'
)
batch = run_campaign("converter", "converter-results")
for sea in batch.power_matrix:
    print(f"Hm0 {sea['full_hm0']:.2f} m, Te {sea['full_te']:.1f} s: {sea['full_absorbed'] / 1000:.1f} kW")
(year,) = batch.annual_energy
print(f"{year['annual_energy'] / 3.6e9:.0f} MWh a year, from seas that last {year['time_covered']:.0%} of it")
