"""Reading a year of a buoy, beside numpy reading its numbers; and the 250 runs of a rotor's screening."""

import gzip
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from buoys import standard

from wavetank.offshore import analyse_rotor, read_buoy
from wavetank.theory.rotor import elements, flow

ROTOR = Path(__file__).parents[1] / "configs" / "rotor.toml"


def best(work, rounds):
    times = []
    for _ in range(rounds):
        start, found = time.perf_counter(), work()
        times.append(time.perf_counter() - start)
    return min(times), found


def buoy_year(folder):
    hm0 = np.random.default_rng(0).uniform(0.5, 4, 17520).round(2)
    (path := Path(folder) / "year.txt.gz").write_bytes(gzip.compress(standard(hm0, 12, wind=5, minutes=30).encode()))
    (ours, buoy), (floor, _) = best(lambda: read_buoy(path), 7), best(lambda: np.loadtxt(path), 7)
    assert np.array_equal(buoy.hm0, hm0)
    print(f"a year of half-hourly rows: {ours:.3f} s, {ours / floor:.1f} times numpy.loadtxt")


def screening():
    seconds, study = best(lambda: analyse_rotor(ROTOR, screen=True, depth_before=42), 1)
    tabled, loads = best(lambda: analyse_rotor(ROTOR).loads, 1)
    flow.look_up = elements.solve
    solved, exact = best(lambda: analyse_rotor(ROTOR).loads, 1)
    off = max(abs(loads.thrust.mean / exact.thrust.mean - 1), abs(loads.thrust.range / exact.thrust.range - 1))
    assert study.screening.runs == 250 and off < 1e-3
    print(f"250 runs over a step: {seconds:.1f} s; solving every element would take {250 * solved:.0f} s")
    print(f"one run with its table: {tabled:.2f} s, and within {100 * off:.4f} % of solving every element")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        buoy_year(folder)
    screening()
