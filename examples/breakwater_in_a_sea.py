"""A submerged breakwater in an irregular sea: record it, measure Kr and Kt, and make a figure for a paper.

The flume is simulated. With a real one, give `analyse` your own record and tank file instead.
"""

from wavetank.analysis import analyse, describe_methods, make_figures, write_report
from wavetank.tank import make_tank, record_run

sea = {"waves": "irregular", "period": 1.4, "height": 0.04, "realtime": False}
tank = make_tank(
    depth=0.6,
    length=21.6,
    structure={"kind": "block", "x": 9.0, "length": 0.6, "height": 0.4},
    probes={"A": 5.9, "B": 6.15, "C": 6.55, "D": 11.5, "E": 11.75, "F": 12.15},
    record={"rate": 50.0},
    device={"driver": "simulated", "simulated": sea},
)
result = analyse(record_run("breakwater.h5", tank, duration=400), tank)

exact = result.theory.models["exact"]
print(f"Kr {result.kr}, by theory {exact.kr:.3f}")
print(f"Kt {result.kt}, by theory {exact.kt:.3f}")
print(describe_methods(result))

figure = make_figures(result)["spectra"]
figure.set_size_inches(6.5, 5)
figure.savefig("breakwater.pdf")
write_report(result, "breakwater.html")
