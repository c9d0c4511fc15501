"""A seawall in a sea: record its pressures at 10 kHz, find the design values, and write the report.

The flume is simulated, so its impacts are not those of any real wall. With a real one, give `analyse` your own record
and tank file instead. `wavetank init --example seawall` writes the same set-up as a tank file.
"""

from wavetank.analysis import analyse, write_peaks, write_report
from wavetank.tank import make_tank, record_run

heights = {"P1": 0.03, "P2": 0.18, "P3": 0.26, "P4": 0.30, "P5": 0.34, "P6": 0.38}
sensors = [{"name": name, "kind": "pressure", "above_bed": z, "rate": 10000.0} for name, z in heights.items()]
panel = {"name": "panel", "kind": "force", "axis": "x", "rate": 10000.0}
wire = {"name": "wire", "kind": "runup", "angle": 90.0}
sea = {"waves": "irregular", "period": 1.4, "height": 0.09, "repeat_period": 360.0, "seed": 1}
flume = {"start": 20.0, "paddle": 0.1, "impacts": 0.5, "realtime": False}
tank = make_tank(
    depth=0.5,
    width=0.8,
    bed=[[9.0, 0.5], [15.0, 0.3]],
    structure={"kind": "wall", "x": 15.0, "height": 0.6},
    probes={"A": 6.0, "B": 6.2, "C": 6.55, "D": 7.1},
    channel=[*sensors, panel, wire],
    loads={"pressures": list(heights)},
    record={"rate": 100.0},
    device={"driver": "simulated", "simulated": sea | flume},
)
result = analyse(record_run("seawall.h5", tank, duration=430), tank)

waves = result.sea.incident_waves
force = result.channels["wall_force"]
print(f"{waves.waves} incident waves: H1/3 {waves.height_significant}, Hmax {waves.height_max}")
print(f"Force on the wall: F2% {force.peak_2pc}, F1/250 {force.peak_250}")
print(f"Goda's formula, which is not for impacts, gives {result.wall.goda.force:.0f} N/m")
print(f"The largest force is {force.maximum}, and it rises in {force.rise_time}")
print(f"Run-up on the wall: Ru2% {result.channels['wire'].peak_2pc}")

write_peaks(result, "seawall-peaks.csv")
write_report(result, "seawall.html")
