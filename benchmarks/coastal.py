"""A built catch tank over 50 seeds, and the time for a map of Kd in a spread sea."""

import numpy as np
from timing import best_of, verdict

from wavetank.analysis import analyse, predict
from wavetank.tank import Record, make_tank

AREA, PUMP_RATE = 0.1, 0.0005
CATCH = {"level": "catch", "area": AREA, "chute": 0.2, "pump": "pump", "pump_rate": PUMP_RATE}
CHANNELS = [{"name": "catch", "kind": "level", "unit": "m"}, {"name": "pump", "kind": "switch"}]


def catch_tank(seed, rate=50.0, seconds=600, count=100, total=0.03, pumps=2):
    """Weibull volumes 1.5 s or more apart, which each fill in 0.4 s and slosh by 30 % at 1.6 Hz. Also gives them."""
    rng, time = np.random.default_rng(seed), np.arange(int(seconds * rate)) / rate
    volumes = rng.weibull(0.75, count)
    volumes *= total / max(volumes.sum(), 1e-9)
    at = 30 + np.sort(rng.uniform(0, seconds - 60 - 1.5 * count, count)) + 1.5 * np.arange(count)
    level, dying, pump = np.zeros(time.size), rng.uniform(1.5, 8), np.zeros(time.size)
    for start, volume in zip(at, volumes, strict=True):
        since = np.maximum(time - start, 0)
        level += (
            volume * np.minimum(since / 0.4, 1) * (1 + 0.3 * np.exp(-since / dying) * np.sin(2 * np.pi * 1.6 * since))
        )
    for start in (np.arange(pumps) + rng.uniform(0.8, 1.2, pumps)) * seconds / (pumps + 1):
        pump[(time >= start) & (time < start + 18)] = 1
    level = (level - PUMP_RATE * np.cumsum(pump) / rate) / AREA + 0.1 + rng.normal(0, 5e-5, time.size)
    return {"catch [m]": level, "pump": pump}, at, volumes


def attempt(seed, errors=False):
    """With `errors`, the gain and the pump's rate are off as real ones are."""
    signals, at, volumes = catch_tank(seed)
    gain, pump = np.random.default_rng([1, seed]).normal(1, 0.01 * errors, 2)
    signals["catch [m]"] *= gain
    tank = make_tank(channel=CHANNELS, overtopping=CATCH | {"pump_rate": PUMP_RATE * pump})
    found = analyse(Record.from_arrays(signals, rate=50), tank).overtopping
    seen = np.abs(np.subtract.outer(at + 0.2, found.times)) < 0.7
    return {
        "total": abs(found.volume.value / 0.03 - 1),
        "largest": abs(found.largest.value / volumes.max() - 1),
        "found": seen.any(axis=1)[volumes > 5e-5].mean(),
        "false": int((~seen.any(axis=0)).sum()),
        "covered": abs(found.volume.value - 0.03) <= found.volume.u95,
    }


def a_map():
    tank = make_tank(depth=0.39, structure={"kind": "breakwater", "x": 0.0, "y": [-4.0, 4.0]})
    pattern = predict(tank, 1.39, spreading=10).models["diffraction"].pattern
    x, y = np.meshgrid(np.linspace(-5, 15, 200), np.linspace(-10, 10, 200))
    whole, few = best_of(2, lambda: pattern(x, y), lambda: pattern(x[::10, ::10], y[::10, ::10]))
    off = np.abs(pattern(x, y)[::10, ::10] - pattern(x[::10, ::10], y[::10, ::10]))
    print(f"a map of 200 × 200 with two tips: {whole:.2f} s {verdict(whole, 3)}; for each point", end=" ")
    print(f"{few * 100 / whole:.0f} times as quick as the full sum, and within {off.max():.3f} of it")


if __name__ == "__main__":
    runs = [attempt(seed) for seed in range(50)]
    worst = {key: [f(run[key] for run in runs) for f in (min, max)] for key in runs[0]}
    print(f"total within {worst['total'][1]:.2%}, largest within {worst['largest'][1]:.2%},", end=" ")
    print(f"at least {worst['found'][0]:.1%} of the events over 0.05 L found, at most {worst['false'][1]} false ones")
    print(f"u95 holds the volume in {np.mean([attempt(s, True)['covered'] for s in range(200)]):.1%} of 200 runs")
    a_map()
