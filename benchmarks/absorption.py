"""Absorption filters for the manual's flume, and for random flumes: their reflection and stability."""

import sys
import time

import numpy as np

from wavetank.analysis import design_absorber
from wavetank.tank import make_tank


def line(tank, gauges, **rig):
    start, found = time.perf_counter(), design_absorber(tank, gauges, **rig)
    figures = f"|R| {found.largest_reflection:.3f}, pulse {found.pulse_left:.3f}, {time.perf_counter() - start:.1f} s"
    if found.stable:
        figures += f", in time {found.simulated.max():.3f}, stable to {1000 * found.delay_margin[1]:.0f} ms later"
    print(
        f"depth {tank.depth:.2f}, gauges {np.round(gauges, 2)}, {rig['delay']:.3f} s: {figures}",
        [w.code for w in found.warnings],
    )
    return found


def random_flume(seed):
    rng = np.random.default_rng(seed)
    depth = rng.uniform(0.25, 3)
    kind = {"kind": "flap", "hinge": depth * rng.uniform(0, 0.5)} if seed % 2 else {"kind": "piston"}
    tank = make_tank(depth=depth, length=depth * rng.uniform(20, 50), width=depth * rng.uniform(0.5, 3), wavemaker=kind)
    gauges = depth * np.array([[0], [3, 3.5], [2.5], [2.5, 3, 4]][seed // 2 % 4])
    servo = rng.uniform(2, 10), rng.uniform(0.4, 1.2)
    return line(
        tank, gauges, delay=rng.uniform(0, 0.2 if gauges[0] else 0.06), servo=servo, rate=rng.choice([50, 100, 200])
    )


if __name__ == "__main__":
    flume = make_tank(depth=0.6, length=20, width=0.6, wavemaker={"kind": "piston"})
    for gauges, delays in (([0], (0.02, 0.05, 0.1, 0.2)), ([1.8, 2.1], (0.05, 0.2, 0.4))):
        for delay in delays:
            line(flume, gauges, delay=delay, servo=(5, 0.7))
    found = [random_flume(seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 24)]
    apart = max(np.abs(each.simulated - each.reflection).max() for each in found if each.stable)
    print(f"{sum(each.stable for each in found)} of {len(found)} stable; time and theory differ by {apart:.3f} at most")
